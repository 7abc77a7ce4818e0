"""Small encoders, made on the spot."""

import json
import string
import zlib

import numpy as np
import pytest
import torch

TOPICS = {"bird": 0, "zork": 0, "machine": 1, "blarg": 1}
"""What `Hashing` knows, and no word vectors do."""


class Hashing:
    """A bag of words, which keeps the lists that it was given."""

    def __init__(self, seed=0):
        self.seed, self.calls = seed, []

    def __call__(self, texts):
        self.calls.append(texts)
        return np.array([sum(map(self._vector, ["", *text.lower().split()])) for text in texts])

    def _vector(self, word):
        word = word.strip(string.punctuation)
        key = TOPICS.get(word, zlib.crc32(word.encode()))
        return np.random.default_rng([self.seed, key]).normal(size=64) * (
            3 if word in TOPICS else 1
        )


def save_bert(folder, seed=0):
    """A random one, whose tokens are letters."""
    transformers = pytest.importorskip("transformers")
    letters = string.ascii_lowercase
    tokens = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *letters, *(f"##{c}" for c in letters)]
    config = transformers.BertConfig(
        vocab_size=len(tokens),
        hidden_size=16,
        num_hidden_layers=1,
        num_attention_heads=2,
        intermediate_size=16,
        max_position_embeddings=64,
        initializer_range=0.5,
    )
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        transformers.BertModel(config).save_pretrained(folder)
    (folder / "vocab.txt").write_text("\n".join(tokens))
    (folder / "tokenizer_config.json").write_text(json.dumps({"tokenizer_class": "BertTokenizer"}))
    return folder
