"""The default model's step 2 and step 4: a likelihood, so that confidences are posteriors.

Whatever can be integrated out is. The context has no noise, so the particles share it and the
landmarks that it moves; and each word's changes of sense are a Markov chain, summed exactly.
Particles carry the rest: the joint senses of several words.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import normalize

from scain_torch.filter.batch import batched, tensor
from scain_torch.filter.branching import count_patterns, draw, follow_beliefs, nth_pattern
from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.evidence import lead_in_evidence, sense_coupling, word_evidence
from scain_torch.filter.landmarks import Landmarks, kalman_update
from scain_torch.filter.noise import Purpose
from scain_torch.filter.resampling import effective_size, take
from scain_torch.filter.rule import Quota, Rule, Space
from scain_torch.filter.sphere import to_sphere
from scain_torch.filter.state import Best, State, Turn

_USUAL_COVERAGE = 0.5
_RISE_KEPT = 0.8


@batched
class PosteriorState(State):
    context: Tensor = tensor("B1D")
    sense_angles: Tensor = tensor("BWSA")
    mean: Tensor = tensor("BWA")
    """Each word's topic landmark: what the conversation has taught, and all that `<new>` has."""
    variance: Tensor = tensor("BW", 1)
    novelty: Tensor = tensor("BW")
    """The log-likelihood that each heard word grants `<new>`."""
    rise: Tensor = tensor("BW")
    """What log γ(t) has yet to gain."""
    prior: Tensor = tensor("BWS", -math.inf)
    belief: Tensor = tensor("BWS", -math.inf)
    """Each word's log-posterior by itself, before the other words have their say."""
    silence: Tensor = tensor("BW")
    """Turns since each word was last mentioned."""
    coherence: Tensor = tensor("BP")
    """The log-potential between each particle's senses."""
    sampled: Tensor = tensor("B", False)
    """Whether the particles are a sample, rather than every pattern."""
    evidence: Tensor | None = None
    """What each word of the last turn added to each sense's log-likelihood [B, N, W, S]."""


@dataclass
class Children:
    """One child a particle: `choice` [B, P, W], and its weight before the words interact."""

    landmarks: Landmarks
    evidence: Tensor
    belief: Tensor
    choice: Tensor
    log_weight: Tensor
    sampled: Tensor
    pull: Tensor | None = None
    """The log-potential [B, P, W, S] of each sense with the particle's other senses."""
    coherence: Tensor | None = None


class PosteriorRule(Rule[PosteriorState, Children]):
    state_type = PosteriorState

    def __init__(self, config: PosteriorConfig) -> None:
        self.config = config

    def particles(self, words: int, senses: int, candidates: int) -> int:
        return senses + 1 if words == 1 else min(self.config.particles, (senses + 1) ** words)

    def start(self, state: State, coverage: Tensor | None, space: Space) -> PosteriorState:
        config, known = self.config, state.known
        vectors = normalize(state.sense_vectors, dim=-1)
        counts = known.sum(-1, True)
        prior = known.to(vectors.dtype) * (1 - config.new_prior) / counts.clamp_min(1)
        prior[..., :1] = 1 - prior.sum(-1, True) if config.new_prior else counts == 0
        if coverage is None:
            coverage = torch.full_like(prior[..., 0], _USUAL_COVERAGE)
        angles = to_sphere(vectors, space.metric).contiguous()
        return PosteriorState(
            **state.replace(sense_vectors=vectors, confidence=prior).tensors(),
            sense_angles=angles,
            mean=angles[:, :, 0].clone(),
            variance=torch.full_like(coverage, config.prior_variance),
            novelty=config.novelty + config.novelty_by_coverage * coverage,
            rise=config.new_rise * (1 - _USUAL_COVERAGE + coverage),
            prior=prior.log(),
            belief=prior.log(),
            silence=torch.zeros_like(coverage),
            coherence=torch.zeros_like(state.log_weight),
            sampled=torch.zeros_like(state.turns, dtype=torch.bool),
        )

    def admit(self, state: PosteriorState, turn: Turn) -> PosteriorState:
        named = turn.mentioned if turn.stated is None else turn.mentioned | (turn.stated >= 0)
        active = state.active | named if turn.hints.anyone_opens else state.active
        silence = (state.silence + _listening(state, turn)).masked_fill_(named, 0)
        rising = active & turn.weight.any(1, True)
        rise = torch.where(rising, _RISE_KEPT * state.rise, state.rise)
        return state.replace(active=active, silence=silence, rise=rise)

    def own_utterance(self, state: PosteriorState, turn: Turn) -> Tensor:
        # A sum, not a mean: the context's length then measures the information behind it.
        return turn.total[:, None, None]

    def weighs(self, turn: Turn) -> None:
        return None

    def branch_and_observe(
        self, before: PosteriorState, state: PosteriorState, turn: Turn, space: Space
    ) -> Children:
        # The topic sees only earlier turns, so that it predicts this one's words.
        observed = to_sphere(before.context, space.metric)
        topic = kalman_update(
            Landmarks(state.mean, state.variance), observed, _listening(state, turn), self.config
        )
        evidence = word_evidence(
            state, _all_means(state, topic.mean), turn, space.spread, self.config
        )
        belief = self._update_belief(before, state, turn, evidence.sum(1), space)
        return Children(topic, evidence, belief, *self._branch(before, state, belief, space))

    def heard_utterance(self, children: Children, turn: Turn) -> Tensor:
        return turn.total[:, None, None]

    def weigh(
        self, state: PosteriorState, children: Children, context: Tensor, space: Space
    ) -> Tensor:
        if state.active.shape[1] == 1:
            return children.log_weight
        senses = torch.arange(state.known.shape[-1], device=context.device)
        held = (children.choice[..., None] == senses).to(context.dtype)
        coupling = sense_coupling(state, space.spread, self.config)
        children.pull = (held.flatten(2) @ coupling).view_as(held)
        children.coherence = 0.5 * (children.pull * held).sum((2, 3))
        return children.log_weight + children.coherence

    def quota(self, state: PosteriorState, children: Children, log_weight: Tensor) -> Quota | None:
        if self._always_exact(state):
            return None
        particles = log_weight.shape[1]
        due = children.sampled & (effective_size(log_weight) < particles / 2)
        return Quota(due, torch.full_like(state.turns, particles))

    def advance(
        self,
        state: PosteriorState,
        children: Children,
        context: Tensor,
        log_weight: Tensor,
        survivors: Tensor | None,
    ) -> PosteriorState:
        choice, coherence = children.choice, state.coherence
        if children.pull is None or children.coherence is None:
            confidence = children.belief.softmax(-1)
        else:
            # Averaging each particle's conditional belief cannot lose a sense that none holds.
            given_others = (children.belief[:, None] + children.pull).softmax(-1)
            confidence = (log_weight.softmax(1)[..., None, None] * given_others).sum(1)
            coherence = children.coherence
        if survivors is not None:
            choice, coherence = take(choice, survivors), take(coherence, survivors)
        return state.replace(
            context=context[:, :, 0],
            mean=children.landmarks.mean,
            variance=children.landmarks.variance,
            belief=children.belief,
            choice=choice,
            coherence=coherence,
            sampled=children.sampled,
            confidence=confidence,
            evidence=children.evidence,
        )

    def best(self, state: PosteriorState) -> Best:
        # A sample's weights leave out the beliefs that it was drawn from.
        choice = state.choice.clamp_min(0)
        held = torch.where(state.active[:, None], state.belief.mT.gather(1, choice), 0)
        posterior = (held.sum(-1) + state.coherence).masked_fill(
            state.log_weight == -torch.inf, -torch.inf
        )
        # Rounded, so that the last bits do not decide a tie.
        senses = take(choice, posterior.round(decimals=5).argmax(1, True))[:, 0]
        index = senses[..., None]
        return Best(
            state.context[:, 0],
            senses.masked_fill(~state.active, -1),
            Landmarks(
                _all_means(state, state.mean).take_along_dim(index[..., None], 2)[:, :, 0],
                torch.where(senses == 0, state.variance, self.config.prior_variance),
            ),
            senses[:, :0],
            Landmarks(state.mean[:, :0], state.variance[:, :0]),
        )

    def _update_belief(
        self,
        before: PosteriorState,
        state: PosteriorState,
        turn: Turn,
        evidence: Tensor,
        space: Space,
    ) -> Tensor:
        """One step of each word's chain: a mention may change its sense, then evidence counts."""
        belief, rate = state.belief, self.config.switch_rate
        if turn.hints.anyone_mentions:
            switched = torch.logaddexp(belief + _log(1 - rate), state.prior + _log(rate))
            belief = torch.where(turn.mentioned[..., None], switched, belief)
        belief = belief + evidence
        belief.select(-1, 0).add_(before.rise - state.rise)
        if turn.hints.anyone_opens:
            opened = (state.active & ~before.active)[..., None]
            belief += opened * lead_in_evidence(before, space.spread, self.config)
        if turn.stated is not None:
            senses = torch.arange(belief.shape[-1], device=belief.device)
            told = torch.where(turn.stated[..., None] == senses, 0, -torch.inf).to(belief.dtype)
            belief = torch.where(turn.stated[..., None] >= 0, told, belief)
        return belief.log_softmax(-1)

    def _always_exact(self, state: PosteriorState) -> bool:
        words, senses = state.known.shape[1:]
        return senses**words <= state.choice.shape[1]

    def _branch(
        self, before: PosteriorState, state: PosteriorState, belief: Tensor, space: Space
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Every pattern of senses where they fit, and a sample that follows `belief` elsewhere."""
        batch, particles, words = state.choice.shape
        number = torch.arange(particles, device=belief.device).expand(batch, -1)
        if words == 1:
            return number[..., None], belief[:, 0], state.sampled
        options = torch.where(state.active, state.known.sum(-1) + 1, 1)
        patterns = count_patterns(options)[:, None]
        choice = nth_pattern(options, number)
        held = torch.where(state.active[:, None], belief.mT.gather(1, choice), 0)
        log_weight = held.sum(-1).masked_fill(number >= patterns, -torch.inf)
        if self._always_exact(state):
            return choice, log_weight, state.sampled

        uniform = space.noise.uniform(state.turns, Purpose.BRANCH, particles, words)
        chances = belief.exp()
        followed = follow_beliefs(state.choice.clamp_min(0), before.belief.exp(), chances, uniform)
        continuing = (state.sampled[:, None] & before.active)[:, None]
        drawn = torch.where(continuing, followed, draw(chances[:, None], uniform))
        inherited = torch.where(state.sampled[:, None], state.log_weight - state.coherence, 0)
        sampled = patterns > particles
        return (
            torch.where(sampled[..., None], drawn, choice),
            # Sampled weights do not hold the beliefs, so a NaN there must be passed on by hand.
            torch.where(sampled, inherited + 0 * chances.sum((1, 2))[:, None], log_weight),
            sampled[:, 0],
        )


def _listening(state: PosteriorState, turn: Turn) -> Tensor:
    """The words [B, W] for which time passes. It does not when a sense is stated in silence."""
    if turn.stated is None:
        return state.active
    spoken = turn.weight.any(1, True) | turn.mentioned.any(1, True)
    return state.active & (spoken | (turn.stated < 0).all(1, True))


def _all_means(state: PosteriorState, topic: Tensor) -> Tensor:
    """Every sense's landmark [B, W, S, A]. Moving the known ones earned nothing, so they stay."""
    return torch.cat([topic.unsqueeze(2), state.sense_angles[:, :, 1:]], 2)


def _log(chance: float) -> float:
    return math.log(chance) if chance > 0 else -math.inf
