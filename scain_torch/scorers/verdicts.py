"""What a person has said of a token holds, and bears on whether a like one is a mention."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Iterable

from scain_torch.conversation import Utterance
from scain_torch.inventory import NEW, Inventory
from scain_torch.text.reader import Reading
from scain_torch.vectors.language import Span

_BEFORE, _AFTER = re.compile(r"(\w+|\S)?\s*$"), re.compile(r"\s*(\w+|\S)?")
_REACH = 24
NO_MENTION = "-"
_SURE = 0.97
_FORM, _OTHER_FORM, _NEIGHBOUR = 0.5, 4.5, 2.5
"""Log-odds, for the same spelling if it is the glossary's or not, and for the same neighbour."""


def likenesses(text: str, span: Span) -> tuple[str, str, str]:
    """A token as it is written, and in lower case with what stands before it, and after it."""
    start, stop = span
    before, after = _BEFORE.search(text[max(start - _REACH, 0) : start]), _AFTER.match(text, stop)
    assert before is not None
    assert after is not None
    written = text[start:stop]
    return written, f"{before[1] or '^'} {written}".lower(), f"{written} {after[1] or '$'}".lower()


def fingerprint(said: Utterance, span: Span) -> str:
    """Tells a token from any other, but for one in the same words by one speaker at one time."""
    text = said.text if isinstance(said.text, str) else " ".join(said.text)
    whole = ascii((said.name, said.time, text, span[0]))
    return hashlib.blake2b(whole.encode(), digest_size=8).hexdigest()


def heed_corrections(inventory: Inventory, said: Utterance, reading: Reading) -> None:
    for mention in reading.mentions:
        learned = inventory.learned.get(mention.word)
        if learned and learned.census and (corrected := learned.census.corrected):
            sense = corrected.get(fingerprint(said, mention.span))
            if sense == NO_MENTION:
                reading.mentions = [each for each in reading.mentions if each is not mention]
            elif sense == NEW or (sense := sense and inventory.find_sense(mention.word, sense)):
                mention.chance, mention.corrected = 1.0, sense


def heed_verdicts(talk: Iterable[tuple[Inventory, Reading]]) -> None:
    for inventory, reading in talk:
        for mention in reading.mentions:
            learned = inventory.learned.get(mention.word)
            if not (learned and learned.census and (verdicts := learned.census.verdicts)):
                continue
            form, *pairs = likenesses(reading.text, mention.span)
            # Other capitals than an acronym's make another word; a plain word's do not.
            is_other = mention.word.isupper() and not form.startswith(mention.word)
            shift = (_OTHER_FORM if is_other else _FORM) * math.tanh(verdicts.get(form, 0))
            shift += _NEIGHBOUR * sum([math.tanh(verdicts.get(each, 0)) for each in pairs])
            if shift < 0 or (shift and mention.chance < _SURE):
                chance = min(max(mention.chance, 1 - _SURE), _SURE)
                mention.chance = 1 / (1 + (1 / chance - 1) * math.exp(-shift))
