"""One batch of words to its loss, and to how often each judgment was right."""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, normalize, pad

from scain_torch.scorers.neural.base import Base, Passage
from scain_torch.scorers.neural.heads import Encoded, Heads, class_agreement, guess_evidence
from scain_torch.scorers.neural.weights import Tuning
from scain_torch.training.examples import UNKNOWN, Mention, Reply, Word

_FEWEST_SENSES = 3
_MOST_LISTED = 4
_UNLISTED = 0.35
"""The share of a mention's loss that comes with its sense left off the list: it teaches `<new>`."""
_LOWERED = 0.3
"""How often capitals are hidden, as chats often write acronyms in lower case."""
_HELD = 6
"""One passage in so many is also read by the base model as it was."""
_MENTIONS_A_REPLY = 1.5


class Outcome(NamedTuple):
    loss: Tensor
    right: dict[str, Tensor]
    """For each task, whether each of its examples came out right."""


class _Offer(NamedTuple):
    """A mention with the senses that it is offered, as rows of the batch's table of senses."""

    mention: Mention
    listed: list[int]
    has_answer: bool
    """Its own sense is among them, and first."""
    word_class: int
    is_use: bool
    capitals: tuple[bool, bool]


class Batch:
    """Some words, with the few senses of each that are encoded for it."""

    def __init__(self, words: Sequence[Word], rng: random.Random) -> None:
        self.senses, self.classes = list[Passage](), list[int]()
        self.offers, self.replies = list[_Offer](), list[tuple[Reply, list[int]]]()
        for word in words:
            needed = {each.sense for each in word.mentions} - {UNKNOWN}
            needed |= {sense for each in word.replies for sense in each.listed}
            others = [place for place in range(len(word.senses)) if place not in needed]
            more = rng.sample(others, min(max(_FEWEST_SENSES - len(needed), 0), len(others)))
            rows = {place: row for row, place in enumerate([*needed, *more], len(self.senses))}
            self.senses += [word.senses[place] for place in rows]
            self.classes += [word.classes[place] for place in rows]
            self.offers += [_offer(word, rows, mention, rng) for mention in word.mentions]
            self.replies += [(each, [rows[s] for s in each.listed]) for each in word.replies]

    def passages(self) -> list[list[Passage]]:
        """Of the senses, the mentions, the guesses, the replies, and the pairs of those."""
        turns = [(reply.guess, reply.text) for reply, _ in self.replies]
        return [
            self.senses,
            [offer.mention.passage for offer in self.offers],
            [Passage(guess or text) for guess, text in turns],
            [Passage(text) for _, text in turns],
            [Passage.pair(*each) for each in turns],
        ]


def batch_loss(batch: Batch, base: Base, tuning: Tuning, restraint: float) -> Outcome:
    """`restraint` weighs how far sentence vectors stray from the untuned model's, whose knowledge
    of topics the labelled mentions could not replace."""
    heads, groups = tuning.heads, batch.passages()
    passages = [passage for group in groups for passage in group]
    readings = base.read(passages)
    described, heard, *turns = readings.split([*map(len, groups)])
    senses = heads.encode(described, describes=True)
    loss = _class_loss(senses.word_class, _tensor(batch.classes, readings))
    right: dict[str, Tensor] = {}
    if batch.offers:
        part, right = _mention_loss(batch.offers, heads.encode(heard, False), senses, heads)
        loss = loss + part
    if batch.replies:
        part, right["reply"] = _reply_loss(batch.replies, turns, senses, heads)
        loss = loss + _MENTIONS_A_REPLY * part
    loss = loss / (len(batch.offers) + len(batch.replies))
    if restraint:
        held = slice(0, len(passages) - len(batch.replies), _HELD)
        with torch.no_grad(), tuning.adapters.detached():
            untuned = heads.topics(base.read(passages[held]))
        loss = loss + restraint * (1 - (heads.topics(readings[held]) * untuned).sum(-1).mean())
    return Outcome(loss, right)


def _mention_loss(
    offers: Sequence[_Offer], mentions: Encoded, senses: Encoded, heads: Heads
) -> Outcome:
    like = mentions.vector
    rows, listed = _padded([offer.listed for offer in offers], like)
    has_answer, word_class, is_use, capitals = (
        _tensor([getattr(offer, name) for offer in offers], like)
        for name in ("has_answer", "word_class", "is_use", "capitals")
    )
    cosines = torch.einsum("ne,nse->ns", like, senses.vector[rows]).masked_fill(~listed, -1)
    logits = pad(heads.logits(cosines).masked_fill(~listed, -1e4), (1, 0))
    without = torch.cat([logits[:, :1], logits[:, 2:]], 1)
    losses = cross_entropy(logits, has_answer.long(), reduction="none")
    loss = torch.lerp(losses, without.logsumexp(1), _UNLISTED * has_answer.to(like)).sum()
    loss = loss + _class_loss(mentions.word_class, word_class)
    agreement = class_agreement(mentions.word_class, senses.word_class[rows], listed)
    # An unlisted meaning is a use too, so the gate must not lean on a listed one's being near.
    hidden = has_answer & is_use & (torch.arange(len(like), device=like.device) % 3 == 0)
    nearest = torch.where(hidden, pad(cosines[:, 1:], (0, 1), value=0.2).amax(1), cosines.amax(1))
    use = heads.use(mentions.aspects, agreement.detach(), nearest.detach(), capitals.to(like))
    if not all(offer.is_use for offer in offers):  # Else it would learn that all spans are.
        loss = loss + binary_cross_entropy_with_logits(use, is_use.to(like), reduction="sum")
    choice = has_answer & (listed.sum(-1) > 1)
    right = {
        "sense": (logits[:, 1:].argmax(1) == 0)[choice],
        "unlisted": torch.cat([logits.argmax(1)[choice] > 0, without.argmax(1)[choice] == 0]),
        "use": (use > 0) == is_use,
    }
    return Outcome(loss, right)


def _reply_loss(
    replies: Sequence[tuple[Reply, list[int]]], turns: list[Tensor], senses: Encoded, heads: Heads
) -> tuple[Tensor, Tensor]:
    like = senses.vector
    guess, said = (heads.encode(each, describes=False).vector for each in turns[:2])
    rows, listed = _padded([each for _, each in replies], like)
    fits = _padded([[sense in r.fits for sense in r.listed] for r, _ in replies], like)[0]
    assumed = _padded([[sense == r.assumes for sense in r.listed] for r, _ in replies], like)[0]
    guessed = _tensor([bool(reply.guess) for reply, _ in replies], like)
    assumes, topic = heads.logits(
        torch.einsum("tne,nse->tns", torch.stack([guess, said]), like[rows])
    )
    likeness = (normalize(guess, dim=-1) * said).sum(-1).detach()
    stance, trust = heads.stance(heads.pair_aspects(turns[2]), likeness, guessed)
    logits = trust[:, None] * topic + guessed[:, None] * guess_evidence(stance, assumes, listed)
    chances = logits.masked_fill(~listed, -1e4).log_softmax(-1)
    loss = -((chances * fits).sum(-1) / fits.sum(-1)).sum()
    # Where the guess's sense is labelled, so is the stance.
    goes_along = (assumed & fits).any(-1)
    taken = torch.where(goes_along, stance[:, 0], stance[:, 1]) + stance[:, 2] / 3
    loss = loss - (assumed.any(-1) * taken.clamp_min(1e-6).log()).sum()
    loss = loss - (assumes.masked_fill(~listed, -1e4).log_softmax(-1) * assumed).sum() / 2
    decided = fits.sum(-1) == 1
    return loss, (chances.argmax(-1) == fits.int().argmax(-1))[decided]


def _offer(word: Word, rows: dict[int, int], mention: Mention, rng: random.Random) -> _Offer:
    """A few of the word's senses, as a glossary lists few."""
    has_answer = mention.sense != UNKNOWN
    others = [place for place in rows if place != mention.sense]
    count = max(rng.randint(1, _MOST_LISTED), rng.randint(1, _MOST_LISTED))
    listed = rng.sample(others, min(len(others), count))
    kind = word.classes[mention.sense] if has_answer else UNKNOWN
    # "You'll nail it" is no use of a word whose senses are all nouns.
    unlike = [place for place in listed if word.classes[place] not in (kind, UNKNOWN)]
    is_stranger = kind != UNKNOWN and bool(unlike) and rng.random() < _UNLISTED
    listed = unlike if is_stranger else [mention.sense] * has_answer + listed
    start, stop = mention.passage.span or (0, 0)
    shouted = mention.passage.text[start:stop].isupper() and rng.random() > _LOWERED
    return _Offer(
        mention,
        [rows[place] for place in listed],
        has_answer and not is_stranger,
        kind,
        mention.is_use and not is_stranger,
        (shouted, word.spelling.isupper()),
    )


def _tensor(values: object, like: Tensor) -> Tensor:
    return torch.tensor(values, device=like.device)


def _padded(rows: Sequence[Sequence[int]], like: Tensor) -> tuple[Tensor, Tensor]:
    """A table of `rows`, and where it is not padding."""
    width = max(map(len, rows))
    table = [[*row, *[type(row[0])()] * (width - len(row))] for row in rows]
    return _tensor(table, like), _tensor([[n < len(r) for n in range(width)] for r in rows], like)


def _class_loss(logits: Tensor, classes: Tensor) -> Tensor:
    return cross_entropy(logits, classes, ignore_index=UNKNOWN, reduction="sum") / 3
