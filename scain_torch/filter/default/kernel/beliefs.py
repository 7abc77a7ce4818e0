"""One word's belief through one turn: its evidence, any repair, and the chain."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from scain_torch.filter.default import chain, repair
from scain_torch.filter.default.beliefs import FALLBACK
from scain_torch.filter.default.kernel.arrays import (
    DRIFT,
    RECALL,
    SWITCH,
    UNNAMED,
    Array,
    Fixed,
    Moving,
    Scratch,
    Talk,
    Traced,
)
from scain_torch.filter.default.kernel.evidence import WEIGHT, add_encoder, mean_of_known
from scain_torch.filter.paper.simd import compiled
from scain_torch.filter.state import Opening, Role

PLAIN, OFFERED, CHECKED, MEANT, DENIED = map(int, Role)
ASIDE = int(Opening.ASIDE)
ABOUT, REGARDLESS, AFTER = 0, 5, 6
"""Rows of `Scratch.by_sense`. Those between hold what the phrases of each role point to."""
_NEVER, _UNSETTLED, _UNREACHABLE = chain.NEVER, chain.UNSETTLED, chain.UNREACHABLE
_HARDLY, _NEARLY_SURE = chain.HARDLY, float(np.float32(chain.NEARLY_SURE))
_SHARPNESS, _MOST, _RECENCY = repair.SHARPNESS, repair.MOST, repair.RECENCY


class Turn(NamedTuple):
    b: int
    t: int
    start: int
    stop: int
    """Its words."""
    spoken: bool
    opening: int
    roles: int
    """A bit for each role that a word has."""


@compiled
def sum_evidence(
    turn: Turn, w: int, settings: Any, talk: Talk, fixed: Fixed, state: Moving, traced: Traced,
    at: Scratch,
) -> None:  # fmt: skip
    """From `at.ratios` and the words' weights, the rows `ABOUT` to `DENIED`."""
    b, t, known, factors = turn.b, turn.t, at.counts[w], fixed.factors[turn.b, w]
    first = talk.mentioned[b, t, w] and state.mentions[b, w] == 1
    counts = settings.fading ** float(state.silence[b, w])
    counts *= 1.0 if state.mentions[b, w] > 0 else factors[UNNAMED]
    counts *= settings.own_trust if talk.own[b, t] else 1.0
    for row in range(REGARDLESS + 1):
        for s in range(known + 1):
            at.by_sense[row, s] = 0
    total, plain_sum, weight_sum = at.by_sense[ABOUT], 1e-6, 1e-6
    for n in range(turn.stop - turn.start):
        role = talk.role[b, turn.start + n] if talk.role.size else PLAIN
        weight = plain = float(at.by_word[WEIGHT, n])
        if role == DENIED or not (first or role in (PLAIN, MEANT)):
            plain *= settings.offer_trust if role == OFFERED else 0.0
        plain_sum, weight_sum = plain_sum + plain, weight_sum + weight
        for s in range(known + 1):
            total[s] += at.ratios[n, s] * plain * counts
            if role != PLAIN:
                at.by_sense[role, s] += at.ratios[n, s] * weight
            if traced.evidence.size:
                traced.evidence[b, turn.start + n, w, s] = at.ratios[n, s] * plain * counts
    if talk.encoded.size:
        share = counts * (plain_sum / weight_sum) ** 2
        add_encoder(talk.encoded[b, t, w], known, share, settings, factors, total)
    for s in range(known, -1, -1):
        total[s] = math.asinh((total[s] - total[0]) / settings.turn_bound) * settings.turn_bound


@compiled
def add_repair(turn: Turn, w: int, settings: Any, talk: Talk, state: Moving, at: Scratch) -> float:
    """Returns the chance that the sense is drawn afresh first."""
    b, known, pointing = turn.b, at.counts[w], at.by_sense
    for role in range(OFFERED, DENIED + 1):
        if turn.roles >> role & 1:
            _point(pointing[role], known, settings.repair_margin)
    kind = -state.question[b] if talk.own[b, turn.t] else state.question[b]
    answer = 0 if turn.opening == ASIDE else turn.opening
    recent, most = settings.repair_trust * _RECENCY ** float(state.silence[b, w]), 0.0
    first = talk.mentioned[b, turn.t, w] and state.mentions[b, w] == 1
    asking = question_in(turn.roles)
    for s in range(1, known + 1):
        answered = answer * state.asked[b, w, s]
        sure = recent * (pointing[MEANT, s] - pointing[DENIED, s] + answered * (kind == CHECKED))
        mild = settings.offer_accepted if answer > 0 else settings.offer_declined
        pointing[REGARDLESS, s] += sure + mild * answered * (kind == OFFERED)
        most = max(most, abs(sure))
        if asking:
            state.asked[b, w, s] = 0 if first else pointing[asking, s]
    return -math.expm1(-most) * settings.repair_switch


@compiled
def question_in(roles: int) -> int:
    return CHECKED if roles >> CHECKED & 1 else OFFERED * (roles >> OFFERED & 1)


@compiled
def _point(evidence: Array, known: int, margin: float) -> None:
    total = mean_of_known(evidence, known) * known
    for s in range(1, known + 1):
        rival = (total - evidence[s]) / (known - 1) if known > 1 else evidence[0]
        lead = _log_add(0.0, _SHARPNESS * (evidence[s] - rival - margin)) / _SHARPNESS
        evidence[s] = _MOST * math.tanh(lead / _MOST)


@compiled
def follow_sense(
    turn: Turn, w: int, chance: float, risen: float, settings: Any, talk: Talk, fixed: Fixed,
    state: Moving, traced: Traced, at: Scratch,
) -> bool:  # fmt: skip
    """Returns whether the new belief is a number."""
    b, t, known, factors = turn.b, turn.t, at.counts[w], fixed.factors[turn.b, w]
    belief, away, prior = state.belief[b, w], state.away[b, w], fixed.prior[b, w]
    about, after, recall = at.by_sense[ABOUT], at.by_sense[AFTER], 1.0
    if talk.mentioned[b, t, w]:
        decay = settings.switch_decay ** max(state.mentions[b, w] - 1.0, 0.0)
        early = -math.expm1(-settings.early_switch * decay * factors[SWITCH])
        chance = max(chance, early + (1 - early) * settings.switch_rate)
        recall = factors[RECALL] if state.mentions[b, w] == 1 else 1.0
    chance = max(chance, FALLBACK) if is_denied(talk, b, t, w) else chance
    squares, total, gained = 0.0, _UNSETTLED, 0.0
    for s in range(known + 1):
        after[s] = recall * max(belief[s], _NEVER) + (1 - recall) * max(prior[s], _NEVER)
        usual = math.exp(prior[s]) * (s > 0)
        squares, total = squares + usual * usual, total + usual
        gained += max(at.before[w, s] - usual, 0.0) * (s > 0)
    room = max(1 - squares / total, _UNSETTLED) * settings.settling
    settled = -math.expm1(-((gained / room) ** 2))
    named = state.silence[b, w] == 0
    free = turn.spoken and not named
    leaving = free * -math.expm1(-settings.drift_rate * factors[DRIFT]) * settled
    remaining = 0.0 if named else 1 - free * settings.return_rate
    scale, typical = log_sum(after, known + 1), mean_of_known(about, known)
    stated = talk.stated[b, t, w] if talk.stated.size else -1
    for s in range(known + 1):
        log = after[s] - scale
        if chance > 0:
            stayed = log + math.log1p(-chance)
            log = _log_add(stayed, max(prior[s] + math.log(chance), _NEVER))
            traced.kept[b, t, w, s] = math.exp(stayed - log)
        gone = away[s] * remaining + (1 - away[s]) * leaving
        gone += (1 - gone) * settings.aside_rate * (free and turn.opening == ASIDE)
        gone = min(max(gone, _HARDLY), _NEARLY_SURE)
        off = math.log(gone) + (s > 0) * (about[s] - typical) * settings.away_trace
        on = about[s] + (s == 0) * risen * (1 - settled * settings.settled_calm)
        either = _log_add(math.log1p(-gone) + on, off)
        after[s], away[s] = log + either + at.by_sense[REGARDLESS, s], math.exp(off - either)
        if stated >= 0:
            after[s] = 0.0 if s == stated else -math.inf
        elif talk.denied.size and talk.denied[b, t, w, s]:
            after[s] = -math.inf
    scale = log_sum(after, known + 1)
    for s in range(known + 1):
        belief[s] = -math.inf if after[s] - scale < -_UNREACHABLE else after[s] - scale
    return abs(scale) < math.inf


@compiled
def is_denied(talk: Talk, b: int, t: int, w: int) -> bool:
    denied = False
    for s in range(talk.denied.shape[3]):
        denied |= talk.denied[b, t, w, s]
    return denied


@compiled
def log_sum(logs: Array, count: int) -> float:
    largest, total = -math.inf, 0.0
    for i in range(count):
        largest = max(largest, logs[i])
    for i in range(count):
        total += math.exp(logs[i] - largest)
    return largest + math.log(total)


@compiled
def _log_add(one: float, other: float) -> float:
    return max(one, other) + math.log1p(math.exp(-abs(one - other)))
