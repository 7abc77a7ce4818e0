"""Step 4: particles carry what the chains cannot, the joint senses of several words."""

from __future__ import annotations

import torch
from torch import Tensor

from scain_torch.filter.batch import Batch, batched, tensor
from scain_torch.filter.branching import count_patterns, draw, follow_beliefs, nth_pattern
from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.default.timeline import Timeline
from scain_torch.filter.noise import Purpose
from scain_torch.filter.resampling import effective_size, resample, take
from scain_torch.filter.rule import Space


@batched
class Particles(Batch):
    """The fields of `PosteriorState` that the weighing sets."""

    choice: Tensor = tensor("BPW")
    log_weight: Tensor = tensor("BP")
    coherence: Tensor = tensor("BP")
    sampled: Tensor = tensor("B")
    confidence: Tensor = tensor("BWS")


def weigh_patterns(
    state: PosteriorState, beliefs: Tensor, timeline: Timeline, numbers: Tensor, space: Space
) -> tuple[Particles, Tensor]:
    """The last particles, and the confidences [B, T, W, S] after the turns `numbers` [B, T]."""
    particles = Particles(**{name: getattr(state, name) for name in Particles.LAYOUT})
    if beliefs.shape[2] == 1:
        # One word has a particle for each sense, weighted by its chain.
        confidence = beliefs.softmax(-1)
        choice = torch.arange(beliefs.shape[3], device=beliefs.device).expand(len(beliefs), -1)
        last = {"log_weight": beliefs[:, -1, 0], "confidence": confidence[:, -1]}
        return particles.replace(choice=choice.unsqueeze(2), **last), confidence

    coupling, before, confidences = sense_coupling(state, space), state.belief, []
    for time, belief in enumerate(beliefs.unbind(1)):
        active, number, parents = timeline.active[:, time], numbers[:, time], particles
        if timeline.opened is not None:
            parents = parents.replace(sampled=parents.sampled & ~timeline.opened[:, time].any(1))
        children = _branch(state, parents, before, belief, active, number, space)
        children = _weigh(children, belief, active, coupling)
        if not _always_exact(state):
            children = _resample(children, number, space)
        particles, before = children.where(timeline.taken[:, time, 0], particles), belief
        confidences.append(particles.confidence)
    return particles, torch.stack(confidences, 1)


def sense_coupling(state: PosteriorState, space: Space) -> Tensor:
    """The log-potential [B, W·S, W·S] between senses of different words.

    It is their cosine, less its mean over the two words' senses, so that `<new>` is neutral.
    """
    batch, words, senses = state.known.shape
    known, vectors = state.known, state.sense_vectors.flatten(1, 2)
    cosine = (vectors @ vectors.mT).view(batch, words, senses, words, senses)
    apart = ~torch.eye(words, dtype=torch.bool, device=known.device)[:, None, :, None]
    pairs = known[..., None, None] & known[:, None, None] & apart
    average = (cosine * pairs).sum((2, 4), True) / pairs.sum((2, 4), True).clamp_min(1)
    potential = ((cosine - average) * pairs).view(batch, words * senses, -1)
    return potential * (space.settings.coupling / space.spread)


def _always_exact(state: PosteriorState) -> bool:
    words, senses = state.known.shape[1:]
    return senses**words <= state.choice.shape[1]


def _branch(
    state: PosteriorState,
    parents: Particles,
    before: Tensor,
    belief: Tensor,
    active: Tensor,
    turn: Tensor,
    space: Space,
) -> Particles:
    """Every pattern of senses where they fit, and a sample that follows `belief` elsewhere."""
    batch, particles, words = parents.choice.shape
    number = torch.arange(particles, device=belief.device).expand(batch, -1)
    options = torch.where(active, state.known.sum(-1) + 1, 1)
    patterns = count_patterns(options)[:, None]
    choice = nth_pattern(options, number)
    held = torch.where(active[:, None], belief.mT.gather(1, choice), 0)
    log_weight = held.sum(-1).masked_fill(number >= patterns, -torch.inf)
    if _always_exact(state):
        return parents.replace(choice=choice, log_weight=log_weight)

    uniform = space.noise.uniform(turn, Purpose.BRANCH, particles, words)
    chances, earlier = belief.detach().exp(), before.detach().exp()
    followed = follow_beliefs(parents.choice.clamp_min(0), earlier, chances, uniform)
    drawn = torch.where(parents.sampled[:, None, None], followed, draw(chances[:, None], uniform))
    inherited = torch.where(parents.sampled[:, None], parents.log_weight - parents.coherence, 0)
    sampled = patterns > particles
    return parents.replace(
        choice=torch.where(sampled[..., None], drawn, choice),
        log_weight=torch.where(sampled, inherited, log_weight),
        sampled=sampled[:, 0],
    )


def _weigh(children: Particles, belief: Tensor, active: Tensor, coupling: Tensor) -> Particles:
    """Multiply each weight by the coherence of the particle's senses."""
    senses = torch.arange(belief.shape[-1], device=belief.device)
    tracked = active[:, None, :, None]
    held = ((children.choice[..., None] == senses) & tracked).to(belief.dtype)
    # Many words pull in many directions; together they should weigh like a few.
    others = (tracked.sum(2, True) - 1).clamp_min(1).to(belief.dtype)
    pull = (held.flatten(2) @ coupling).view_as(held) * (tracked * others.rsqrt())
    coherence = 0.5 * (pull * held).sum((2, 3))
    log_weight = children.log_weight + coherence
    # Averaging each particle's conditional belief cannot lose a sense that none holds.
    given_others = (belief[:, None] + pull).softmax(-1)
    confidence = (log_weight.softmax(1)[..., None, None] * given_others).sum(1)
    return children.replace(log_weight=log_weight, coherence=coherence, confidence=confidence)


def _resample(children: Particles, turn: Tensor, space: Space) -> Particles:
    weights, particles = children.log_weight, children.log_weight.shape[1]
    due = (children.sampled & (effective_size(weights) < particles / 2))[:, None]
    drawn, equal = resample(weights, torch.full_like(turn, particles), particles, turn, space.noise)
    survivors = torch.where(due, drawn, torch.arange(particles, device=due.device))
    return children.replace(
        choice=take(children.choice, survivors),
        coherence=take(children.coherence, survivors),
        log_weight=torch.where(due, equal.to(weights.dtype), weights.log_softmax(1)),
    )
