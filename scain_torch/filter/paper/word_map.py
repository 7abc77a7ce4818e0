"""Landmarks of the content words, in the paper's model.

Each particle has its own landmark for a word while the word is in the time window. The map, which
a conversation's particles share, keeps the one that the best particle had when it was last heard.
So memory follows the window and the particles, not the particles times the vocabulary.
"""

from __future__ import annotations

import torch
from torch import Tensor

from scain_torch.filter.batch import blend, pad
from scain_torch.filter.config import PaperConfig
from scain_torch.filter.landmarks import Landmarks
from scain_torch.filter.paper.state import EXPIRED, PaperState, Turn, Window
from scain_torch.filter.resampling import take


def word_ids(turn: Turn) -> Tensor:
    if turn.ids is None:
        return torch.full_like(turn.weight, -1, dtype=torch.long)
    return torch.where(turn.weight > 0, turn.ids, -1)


def recall(state: PaperState, turn: Turn, config: PaperConfig) -> Landmarks:
    """Each word's landmark [B, P or 1, N]: from the window, else the map, else its first."""
    ids = word_ids(turn)
    found, slot = _find(ids, state.map_ids)
    rows = torch.arange(len(ids), device=ids.device)[:, None]
    mean = blend(found[..., None], state.map_mean[rows, slot], turn.angles)[:, None]
    variance = state.map_variance.gather(1, slot).masked_fill(~found, config.prior_variance)[
        :, None
    ]
    if state.window_ids.shape[1]:
        found, slot = _find(ids, state.window_ids)
        slot = slot[:, None].expand(-1, state.window_mean.shape[1], -1)
        mean = blend(found[:, None, :, None], _columns(state.window_mean, slot), mean)
        variance = torch.where(found[:, None], state.window_variance.gather(2, slot), variance)
    return Landmarks(mean, variance)


def window_words(state: PaperState, turn: Turn) -> tuple[Tensor, Tensor]:
    """The ids and ages [B, L] of the turn's words, then of the earlier ones."""
    ids, age = word_ids(turn), torch.where(turn.weight > 0, 0, EXPIRED)
    if not state.window_ids.shape[1]:
        return ids, age
    earlier = state.window_age.masked_fill(_find(state.window_ids, ids)[0], EXPIRED)
    return torch.cat([ids, state.window_ids], 1), torch.cat([age, earlier], 1)


def attenuation(age: Tensor, config: PaperConfig) -> Tensor:
    """η, in float64."""
    return torch.where(
        age < EXPIRED, config.attenuation ** age.clamp_max(config.window).double(), 0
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
    staleness = map_heard.scatter_reduce(1, slot, found * 2**40 - 1, "amax")
    order = torch.arange(size, device=ids.device)
    stalest = (staleness * size + order).topk(ids.shape[1], largest=False).indices
    real = ids >= 0
    unseen = real & ~found
    rank = torch.where(unseen, unseen.cumsum(1), unseen.sum(1, True) + (~real).cumsum(1)) - 1
    slot = torch.where(found, slot, stalest.gather(1, rank.clamp_min(0)))

    def written(old: Tensor, new: Tensor) -> Tensor:
        return old.scatter(1, slot, torch.where(real, new, old.gather(1, slot)))

    room = mean.new_zeros(batch, size - state.map_ids.shape[1], mean.shape[2])
    map_mean = torch.cat([state.map_mean, room], 1)
    mean = blend(real[..., None], mean.nan_to_num(0, 0, 0), take(map_mean, slot))
    return {
        "map_ids": written(map_ids, ids),
        "map_heard": written(map_heard, state.turns[:, None]),
        "map_variance": written(pad(state.map_variance, (batch, size), 1), variance),
        "map_mean": map_mean.index_put_(
            (torch.arange(batch, device=ids.device)[:, None], slot), mean
        ),
    }


def _find(ids: Tensor, among: Tensor) -> tuple[Tensor, Tensor]:
    """Whether each id [B, N] is `among` [B, V], and where."""
    same = ids[:, :, None] == among[:, None]
    if same.is_cpu and not torch.compiler.is_compiling():
        slot = torch.from_numpy(same.numpy().argmax(-1))  # It stops at the first, unlike torch's.
    else:
        # torch.compile generates C++ that does not build for the maximum of booleans.
        slot = same.int().argmax(-1)
    return (among.gather(1, slot) == ids) & (ids >= 0), slot


def _columns(values: Tensor, slot: Tensor) -> Tensor:
    """`values` [B, P, M, A] at `slot` [B, P, N]."""
    return take(values.flatten(0, 1), slot.flatten(0, 1)).unflatten(0, slot.shape[:2])
