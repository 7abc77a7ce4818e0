"""The paper's equations for a new interpretation, the weight and the confidence."""

from __future__ import annotations

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from scain_torch.filter.config import PaperConfig
from scain_torch.filter.landmarks import Landmarks, kl_divergence, mahalanobis
from scain_torch.filter.paper.state import EXPIRED, PaperState, Turn, Window
from scain_torch.filter.sphere import difference, wrap


def mean_parts(turn: Turn, config: PaperConfig) -> tuple[Tensor, Tensor]:
    """v̄ is the first [B, D], plus each tracked word's reading times the second [B, W]."""
    mentioned = config.reading_weight * turn.mentioned.to(turn.total.dtype)
    fewest = max(config.fewest_words, torch.finfo(mentioned.dtype).tiny)
    count = (turn.weight.sum(1, True) + mentioned.sum(1, True)).clamp_min(fewest)
    return turn.total / count, mentioned / count


def new_landmark(
    window: Window, attenuation: Tensor, context: Tensor, config: PaperConfig
) -> Landmarks:
    """μ_new and Σ_new [B, P]: the mean of the window's landmarks and the context."""
    recent, share = window.landmarks, attenuation[:, None]
    total = share.sum(-1) + 1
    mean = stretched((_weighted_sum(recent.mean, share) + context) / total[..., None])
    # Longitudes are averaged as offsets from the context's, so that the wrap does no harm.
    offset = (share * wrap(recent.mean[..., 0] - context[..., :1])).sum(-1)
    mean[..., 0] = wrap(context[..., 0] + offset / total)
    variance = ((share * recent.variance).sum(-1) + config.prior_variance) / total
    return Landmarks(mean, variance)


def stretched(mean: Tensor) -> Tensor:
    """Averaged latitudes sink toward the equator, which is nearer everything than a word is."""
    length = torch.linalg.vector_norm(mean[..., 1:], dim=-1, keepdim=True)
    return mean * ((mean.shape[-1] - 1) ** 0.5 / length.clamp_min(1e-6))


def distance_weight(
    state: PaperState,
    window: Window,
    attenuation: Tensor,
    tracked: Landmarks,
    context: Tensor,
    config: PaperConfig,
) -> Tensor:
    """w = -log(mean η·D_M + ε) [B, P, K], over the window and the tracked words."""
    to_words = mahalanobis(context, window.landmarks).double()
    gap = torch.linalg.vector_norm(difference(context[..., None, :], tracked.mean), dim=-1)
    to_tracked = (gap / tracked.variance.sqrt()).double()
    total = (to_words * attenuation[:, None, None]).sum(-1)
    total = total + (to_tracked * state.active[:, None, None]).sum(-1)
    count = (window.age < EXPIRED).sum(1) + state.active.sum(1)
    return -(total / count.clamp_min(1)[:, None, None] + config.epsilon).log()


def divergences(state: PaperState, landmarks: Landmarks, config: PaperConfig) -> Tensor:
    """KL [B, W, S, P] from each sense's first landmark to the landmarks [B, P]."""
    variance = torch.full_like(state.confidence, config.prior_variance)
    held = Landmarks(*(part[:, None] for part in landmarks))
    return kl_divergence(Landmarks(state.sense_angles, variance), held).double()


def log_divergence(state: PaperState, each: Tensor, config: PaperConfig) -> Tensor:
    """log(mean KL + ε) [B, P, W] over each word's known senses, from their `divergences`."""
    known = state.known[..., None]
    if config.nearest_rival:
        divergence = each.masked_fill(~known, torch.finfo(torch.float32).max).amin(2)
    else:
        divergence = (each * known).sum(2) / known.sum(2).clamp_min(1)
    return (divergence.clamp_min(0) / config.usual_divergence + config.epsilon).log().mT


def log_gamma(state: PaperState, config: PaperConfig) -> Tensor:
    """log γ(t) [B, W]."""
    age = state.age.double()
    return (config.new_ceiling * age / (age + config.new_delay)).clamp_min(1e-300).log()


def log_prior(state: PaperState, choice: Tensor) -> Tensor:
    """For children [B, P, K] that have just chosen senses: their priors, over the likeliest's."""
    undecided = state.active & (state.choice[:, 0] < 0)
    odds = (state.confidence / state.confidence.amax(-1, True)).double().log()
    chosen = odds.mT.gather(1, choice.clamp_min(0).flatten(1, 2)).view_as(choice)
    return torch.where(undecided[:, None, None] & (choice > 0), chosen, 0).sum(-1)


def largest_weight_shares(choice: Tensor, log_weight: Tensor, senses: int) -> Tensor:
    """Each sense's largest weight over the sum of them [B, W, S], from choices [B, C, W]."""
    index = choice.mT.clamp_min(0)
    largest = log_weight.new_full((*index.shape[:2], senses), -torch.inf)
    return largest.scatter_reduce(2, index, log_weight[:, None].expand_as(index), "amax").softmax(2)


def _weighted_sum(values: Tensor, weight: Tensor) -> Tensor:
    """[B, P, L, A] over L, by `weight` [B, 1, L]. Many tiny matrix products would be slower."""
    batch, particles, words, _ = values.shape
    rows = torch.arange(batch * particles * words, device=values.device).view(-1, words)
    weight = weight.expand(-1, particles, -1).flatten(0, 1)
    total = embedding_bag(rows, values.flatten(0, 2), mode="sum", per_sample_weights=weight)
    return total.unflatten(0, (batch, particles))
