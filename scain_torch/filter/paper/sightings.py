"""What landmarks would observe in a conversation: the data that EM fits the Kalman noise to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import torch
from torch import Tensor

from scain_torch.filter.config import PaperConfig
from scain_torch.filter.context import move_context
from scain_torch.filter.paper.state import Turn
from scain_torch.filter.sphere import difference, to_sphere
from scain_torch.filter.state import Turns

_MOST_SIGHTINGS = 10


def sightings(
    turns: Iterable[Turns], metric: Tensor, config: PaperConfig, generator: torch.Generator
) -> list[Tensor]:
    """Observations less the first mean [T, A], for each word that one conversation hears twice.

    The context follows the content words alone, so no sense has to be assumed.
    """
    context = metric.new_zeros(len(metric) + 1)
    seen: dict[int, list[Tensor]] = defaultdict(list)
    for turn in map(Turn.only_of, turns):
        assert turn.vectors is not None
        assert turn.ids is not None
        if not (count := int(turn.weight.count_nonzero())):
            continue
        observed = torch.lerp(context, turn.vectors[0, :count], config.word_share)
        noise = torch.randn(observed.shape, generator=generator, device="cpu").to(observed)
        angles = to_sphere(observed + config.word_noise * noise, metric)
        for word, offset in zip(
            turn.ids[0].tolist(), difference(angles, turn.angles[0, :count]), strict=False
        ):
            seen[word] += [] if turn.own else [offset]
        rate = config.own_rate if turn.own else config.other_rate
        context = move_context(context, turn.total[0] / turn.weight.sum(), rate)
    return [torch.stack(each[:_MOST_SIGHTINGS]) for each in seen.values() if len(each) > 1]
