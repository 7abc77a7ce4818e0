"""Telling a vector file's format from its first bytes."""

from __future__ import annotations

import codecs
import re

from scain_torch.errors import ScainError
from scain_torch.vectors.fasttext_format import is_fasttext
from scain_torch.vectors.text_format import encoding_of, is_row
from scain_torch.vectors.word2vec_format import HEADER

HEAD_BYTES = 2**16
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_FROM_PYTHON = "or pass the words and the table to TableVectors in Python"
_REFUSED = (
    (
        rb"\x80[\x02-\x05]|PK\x03\x04.{26,200}?data\.pkl",
        "is a pickle, which could run code and is never opened; if you trust it, export it "
        f"with gensim's save_word2vec_format, {_FROM_PYTHON}",
    ),
    (rb"PK\x03\x04|.{257}ustar[\x00 ][0 ]", "is an archive; unpack it and name the vector file"),
    (rb"\x93NUMPY", f"is a NumPy array, which has no words; use a word2vec file, {_FROM_PYTHON}"),
    (
        rb"version https://git-lfs",
        "is a Git LFS pointer, not the vectors; run git lfs pull",
    ),
)
_SAFETENSORS = re.compile(rb".{4}\x00{4}\{", re.DOTALL)
# A ModelProto opens with its pieces, each a short string followed by a float score.
_SENTENCEPIECE = re.compile(rb"(\n.\n.{2,64}?\x15.{4}(\x18.)?){2}", re.DOTALL)


def detect_format(head: bytes, name: str) -> str:
    """One of text, word2vec-binary, fasttext and trained; other files get advice."""
    if header := HEADER.match(head):
        return "text" if _is_text(head[header.end() :]) else "word2vec-binary"
    if is_fasttext(head):
        return "fasttext"
    if _SAFETENSORS.match(head):
        return "trained"
    if is_sentencepiece(head):
        raise ScainError(
            f"{name}: is a SentencePiece model, which has no vectors; pass it as "
            "vectors.tokenizer, and its pieces' vectors as vectors=PATH"
        )
    for signature, advice in _REFUSED:
        if re.match(signature, head, re.DOTALL):
            raise ScainError(f"{name}: {advice}")
    if encoding_of(head[:1024]) == "utf-8-sig" and _CONTROL.search(head) and not _is_text(head):
        raise ScainError(
            f"{name}: is not word2vec, GloVe or fastText vectors; export them as word2vec text"
        )
    return "text"


def is_sentencepiece(head: bytes) -> bool:
    return _SENTENCEPIECE.match(head) is not None


def _is_text(rows: bytes) -> bool:
    if is_row(rows.lstrip().partition(b"\n")[0].decode("latin-1")):
        return True
    # A text file with a faulty first row deserves the text reader's message.
    try:
        codecs.getincrementaldecoder("utf-8")().decode(rows)
    except UnicodeDecodeError:
        return False
    return not _CONTROL.search(rows)
