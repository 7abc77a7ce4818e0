"""Holding heard words against described ones, in tensor operations: for CUDA, float64 and fits."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag, pad

from scain_torch.filter.default import likelihood
from scain_torch.filter.default.likelihood import Measures, Traits
from scain_torch.filter.sphere import to_sphere
from scain_torch.scorers.queries import Queries
from scain_torch.scorers.words.tables import NEAREST, Array, SenseTables
from scain_torch.text.targets import Targets


class Measured(NamedTuple):
    """Each conversation's senses lie end to end along J, as few words have as many as the most."""

    words: Measures
    traits: Traits
    places: Tensor
    """[B, W, S]: one more than each sense's place along J, or 0 for `<new>` and padding."""
    active: Tensor
    """[B, T, W, 1]"""
    heard: Tensor
    """[B, K]: False on padding."""
    explain: bool

    def by_slot(self, values: Tensor) -> Tensor:
        """`values` [B, J, X] as [B, X, W, S]."""
        places = self.places.flatten(1).unsqueeze(2).expand(-1, -1, values.shape[2])
        return pad(values, (0, 0, 1, 0)).gather(1, places).mT.unflatten(2, self.places.shape[1:])


def measure(queries: Queries, targets: Targets, tables: SenseTables, topical: bool) -> Measured:
    """Unless `topical`, the context predicts no word."""
    vocabulary, tokens, send = targets.vocabulary, queries.tokens, queries.tensor
    (batch, length, _, width), spread = queries.shape, vocabulary.general.spread
    first, count, opened, age, unnamed = np.moveaxis(queries.seats, 2, 0)

    # The known senses [B, J], the heard words [B, K], and which turn each of those is in.
    exists = (np.arange(width) > 0) & (np.arange(width) <= count[..., None])
    order, real = _packed(exists.reshape(batch, -1))
    slot = order // width
    senses = (np.take_along_axis(first, slot, 1) + order % width - 1) * real
    edges = tokens.edges[np.arange(batch)[:, None] * length + np.arange(length + 1)]
    token = edges[:, :1] + np.arange(max((edges[:, -1] - edges[:, 0]).max(), 1))
    heard = token < edges[:, -1:]
    token = np.where(heard, token, len(tokens.rows))
    rows = np.append(tokens.rows, 0)[token]
    inside = (edges[:, None, :-1] <= token[..., None]) & (token[..., None] < edges[:, None, 1:])
    counted = np.ones((batch, 1, 1), np.bool_)
    if tokens.counted is not None:
        counted = np.pad(tokens.counted, [(0, 1), (0, 0)])[token[:, None], slot[..., None]]

    directions, vectors = vocabulary.directions[send(rows)], targets.vectors[send(senses)]
    angles, in_turn = to_sphere(directions, vocabulary.metric), send(inside).to(directions)
    same = (slot[..., None] == slot[:, None]) & real[:, None]
    exact, learned = _by_lemma(senses, vocabulary.lemma[rows], tables), None
    if (landmarks := tables.senses.learned[senses]).any():
        closeness = send(landmarks[..., 1:]) @ angles.mT - send(landmarks[..., :1])
        learned = closeness / spread**2, send(exact[..., 1])
    contexts = queries.contexts
    contexts = directions.new_zeros(batch, length, 1) if contexts is None else contexts
    contexts = contexts.expand(-1, -1, directions.shape[2])
    ages = np.take_along_axis(age, slot, 1)[..., None] + np.arange(length)
    neighbours, matched = _near_described(queries, tables, senses, directions, in_turn, counted)
    words = Measures(
        siblings=send(same / np.maximum(same.sum(2, keepdims=True), 1)),
        inside=in_turn,
        weight=send(vocabulary.weight[rows[:, None]] * counted),
        near=likelihood.nearness(to_sphere(vectors, vocabulary.metric), angles, spread),
        topical=likelihood.topicality(directions, contexts * topical, in_turn, spread),
        neighbours=neighbours,
        exact=send(exact[..., 0] * vocabulary.rarity[rows[:, None]]),
        matched=matched,
        learned=learned,
        rising=send(likelihood.rising(np.maximum(ages, 0))),
        unnamed=send(np.arange(length) < unnamed[:, :1, None]),
        lead_in=vectors @ contexts.mT / spread * send(ages == 0),
    )
    return Measured(
        words,
        Traits(*send(tables.senses.traits[senses]).split(1, 2)),
        send(exists.reshape(batch, -1).cumsum(1).reshape(exists.shape) * exists),
        send(np.arange(length)[:, None, None] >= opened[:, None, :, None]),
        send(heard),
        queries.explain,
    )


def _packed(wanted: Array) -> tuple[Array, Array]:
    """The places of each row's `wanted` [B, N], and which of those are no padding."""
    order = np.argsort(~wanted, 1, kind="stable")[:, : max(wanted.sum(1).max(), 1)]
    return order, np.take_along_axis(wanted, order, 1)


def _by_lemma(senses: Array, lemmas: Array, tables: SenseTables) -> Array:
    """`LemmaColumns.values` [B, J, K, 2] of the `lemmas` [B, K] for the `senses` [B, J]."""
    values = np.zeros((*senses.shape, lemmas.shape[1], 2))
    for sense in np.unique(senses).tolist():
        (_, start, stop), (rows, places) = tables.senses.spans[sense], (senses == sense).nonzero()
        if start < stop:
            found = start + tables.lemmas.lemma[start : stop - 1].searchsorted(lemmas[rows])
            listed = tables.lemmas.lemma[found] == lemmas[rows]
            values[rows, places] = tables.lemmas.values[found] * listed[..., None]
    return values


def _near_described(
    queries: Queries,
    tables: SenseTables,
    senses: Array,
    heard: Tensor,
    inside: Tensor,
    counted: Array,
) -> tuple[Tensor, Tensor]:
    """`Measures.neighbours` and `matched`, from the described [B, E] and `heard` words' cosines."""
    vocabulary, send, (batch, room) = queries.reader.vocabulary, queries.tensor, senses.shape
    sizes, columns = tables.senses.spans[senses, 0], tables.senses
    order, real = _packed(
        (np.arange(columns.described.shape[1]) < sizes[..., None]).reshape(batch, -1)
    )
    owner, rank = np.divmod(order, columns.described.shape[1])
    sense = np.take_along_axis(senses, owner, 1)
    cosines = vocabulary.directions[send(columns.described[sense, rank])] @ heard.mT
    starts = send((sizes.cumsum(1) - sizes + order.shape[1] * np.arange(batch)[:, None]).ravel())

    def by_sense(values: Tensor, kind: int) -> Tensor:
        shares = send((columns.shares[sense, kind, rank] * real).ravel())
        words = torch.arange(len(shares), device=shares.device)
        sums = embedding_bag(
            words, values.flatten(0, 1), starts, mode="sum", per_sample_weights=shares
        )
        return sums.view(batch, room, -1)

    # A sharp softmax over each turn's words picks the nearest, and shares a tie.
    nearness = (cosines * (NEAREST / math.log(2))).exp2_()
    if counted.shape[1] > 1:
        nearness *= send(np.take_along_axis(counted, owner[..., None], 1))
    elif counted.shape[2] > 1:
        nearness *= send(counted)
    chance = min(2 * vocabulary.general.spread, 0.5)
    nearness *= (nearness @ inside + 1).reciprocal_() @ inside.mT
    matched = by_sense(nearness.mul_((cosines - chance).relu_()), 1) / (1 - chance)
    return by_sense(cosines.mul_(tables.sharpness / math.log(2)).exp2_(), 0), matched
