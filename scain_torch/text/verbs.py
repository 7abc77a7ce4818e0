"""Telling an English verb from the noun that an inventory lists, where that is plain."""

from __future__ import annotations

import re
from collections.abc import Mapping

from scain_torch.inventory import Sense
from scain_torch.vectors.language import Span

_HELPER = (
    r"(?:(?:wo|ca|do|does|did|could|would|should)n['’]t|cannot|will|would|can|could|should|must"
    r"|might|not|never|just|always|(?:wants?|needs?|ha(?:ve|s|d)|like) to)"
)
# "I" counts only where a clause starts, for the sake of "type I error".
_SUBJECT = re.compile(
    rf"""(?:\b(?:we|they|s?he|please|let['’]s|you(?=['’]ll|[ ]{_HELPER.replace(" ", "[ ]")}))
    |(?:^|[.!?,:][ ]|\b(?:and|but|so|if|when|that|can|could|shall|should|do)[ ])i)
    (?:['’]ll)?(?:[ ]{_HELPER.replace(" ", "[ ]")})*[ ]\Z""",
    re.VERBOSE | re.IGNORECASE,
)
_REACH = 40
_NOUN = re.compile(r"(?i)\s*(?:an?|the)\s(?!(?:act|action|process)\b)")


def is_unlisted_verb(text: str, span: Span, word: str, senses: Mapping[str, Sense]) -> bool:
    """As in "I can't bear it", when each gloss of "bear" starts with an article."""
    start, stop = span
    if not (text[start:stop].islower() and word.islower() and word.isalpha() and senses):
        return False
    if not all(_NOUN.match(sense.gloss) for sense in senses.values()):
        return False
    past = text.endswith("ed", start, stop) and not word.endswith("ed")
    return past or bool(_SUBJECT.search(text, max(start - _REACH, 0), start))
