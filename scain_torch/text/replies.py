"""What a reply to a question about a sense settles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from scain_torch.filter.state import Opening
from scain_torch.inventory import NEW, Sense
from scain_torch.text.cues import read_cues
from scain_torch.vectors.base import Vectors


class Reply(NamedTuple):
    stated: str | None = None
    denied: str | None = None
    bare: bool = False
    """It says yes or no, and nothing else."""


def read_reply(
    text: str, word: str, asked: str, senses: Mapping[str, Sense], vectors: Vectors
) -> Reply:
    opening, _ = read_cues(text, False, "en")
    bare = len(vectors.language.split(text)) <= 1
    if asked == NEW or opening not in (Opening.YES, Opening.NO):
        return Reply()
    return Reply(asked, None, bare) if opening is Opening.YES else Reply(None, asked, bare)
