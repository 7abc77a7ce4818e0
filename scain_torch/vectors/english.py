"""WordLlama's English token vectors, read through SentencePiece."""

from __future__ import annotations

import importlib.util
import json
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import sentencepiece
import torch
import wordfreq
from numpy.typing import NDArray
from safetensors.torch import load
from sentencepiece import sentencepiece_model_pb2
from torch.nn.functional import embedding_bag

from scain_torch.errors import ScainError
from scain_torch.vectors.base import Vectors, digest
from scain_torch.vectors.language import English

_FEW_WORDS = 40
_A_CALL = 16


class EnglishVectors(Vectors):
    """A word is the sum of its pieces, so that no word is unknown."""

    def __init__(self) -> None:
        folder = _wordllama_folder()
        weights = (folder / "weights" / "l2_supercat_256.safetensors").read_bytes()
        tokenizer = (folder / "tokenizers" / "l2_supercat_tokenizer_config.json").read_bytes()
        self._table = load(weights)["embedding.weight"].float().numpy()
        vocabulary = json.loads(tokenizer)["model"]["vocab"]
        self._pieces = _sentencepiece_model(vocabulary)
        self._opens_word = np.zeros(len(vocabulary), np.bool_)
        self._opens_word[[row for piece, row in vocabulary.items() if piece[0] == "▁"]] = True
        self._frequency = wordfreq.get_frequency_dict("en", "large")
        self.language = English()
        self.dimensions = self._table.shape[1]
        self.identity = f"english-{digest(weights)}"

    def embed(self, words: Sequence[str]) -> NDArray[np.float32]:
        ids, starts = self._joined(words)
        if not len(starts) or len(starts) != len(words):
            pieces = [self._table[self._pieces.encode(word)].sum(0) for word in words]
            return np.array(pieces, np.float32).reshape(len(words), self.dimensions)
        if len(words) <= _FEW_WORDS:
            summed: NDArray[np.float32] = np.add.reduceat(self._table[ids], starts)
            return summed
        table, ids, starts = map(torch.from_numpy, (self._table, ids, starts))
        return embedding_bag(ids, table, starts, mode="sum").numpy()

    def _joined(self, words: Sequence[str]) -> tuple[Any, Any]:
        """All the pieces, and where each word's start; nothing if some is not one plain word.

        A few words a call are fastest. A list would start a thread, and wait for a free core.
        """
        texts = [" ".join(words[at : at + _A_CALL]) for at in range(0, len(words), _A_CALL)]
        if not all(words) or sum(t.count(" ") + t.count("▁") + 1 for t in texts) != len(words):
            return [], []
        ids = np.fromiter(chain.from_iterable(map(self._pieces.encode, texts)), np.int64)
        return ids, self._opens_word[ids].nonzero()[0]

    def frequencies(self, words: Sequence[str]) -> NDArray[np.float64]:
        listed = self._frequency.get
        return np.array([listed(word) or self._unlisted(word) for word in words], np.float64)

    def common_words(self, count: int) -> list[str]:
        words = wordfreq.top_n_list("en", count, "large")
        return [word for word in words if self.language.split(word) == [word]]

    def _unlisted(self, word: str) -> float:
        # The table pools numbers by their length; the full look-up shares that out.
        return 0.0 if word.isalpha() else wordfreq.word_frequency(word, "en", "large")


def _wordllama_folder() -> Path:
    # Importing wordllama would configure logging for the whole process.
    spec = importlib.util.find_spec("wordllama")
    if spec is None or not spec.submodule_search_locations:
        raise ScainError("the English vectors are not installed; run: pip install wordllama")
    return Path(spec.submodule_search_locations[0])


def _sentencepiece_model(vocabulary: dict[str, int]) -> sentencepiece.SentencePieceProcessor:
    """The BPE model of a Llama vocabulary: earlier pieces merge first."""
    model = sentencepiece_model_pb2.ModelProto()  # type: ignore[attr-defined]
    model.trainer_spec.model_type = model.trainer_spec.BPE
    model.trainer_spec.byte_fallback = True
    model.normalizer_spec.name = "identity"
    kinds = model.SentencePiece
    special = {"<unk>": kinds.UNKNOWN, "<s>": kinds.CONTROL, "</s>": kinds.CONTROL}
    special |= {f"<0x{byte:02X}>": kinds.BYTE for byte in range(256)}
    for piece, index in sorted(vocabulary.items(), key=lambda entry: entry[1]):
        model.pieces.add(piece=piece, score=-index, type=special.get(piece, kinds.NORMAL))
    return sentencepiece.SentencePieceProcessor(model_proto=model.SerializeToString())
