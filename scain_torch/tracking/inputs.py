"""From a block's segments to the tensors that the filter takes."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import embedding_bag

from scain_torch.dialogue.turn import Routed
from scain_torch.filter.model import SCAIN
from scain_torch.filter.sphere import to_sphere
from scain_torch.filter.state import UNDECIDED, Hints, Senses, State, Turns
from scain_torch.scorers.queries import Queries
from scain_torch.scorers.repair import repair_scores
from scain_torch.scorers.scorer import Scorer
from scain_torch.storage.records import RULED_OUT
from scain_torch.tracking.seating import SeatedSegment


def first_state(
    model: SCAIN, scorer: Scorer[Any] | None, senses: Senses, tracked: Tensor | bool, particles: int
) -> State:
    if not (scorer and scorer.reads_descriptions):
        senses = senses._replace(size=None)
    return model.first_state(senses, tracked, particles)


def events(segments: Sequence[SeatedSegment], queries: Queries, sound: bool = False) -> Turns:
    """Who speaks, and what is mentioned, stated and denied: all that every model takes.

    They are `sound`, and need no check for NaN, if a scorer is to judge them.
    """
    batch, length, words, _ = shape = queries.shape
    flags, places = list[tuple[bool, bool, bool, bool]](), list[int]()
    mentioned, stated, denied = np.zeros(shape[:3], np.bool_), None, None
    for row, segment in enumerate(segments):
        flags += [
            (
                turn.said.own,
                True,
                bool(turn.reading.mentions or len(turn.reading.heard)),
                turn.aside,
            )
            for turn in segment.turns
        ]
        flags += [(False,) * 4] * (length - len(segment.turns))
        places += [(row * length + time) * words + slot for time, slot in segment.mentioned]
        for time, slot, sense in segment.stated:
            stated = np.full(shape[:3], UNDECIDED) if stated is None else stated
            stated[row, time, slot] = sense
        for place in segment.denied:
            denied = np.zeros(shape, np.bool_) if denied is None else denied
            denied[(row, *place)] = True
    mentioned.put(places, True)
    own, present, spoken, aside = zip(*flags, strict=True)
    share = None
    if type(segments[0].turns[0].said) is Routed:
        share, timely = _shares(segments, shape[:3])
        spoken = tuple(timely.ravel() & spoken)
    send = queries.tensor

    def sent(values: tuple[bool, ...]) -> Tensor:
        if len(values) == 1:
            return _flag(values[0], queries.like.device)
        return send(np.array(values, np.bool_).reshape(batch, length))

    hints = Hints(
        anyone_says=any(own),
        anyone_hears=not all(own),
        anyone_mentions=bool(places),
        anyone_opens=any(each.opened or each.stated or each.denied for each in segments),
        senses=max([sum([len(target.names) for target in each.targets]) for each in segments]),
        sound=sound,
        anyone_drifts=len(places) < mentioned.size,
    )
    return Turns(
        own=sent(own),
        present=None if all(present) else sent(present),
        spoken=None if all(spoken) else sent(spoken),
        aside=sent(aside) if any(aside) else None,
        mentioned=send(mentioned),
        stated=None if stated is None else send(stated),
        denied=None if denied is None else send(denied),
        share=None if share is None else send(share),
        idle=send(_idle(segments, shape[:3])) if any([each.idle for each in segments]) else None,  # noqa: C419
        hints=hints,
    )


def _idle(segments: Sequence[SeatedSegment], shape: tuple[int, int, int]) -> NDArray[np.float64]:
    idle = np.zeros(shape)
    for row, segment in enumerate(segments):
        for time, hours in segment.idle.items():
            idle[row, time, : len(hours)] = hours
    return idle


@lru_cache(8)
def _flag(value: bool, device: torch.device) -> Tensor:
    """For a live turn. Nothing writes to it."""
    with torch.inference_mode(False):
        return torch.tensor([[bool(value)]], device=device)


def _shares(
    segments: Sequence[SeatedSegment], shape: tuple[int, int, int]
) -> tuple[NDArray[np.float64] | None, NDArray[np.bool_]]:
    """`Turns.share`, and False [B, T] for a turn that is recalled, at which no time passes."""
    share, timely = np.ones(shape), np.ones(shape[:2], np.bool_)
    for row, segment in enumerate(segments):
        for time, turn in enumerate(segment.turns):
            if (said := turn.overheard) and said.about:
                share[row, time], timely[row, time] = 0, False
                slots = [n for n, each in enumerate(segment.targets) if each.word == said.about]
                share[row, time, slots] = said.share
            elif said:
                share[row, time] = said.share
    return share if share.min() < 1 else None, timely


def with_dialogue(
    turns: Turns,
    segments: Sequence[SeatedSegment],
    queries: Queries,
    state: State,
    model: SCAIN,
    phrase_scorer: Scorer[Any],
) -> Turns:
    """With the context and the repair: all that a model which takes scores needs but those.

    The `queries` get the context before each turn.
    """
    space = model.space()
    total = _sum_by_turn(queries)
    context = model.rule.moved(state, total, turns, space)
    queries.contexts = state.context
    if queries.shape[1] > 1:
        queries.contexts = torch.cat([state.context, context[:, :-1]], 1)
    claims = [segment.claims for segment in segments]
    repair = repair_scores(claims, queries, state.known, phrase_scorer, space)
    if any([each.corrected for each in segments]):  # noqa: C419
        ruled_out = queries.tensor(_all_but_the_corrected(segments, queries.shape))
        repair = (
            ruled_out if repair is None else torch.where(ruled_out.any(3, True), ruled_out, repair)
        )
    return turns.replace(context=context, repair=repair)


def _all_but_the_corrected(
    segments: Sequence[SeatedSegment], shape: tuple[int, ...]
) -> NDArray[np.float64]:
    ruled_out = np.zeros(shape)
    for row, segment in enumerate(segments):
        for time, slot, sense in segment.corrected:
            ruled_out[row, time, slot] = 2 * RULED_OUT * (np.arange(shape[3]) != sense)
    return ruled_out


def with_doubts(scores: Tensor, segments: Sequence[SeatedSegment], queries: Queries) -> Tensor:
    """Less what counts against all a word's listed senses."""
    if not any([each.doubted for each in segments]):  # noqa: C419
        return scores
    against = np.zeros(queries.shape)
    for row, segment in enumerate(segments):
        for time, slot, odds in segment.doubted:
            against[row, time, slot, 1 : 1 + len(segment.targets[slot].names)] = odds
    return scores - queries.tensor(against)


def with_vectors(turns: Turns, queries: Queries) -> Turns:
    """With the words of segments of one turn, as the paper's model reads them."""
    vocabulary = queries.reader.vocabulary
    heard = [
        Counter([word for word in each.turns[0].reading.content if vocabulary.length[word.row]])
        for each in queries.segments
    ]
    columns = np.zeros((len(heard), max([1, *map(len, heard)]), 3), np.int64)
    for row, counts in enumerate(heard):
        columns[row, : len(counts)] = [(w.row, n, _key(w.text)) for w, n in counts.items()] or 0
    rows, repeats, keys = queries.tensor(columns).unbind(2)
    lengths = queries.tensor(vocabulary.length[columns[..., :1]])
    angles = to_sphere(directions := vocabulary.directions[rows], vocabulary.metric)
    vectors, weight = directions * lengths, repeats.to(lengths)
    total = (weight.unsqueeze(2) * vectors).sum(1, True)
    return turns.replace(weight=weight, vectors=vectors, angles=angles, total=total, ids=keys)


def _sum_by_turn(queries: Queries) -> Tensor:
    """Each turn's weighted sum of word vectors [B, T, D], without its mentions."""
    tokens, vocabulary, send = queries.tokens, queries.reader.vocabulary, queries.tensor
    pull, table = vocabulary.weight[tokens.rows], vocabulary.directions
    if tokens.mentions:
        pull[tokens.mentions] = 0
    if len(tokens.edges) == 2 and table.array is not None:  # A live turn takes fewer steps.
        summed = pull.astype(table.array.dtype).dot(table.array.take(tokens.rows, 0))
        return torch.from_numpy(summed.reshape(1, 1, -1))
    bags = send(tokens.rows), table.values, send(tokens.edges)
    total = embedding_bag(
        *bags, mode="sum", per_sample_weights=send(pull), include_last_offset=True
    )
    return total.view(*queries.shape[:2], -1)


@lru_cache(2**16)
def _key(word: str) -> int:
    """An id that is the same in every process."""
    digest = hashlib.blake2b(word.encode(errors="replace"), digest_size=7)
    return int.from_bytes(digest.digest(), "big") + 1
