"""The neural scorer. The encoder judges mentions and what follows, word vectors the rest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from scain_torch.dialogue.turn import Turn
from scain_torch.filter.config import NeuralConfig
from scain_torch.filter.rule import Space
from scain_torch.inventory import Inventory
from scain_torch.scorers.neural import evidence as finding
from scain_torch.scorers.neural.encoder import NeuralEncoder
from scain_torch.scorers.neural.evidence import Case, Evidence, Said
from scain_torch.scorers.neural.senses import PlacedSenses, place
from scain_torch.scorers.neural.weighing import log_ratios, word_share
from scain_torch.scorers.queries import Queries
from scain_torch.scorers.scorer import Scorer, Scores
from scain_torch.text.mentions import Answer, Mention
from scain_torch.text.reader import Reader
from scain_torch.text.targets import Target, Targets
from scain_torch.vectors.language import Span

_LONGEST_REPLY = 30


class Measured(NamedTuple):
    evidence: Evidence
    """[B, T, W], and [B, T, W, S - 1]."""
    known: Tensor
    counted: Tensor
    """How much of each turn is plain talk, and a use of the word if it mentions it."""
    words: Any
    """What the word vectors' scorer measured."""


class NeuralScorer(Scorer[Measured]):
    name = "neural"
    reads_descriptions = True

    def __init__(
        self,
        encoder: NeuralEncoder,
        config: NeuralConfig,
        reader: Reader,
        targets: Targets,
        words: Scorer[Any] | None,
    ) -> None:
        """`words` scores every turn, and has the say on those that the encoder does not read."""
        self.encoder, self._config, self._words = encoder, config, words
        self._reader, self._targets, self._nothing = reader, targets, Inventory({})
        self.spans = lru_cache(2**14)(self._find)

    def judge_mentions(self, talk: Sequence[tuple[Inventory, Sequence[Turn]]]) -> bool:
        asked: list[tuple[Turn, Target, list[Mention]]] = []
        for inventory, turns in talk:
            for turn in turns:
                by_word = defaultdict(list)
                for mention in turn.reading.mentions:
                    by_word[mention.word].append(mention)
                targets = (self._targets.get(inventory, word) for word in by_word)
                asked += [(turn, each, by_word[each.word]) for each in targets if each.names]
        placed = self.placed([target for _, target, _ in asked])
        cases = [self._case(turn, placed[target]) for turn, target, _ in asked]
        found = finding.gather(cases, self.encoder)
        for (turn, _, mentions), case, evidence in zip(asked, cases, found, strict=True):
            apart = self._config.mention_contrast * finding.contrasts(case, self.encoder)
            near = evidence.near + apart
            known = torch.ones_like(near, dtype=torch.bool)
            scores = log_ratios(evidence._replace(near=near), known, self._config)
            chances = finding.use_logits(case, self.encoder).sigmoid()
            for mention, each, chance in zip(mentions, scores, chances.tolist(), strict=True):
                # Whoever tracks one word alone has said that every use of it counts.
                chance = 1.0 if turn.reading.only else chance
                mention.answers += (Answer(self, pad(each, (1, 0)).numpy(), chance),)
        return True

    def measure(self, queries: Queries) -> Measured:
        asked = [each for each in queries if each[2].names]
        placed = self.placed([target for *_, target in asked])
        cases = [
            self._case(turn, placed[target], time < queries.segments[row].unnamed)
            for (row, time, _), turn, target in asked
        ]
        chosen = self._worth_reading(cases, [bool(turn.reading.only) for _, turn, _ in asked])
        read = finding.gather([cases[number] for number in chosen], self.encoder)
        found = dict(zip(chosen, read, strict=True))
        *shape, senses = queries.shape
        known, counted = np.zeros((*shape, senses - 1), np.bool_), np.zeros(shape)
        tables = {
            name: np.zeros(known.shape if name in finding.BY_SENSE else shape)
            for name in Evidence._fields
        }
        for number, ((at, turn, target), case) in enumerate(zip(asked, cases, strict=True)):
            by_sense = (*at, slice(len(target.names)))
            mentions = [each for each in turn.reading.mentions if each.word == target.word]
            chances = [a.chance for each in mentions for a in each.answers if a.scorer is self]
            known[by_sense] = True
            counted[at] = turn.plain_share(target.word) * max(chances, default=1)
            tables["guess"][at], tables["thinness"][at] = case.is_guess(), case.senses.thinness
            for name, value in found[number]._asdict().items() if number in found else ():
                tables[name][by_sense if name in finding.BY_SENSE else at] = value.numpy()
        evidence = Evidence(*map(queries.tensor, tables.values()))
        words = self._words and self._words.measure(queries)
        return Measured(evidence, queries.tensor(known), queries.tensor(counted), words)

    def weigh(self, measured: Measured, space: Space) -> Scores:
        evidence, known, counted, words = measured
        scores = pad(log_ratios(evidence, known, space.settings) * counted[..., None], (1, 0))
        if self._words is None:
            return Scores(scores)
        share = word_share(evidence, space.settings)[..., None]
        return Scores(scores + share * self._words.weigh(words, space).turns)

    def placed(self, targets: Sequence[Target]) -> dict[Target, PlacedSenses]:
        """A word's senses are encoded when it is first mentioned."""
        config = self._config
        key = self.encoder, config.thin_size
        new = [target for target in dict.fromkeys(targets) if key not in target.prepared]
        for target, senses in zip(new, place(new, self.encoder, self.spans, config), strict=True):
            target.prepared[key] = senses
        return {target: target.prepared[key] for target in targets}

    def _worth_reading(self, cases: list[Case], alone: list[bool]) -> list[int]:
        """Mentions; the turns close after one that left doubt; and a short reply to a first guess.

        If a word is tracked `alone`, all the talk is about it.
        """
        ages = [case.age() for case in cases]
        last = {n: cases[n].before[-age] for n, age in enumerate(ages) if age}
        points = self.encoder.points(each for said in last.values() for each in said.passages())
        chosen = []
        for number, (case, age) in enumerate(zip(cases, ages, strict=True)):
            if case.is_guess():
                continue  # It is read with its reply.
            is_worth = age == 0 or alone[number]
            if not is_worth and age:
                near = finding.closeness(last[number], case.senses, points)[-1]
                best, second = pad(near, (0, 1), value=0.2).topk(2).values.tolist()
                is_first = sum(bool(each.spans) and not each.own for each in case.before) == 1
                is_short = len(case.turn.text.split()) <= _LONGEST_REPLY
                replies = age <= 2 and is_first and is_short and case.guess() is not None
                is_worth = replies or best - second < self._config.settled_margin
            chosen += [number] * is_worth
        return chosen

    def _case(self, turn: Turn, senses: PlacedSenses, is_early: bool = False) -> Case:
        spans = tuple(each.span for each in turn.reading.mentions if each.word == senses.word)
        joined = self._reader.vocabulary.language.joined
        before = [(joined(each.text), each.own) for each in turn.before]
        return Case(
            senses,
            Said(turn.reading.text, turn.said.own, spans),
            tuple(Said(text, own, self.spans(text, senses.word)) for text, own in before),
            is_early,
        )

    def _find(self, text: str, word: str) -> tuple[Span, ...]:
        (reading,) = self._reader.read([text], self._nothing, word)
        return tuple(each.span for each in reading.mentions)
