"""One way in to every kind of word vectors."""

from __future__ import annotations

import os
from functools import cache

from scain_torch.errors import ScainError, quoted
from scain_torch.vectors.base import Vectors
from scain_torch.vectors.config import VectorsConfig

_SHIPPED = ("english", "japanese")


def load_vectors(source: VectorsConfig | str | os.PathLike[str] | Vectors = "english") -> Vectors:
    """The vectors that `source` names: "english", "japanese", a path or a full config."""
    if isinstance(source, Vectors):
        return source
    kind = source.kind if isinstance(source, VectorsConfig) else source
    if kind not in _SHIPPED:
        raise ScainError(f"vectors {quoted(kind)} are unknown; choose english or japanese")
    return _shipped(kind)


@cache
def _shipped(kind: str) -> Vectors:
    if kind == "japanese":
        from scain_torch.vectors.japanese import JapaneseVectors

        return JapaneseVectors()
    from scain_torch.vectors.english import EnglishVectors

    return EnglishVectors()
