"""What landmarks would observe over some episodes: the data that EM fits the Kalman noise to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from scain_torch.experiments.dataset import Episode
from scain_torch.filter.config import PaperConfig
from scain_torch.filter.sphere import difference, to_sphere
from scain_torch.text.mentions import MentionFinder
from scain_torch.text.tokens import DROPPED, NO_WORD, Tokens, read_words
from scain_torch.tracking.engine import Engine

_MOST_LANDMARKS = 1500
_MOST_SIGHTINGS = 10


def sightings(engine: Engine, episodes: Sequence[Episode]) -> tuple[Tensor, Tensor] | None:
    """Observations less first means [L, T, A], and which exist [L, T]; None if there are none.

    Contexts follow the content words alone, so no sense has to be assumed.
    """
    generator = torch.Generator().manual_seed(engine.run.seed)
    series: list[Tensor] = []
    with engine.vocabulary.lock:
        for episode in episodes:
            series += _series(engine, episode, generator)
            if len(series) >= _MOST_LANDMARKS:
                break
    if not series:
        return None
    lengths = torch.tensor([len(each) for each in series])
    return pad_sequence(series, batch_first=True), torch.arange(int(lengths.max())) < lengths[
        :, None
    ]


def _series(engine: Engine, episode: Episode, generator: torch.Generator) -> list[Tensor]:
    config, vocabulary, turns = engine.config, engine.vocabulary, episode.conversation.turns
    rows, lengths = read_words([turn.text for turn in turns], vocabulary)
    roles = np.full(len(rows), NO_WORD)
    finder = MentionFinder([episode.word], vocabulary.language)
    for mention in finder.find(rows, lengths.cumsum(), [None] * len(turns), vocabulary):
        roles[mention.start : mention.stop] = DROPPED
    tokens = Tokens(rows, lengths, roles, vocabulary, config)
    own = np.array([turn.own for turn in turns])
    batch = tokens.turn(tokens.places(np.arange(len(turns))), own, np.zeros((len(turns), 1), bool))
    context = torch.zeros_like(batch.total[0])
    seen: dict[int, list[Tensor]] = defaultdict(list)
    for time in np.flatnonzero(tokens.counts).tolist():
        utterance, count = batch.total[time], int(tokens.counts[time])
        if isinstance(config, PaperConfig):
            assert batch.vectors is not None
            assert batch.ids is not None
            utterance = utterance / batch.weight[time].sum()
            observed = torch.lerp(context, batch.vectors[time, :count], config.word_share)
            observed += config.word_noise * torch.randn(observed.shape, generator=generator)
            offsets = difference(to_sphere(observed, vocabulary.metric), batch.angles[time, :count])
            for word, offset in zip(batch.ids[time].tolist(), offsets, strict=False):
                seen[word] += [] if own[time] else [offset]
        elif context.any():
            # The default model's one learned landmark starts at zero and observes the context.
            seen[0].append(to_sphere(context, vocabulary.metric))
        context = torch.lerp(
            context, utterance, config.own_rate if own[time] else config.other_rate
        )
    return [torch.stack(each[:_MOST_SIGHTINGS]) for each in seen.values() if len(each) > 1]
