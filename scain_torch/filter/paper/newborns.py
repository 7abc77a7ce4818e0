"""A new interpretation with a long memory: a Kalman landmark of all that has been said."""

from __future__ import annotations

import torch
from torch import Tensor

from scain_torch.filter.batch import blend
from scain_torch.filter.config import PaperConfig
from scain_torch.filter.landmarks import Landmarks
from scain_torch.filter.paper import equations
from scain_torch.filter.paper.state import Branches, PaperState, Turn
from scain_torch.filter.sphere import difference, from_sphere, to_sphere, wrap_longitude_


def observe_talk(state: PaperState, turn: Turn, config: PaperConfig, metric: Tensor) -> PaperState:
    """Either speaker's turn is one observation, as precise as its sum of word vectors is long."""
    observed = torch.linalg.vector_norm(turn.total, dim=1)
    predicted = state.talk_precision / (1 + config.talk_variance * state.talk_precision)
    precision = predicted * config.kalman + observed
    gain = observed / precision.clamp_min(torch.finfo(observed.dtype).tiny)
    innovation = difference(to_sphere(turn.total, metric), state.talk_mean)
    mean = wrap_longitude_(state.talk_mean + gain[:, None] * innovation)
    return state.replace(talk_mean=mean, talk_precision=precision)


def newborn(state: PaperState, config: PaperConfig) -> Landmarks:
    """[B, 1]: it starts as wide as any sense does."""
    variance = torch.full_like(state.talk_precision, config.prior_variance)
    latitudes = equations.stretched(state.talk_mean)[:, 1:]
    return Landmarks(torch.cat([state.talk_mean[:, :1], latitudes], 1)[:, None], variance[:, None])


def judged_by_rivals(state: PaperState, branches: Branches, config: PaperConfig) -> Branches:
    """Weighed against a context made of the same talk, a new interpretation would always win. So
    it is weighed as its nearest known sense, and at every turn its KL term decides."""
    new, holds = newborn(state, config), branches.outcome == 0
    has_rival = state.known.any(-1)[:, None, None]
    each = equations.divergences(state, new, config)
    rival = each.masked_fill(~state.known[..., None], torch.inf)
    weight = config.sharpness * config.novelty_share
    novelty = weight * equations.log_divergence(state, each, config)
    is_born = state.choice[:, :, None] != 0
    charge = novelty[:, None] + is_born * equations.log_gamma(state, config)[:, None, None]
    return branches._replace(
        choice=torch.where(holds, rival.argmin(2).mT[:, None], branches.outcome),
        born=torch.zeros_like(branches.born),
        log_prior=branches.log_prior + torch.where(holds & has_rival, charge, 0).sum(-1),
    )


def held_by_particles(state: PaperState, config: PaperConfig, metric: Tensor) -> PaperState:
    """With the newborn as the landmark and the reading of every new interpretation."""
    mean, holds = newborn(state, config).mean, (state.choice == 0)[..., None]
    return state.replace(
        mean=blend(holds, mean[:, None], state.mean),
        reading=blend(holds, from_sphere(mean, metric)[:, None], state.reading),
        best_mean=blend((state.best_choice == 0)[..., None], mean, state.best_mean),
    )
