"""That a stored tracker's parts agree. A checksum shows only that nothing changed on the way.

The kernels read by index with no bounds, so a state that disagrees could crash the interpreter.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import torch

from scain_torch.filter.model import SCAIN
from scain_torch.filter.state import UNDECIDED, Senses, State
from scain_torch.inventory import NEW, Inventory
from scain_torch.storage.records import Record, SavedStrand


def check_strand(strand: SavedStrand, inventory: Inventory, model: SCAIN, dtype: str) -> None:
    """Raises `ValueError`, with the part that is wrong."""
    seats, state = strand.seats, strand.state
    numbers = [strand.turns, *(n for seat in seats.values() for n in (*seat[:2], seat.named or 0))]
    _need(all(type(n) is int and abs(n) < 2**40 for n in numbers), "a turn's number is not one")
    hours, came_up = strand.clock.hours, [each or 0 for each in strand.clock.came_up.values()]
    times = hours, strand.clock.seconds or 0, *came_up
    are_numbers = all(type(n) in (int, float) and abs(n) < 2**40 for n in times)
    _need(are_numbers and max([0, *came_up]) <= hours, "a time is not one")
    _need(all(word in inventory for word in (*seats, *strand.resting)), "a word is not listed")
    for word, belief in strand.resting.items():
        _need(_is_belief(belief, [*inventory[word]]), f"the last belief in {word} is not one")
    slots = sorted(seat.slot for seat in seats.values())
    _need(slots == list(range(len(slots))) and (state or not slots), "its words have no places")
    if state is None:
        return
    _check_tensors(state, model, getattr(torch, dtype))
    _, words, senses = state.known.shape
    _need(len(slots) <= words, "its words have no places")
    counts = state.known[0].sum(1)
    in_order = (torch.arange(senses) <= counts[:, None]) & (torch.arange(senses) > 0)
    _need(torch.equal(state.known[0], in_order), "state.known has gaps")
    listed = dict.fromkeys(range(words), 0) | {
        seat.slot: counts[seat.slot] if word in strand.redefined else len(inventory[word])
        for word, seat in seats.items()
    }
    _need(counts.tolist() == [*listed.values()], "state.known disagrees with the inventory")
    for name in filter(state.LAYOUT.__contains__, ("choice", "best_choice")):
        choice = getattr(state, name)
        _need(((choice >= UNDECIDED) & (choice < senses)).all(), f"state.{name} names no sense")


def check_history(history: Sequence[Record], inventory: Inventory) -> None:
    for record in history:
        texts = (*record.heard, *record.text) if type(record.text) is tuple else record.heard
        is_text = isinstance(record.text, str | tuple) and all(type(each) is str for each in texts)
        _need(is_text and type(record.turn) is int, "a remembered turn is not one")
        named = (*record.tracked, *record.mentioned, *record.stated, *record.denied)
        _need(all(word in inventory for word in named), "a remembered word is not listed")
        for values, ahead in ((record.belief, 0), (record.kept, 0), (record.evidence, 1)):
            fits = values is None or (
                values.ndim == 2 + ahead
                and values.shape[:ahead] == (len(record.heard),) * ahead
                and values.shape[ahead] >= len(record.tracked)
            )
            _need(fits, f"the beliefs of turn {record.turn} have the wrong shape")


def _check_tensors(state: State, model: SCAIN, dtype: torch.dtype) -> None:
    vectors = torch.zeros(1, 1, 1, model.dimensions)
    like = model.first_state(Senses(vectors, torch.ones(1, 1, 1, dtype=torch.bool)), True, 1)
    sizes = {"B": 1, "1": 1, "D": model.dimensions, "A": model.dimensions - 1}
    for name, (axes, _) in state.LAYOUT.items():
        value, usual = getattr(state, name), getattr(like, name)
        fits = value.dtype == (dtype if usual.is_floating_point() else usual.dtype)
        fits = fits and value.ndim == len(axes)
        for axis, size in zip(axes, value.shape, strict=False):
            fits = fits and sizes.setdefault(axis, size) == size and (size or axis in "MV")
        _need(fits, f"state.{name} has the wrong shape or type")
    _need(state.confidence.isfinite().all(), "state.confidence is not finite")


def _is_belief(belief: object, senses: list[str]) -> bool:
    """A sense may have been learned since."""
    if not isinstance(belief, Mapping) or [*belief] != [*senses[: len(belief) - 1], NEW]:
        return False
    return all(type(chance) in (int, float) and 0 <= chance <= 1.001 for chance in belief.values())


def _need(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
