"""The four steps."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from scain_torch.filter.default.kernel.arrays import (
    Array,
    Fixed,
    Moving,
    Scratch,
    Tables,
    Talk,
    Traced,
)
from scain_torch.filter.default.kernel.beliefs import (
    DENIED,
    PLAIN,
    REGARDLESS,
    Turn,
    add_repair,
    follow_sense,
    is_denied,
    question_in,
    sum_evidence,
)
from scain_torch.filter.default.kernel.evidence import (
    WEIGHT,
    mean_of_known,
    word_ratios,
    word_weights,
)
from scain_torch.filter.default.kernel.particles import couple, weigh_patterns
from scain_torch.filter.default.timeline import ESTABLISHED, RISE_KEPT, USUAL_TURN
from scain_torch.filter.lexicon import PADDING
from scain_torch.filter.paper.simd import (
    ONE,
    add,
    claim,
    clear,
    compiled,
    copy,
    correct,
    dots,
    entry_point,
    to_sphere,
)


@entry_point
def run(
    taken: Array, record: Any, tables: Tables, talk: Talk, fixed: Fixed, state: Moving,
    traced: Traced, at: Scratch,
) -> bool:  # fmt: skip
    """The conversations that no other thread has `taken`. True if all weights were numbers."""
    batch, words, senses = fixed.known.shape
    settings, sound = record[0], True
    for _ in range(batch):
        b = claim(taken)
        if b >= batch:
            break
        for w in range(words):
            at.counts[w] = 0
            for s in range(senses):
                at.counts[w] += fixed.known[b, w, s]
                at.after[w, s] = math.exp(state.belief[b, w, s])
            at.topics[w, 0] = 0
            copy(state.mean[b, w], at.topics[w, 1:])
        if words > 1:
            couple(b, settings, fixed, at)
        stop = 0
        for t in range(talk.own.shape[1]):
            if talk.present.size and not talk.present[b, t]:
                break
            start = stop
            while (
                stop < talk.rows.shape[1]
                and talk.rows[b, stop] != PADDING
                and talk.time[b, stop] == t
            ):
                stop += 1
            sound &= _take(b, t, start, stop, settings, tables, talk, fixed, state, traced, at)
            _weigh(b, t, tables, state, traced, at)
            state.turns[b] += 1
        for w in range(words):
            copy(at.topics[w, 1:], state.mean[b, w])
    return sound


@compiled
def _take(
    b: int, t: int, start: int, stop: int, settings: Any, tables: Tables, talk: Talk, fixed: Fixed,
    state: Moving, traced: Traced, at: Scratch,
) -> bool:  # fmt: skip
    """Steps 1 to 3."""
    total, observed, context = at.vectors[0], at.vectors[1], at.vectors[2]
    content, roles, words = 0.0, 0, len(at.counts)
    clear(total)
    for n in range(stop - start):
        row, role = talk.rows[b, start + n], talk.role[b, start + n] if talk.role.size else PLAIN
        copy(tables.directions[row], at.directions[n])
        copy(tables.angles[row], at.angles[n])
        content, roles = content + tables.weight[row], roles | 1 << role
        if role != DENIED and not (talk.mention_of.size and talk.mention_of[b, start + n] >= 0):
            add(at.directions[n], tables.weight[row], total)
    spoken, tells, sound = content != 0, False, True
    for w in range(words):
        spoken, tells = spoken | talk.mentioned[b, t, w], tells | _is_told(talk, b, t, w)
    opening = talk.opening[b, t] if talk.opening.size else 0
    turn, question = Turn(b, t, start, stop, spoken, opening, roles), question_in(roles)
    copy(state.context[b, 0], context)
    to_sphere(context, tables.metric, observed)

    for w in range(words):
        copy(at.after[w], at.before[w])
        told = _is_told(talk, b, t, w)
        named = told or talk.mentioned[b, t, w]
        opened = named and not state.active[b, w]
        state.active[b, w] |= named
        state.sampled[b] &= not opened
        if not state.active[b, w]:
            continue
        if spoken or not tells:
            state.silence[b, w] += 1
            _observe_topic(b, w, settings, state, at)
        state.silence[b, w] *= not named
        state.mentions[b, w] = max(
            state.mentions[b, w] + talk.mentioned[b, t, w], ESTABLISHED * told
        )
        risen = float(state.rise[b, w])
        if content != 0:
            state.rise[b, w] *= RISE_KEPT ** (
                (content / USUAL_TURN - 1) * settings.rise_by_words + 1
            )
        risen -= state.rise[b, w]

        word_ratios(b, w, start, stop, settings, tables, talk, fixed, at)
        factors = fixed.factors[b, w]
        word_weights(b, t, w, start, stop, settings, tables, talk, factors, at.by_word[WEIGHT])
        sum_evidence(turn, w, settings, talk, fixed, state, traced, at)
        if opened:
            _lead_in(b, w, settings, fixed, at)
        doubt = add_repair(turn, w, settings, talk, state, at) if roles > 1 or opening else 0.0
        sound &= follow_sense(turn, w, doubt, risen, settings, talk, fixed, state, traced, at)

    speaker = 1 if talk.own[b, t] else -1
    if question or (spoken and state.question[b] * speaker < 0):
        state.question[b] = question * speaker
    if spoken:
        rate = np.float32(settings.own_rate if talk.own[b, t] else settings.other_rate)
        for i in range(len(total)):
            total[i] = (ONE - rate) * context[i] + rate * total[i]
        copy(total, state.context[b, 0])
    return sound


@compiled
def _is_told(talk: Talk, b: int, t: int, w: int) -> bool:
    return (talk.stated.size > 0 and talk.stated[b, t, w] >= 0) or is_denied(talk, b, t, w)


@compiled
def _observe_topic(b: int, w: int, settings: Any, state: Moving, at: Scratch) -> None:
    if settings.kalman:
        predicted, mean = state.variance[b, w] + settings.process_variance, at.vectors[3]
        gain = predicted / (predicted + settings.observation_variance)
        copy(at.vectors[1], mean)
        surprise = correct(at.topics[w], np.float32(gain), mean) / (len(mean) - 1)
        copy(mean, at.topics[w])
        widening = settings.innovation_share * surprise
        state.variance[b, w] = gain * settings.observation_variance + widening


@compiled
def _lead_in(b: int, w: int, settings: Any, fixed: Fixed, at: Scratch) -> None:
    closeness, known = at.pairs[0], at.counts[w]
    dots(at.vectors[2], fixed.sense_vectors[b, w], known + 1, closeness)
    average = mean_of_known(closeness, known)
    for s in range(1, known + 1):
        at.by_sense[REGARDLESS, s] += (closeness[s] - average) * settings.lead_in / settings.spread


@compiled
def _weigh(b: int, t: int, tables: Tables, state: Moving, traced: Traced, at: Scratch) -> None:
    words, senses = at.after.shape
    for w in range(words):
        for s in range(senses):
            at.after[w, s] = math.exp(state.belief[b, w, s])
    if words > 1:
        weigh_patterns(b, tables.keys, state, at)
    else:
        for s in range(senses):
            state.choice[b, s, 0], state.log_weight[b, s] = s, state.belief[b, 0, s]
        copy(at.after[0], state.confidence[b, 0])
    for w in range(words):
        copy(state.confidence[b, w], traced.confidence[b, t, w])
        copy(state.belief[b, w], traced.belief[b, t, w])
