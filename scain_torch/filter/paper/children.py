"""Steps 2 to 4 up to the weights, in tensor operations: for CUDA, float64 and `torch.compile`."""

from __future__ import annotations

import torch
from torch import Tensor

from scain_torch.filter import hardware
from scain_torch.filter.batch import blend
from scain_torch.filter.config import PaperConfig
from scain_torch.filter.context import move_context
from scain_torch.filter.landmarks import Landmarks, kalman_update
from scain_torch.filter.noise import Purpose
from scain_torch.filter.paper import equations, word_map
from scain_torch.filter.paper.state import Branches, Children, PaperState, Turn, Window
from scain_torch.filter.resampling import take
from scain_torch.filter.rule import Space
from scain_torch.filter.sphere import from_sphere, to_sphere


def weighed_children(
    state: PaperState, turn: Turn, branches: Branches, config: PaperConfig, space: Space
) -> Children:
    # Step 2: update the landmarks, and give each last child its new interpretation.
    window = _observe_words(state, turn, config, space)
    attenuation = word_map.attenuation(window.age, config).to(state.context.dtype)
    reading, landmarks = _observe_mentions(state, turn, branches.choice, config, space)
    angles = to_sphere(state.context, space.metric)
    new, born = equations.new_landmark(window, attenuation, angles, config), branches.born
    for held, value, mask in (
        (reading, from_sphere(new.mean, space.metric), born[..., None]),
        (landmarks.mean, new.mean, born[..., None]),
        (landmarks.variance, new.variance, born),
    ):
        held[:, :, -1] = blend(mask, value[:, :, None], held[:, :, -1])

    # Step 3: the other's utterance moves the context.
    context = moved(state, reading, turn, branches.hears, Purpose.OTHER, config, space)

    # Step 4: weigh.
    angles = to_sphere(context, space.metric)
    weight = equations.distance_weight(state, window, attenuation, landmarks, angles, config)
    novel = born & state.known.any(-1)[:, None]
    novelty = equations.log_divergence(state, equations.divergences(state, new, config), config)
    weight = weight.expand(branches.alive.shape).clone()
    weight[..., -1] += config.novelty_share * torch.where(novel, novelty, 0).sum(-1)
    log_gamma = torch.zeros_like(weight)
    log_gamma[..., -1] = torch.where(novel, equations.log_gamma(state, config)[:, None], 0).sum(-1)
    if config.literal_weight:
        log_weight = (log_gamma.exp() * weight).clamp_min(config.epsilon).log()
    else:
        log_weight = config.sharpness * weight + log_gamma
    log_weight = (log_weight + branches.log_prior).masked_fill(~branches.alive, -torch.inf)
    return Children(branches.outcome, reading, landmarks, context, log_weight, window)


def moved(
    state: PaperState,
    reading: Tensor,
    turn: Turn,
    moving: Tensor,
    purpose: Purpose,
    config: PaperConfig,
    space: Space,
) -> Tensor:
    """The contexts [B, P, K or 1, D] of those who take the turn as `reading` [B, P, K, W, D]."""
    content, share = equations.mean_parts(turn, config)
    utterance, context = content[:, None, None], state.context[:, :, None]
    if turn.hints.anyone_mentions:
        utterance = (reading * share[:, None, None, :, None]).sum(3).add_(utterance)
    rate = config.own_rate if purpose is Purpose.OWN else config.other_rate
    after = move_context(context, utterance, rate)
    if config.context_noise:
        noise = space.noise.normal(state.turns, purpose, context.shape[1], 1)
        after = after.add_(noise, alpha=config.context_noise)
    return (
        after
        if hardware.can_fuse(after) and moving.all()
        else blend(moving[:, None, None, None], after, context)
    )


def adopt(state: PaperState, choice: Tensor, config: PaperConfig) -> tuple[Tensor, Landmarks]:
    """Readings and landmarks [B, P, K, W]: the parent's, or a newly chosen sense's first."""
    fresh = choice != state.choice[:, :, None]
    words, senses = state.known.shape[1:]
    rows = choice.clamp_min(0) + torch.arange(words, device=choice.device) * senses

    def chosen(by_sense: Tensor, by_parent: Tensor) -> Tensor:
        first = take(by_sense.flatten(1, 2), rows.flatten(1)).unflatten(1, rows.shape[1:])
        return blend(fresh[..., None], first, by_parent[:, :, None])

    variance = state.variance[:, :, None].masked_fill(fresh, config.prior_variance)
    landmarks = Landmarks(chosen(state.sense_angles, state.mean), variance)
    return chosen(state.sense_vectors, state.reading), landmarks


def _observe_words(state: PaperState, turn: Turn, config: PaperConfig, space: Space) -> Window:
    assert turn.vectors is not None
    heard, particles = word_map.recall(state, turn, config), state.choice.shape[1]
    if config.kalman:
        noise = space.noise.normal(state.turns, Purpose.WORD, particles, turn.weight.shape[1])
        observed = _observation(noise, state.context, turn.vectors[:, None], config)
        angles = to_sphere(observed, space.metric)
        heard = kalman_update(heard, angles, (turn.weight > 0)[:, None], config)
    mean = heard.mean.expand(-1, particles, -1, -1)
    variance = heard.variance.expand(mean.shape[:-1])
    if state.window_ids.shape[1]:
        mean = torch.cat([mean, state.window_mean], 2)
        variance = torch.cat([variance, state.window_variance], 2)
    return Window(*word_map.window_words(state, turn), Landmarks(mean, variance))


def _observe_mentions(
    state: PaperState, turn: Turn, choice: Tensor, config: PaperConfig, space: Space
) -> tuple[Tensor, Landmarks]:
    reading, landmarks = adopt(state, choice, config)
    if not turn.hints.anyone_mentions:
        return reading, landmarks
    noise = space.noise.normal(state.turns, Purpose.SENSE, *state.choice.shape[1:])
    noise = noise[:, :, None].expand_as(reading).contiguous()
    observed = _observation(noise, state.context[:, :, None], reading, config)
    angles = to_sphere(observed, space.metric)
    return reading, kalman_update(landmarks, angles, turn.mentioned[:, None, None], config)


def _observation(noise: Tensor, context: Tensor, vectors: Tensor, config: PaperConfig) -> Tensor:
    """(1 - λ_w)·x + λ_w·v + σ_w [..., N, D], written over `noise`."""
    pull = (1 - config.word_share) * context[..., None, :]
    noisy = torch.add(pull, noise, alpha=config.word_noise, out=noise)
    return noisy.add_(vectors, alpha=config.word_share)
