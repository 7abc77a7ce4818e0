"""One way in to every kind of word vectors."""

from __future__ import annotations

import os
from functools import cache

from scain_torch.errors import ScainError, quoted
from scain_torch.vectors.base import Vectors
from scain_torch.vectors.config import VectorsConfig

_SHIPPED_LANGUAGES = {"english": "en", "japanese": "ja"}


def load_vectors(source: VectorsConfig | str | os.PathLike[str] | Vectors = "english") -> Vectors:
    """The vectors that `source` names: "english", "japanese", a path or a full config."""
    if isinstance(source, Vectors):
        return source
    config = _as_config(source)
    if config.kind == "file":
        from scain_torch.vectors.user_files import read_vectors

        return read_vectors(config)
    _check_shipped(config)
    return _shipped(config.kind)


def _as_config(source: VectorsConfig | str | os.PathLike[str]) -> VectorsConfig:
    if isinstance(source, VectorsConfig):
        return source
    if not isinstance(source, str | os.PathLike):
        raise ScainError(
            f"vectors cannot be a {type(source).__name__}; "
            'pass "english", "japanese", a path or TableVectors(words, table)'
        )
    if isinstance(source, str) and source in _SHIPPED_LANGUAGES:
        return VectorsConfig(source)
    return VectorsConfig("file", os.fspath(source))


def _check_shipped(config: VectorsConfig) -> None:
    """Options for a file would otherwise be ignored in silence."""
    if config.kind not in _SHIPPED_LANGUAGES:
        raise ScainError(
            f"vectors.kind {quoted(config.kind)} is unknown; choose english, japanese or file"
        )
    plain = VectorsConfig(config.kind)
    for option, value in vars(config).items():
        own_language = option == "language" and value == _SHIPPED_LANGUAGES[config.kind]
        if value != getattr(plain, option) and not own_language:
            raise ScainError(
                f"vectors.{option} does not apply to the {config.kind} vectors; "
                "leave it out, or pass vectors=file with vectors.path"
            )


@cache
def _shipped(kind: str) -> Vectors:
    if kind == "japanese":
        from scain_torch.vectors.japanese import JapaneseVectors

        return JapaneseVectors()
    from scain_torch.vectors.english import EnglishVectors

    return EnglishVectors()
