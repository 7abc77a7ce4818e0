"""Landmarks of the content words, in the paper's model.

Each particle has its own landmark for a word while the word is in the time window. The map, which
a conversation's particles share, keeps the one that the best particle had when it was last heard.
So memory follows the window and the particles, not the particles times the vocabulary.
"""

from __future__ import annotations

import torch
from torch import Tensor

from scain_torch.filter.batch import pad
from scain_torch.filter.landmarks import Landmarks
from scain_torch.filter.paper.state import EXPIRED, PaperState, Turn, Window
from scain_torch.filter.resampling import take


def word_ids(turn: Turn) -> Tensor:
    if turn.ids is None:
        return torch.full_like(turn.weight, -1, dtype=torch.long)
    return torch.where(turn.weight > 0, turn.ids, -1)


def recall(state: PaperState, ids: Tensor, first: Landmarks) -> Landmarks:
    """Each word's landmark [B, P or 1, N]: from the window, else the map, else `first` [B, N]."""
    found, slot = _find(ids, state.map_ids)
    mean = torch.where(
        found[..., None], state.map_mean.take_along_dim(slot[..., None], 1), first.mean
    )[:, None]
    variance = torch.where(found, state.map_variance.gather(1, slot), first.variance)[:, None]
    if state.window_ids.shape[1]:
        found, slot = _find(ids, state.window_ids)
        slot = slot[:, None].expand(-1, state.window_mean.shape[1], -1)
        mean = torch.where(found[:, None, :, None], _columns(state.window_mean, slot), mean)
        variance = torch.where(found[:, None], state.window_variance.gather(2, slot), variance)
    return Landmarks(mean, variance)


def open_window(state: PaperState, ids: Tensor, said: Tensor, heard: Landmarks) -> Window:
    """The landmarks just `heard` [B, P, N], with the earlier ones that they do not replace."""
    age = torch.where(said, 0, EXPIRED)
    if not state.window_ids.shape[1]:
        return Window(ids, age, heard)
    replaced, _ = _find(state.window_ids, ids)
    return Window(
        torch.cat([ids, state.window_ids], 1),
        torch.cat([age, state.window_age.masked_fill(replaced, EXPIRED)], 1),
        Landmarks(
            torch.cat([heard.mean, state.window_mean], 2),
            torch.cat([heard.variance, state.window_variance], 2),
        ),
    )


def carry_window(
    state: PaperState, window: Window, parents: Tensor, turns: int
) -> dict[str, Tensor]:
    """The fields of the next turn's window, for particles with these `parents` [B, P]."""
    if turns == 1:
        return {}
    earlier = state.window_ids.shape[1]
    width = max(earlier, (turns - 1) * (window.ids.shape[1] - earlier))
    age, order = (part[:, :width] for part in (window.age + 1).sort(stable=True))
    age, order = pad(age, (len(age), width), EXPIRED), pad(order, (len(age), width), 0)
    staying = age < turns
    rows = (parents[:, :, None] * window.ids.shape[1] + order[:, None]).flatten(1)
    shape = (parents.shape[1], order.shape[1])
    return {
        "window_ids": torch.where(staying, window.ids.gather(1, order), -1),
        "window_age": torch.where(staying, age, EXPIRED),
        "window_mean": take(window.landmarks.mean.flatten(1, 2), rows).unflatten(1, shape),
        "window_variance": take(window.landmarks.variance.flatten(1, 2), rows).unflatten(1, shape),
    }


def write_map(state: PaperState, ids: Tensor, heard: Landmarks, limit: int) -> dict[str, Tensor]:
    """The fields of the map with the words `ids` [B, N] at `heard` [B, N]."""
    ids, mean, variance = ids[:, :limit], heard.mean[:, :limit], heard.variance[:, :limit]
    batch, size = len(ids), min(limit, state.map_ids.shape[1] + ids.shape[1])
    map_ids = pad(state.map_ids, (batch, size), -1)
    map_heard = pad(state.map_heard, (batch, size), -1)
    found, slot = _find(ids, map_ids)
    # The other words take the stalest slots, real ones first. Padding takes one too, and writes
    # back what is there, so that no two writes collide.
    staleness = map_heard.masked_fill(_find(map_ids, ids)[0], 2**40)
    order = torch.arange(size, device=ids.device)
    stalest = (staleness * size + order).topk(ids.shape[1], largest=False).indices
    real = ids >= 0
    unseen = real & ~found
    rank = torch.where(unseen, unseen.cumsum(1), unseen.sum(1, True) + (~real).cumsum(1)) - 1
    slot = torch.where(found, slot, stalest.gather(1, rank.clamp_min(0)))

    def written(old: Tensor, new: Tensor) -> Tensor:
        return old.scatter(1, slot, torch.where(real, new, old.gather(1, slot)))

    map_mean = pad(state.map_mean, (batch, size, mean.shape[2]), 0)
    mean = torch.where(real[..., None], mean, take(map_mean, slot))
    if map_mean is state.map_mean:
        map_mean = map_mean.clone()
    return {
        "map_ids": written(map_ids, ids),
        "map_heard": written(map_heard, state.turns[:, None]),
        "map_variance": written(pad(state.map_variance, (batch, size), 1), variance),
        "map_mean": map_mean.scatter_(1, slot[..., None].expand_as(mean), mean),
    }


def _find(ids: Tensor, among: Tensor) -> tuple[Tensor, Tensor]:
    """Whether each id [B, N] is `among` [B, V], and where."""
    # torch.compile generates C++ that does not build for the maximum of booleans.
    found, slot = (ids[:, :, None] == among[:, None]).int().max(-1)
    return (found > 0) & (ids >= 0), slot


def _columns(values: Tensor, slot: Tensor) -> Tensor:
    """`values` [B, P, M, A] at `slot` [B, P, N]."""
    return take(values.flatten(0, 1), slot.flatten(0, 1)).unflatten(0, slot.shape[:2])
