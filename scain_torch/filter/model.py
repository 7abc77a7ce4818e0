"""The filter as a torch module: one loop of four steps for both models."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Integral
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import normalize, pad

from scain_torch.errors import ScainError
from scain_torch.filter.batch import blend
from scain_torch.filter.branching import count_patterns
from scain_torch.filter.checks import (
    check_flags,
    check_particles,
    check_senses,
    check_shape,
    fit_turn,
)
from scain_torch.filter.config import ModelConfig, PaperConfig, PosteriorConfig, resolve_config
from scain_torch.filter.noise import Noise, Purpose
from scain_torch.filter.paper import PaperRule
from scain_torch.filter.posterior import PosteriorRule
from scain_torch.filter.resampling import systematic_resample
from scain_torch.filter.rule import Quota, Rule, Space
from scain_torch.filter.sphere import sphere_metric, to_sphere
from scain_torch.filter.state import UNDECIDED, Best, Hints, State, Turn


class SCAIN(nn.Module):
    """A particle filter over word vectors, for a batch of conversations.

        model = SCAIN(dimensions=64)
        state = model.start(sense_vectors)              # [B, W, S, D]
        state = model(state, model.turn(word_vectors))  # [B, N, D]
        state.confidence                                # [B, W, 1 + S], <new> first

    `model` is a preset's name or a config. `spread` is the standard deviation of the cosine
    between unrelated words; by default that of random directions.
    """

    metric64: Tensor
    spread: Tensor

    def __init__(
        self,
        dimensions: int,
        model: str | ModelConfig = "default",
        *,
        seed: int = 0,
        spread: float | None = None,
    ) -> None:
        super().__init__()
        dimensions, seed = (int(n) if isinstance(n, Integral) else n for n in (dimensions, seed))
        if not isinstance(dimensions, int) or dimensions < 3:
            raise ScainError(f"dimensions is {dimensions!r}; give a whole number, at least 3")
        if not isinstance(seed, int) or not 0 <= seed < 2**63:
            raise ScainError(f"seed is {seed!r}; give a whole number from 0 to 2**63 - 1")
        spread = dimensions**-0.5 if spread is None else spread
        if not isinstance(spread, int | float) or not 0 < spread < math.inf:
            raise ScainError(f"spread is {spread!r}; give a positive number")
        self.dimensions = dimensions
        self.config = resolve_config(model)
        self.rule: Rule[Any, Any]
        if isinstance(self.config, PaperConfig):
            self.rule = PaperRule(self.config)
        else:
            assert isinstance(self.config, PosteriorConfig)
            self.rule = PosteriorRule(self.config)
        self.noise = Noise(seed, dimensions if isinstance(self.rule, PaperRule) else 0)
        self.register_buffer("spread", torch.tensor(spread, dtype=torch.float32, device="cpu"))
        # Kept as bits, so that a float32 module cast to float64 has it in full precision.
        self.register_buffer("metric64", sphere_metric(dimensions).view(torch.int64), False)

    @property
    def metric(self) -> Tensor:
        """The scale [D - 1] of each angle; see `scain_torch.filter.sphere`."""
        return self.metric64.view(torch.float64).to(self.spread.dtype)

    @torch.no_grad()
    def start(
        self,
        senses: Tensor,
        known: Tensor | None = None,
        *,
        tracked: Tensor | bool = True,
        coverage: Tensor | None = None,
    ) -> State:
        """The state before any turn, from sense vectors [B, W, S, D].

        `known` [B, W, S] marks the senses that exist; a word's come first. Words that are not
        `tracked` [B, W] wait for their first mention. The default model can use `coverage`
        [B, W], the share of the words about a sense that its description is expected to have.
        """
        senses, known = check_senses(senses, known, self.dimensions)
        batch, words, count = known.shape
        check_shape("coverage", coverage, (batch, words))
        check_flags("tracked", tracked, (batch, words))
        particles = self.rule.particles(words, count, words * count)
        check_particles(batch, particles)
        device = self.spread.device
        known = pad(known.to(device), (1, 0))
        vectors = pad(senses.to(self.spread), (0, 0, 1, 0)).masked_fill(~known[..., None], 0)
        turns = torch.zeros(batch, dtype=torch.long, device=device)
        state = State(
            sense_vectors=vectors,
            known=known,
            active=torch.as_tensor(tracked, device=device).bool().expand(batch, words).clone(),
            choice=turns.new_full((batch, particles, words), UNDECIDED),
            log_weight=vectors.new_zeros(batch, particles),
            context=vectors.new_zeros(batch, 1, self.dimensions),
            confidence=vectors.new_zeros(known.shape),
            turns=turns,
            faults=turns.clone(),
        )
        coverage = None if coverage is None else coverage.to(vectors)
        return self.rule.start(state, coverage, self._space())

    @torch.no_grad()
    def turn(
        self,
        vectors: Tensor,
        weight: Tensor | None = None,
        *,
        own: Tensor | bool = False,
        mentioned: Tensor | None = None,
        ids: Tensor | None = None,
        stated: Tensor | None = None,
        present: Tensor | None = None,
    ) -> Turn:
        """A turn of distinct content words [B, N, D], the ambiguous ones left out.

        `weight` [B, N] is 0 on padding. `mentioned` [B, W] marks the ambiguous words said, and
        `stated` [B, W] gives senses known to the caller (-1 for none). `ids` [B, N] lets the
        paper's model know a word again. `present` [B] is False for a conversation with no turn.
        """
        check_shape("vectors", vectors, (None, None, self.dimensions))
        batch, words = vectors.shape[:2]
        device = self.spread.device
        weight = torch.ones(batch, words, device=device) if weight is None else weight
        mentioned = torch.zeros(batch, 1, device=device) if mentioned is None else mentioned
        check_shape("weight", weight, (batch, words))
        check_shape("ids", ids, (batch, words))
        check_shape("mentioned", mentioned, (batch, None))
        check_shape("stated", stated, (batch, None))
        check_flags("own", own, (batch,))
        check_shape("present", present, (batch,))
        # One column of padding keeps an empty turn from being a special case.
        spare = int(words == 0)
        weight = pad(weight.to(self.spread), (0, spare))
        vectors = pad(vectors.to(self.spread), (0, 0, 0, spare))
        vectors = vectors.masked_fill(weight[..., None] == 0, 0)
        if isinstance(self.rule, PosteriorRule):
            vectors = normalize(vectors, dim=-1)
        return Turn(
            own=torch.as_tensor(own, device=device).bool().expand(batch),
            weight=weight,
            vectors=vectors,
            angles=to_sphere(vectors, self.metric),
            total=(weight[..., None] * vectors).sum(1),
            mentioned=mentioned.bool(),
            ids=None if ids is None else pad(ids.long(), (0, spare)),
            stated=stated,
            present=present,
        ).to(device)

    def forward(self, state: State, turn: Turn) -> State:
        return self.step(state, turn)

    @torch.no_grad()
    def step(self, state: State, turn: Turn) -> State:
        """One turn of every conversation. `state` is left as it was."""
        rule, config, space = self.rule, self.config, self._space()
        if not (isinstance(state, rule.state_type) and isinstance(turn, Turn)):
            raise ScainError(
                "a step takes a state from this model's start, and a Turn from its turn"
            )
        turn, valid = fit_turn(state, turn)
        ready = rule.admit(state, turn)
        speaks = turn.weight.any(1) | turn.mentioned.any(1)

        # Step 1: one's own utterance moves the context.
        if turn.hints.anyone_says:
            said = rule.own_utterance(ready, turn)
            context = self._move(ready, said, turn.own & speaks, config.own_rate, Purpose.OWN)
            ready = ready.replace(context=context[:, :, 0])
        weighs = rule.weighs(turn)
        if weighs is not None and not turn.hints.anyone_hears:
            return self._conclude(state, ready, turn, _sound(valid, ready.context))[0]

        # Step 2: branch over senses, and update the landmarks.
        children = rule.branch_and_observe(state, ready, turn, space)

        # Step 3: the other's utterance moves the context.
        context = ready.context[:, :, None]
        if turn.hints.anyone_hears:
            heard = rule.heard_utterance(children, turn)
            context = self._move(ready, heard, ~turn.own & speaks, config.other_rate, Purpose.OTHER)

        # Step 4: weigh and resample.
        log_weight = rule.weigh(ready, children, context, space)
        survivors, weights = self._resample(
            ready, log_weight, rule.quota(ready, children, log_weight)
        )
        after = rule.advance(ready, children, context, log_weight, survivors)
        after = after.replace(log_weight=weights.to(context.dtype))

        sound = _sound(valid, context, log_weight.amax(1), after.confidence)
        if weighs is None:
            return self._conclude(state, after, turn, sound)[0]
        after, taken = self._conclude(state, after.where(weighs, ready), turn, sound)
        return rule.remember(after, children, turn, log_weight, taken & weighs)

    def best(self, state: State) -> Best:
        """The context, senses and map of the particle with the largest weight."""
        return self.rule.best(state)

    def hinted(self, state: State, turn: Turn) -> Turn:
        """`turn` with the hints that make its step cheapest. This waits for the device."""
        undecided = (state.active | turn.mentioned) & (state.choice[:, 0] == UNDECIDED)
        patterns = count_patterns(torch.where(undecided, state.known.sum(-1).clamp_min(1), 1))
        patterns = patterns * (undecided.any(1) & ~turn.own)
        facts = torch.stack([turn.own, ~turn.own, turn.mentioned.any(1), patterns]).amax(1).tolist()
        return turn.replace(hints=Hints(bool(facts[0]), bool(facts[1]), bool(facts[2]), facts[3]))

    def compiled_step(self, **options: Any) -> Callable[[State, Turn], State]:
        """`step` as one graph, through `torch.compile` with these options."""
        compiled = torch.compile(self.step, fullgraph=True, dynamic=True, **options)

        def step(state: State, turn: Turn) -> State:
            # Each kind of turn, and each axis of length 0 or 1, has a graph of its own.
            hints = Hints(patterns=0 if turn.hints.patterns == 0 else None)
            try:
                with torch._dynamo.config.patch(cache_size_limit=256):
                    return compiled(state, turn.replace(hints=hints))
            except torch._dynamo.exc.BackendCompilerFailed as error:
                cause = str(error).strip().splitlines()[0]
                raise ScainError(
                    f"the step did not compile ({cause}); leave compile off"
                ) from error

        return step

    def extra_repr(self) -> str:
        return f"{self.dimensions}, {self.config.name!r}"

    def _space(self) -> Space:
        return Space(self.metric, self.spread, self.noise)

    def _move(
        self, state: State, utterance: Tensor, moving: Tensor, rate: float, purpose: Purpose
    ) -> Tensor:
        """(1 - λ)·x + λ·v̄ + σ for each child [B, P, K, D], in the conversations `moving` [B]."""
        context = state.context[:, :, None]
        moved = torch.lerp(context, utterance, rate)
        if self.rule.context_noise:
            noise = self.noise.normal(state.turns, purpose, context.shape[1], 1)
            moved = moved.add_(noise, alpha=self.rule.context_noise)
        return blend(moving[:, None, None, None], moved, context)

    def _resample(
        self, state: State, log_weight: Tensor, quota: Quota | None
    ) -> tuple[Tensor | None, Tensor]:
        """The children that go on [B, P], and their log-weights."""
        if quota is None:
            return None, log_weight
        slots = state.choice.shape[1]
        offset = self.noise.uniform(state.turns, Purpose.RESAMPLE, 1, 1)[:, 0, 0]
        drawn = systematic_resample(log_weight, quota.particles, slots, offset)
        place = torch.arange(slots, device=drawn.device)
        equal = torch.where(place < quota.particles[:, None], 0, -torch.inf)
        due = quota.due[:, None]
        kept = log_weight[:, :slots].log_softmax(1)
        return torch.where(due, drawn, place), torch.where(due, equal, kept)

    def _conclude(
        self, before: State, after: State, turn: Turn, sound: Tensor
    ) -> tuple[State, Tensor]:
        """Keep the old state where there was no turn, or where it broke the weights."""
        if turn.present is None:
            taken, counted = sound, {"turns": before.turns + 1, "faults": before.faults + ~sound}
        else:
            taken, faults = turn.present & sound, before.faults + (turn.present & ~sound)
            counted = {"turns": before.turns + turn.present, "faults": faults}
        return after.where(taken, before).replace(**counted), taken


def _sound(valid: Tensor | None, *results: Tensor) -> Tensor:
    """The conversations [B] whose turn was `valid`, and whose `results` [B, ...] are all finite."""
    sums = [
        result.sum(tuple(range(1, result.ndim))) if result.ndim > 1 else result
        for result in results
    ]
    finite = sum(sums[1:], sums[0]).abs() < math.inf
    return finite if valid is None else finite & valid
