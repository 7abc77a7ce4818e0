"""Handing talk to the CPU's kernel."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import torch

from scain_torch.filter import hardware
from scain_torch.filter.default.kernel import arrays
from scain_torch.filter.default.kernel.rule import run
from scain_torch.filter.default.senses import NEIGHBOURS, DescribedSenses
from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.lexicon import Said, SenseTable
from scain_torch.filter.paper.simd import array_of, spaced
from scain_torch.filter.rule import Space
from scain_torch.filter.state import Trace

_WORTH_A_THREAD = 2**16
_USUAL_TURN = 64
_ABSENT = {
    name: np.zeros((0,) * axes, dtype)
    for name, axes, dtype in (
        ("stated", 3, "i8"), ("denied", 4, "?"), ("opening", 2, "i8"), ("role", 2, "i8"),
        ("present", 2, "?"), ("mention_of", 2, "i8"), ("mention_place", 3, "i8"),
        ("learned", 5, "f"), ("encoded", 5, "f"),
    )
}  # fmt: skip


class FusedPass:
    """Takes ids to a trace, without `Turns`."""

    def __init__(self, space: Space) -> None:
        numbers = vars(space.settings) | {"spread": float(space.spread)}
        record = tuple(numbers[name] for name in arrays.SETTINGS.names or ())
        self._settings = np.array([record], arrays.SETTINGS)
        self._metric = np.append(np.float32(0), space.metric.numpy())
        self._keys = space.noise.keys.numpy()
        self._last: tuple[PosteriorState, arrays.Fixed, arrays.Moving] | None = None

    def __call__(
        self, state: PosteriorState, said: Said, table: SenseTable, explain: bool
    ) -> Callable[[], Trace | None]:
        """The trace is None if a weight was not a number: the tensor operations then say where."""
        assert isinstance(table, DescribedSenses)
        tables = arrays.Tables(self._metric, self._keys, *[each.array for each in table.columns()])
        given: dict[str, Any] = vars(said) | table.extras(said)
        talk = arrays.Talk(
            *[_ABSENT[n] if given[n] is None else given[n].numpy() for n in arrays.Talk._fields]
        )
        fixed, before = self._arrays(state)
        moving = arrays.Moving(*[each.copy() for each in before])
        batch, turns, words = talk.mentioned.shape
        heard, senses = talk.rows.shape[1], talk.senses.shape[2]
        chances = np.empty((3, batch, turns, words, senses), "f")
        chances.fill(1)
        evidence = np.zeros((batch, heard * explain, words, senses), "f")
        traced = arrays.Traced(chances[0], chances[1], evidence, chances[2])
        taken, sound = np.zeros(1, np.int64), []

        def part() -> None:
            at = _scratch(heard, moving.choice.shape[1], words, senses, len(self._metric))
            sound.append(run(taken, self._settings, tables, talk, fixed, moving, traced, at))

        work = batch * heard * said.described
        wait = hardware.start_sharing(part, min(batch, work // _WORTH_A_THREAD))

        def finish() -> Trace | None:
            wait()
            if not all(sound):
                return None
            changed = zip(moving._fields, map(torch.from_numpy, moving), strict=True)
            after = state.replace(**dict(changed))
            self._last = (after, fixed, moving) if batch == 1 else None
            confidence, belief, by_word, kept = map(torch.from_numpy, traced)
            skipped = torch.from_numpy(np.zeros((batch, turns), "?"))
            return Trace(after, confidence, skipped, belief, by_word, kept)

        return finish

    def _arrays(self, state: PosteriorState) -> tuple[arrays.Fixed, arrays.Moving]:
        """A live turn starts from the last one's state, whose arrays are at hand."""
        if self._last and self._last[0] is state:
            return self._last[1:]
        held = vars(state)
        fixed = arrays.Fixed(*[array_of(held[name]) for name in arrays.Fixed._fields])
        return fixed, arrays.Moving(*[held[name].numpy() for name in arrays.Moving._fields])


def _scratch(heard: int, particles: int, words: int, senses: int, size: int) -> arrays.Scratch:
    if heard > _USUAL_TURN:
        return _made_scratch.__wrapped__(heard, particles, words, senses, size, 0)
    return _made_scratch(_USUAL_TURN, particles, words, senses, size, threading.get_ident())


@lru_cache(8)
def _made_scratch(
    heard: int, particles: int, words: int, senses: int, size: int, thread: int
) -> arrays.Scratch:
    """A live turn would spend as long on making this as in the kernel."""
    joint = words * senses
    rows = {
        "directions": (heard, size),
        "angles": (heard, size - 1),
        "topics": (words, size),
        "vectors": (4, size),
        "pairs": (6, max(heard * NEIGHBOURS, senses)),
        "by_word": (5, heard),
        "ratios": (heard, senses),
        "before": (words, senses),
        "after": (words, senses),
        "coupling": (joint, joint),
        "pull": (particles, joint),
    }
    return arrays.Scratch(
        **dict(zip(rows, spaced(*rows.values()), strict=True)),
        by_sense=np.empty((7, senses)),
        by_particle=np.empty((2, particles)),
        choice=np.empty((particles, words), np.int64),
        counts=np.empty(words, np.int64),
    )
