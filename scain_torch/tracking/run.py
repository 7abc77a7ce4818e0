"""One block's way through the filter: seat its words, take its turns, and name the results."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator

import numpy as np
import torch

from scain_torch.errors import located
from scain_torch.filter.lexicon import FAR, Said
from scain_torch.filter.model import SCAIN
from scain_torch.filter.rule import Shortcut
from scain_torch.filter.state import State, Trace, Turns
from scain_torch.inventory import find_word
from scain_torch.storage.trackers import Record
from scain_torch.text.script import Script
from scain_torch.text.senses import Word
from scain_torch.tracking.blocks import Block, Rounds
from scain_torch.tracking.outcome import Legend, Outcome, in_filter_order, named, shares
from scain_torch.tracking.plan import Stretch
from scain_torch.tracking.progress import Progress, joined_state


class Run:
    """Fills in the outcomes of a plan's conversations, block by block."""

    def __init__(
        self,
        script: Script,
        model: SCAIN,
        trace: Callable[[State, Turns], Trace],
        shortcut: Shortcut[State] | None,
        record: bool,
    ) -> None:
        self._script, self._model, self._trace, self._record = script, model, trace, record
        self._shortcut = shortcut
        self._legends: dict[object, Legend] = {}

    def steps(self, rounds: Rounds) -> Iterator[None]:
        """Takes the blocks. It pauses before each, while any shortcut works on other threads."""
        for blocks in rounds:
            begun = map(self._begin, blocks)
            for finish in list(begun) if self._shortcut else begun:
                yield
                finish()

    def _begin(self, block: Block) -> Callable[[], None]:
        table, rule = self._script.table, self._model.rule
        said = self._script.said(block.stretches, *block.shape[1:])
        state = self._seated(block, said)
        quick = self._shortcut and self._shortcut(state, said, table, self._record)

        def finish() -> None:
            trace = quick() if quick else None
            trace = trace or self._trace(state, rule.hinted(state, table.look_up(said)))
            self._report(block, trace)

        return finish

    def _seated(self, block: Block, said: Said) -> State:
        """The block's states as one batch, with every word of its stretches in its slot."""
        model, (particles, words, senses) = self._model, block.shape
        conversations = [outcome.progress for outcome in block.outcomes]
        changing = any(stretch.opened or stretch.crowded_out for stretch in block.stretches)
        state = None if conversations[0].batch is None else joined_state(conversations)
        # A state grows only when it is given a word.
        if state is not None and not changing:
            return state

        chosen = np.zeros((len(conversations), words), np.bool_)
        resumed, describe = np.zeros(said.senses.shape), self._script.table.describe
        for row, (progress, stretch) in enumerate(zip(conversations, block.stretches, strict=True)):
            chosen[row, [*stretch.opened, *range(len(stretch.words), words)]] = True
            for slot, belief in _take_seats(progress, stretch, self._first_belief).items():
                resumed[row, slot, : len(belief)] = belief
        if state is None:
            alone = said.own.new_tensor([[each.only is not None] for each in conversations])
            return model.first_state(describe(said.senses), alone, particles)
        rows, slots = torch.from_numpy(np.array(chosen.nonzero())).to(model.spread.device)
        fresh = model.first_state(describe(said.senses[rows, slots, None]), False, 1)
        state = state.padded(P=particles, W=words, S=senses).with_words(fresh, rows, slots)
        if resumed.any():
            beliefs = torch.from_numpy(resumed).to(model.spread)
            state = model.rule.resume(state, beliefs, beliefs.any(2))
        return state

    def _first_belief(self, word: Word) -> dict[str, float]:
        rows = torch.tensor([[[0, *word.rows]]], device=self._model.spread.device)
        state = self._model.first_state(self._script.table.describe(rows), False, 1)
        return named(word.senses, shares(state.confidence[0, 0]).tolist())

    def _report(self, block: Block, trace: Trace) -> None:
        values = shares(trace.confidence)
        values = values.reshape(*values.shape[:2], -1)
        for row, time in zip(*trace.skipped.cpu().numpy().nonzero(), strict=True):
            progress = block.outcomes[row].progress
            cause = f"turn {progress.turns + time} gave weights that are not numbers"
            message = located(progress.origin, f"{cause}, and was skipped")
            warnings.warn(str(message), RuntimeWarning, stacklevel=2)
        state = self._model.rule.compact(trace.state)
        reasons = [
            part if part is None else part.cpu().numpy() for part in trace[3:6] if self._record
        ]
        for row, (outcome, stretch) in enumerate(zip(*block[1:], strict=True)):
            progress, length = outcome.progress, stretch.stop - stretch.start
            outcome.values += list(values[row, :length])
            outcome.legends += self._legends_of(stretch, progress, block.shape.senses)
            if self._record:
                self._keep_records(
                    outcome, stretch, *(part if part is None else part[row] for part in reasons)
                )
            progress.turns += length
            progress.slots = {word.name: slot for slot, word in enumerate(stretch.words)}
            progress.batch, progress.row = None if progress.ending and stretch.last else state, row

    def _legends_of(self, stretch: Stretch, progress: Progress, width: int) -> list[Legend]:
        """One for each turn. A word that is seated is not shown until it is mentioned."""
        later = [turn for turn in stretch.opened.values() if turn > stretch.start]
        legends: list[Legend] = []
        for shown, until in enumerate([*later, stretch.stop], len(stretch.words) - len(later)):
            words, resting = stretch.words[:shown], progress.resting
            key = (*words, width, id(resting) if resting else None)
            if key not in self._legends:
                names, senses = [word.name for word in words], [word.senses for word in words]
                self._legends[key] = Legend(tuple(names), tuple(senses), width, resting)
            legends += [self._legends[key]] * (until - stretch.start - len(legends))
        return legends

    def _keep_records(
        self,
        outcome: Outcome,
        stretch: Stretch,
        beliefs: np.ndarray | None,
        evidence: np.ndarray | None,
        kept: np.ndarray | None,
    ) -> None:
        script, edges = self._script, self._script.edges[stretch.start : stretch.stop + 1]
        for time, turn in enumerate(range(stretch.start, stretch.stop)):
            tracked = outcome.legends[len(outcome.records)].words
            places = slice(edges[time] - edges[0], edges[time + 1] - edges[0])
            said = zip(tracked, (script.mention_place[turn] != FAR).tolist(), strict=False)
            stated, inventory = script.turns[turn].stated or {}, outcome.progress.inventory
            record = Record(
                turn=outcome.progress.turns + time,
                text=script.turns[turn].text,
                heard=script.heard(turn),
                tracked=tracked,
                mentioned=tuple([word for word, yes in said if yes]),
                belief=None if beliefs is None else beliefs[time].copy(),
                evidence=None if evidence is None else evidence[places].copy(),
                kept=None if kept is None else kept[time].copy(),
                own=script.turns[turn].own,
                stated={find_word(inventory, word): sense for word, sense in stated.items()},
            )
            outcome.records.append(record)


def _take_seats(
    progress: Progress, stretch: Stretch, first_belief: Callable[[Word], dict[str, float]]
) -> dict[int, list[float]]:
    """Put the words that lose their slots to rest. Returns the beliefs of those that wake."""
    before, woken = progress.words(), {}
    if not stretch.crowded_out and min(stretch.opened, default=len(before)) >= len(before):
        return {}
    resting = dict(progress.resting)
    for slot in (slot for slot in stretch.opened if slot < len(before)):
        assert progress.batch is not None
        if (name := stretch.words[slot].name) != before[slot]:
            last = shares(progress.batch.confidence[progress.row, slot]).tolist()
            resting[before[slot]] = named(list(progress.inventory[before[slot]]), last)
        if name in resting:
            woken[slot] = in_filter_order(resting.pop(name))
    for word, stated in stretch.crowded_out.items():
        belief = resting.get(word.name) or first_belief(word)
        told = {sense: float(sense == stated) for sense in belief}
        resting[word.name] = belief if stated is None else told
    progress.resting = resting
    return woken
