"""One batch of words to the losses of the heads, and to how often they were right."""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, pad

from scain_torch.scorers.neural.heads import Heads, class_agreement, guess_evidence
from scain_torch.training.examples import UNKNOWN, Mention, Word

_MOST_LISTED = 4
_DROPPED = 0.3
"""How often the right sense is left off the list, which is what teaches `<new>`."""
_LOWERED = 0.3
"""How often capitals are hidden, as chats often write acronyms in lower case."""


class Outcome(NamedTuple):
    loss: Tensor
    right: dict[str, Tensor]
    """For each task, whether each of its examples came out right."""


class _Offer(NamedTuple):
    """A mention with the senses that it is offered, as rows of the batch's table of senses."""

    passage: int
    listed: list[int]
    answer: int
    """Its sense's place in `listed`, or `UNKNOWN`."""
    word_class: int
    is_use: bool
    capitals: tuple[bool, bool]


def batch_loss(
    heads: Heads, words: Sequence[Word], readings: Tensor, restraint: float, rng: random.Random
) -> Outcome:
    """`restraint` weighs how far the vectors stray from the base model's own."""
    device = heads.centre.device

    def read(passages: list[int]) -> Tensor:
        return readings[passages].to(device, torch.float32)

    described = read([passage for word in words for passage in word.passages])
    senses, sense_classes, _ = heads.encode(described, describes=True)
    known = torch.tensor([each for word in words for each in word.classes], device=device)
    loss = _class_loss(sense_classes, known) + restraint * _strayed(heads, senses, described)
    right: dict[str, Tensor] = {}
    offers, replies, first = [], [], 0
    for word in words:
        offers += [_offer(word, first, mention, rng) for mention in word.mentions]
        replies += [(first, reply) for reply in word.replies]
        first += len(word.passages)

    if offers:
        heard = read([offer.passage for offer in offers])
        mentions, classes, _ = heads.encode(heard, describes=False)
        rows, listed = _padded([offer.listed for offer in offers], device)
        answer, word_class, is_use, capitals = (
            torch.tensor([getattr(offer, name) for offer in offers], device=device)
            for name in ("answer", "word_class", "is_use", "capitals")
        )
        cosines = torch.einsum("ne,nse->ns", mentions, senses[rows]).masked_fill(~listed, -1)
        logits = heads.logits(cosines).masked_fill(~listed, -torch.inf)
        agreement = class_agreement(classes, sense_classes[rows], listed)
        use = heads.use(agreement.detach(), cosines.detach().amax(-1), capitals.float())
        loss = loss + cross_entropy(pad(logits, (1, 0)), answer + 1)
        loss = (
            loss + _class_loss(classes, word_class) + restraint * _strayed(heads, mentions, heard)
        )
        if not all(offer.is_use for offer in offers):  # Else it would learn that all spans are.
            loss = loss + binary_cross_entropy_with_logits(use, is_use.float())
        choice = (answer != UNKNOWN) & (listed.sum(-1) > 1)
        right["sense"] = (logits.argmax(-1) == answer)[choice]
        right["unlisted"] = (logits.amax(-1) < 0) == (answer == UNKNOWN)
        right["use"] = (use > 0) == is_use

    if replies:
        said = heads.encode(read([reply.passage for _, reply in replies]), describes=False)
        guesses = heads.encode(read([reply.guess for _, reply in replies]), describes=False)
        guessed = torch.tensor([reply.guess != UNKNOWN for _, reply in replies], device=device)
        rows, listed = _padded([[at + s for s in reply.listed] for at, reply in replies], device)
        fits = _padded([[s in each.fits for s in each.listed] for _, each in replies], device)[0]
        turns = torch.stack([said.vector, guesses.vector])
        topic, guess = heads.logits(torch.einsum("tne,nse->tns", turns, senses[rows])).detach()
        stance, trust = heads.stance(said, guesses, guessed)
        logits = trust[:, None] * topic + guessed[:, None] * guess_evidence(stance, guess, listed)
        chances = logits.masked_fill(~listed, -1e4).log_softmax(-1)
        loss = loss - ((chances * fits).sum(-1) / fits.sum(-1)).mean()
        decided = fits.sum(-1) == 1
        right["reply"] = (chances.argmax(-1) == fits.int().argmax(-1))[decided]
    return Outcome(loss, right)


def _offer(word: Word, first: int, mention: Mention, rng: random.Random) -> _Offer:
    """A few of the word's senses, as a glossary lists few."""
    others = [place for place in range(len(word.passages)) if place != mention.sense]
    kind = UNKNOWN if mention.sense == UNKNOWN else word.classes[mention.sense]
    is_listed = mention.sense != UNKNOWN and not (others and rng.random() < _DROPPED)
    listed = rng.sample(others, min(len(others), rng.randint(1, _MOST_LISTED - is_listed)))
    listed = [mention.sense] * is_listed + listed
    # "You'll nail it" is no use of a word whose senses are all nouns.
    offered = {word.classes[place] for place in listed}
    is_use = mention.is_use and (kind == UNKNOWN or UNKNOWN in offered or kind in offered)
    capitals = mention.capitals and rng.random() > _LOWERED, word.spelling.isupper()
    rows = [first + place for place in listed]
    return _Offer(mention.passage, rows, 0 if is_listed else UNKNOWN, kind, is_use, capitals)


def _padded(rows: Sequence[Sequence[int]], device: torch.device) -> tuple[Tensor, Tensor]:
    """A table of `rows`, and where it is not padding."""
    width = max(map(len, rows))
    table = [[*row, *[0] * (width - len(row))] for row in rows]
    real = [[at < len(row) for at in range(width)] for row in rows]
    return torch.tensor(table, device=device), torch.tensor(real, device=device)


def _class_loss(logits: Tensor, classes: Tensor) -> Tensor:
    return cross_entropy(logits, classes, ignore_index=UNKNOWN, reduction="sum") / len(classes)


def _strayed(heads: Heads, vectors: Tensor, readings: Tensor) -> Tensor:
    return 1 - (vectors * heads.base_vectors(readings)).sum(-1).mean()
