"""Settings that choose word vectors, and settings that train them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class VectorsConfig:
    """Which word vectors to use. Every field but `kind` describes a user's own file."""

    kind: str = "english"
    """english, japanese or file."""
    path: str | None = None
    """A vector file, or a folder written by `train_vectors`."""
    format: str = "auto"
    """auto, word2vec, word2vec-binary, glove or fasttext."""
    tokenizer: str | None = None
    """The SentencePiece model whose pieces the file holds."""
    language: str = "en"
    """Picks the word splitter, the inflections and the word frequencies."""
    max_words: int | None = None
    """Keep only the first words of the file."""


@dataclass(frozen=True)
class TrainingConfig:
    """How `train_vectors` learns SentencePiece pieces and their fastText vectors."""

    language: str = "en"
    dimensions: int = 100
    pieces: int = 16_000
    """The most pieces to learn; a small corpus yields fewer."""
    epochs: int | None = None
    """By default 5, and up to 50 for a small corpus."""
    window: int = 5
    """How many pieces on each side are a piece's context."""
    seed: int = 0
    threads: int = 1
    """More are faster, but only one gives the same vectors on every run."""
    encoding: str | None = None
    """The corpus's encoding, where it cannot be detected."""
