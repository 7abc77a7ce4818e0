"""The neural scorer. The encoder judges mentions and what follows, word vectors the rest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import pad

from scain_torch.dialogue.turn import Turn
from scain_torch.filter.config import NeuralConfig
from scain_torch.filter.rule import Space
from scain_torch.inventory import Inventory
from scain_torch.scorers.neural import evidence as finding
from scain_torch.scorers.neural.cases import Case, Said
from scain_torch.scorers.neural.encoder import NeuralEncoder
from scain_torch.scorers.neural.evidence import Evidence, Finding
from scain_torch.scorers.neural.learning import LandmarkLearner
from scain_torch.scorers.neural.senses import MOST_MENTIONS, PlacedSenses, Placer
from scain_torch.scorers.neural.weighing import from_words, log_ratios
from scain_torch.scorers.queries import Queries
from scain_torch.scorers.scorer import Scorer, Scores
from scain_torch.text.mentions import Answer, Mention
from scain_torch.text.reader import Reader
from scain_torch.text.targets import Target, Targets

_LONGEST_REPLY = 30
_YES, _NO = (0.9, 0, 0.1), (0, 0.9, 0.1)
_LONE_RIVAL = 0.2
"""The closeness that a word's only sense has to beat."""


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
        self._language, self._targets = reader.vocabulary.language, targets
        self.placer = Placer(encoder, config, reader)
        self.learner = LandmarkLearner(self.placer)

    def score_mentions(self, talk: Sequence[tuple[Inventory, Sequence[Turn]]]) -> bool:
        asked: list[tuple[Turn, Target, list[Mention]]] = []
        for inventory, turns in talk:
            for turn in turns:
                by_word = defaultdict(list)
                for mention in turn.reading.mentions:
                    by_word[mention.word].append(mention)
                targets = (self._targets.get(inventory, word) for word in by_word)
                asked += [(turn, each, by_word[each.word]) for each in targets if each.names]
        placed = self.placer.placed([target for _, target, _ in asked])
        cases = [self._case(turn, placed[target]) for turn, target, _ in asked]
        found = finding.gather(cases, self.encoder)
        for (turn, _, mentions), case, each in zip(asked, cases, found, strict=True):
            chances = finding.use_chances(case, each, self.encoder)
            answers = [*zip(self._own(each), chances, strict=True)]
            # Those beyond the most that are read are taken to be like the last.
            answers += answers[-1:] * (len(mentions) - len(answers))
            for mention, (scores, chance) in zip(mentions, answers, strict=True):
                # Whoever tracks one word alone has said that every use of it counts.
                mention.answers += (Answer(self, scores, 1.0 if turn.reading.only else chance),)
        return True

    def measure(self, queries: Queries) -> Measured:
        asked = [each for each in queries if each[2].names]
        placed = self.placer.placed([target for *_, target in asked])
        cases = [
            self._case(turn, placed[target], time < queries.segments[row].unnamed)
            for (row, time, _), turn, target in asked
        ]
        *shape, senses = queries.shape
        known, counted = np.zeros((*shape, senses - 1), np.bool_), np.zeros(shape)
        tables = Evidence.zeros(shape, senses - 1)
        for (at, turn, target), case in zip(asked, cases, strict=True):
            mentions = [each for each in turn.reading.mentions if each.word == target.word]
            chances = [a.chance for each in mentions for a in each.answers if a.scorer is self]
            known[at][: len(target.names)] = True
            counted[at] = turn.plain_share(target.word) * max(chances, default=1)
            tables.guess[at], tables.first_guess[at] = case.is_guess(), case.is_first_guess()
            tables.thinness[at] = case.senses.thinness
        chosen = self._worth_reading(cases)
        found = finding.gather([cases[number] for number in chosen], self.encoder)
        for number, each in zip(chosen, found, strict=True):
            at, turn, _ = asked[number]
            tables.put(at, each.evidence)
            # An outright yes or no to "do you mean X?" outranks the encoder's view of the pair.
            for claim in turn.claims if tables.stance[at].any() else ():
                if claim.answered and claim.explicit:
                    tables.stance[at] = _YES if claim.trust > 0 else _NO
        evidence = Evidence(*map(queries.tensor, tables))
        words = self._words and self._words.measure(queries)
        return Measured(evidence, queries.tensor(known), queries.tensor(counted), words)

    def weigh(self, measured: Measured, space: Space) -> Scores:
        evidence, known, counted, words = measured
        scores = pad(log_ratios(evidence, known, counted[..., None], space.settings), (1, 0))
        if self._words is None:
            return Scores(scores)
        by_words = self._words.weigh(words, space).turns[..., 1:]
        return Scores(scores + pad(from_words(by_words, evidence, known, space.settings), (1, 0)))

    def _own(self, found: Finding) -> NDArray[np.float64]:
        """The scores [M, 1 + S] of each of a turn's mentions."""
        evidence = Evidence(*(torch.tensor(np.float64(each), device="cpu") for each in found[0]))
        apart = torch.from_numpy(found.near) - evidence.near
        near = evidence.near + self._config.mention_contrast * apart
        known = torch.ones_like(near, dtype=torch.bool)
        return pad(log_ratios(evidence._replace(near=near), known, 1, self._config), (1, 0)).numpy()

    def _worth_reading(self, cases: list[Case]) -> list[int]:
        """Mentions; the turns close after one that left doubt; and a short reply to a first guess.

        If a word is tracked alone, all the talk is about it.
        """
        ages = [0 if case.is_alone else case.age() for case in cases]
        last = {n: cases[n].before[-age].passages()[-1] for n, age in enumerate(ages) if age}
        self.encoder.points(last.values())
        chosen = []
        for number, (case, age) in enumerate(zip(cases, ages, strict=True)):
            is_worth = age == 0
            if age:
                (near,) = finding.closeness([last[number]], case.senses, self.encoder)
                best, second = pad(near, (0, 1), value=_LONE_RIVAL).topk(2).values.tolist()
                guess, is_short = case.guess(), len(case.turn.text.split()) <= _LONGEST_REPLY
                replies = bool(guess and is_short and guess.is_first_guess())
                is_worth = replies or best - second < self._config.settled_margin
            chosen += [number] * is_worth
        return chosen

    def _case(self, turn: Turn, senses: PlacedSenses, is_early: bool = False) -> Case:
        mentions = (each for each in turn.reading.mentions if each.word == senses.word)
        spans = tuple(each.span for each in islice(mentions, MOST_MENTIONS))
        before = [(self._language.joined(each.text), each.own) for each in turn.before]
        return Case(
            senses,
            Said(turn.reading.text, turn.said.own, spans),
            tuple(Said(text, own, self.placer.spans(text, senses.word)) for text, own in before),
            is_early,
            bool(turn.reading.only),
        )
