"""From a user's file or folder to vectors: detect the format, read it, find the tokenizer."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from scain_torch.errors import ScainError, quoted
from scain_torch.vectors.base import Vectors
from scain_torch.vectors.config import VectorsConfig
from scain_torch.vectors.detection import HEAD_BYTES, detect_format
from scain_torch.vectors.entries import Entries
from scain_torch.vectors.fasttext_format import FastTextModel, read_fasttext
from scain_torch.vectors.lexicon import checked_language, warn_if_japanese
from scain_torch.vectors.pieces import PieceVectors
from scain_torch.vectors.streams import name_of, opened
from scain_torch.vectors.text_format import read_text
from scain_torch.vectors.tokenizer import are_pieces, find_tokenizer, read_tokenizer, table_by_id
from scain_torch.vectors.trained_format import FILE_NAME, read_trained
from scain_torch.vectors.word2vec_format import read_word2vec_binary
from scain_torch.vectors.words import FastTextVectors, WordVectors

_LAYOUTS = {
    "word2vec": "text",
    "glove": "text",
    "word2vec-binary": "word2vec-binary",
    "fasttext": "fasttext",
}


def read_vectors(config: VectorsConfig) -> Vectors:
    _check_options(config)
    path = _locate(config)
    with opened(path) as stream:
        layout = _layout(stream.read(HEAD_BYTES), name_of(path), config.format)
    if layout == "trained":
        return _trained_vectors(path, config)
    model = read_tokenizer(Path(os.path.expanduser(config.tokenizer))) if config.tokenizer else None

    fasttext = None
    with opened(path) as stream:
        if layout == "fasttext":
            fasttext = read_fasttext(stream, name_of(path), config.max_words)
            entries = fasttext.entries
        else:
            read = read_text if layout == "text" else read_word2vec_binary
            entries = read(stream, name_of(path), config.max_words)

    if model is None and not are_pieces(entries.words):
        if fasttext:
            return FastTextVectors(fasttext, config.language)
        return WordVectors(entries, config.language)
    whole = len(entries.words) != config.max_words
    if model is None:
        model = find_tokenizer(path, entries.words, whole)
    table = table_by_id(_composed(fasttext) if fasttext else entries, model, whole)
    warn_if_japanese(entries.source, entries.words, config.language)
    return PieceVectors(model, table, config.language)


def _check_options(config: VectorsConfig) -> None:
    if config.format != "auto" and config.format not in _LAYOUTS:
        raise ScainError(
            f"vectors.format {quoted(config.format)} is unknown; "
            f"choose from auto, {', '.join(_LAYOUTS)}"
        )
    limit = config.max_words
    if limit is not None and (type(limit) is not int or not 0 < limit < 2**63):
        raise ScainError(f"vectors.max_words is {quoted(limit)}; pass a whole number from 1 up")
    checked_language(config.language)


def _locate(config: VectorsConfig) -> Path:
    if not config.path:
        raise ScainError("vectors=file needs the vectors themselves; pass vectors.path=FILE")
    path = Path(os.path.expanduser(config.path))
    if not os.path.exists(path):
        raise ScainError(
            f"{name_of(path)}: no such file; vectors are english, japanese or a vector file's path"
        )
    if not path.is_dir():
        return path
    if not os.path.exists(path / FILE_NAME):
        raise ScainError(
            f"{name_of(path)}: is a folder with no {FILE_NAME}; "
            "name a vector file, or a folder written by scain train-vectors"
        )
    return path / FILE_NAME


def _layout(head: bytes, name: str, chosen: str) -> str:
    if chosen == "auto":
        return detect_format(head, name)
    # A .vec file is fastText's too, but it is word2vec text.
    if chosen == "fasttext" and detect_format(head, name) == "text":
        return "text"
    return _LAYOUTS[chosen]


def _trained_vectors(path: Path, config: VectorsConfig) -> Vectors:
    trained = read_trained(path)
    languages = (trained.language, VectorsConfig().language)
    if config.tokenizer or config.max_words or config.language not in languages:
        raise ScainError(
            f"{name_of(path)}: brings its own tokenizer, words and language "
            f"({quoted(trained.language)}); pass only vectors.path"
        )
    return PieceVectors(trained.model, trained.table, trained.language, trained.counts)


def _composed(model: FastTextModel) -> Entries:
    """The model's entries with their subwords averaged in."""
    entries = model.entries
    vectors = list(map(model.subwords.compose, entries.words, entries.table))
    return replace(entries, table=np.array(vectors, np.float32).reshape(entries.table.shape))
