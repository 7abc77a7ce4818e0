"""The default model's four steps, over many turns at once.

Whatever can be integrated out is. The context has no noise, so the particles share it and the
landmarks that it moves; and each word's changes of sense are a Markov chain, summed exactly.
No belief feeds back into the evidence, so that of all the turns is a few large products.
"""

from __future__ import annotations

import torch
from torch import Tensor, nn

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.context import move_context
from scain_torch.filter.default.beliefs import update_beliefs
from scain_torch.filter.default.chain import log_chance
from scain_torch.filter.default.evidence import with_agreements, word_ratios, word_weights
from scain_torch.filter.default.fused import FusedPass
from scain_torch.filter.default.offsets import Offsets
from scain_torch.filter.default.particles import weigh_patterns
from scain_torch.filter.default.senses import DescribedSenses
from scain_torch.filter.default.sizes import FusedSizes, PosteriorSizes
from scain_torch.filter.default.state import Factors, PosteriorState
from scain_torch.filter.default.timeline import ESTABLISHED, Timeline, follow_mentions
from scain_torch.filter.hardware import can_fuse
from scain_torch.filter.landmarks import Landmarks, kalman_update
from scain_torch.filter.lexicon import Described, Lexicon, SenseTable, thinness
from scain_torch.filter.resampling import take
from scain_torch.filter.rule import Rule, Sizes, Space
from scain_torch.filter.sphere import to_sphere
from scain_torch.filter.state import Best, State, Trace, Turns

_USUAL_COVERAGE = 0.5
_FEW_EXAMPLES = 2.0


class PosteriorRule(Rule[PosteriorState]):
    state_type = PosteriorState
    differentiable = explains = takes_encoder = True
    # The first is built into the tables. The rest shape only the topic: fitting them earned
    # nothing, and their gradients took half the time.
    structural = (
        "neighbour_sharpness",
        *("own_rate", "other_rate", "prior_variance", "process_variance"),
        *("observation_variance", "innovation_share"),
    )

    def __init__(self, config: PosteriorConfig, dimensions: int) -> None:
        self.config, self._dimensions = config, dimensions
        self.sizes = PosteriorSizes(config, dimensions)

    def start(self, state: State, senses: Described, space: Space) -> PosteriorState:
        settings: PosteriorConfig = space.settings
        shares = state.confidence
        new = shares[..., :1] + (1 - shares[..., :1]) * settings.new_prior
        prior = torch.cat([new, shares[..., 1:] * (1 - new)], -1)
        zeros, logs = torch.zeros_like(new[..., 0]), log_chance(prior)
        coverage = zeros + _USUAL_COVERAGE if senses.coverage is None else senses.coverage.to(zeros)
        thin, factors = thin_factors(shares, state.known, senses, space)
        if (angles := senses.angles) is None:
            angles = to_sphere(state.sense_vectors, space.metric).contiguous()
        return PosteriorState(
            **state.replace(confidence=prior).tensors(),
            sense_angles=angles,
            mean=torch.zeros_like(angles[:, :, 0]),
            variance=zeros + settings.prior_variance,
            novelty=settings.novelty
            + settings.novelty_by_coverage * coverage
            + settings.novelty_by_thinness * thin
            + settings.novelty_by_spread * _crowding(space),
            rise=settings.new_rise
            * (1 - _USUAL_COVERAGE + coverage)
            * factors.doubt
            * settings.thin_rise**thin,
            prior=logs,
            belief=logs,
            away=torch.zeros_like(prior),
            factors=torch.stack(factors, -1),
            asked=torch.zeros_like(prior),
            question=torch.zeros_like(state.turns),
            mentions=zeros,
            silence=zeros,
            coherence=torch.zeros_like(state.log_weight),
            sampled=torch.zeros_like(state.turns, dtype=torch.bool),
        )

    def run(self, state: PosteriorState, turns: Turns, valid: Tensor, space: Space) -> Trace:
        present = torch.ones_like(valid) if turns.present is None else turns.present
        timeline = follow_mentions(state, turns, present & valid, space.settings)

        contexts, context, topic = (
            state.context,
            state.context,
            Landmarks(state.mean, state.variance),
        )
        if turns.near is None:
            # Steps 1 and 3: each utterance moves the context.
            contexts, context = _move_contexts(state, turns, timeline, space.settings)
            # Step 2: update the landmarks, and with them the chances of each word's senses.
            topics, topic = _observe_topics(state, contexts, timeline, space)
            turns = with_agreements(state, topics, turns, space)
        ratios, weight = (
            word_ratios(state, turns, space),
            word_weights(state, turns, space.settings),
        )
        broken = ((ratios.sum(3) + weight).sum(2, True) * 0).isnan().to(ratios.dtype)
        timeline = Timeline(timeline.taken & (turns.by_turn(broken) == 0), *timeline[1:])
        ratios, weight = ratios.nan_to_num(0, 0, 0), weight.nan_to_num(0, 0, 0)
        update = update_beliefs(state, contexts, ratios, weight, turns, timeline, space)
        beliefs = update.chain.beliefs

        # Step 4: branch over the words' joint senses, weigh and resample.
        counted = state.turns.unsqueeze(1) + present.cumsum(1)
        particles, confidence = weigh_patterns(state, beliefs, timeline, counted - 1, space)

        taken = timeline.taken.squeeze(2)
        skipped = present & ~taken
        moved = state.replace(
            context=context,
            mean=topic.mean,
            variance=topic.variance,
            active=timeline.active[:, -1],
            silence=timeline.silence[:, -1],
            rise=timeline.rise[:, -1],
            mentions=timeline.mentions[:, -1],
            asked=update.asked,
            question=update.question,
        )
        after = moved.where(taken.any(1), state).replace(
            **particles.tensors(),
            belief=beliefs[:, -1],
            away=update.chain.away,
            turns=counted[:, -1],
            faults=state.faults + skipped.sum(1),
        )
        return Trace(after, confidence, skipped, beliefs, update.evidence, update.chain.kept, turns)

    def best(self, state: PosteriorState) -> Best:
        # A sample's weights leave out the beliefs that it was drawn from.
        choice = state.choice.clamp_min(0)
        held = torch.where(state.active[:, None], state.belief.mT.gather(1, choice), 0)
        posterior = (held.sum(-1) + state.coherence).masked_fill(
            state.log_weight == -torch.inf, -torch.inf
        )
        # Rounded, so that the last bits do not decide a tie.
        senses = take(choice, posterior.round(decimals=5).argmax(1, True))[:, 0]
        # The topic is the landmark of `<new>`. Moving the known ones earned nothing, so they stay.
        means = torch.cat([state.mean.unsqueeze(2), state.sense_angles[:, :, 1:]], 2)
        return Best(
            state.context[:, 0],
            senses.masked_fill(~state.active, -1),
            Landmarks(
                means.take_along_dim(senses[..., None, None], 2)[:, :, 0],
                torch.where(senses == 0, state.variance, self.config.prior_variance),
            ),
            senses[:, :0],
            Landmarks(state.mean[:, :0], state.variance[:, :0]),
        )

    def sense_table(self, lexicon: Lexicon) -> SenseTable:
        return DescribedSenses(lexicon, self.config)

    def sizes_for(self, like: Tensor) -> Sizes:
        return FusedSizes(self.config, self._dimensions) if can_fuse(like) else self.sizes

    def shortcut(self, space: Space) -> FusedPass | None:
        return FusedPass(space) if can_fuse(space.spread) else None

    def parameters(self) -> nn.Module:
        return Offsets(self.config)

    def scaled(self, vectors: Tensor) -> Tensor:
        length = torch.linalg.vector_norm(vectors, dim=-1, keepdim=True)
        return vectors / length.masked_fill(length == 0, 1)

    def resume(self, state: PosteriorState, confidence: Tensor, chosen: Tensor) -> PosteriorState:
        # What a word gains over its first turns, and from the talk before them, it has had.
        return state.replace(
            belief=torch.where(chosen.unsqueeze(2), confidence.log(), state.belief),
            rise=state.rise.masked_fill(chosen, 0),
            mentions=state.mentions.masked_fill(chosen, ESTABLISHED),
            active=state.active | chosen,
            sampled=state.sampled & ~chosen.any(1),
        )


def _crowding(space: Space) -> Tensor:
    """The logarithm of the vectors' spread over that of random directions."""
    return (space.spread * (len(space.metric) + 1) ** 0.5).log()


def thin_factors(
    shares: Tensor, known: Tensor, senses: Described, space: Space
) -> tuple[Tensor, Factors]:
    """How thin each word's descriptions are [B, W], from 0 to 1, and what that does."""
    settings: PosteriorConfig = space.settings
    thin = bare = torch.zeros_like(shares[..., 0])
    if senses.size is not None and senses.examples is not None:
        thin = thinness(senses.size.to(shares), settings.thin_size)
        bare = 1 / (1 + (senses.examples.to(shares) / _FEW_EXAMPLES) ** 6)
    powers = {name: getattr(settings, f"thin_{name}") ** thin for name in Factors._fields[:-2]}
    factors = Factors(**powers, thinness=thin, doubt=settings.bare_doubt**bare)
    # How much the priors say is their divergence from even ones.
    informed = (shares * (shares * known.sum(-1, True).clamp_min(1)).clamp_min(1e-30).log()).sum(-1)
    heeded = 1 / (1 + settings.prior_resistance * informed)
    # Vectors that crowd together tell words apart less well, so the words themselves count more.
    exact = factors.exact * (_crowding(space) * settings.exact_by_spread).exp()
    return thin, factors._replace(
        exact=exact, scale=factors.scale * heeded, encoder=factors.encoder * heeded
    )


def _move_contexts(
    state: PosteriorState, turns: Turns, timeline: Timeline, settings: PosteriorConfig
) -> tuple[Tensor, Tensor]:
    """The context before each turn [B, T, D], and after the last [B, 1, D]."""
    spoken = timeline.spoken.to(turns.total.dtype)
    own = turns.own.unsqueeze(2)
    rates = torch.where(own, settings.own_rate * spoken, settings.other_rate * spoken)
    # A sum, not a mean: the context's length then measures the information behind it.
    utterances = torch.where(timeline.spoken, turns.total, 0)
    contexts = [state.context]
    for utterance, rate in zip(utterances.split(1, 1), rates.split(1, 1), strict=True):
        contexts.append(move_context(contexts[-1], utterance, rate))
    return torch.cat(contexts[:-1], 1), contexts[-1]


def _observe_topics(
    state: PosteriorState, contexts: Tensor, timeline: Timeline, space: Space
) -> tuple[Tensor, Landmarks]:
    """The topic landmarks' means [B, T, W, A] at each turn, and the last landmarks.

    A topic sees only earlier turns, so that it predicts this one's words.
    """
    observations = to_sphere(contexts, space.metric).split(1, 1)
    topic, means = Landmarks(state.mean, state.variance), []
    for observed, seen in zip(observations, timeline.listening.unbind(1), strict=True):
        topic = kalman_update(topic, observed, seen, space.settings)
        means.append(topic.mean)
    return torch.stack(means, 1), topic
