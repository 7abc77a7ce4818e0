"""The default model's steps, over many turns at once.

Whatever can be integrated out is. The context has no noise, so the particles share it; and each
word's changes of sense are a Markov chain, summed exactly. No belief feeds back into the scores.
"""

from __future__ import annotations

import math

import torch
from torch import Tensor, nn

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.context import move_context
from scain_torch.filter.default import chain
from scain_torch.filter.default.embeddings import embedding_scores
from scain_torch.filter.default.likelihood import USUAL_COVERAGE, thinness
from scain_torch.filter.default.offsets import Offsets
from scain_torch.filter.default.particles import Layout, lay_out, likeliest_pattern, weigh_patterns
from scain_torch.filter.default.sizes import PosteriorSizes
from scain_torch.filter.default.state import NEVER, PosteriorState, log_chance
from scain_torch.filter.landmarks import Landmarks
from scain_torch.filter.rule import Rule, Space
from scain_torch.filter.sphere import to_sphere
from scain_torch.filter.state import UNDECIDED, Best, Senses, State, Trace, Turns


class PosteriorRule(Rule[PosteriorState]):
    state_type = PosteriorState
    differentiable = takes_scores = True
    # A fit measures the text once, and these shape what it measures.
    structural = (
        *("neighbour_sharpness", "own_rate", "other_rate"),
        *("repair_trust", "repair_margin", "offer_accepted", "offer_declined"),
    )

    def __init__(self, config: PosteriorConfig, dimensions: int) -> None:
        self.config, self.sizes = config, PosteriorSizes(config, dimensions)
        self._latest: tuple[Tensor, Layout] | None = None

    def start(self, state: State, senses: Senses, space: Space) -> PosteriorState:
        settings: PosteriorConfig = space.settings
        shares = state.confidence
        new = shares[..., :1] + (1 - shares[..., :1]) * settings.new_prior
        prior = torch.cat([new, shares[..., 1:] * (1 - new)], -1)
        if senses.leaning is not None:
            prior = (log_chance(prior) + senses.leaning.to(prior)).softmax(-1)
        zeros, belief = torch.zeros_like(new[..., 0]), log_chance(prior)
        # Thin descriptions give weak scores, which a chain that forgets sooner makes more of.
        thin = zeros if senses.size is None else thinness(senses.size.to(zeros), settings.thin_size)
        return PosteriorState(
            **state.replace(confidence=prior).tensors(),
            **chain.paces(prior, thin, settings),
            belief=belief,
            away=torch.zeros_like(belief),
            prior=belief,
            mentions=zeros,
            coverage=zeros + USUAL_COVERAGE
            if senses.coverage is None
            else senses.coverage.to(zeros),
        )

    def run(self, state: PosteriorState, turns: Turns, valid: Tensor | None, space: Space) -> Trace:
        skipped = None
        if not turns.hints.sound:
            turns, skipped = self._made_sound(state, turns, valid, space)
        assert turns.scores is not None

        # The paper's step 2: each word's chain takes its scores.
        events, scores = chain.list_events(state, turns, space.settings), turns.scores
        if not turns.hints.sound:
            scores = scores * events.active.unsqueeze(3)
        if turns.repair is not None:
            scores = chain.overruled(scores, turns.repair, state.known)
        beliefs, kept, belief, away = chain.sum_paths(state, turns, scores, events, space.settings)

        # Its step 4: branch over the words' joint senses, and weigh them.
        choice, log_weight, confidence = self._weigh(state, beliefs, events.active, turns, space)

        present = beliefs.shape[1] if turns.present is None else turns.present.sum(1)
        after = state.replace(
            active=events.active.select(1, -1) if turns.hints.anyone_opens else state.active,
            choice=choice,
            log_weight=log_weight,
            confidence=confidence.select(1, -1),
            context=state.context if turns.context is None else _last(turns.context),
            belief=belief,
            away=away,
            mentions=events.mentions,
            turns=state.turns + present,
            faults=state.faults if skipped is None else state.faults + skipped.sum(1),
        )
        return Trace(after, confidence, skipped, beliefs, kept)

    def moved(self, state: PosteriorState, total: Tensor, turns: Turns, space: Space) -> Tensor:
        """The paper's steps 1 and 3. An utterance is a sum, so a context's length is its weight."""
        hints, own_rate, other_rate = (
            turns.hints,
            space.settings.own_rate,
            space.settings.other_rate,
        )
        is_whole = turns.spoken is None and turns.share is None
        if total.shape[1] == 1 and is_whole and hints.anyone_says != hints.anyone_hears:
            return move_context(state.context, total, own_rate if hints.anyone_says else other_rate)
        rates = torch.where(turns.own, own_rate, other_rate)
        rates = rates if turns.share is None else rates * turns.share.amax(2)
        rates = (rates if turns.spoken is None else rates * turns.spoken).unsqueeze(2)
        contexts, length = [state.context], total.shape[1]
        for utterance, rate in zip(total.chunk(length, 1), rates.chunk(length, 1), strict=True):
            contexts.append(move_context(contexts[-1], utterance, rate))
        return torch.cat(contexts[1:], 1)

    def best(self, state: PosteriorState, space: Space) -> Best:
        senses = likeliest_pattern(state)
        # The context is the landmark of `<new>`. Moving the known ones earned nothing.
        held = state.sense_vectors.take_along_dim(senses[..., None, None], 2)[:, :, 0]
        held = torch.where(senses.unsqueeze(2) == 0, state.context * self.config.kalman, held)
        means = to_sphere(held, space.metric)
        variances = torch.full_like(state.mentions, self.sense_variance)
        return Best(
            state.context[:, 0],
            senses.masked_fill(~state.active, -1),
            Landmarks(means, variances),
            senses[:, :0],
            Landmarks(means[:, :0], variances[:, :0]),
        )

    def parameters(self) -> nn.Module:
        return Offsets(self.config)

    def scaled(self, vectors: Tensor) -> Tensor:
        length = torch.linalg.vector_norm(vectors, dim=-1, keepdim=True)
        return vectors / length.masked_fill(length == 0, 1)

    def resume(self, state: PosteriorState, confidence: Tensor, chosen: Tensor) -> PosteriorState:
        return state.replace(
            belief=torch.where(chosen.unsqueeze(2), log_chance(confidence), state.belief),
            mentions=state.mentions.masked_fill(chosen, chain.ESTABLISHED),
        )

    def _weigh(
        self, state: PosteriorState, beliefs: Tensor, active: Tensor, turns: Turns, space: Space
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The last particles and their log-weights, and the confidences after each turn."""
        batch, _, words, senses = beliefs.shape
        if words == 1:
            # One word has a particle for each sense, weighted by its chain.
            choice = state.choice
            if turns.hints.anyone_opens:
                choice = (
                    torch.arange(senses, device=beliefs.device).view(-1, 1).expand(batch, -1, -1)
                )
            return choice, beliefs.select(1, -1).squeeze(1), beliefs.exp()
        # A live conversation's layout serves until it seats another word.
        steady = turns.hints.sound and not turns.hints.anyone_opens
        if steady and (latest := self._latest) and latest[0] is state.sense_vectors:
            layout = latest[1]
        else:
            layout = lay_out(state, active, turns.hints.senses, space)
        if turns.hints.sound:
            self._latest = (state.sense_vectors, layout) if steady and batch == 1 else None
        choice, log_weight, confidence = weigh_patterns(beliefs, layout)
        return choice.select(1, -1), log_weight.select(1, -1), confidence

    def _made_sound(
        self, state: PosteriorState, turns: Turns, valid: Tensor | None, space: Space
    ) -> tuple[Turns, Tensor]:
        """A caller's turns with finite scores, and those [B, T] that had to be emptied for it."""
        present = torch.ones_like(turns.own) if turns.present is None else turns.present
        taken = present if valid is None else present & valid
        if turns.scores is None:
            turns = self._with_scores(state, _only(turns, taken), space)
        assert turns.scores is not None
        scores = turns.scores.masked_fill(~state.known.unsqueeze(1), 0)
        taken = taken & (scores.sum((2, 3)) < math.inf)
        scores = scores.masked_fill(~taken[..., None, None], 0).clamp_min(NEVER)
        return _only(turns, taken).replace(scores=scores), present ^ taken

    def _with_scores(self, state: PosteriorState, turns: Turns, space: Space) -> Turns:
        """Turns of embeddings, as if a scorer had read them."""
        assert turns.weight is not None
        assert turns.total is not None
        words = turns.weight.unflatten(1, (turns.own.shape[1], -1))
        spoken = turns.spoken & (words.bool().any(2) | turns.mentioned.any(2))
        total = torch.where(spoken.unsqueeze(2), turns.total, 0)
        context = self.moved(state, total, turns.replace(spoken=spoken), space)
        earlier = torch.cat([state.context, context[:, :-1]], 1)
        scores = embedding_scores(state, turns, earlier, space)
        return turns.replace(scores=scores, context=context, spoken=spoken)


def _last(values: Tensor) -> Tensor:
    return values if values.shape[1] == 1 else values.narrow(1, -1, 1)


def _only(turns: Turns, taken: Tensor) -> Turns:
    """With nothing said, mentioned, stated or denied in those that are not `taken` [B, T]."""
    by_word, stated, denied, repair = taken.unsqueeze(2), turns.stated, turns.denied, turns.repair
    return turns.replace(
        spoken=taken if turns.spoken is None else taken & turns.spoken,
        mentioned=turns.mentioned & by_word,
        stated=None if stated is None else stated.masked_fill(~by_word, UNDECIDED),
        denied=None if denied is None else denied & by_word.unsqueeze(3),
        repair=None if repair is None else repair * by_word.unsqueeze(3),
    )
