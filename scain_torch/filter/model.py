"""The filter as a torch module. What differs between the models is in their rules."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import wraps
from numbers import Integral
from typing import Any, Concatenate, ParamSpec, TypeVar

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from scain_torch.errors import DeviceError, ScainError, quoted
from scain_torch.filter.checks import (
    check_flags,
    check_particles,
    check_senses,
    check_shape,
    fit_turns,
)
from scain_torch.filter.config import ModelConfig, PaperConfig, resolve_config
from scain_torch.filter.default.offsets import as_tensors
from scain_torch.filter.default.rule import PosteriorRule
from scain_torch.filter.hardware import full_precision
from scain_torch.filter.noise import Noise
from scain_torch.filter.paper.rule import PaperRule
from scain_torch.filter.rule import Rule, Space
from scain_torch.filter.sphere import sphere_metric, to_sphere
from scain_torch.filter.state import UNDECIDED, Best, Hints, Senses, State, Trace, Turns

P = ParamSpec("P")
R = TypeVar("R")


def _computing(method: Callable[Concatenate[SCAIN, P], R]) -> Callable[Concatenate[SCAIN, P], R]:
    """In the module's own precision. Only a trainable one has gradients, unless scores do."""

    @wraps(method)
    def guarded(self: SCAIN, /, *args: P.args, **kwargs: P.kwargs) -> R:
        wanted = self.trainable or any(map(_has_gradient, (*args, *kwargs.values())))
        with torch.set_grad_enabled(wanted and torch.is_grad_enabled()), full_precision():
            return method(self, *args, **kwargs)

    return guarded


def _has_gradient(given: object) -> bool:
    """Whether these are scores that do, or a state that such scores have moved."""
    held = given.scores if isinstance(given, Turns) else getattr(given, "confidence", None)
    return isinstance(held, Tensor) and held.requires_grad


class SCAIN(nn.Module):
    """A particle filter over word vectors, for a batch of conversations.

        model = SCAIN(dimensions=64)
        state = model.start(sense_vectors)              # [B, W, S, D]
        state = model(state, model.turn(word_vectors))  # [B, N, D]
        state.confidence                                # [B, W, 1 + S], <new> first

    Args:
        dimensions: D, the length of a vector.
        model: A preset's name, a `PosteriorConfig` or a `PaperConfig`.
        seed: Of the particles' noise.
        spread: The standard deviation of the cosine between unrelated words; by default that of
            random directions.
        trainable: Whether the continuous settings are parameters, and gradients reach them and
            the vectors.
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
        trainable: bool = False,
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
        self.dimensions, self.trainable = dimensions, bool(trainable)
        self.config = resolve_config(model)
        kind: Any = PaperRule if isinstance(self.config, PaperConfig) else PosteriorRule
        self.rule: Rule[Any] = kind(self.config, dimensions)
        self.offsets: Any = self.rule.parameters() if trainable else None
        self.noise = Noise(seed, dimensions if self.rule.gaussian_noise else 0)
        self.register_buffer("spread", torch.tensor(spread, dtype=torch.float32, device="cpu"))
        # Kept as bits, so that a float32 module cast to float64 has it in full precision.
        self.register_buffer("metric64", sphere_metric(dimensions).view(torch.int64), False)
        self._kept_space: Space | None = None

    @property
    def metric(self) -> Tensor:
        """The scale [D - 1] of each angle; see `scain_torch.filter.sphere`."""
        return self.metric64.view(torch.float64).to(self.spread.dtype)

    def trained_config(self) -> ModelConfig:
        """`config` with the parameters' present values, for a `Tracker` or another `SCAIN`."""
        return self.offsets.config() if self.trainable else self.config

    @_computing
    def start(
        self,
        senses: Tensor,
        known: Tensor | None = None,
        *,
        tracked: Tensor | bool = True,
        prior: Tensor | None = None,
        coverage: Tensor | None = None,
    ) -> State:
        """The state before any turn, from sense vectors [B, W, S, D].

        `known` [B, W, S] marks the senses that exist; a word's come first. Words that are not
        `tracked` [B, W] wait for their first mention. `prior` [B, W, S] holds counts or shares.
        The default model can use `coverage` [B, W], the share of the words about a sense that its
        description is expected to have.
        """
        senses, known = check_senses(senses, known, self.dimensions)
        batch, words, count = known.shape
        check_shape("prior", prior, known.shape)
        check_shape("coverage", coverage, (batch, words))
        check_flags("tracked", tracked, (batch, words))
        particles = self.rule.sizes.particles(words, count, words * count)
        check_particles(batch, particles)
        return self.first_state(Senses(senses, known, prior, coverage), tracked, particles)

    def first_state(self, senses: Senses, tracked: Tensor | bool, particles: int) -> State:
        """`start` without its checks, and with room for this many particles."""
        (batch, words), device = senses.known.shape[:2], self.spread.device
        known = pad(senses.known.to(device), (1, 0))
        vectors = senses.vectors.to(self.spread)
        if not senses.as_in_state:
            vectors = self.rule.scaled(pad(vectors, (0, 0, 1, 0)).masked_fill(~known[..., None], 0))
        turns = torch.zeros(batch, dtype=torch.long, device=device)
        state = State(
            sense_vectors=vectors,
            known=known,
            active=torch.as_tensor(tracked, device=device).bool().expand(batch, words).clone(),
            choice=turns.new_full((batch, particles, words), UNDECIDED),
            log_weight=vectors.new_zeros(batch, particles),
            context=vectors.new_zeros(batch, 1, self.dimensions),
            confidence=_prior_shares(known, senses.prior).to(vectors.dtype),
            turns=turns,
            faults=turns.clone(),
        )
        return self.rule.start(state, senses, self.space())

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
    ) -> Turns:
        """A turn of embeddings.

        Args:
            vectors: [B, N, D], its distinct content words, the ambiguous ones left out.
            weight: [B, N], 0 on padding.
            own: [B], whether the listener said it.
            mentioned: [B, W], the ambiguous words said.
            ids: [B, N], by which the paper's model knows a word again.
            stated: [B, W], senses that the caller knows: 0 for `<new>`, and -1 for none.
            present: [B], False for a conversation with no turn.
        """
        return self._turns(1, vectors, weight, own, mentioned, ids, stated, present)

    def turns(
        self,
        vectors: Tensor,
        weight: Tensor | None = None,
        *,
        own: Tensor | bool = False,
        mentioned: Tensor | None = None,
        ids: Tensor | None = None,
        stated: Tensor | None = None,
        present: Tensor | None = None,
    ) -> Turns:
        """Many turns [B, T, N, D]. Every argument is `turn`'s, with a T axis after its B."""
        return self._turns(2, vectors, weight, own, mentioned, ids, stated, present)

    def scored(
        self,
        scores: Tensor,
        mentioned: Tensor | None = None,
        *,
        stated: Tensor | None = None,
        present: Tensor | None = None,
    ) -> Turns:
        """Turns that some scorer has judged, for the default model. Gradients reach the scores.

        Args:
            scores: [B, T, W, S], each known sense's log-likelihood ratio against `<new>`.
            mentioned: [B, T, W], the words that each turn says; by default all of them.
            stated: [B, T, W], senses that the caller knows: 0 for `<new>`, and -1 for none.
            present: [B, T], False where a conversation has no turn.
        """
        if not self.rule.takes_scores:
            raise ScainError(f"model {quoted(self.config.name)} takes no scores; use model=default")
        check_shape("scores", scores, tuple("BTWS"))
        batch, length, words, _ = scores.shape
        check_shape("mentioned", mentioned, (batch, length, words))
        check_shape("stated", stated, (batch, length, words))
        check_shape("present", present, (batch, length))
        if not length:
            raise ScainError(f"scores has shape {list(scores.shape)}; give at least one turn")
        own = torch.zeros(batch, length, 1, dtype=torch.bool, device=self.spread.device)
        return Turns(
            own=own[..., 0],
            mentioned=~own if mentioned is None else mentioned.to(own),
            stated=None if stated is None else stated.to(own.device),
            present=None if present is None else present.to(own),
            scores=pad(scores.to(self.spread), (1, 0)),
        )

    def forward(self, state: State, turn: Turns) -> State:
        """`step`: the `state` after the `turn`."""
        return self.step(state, turn)

    def step(self, state: State, turn: Turns) -> State:
        """The state after a turn of every conversation, or several. `state` is left as it was."""
        return self.run(state, turn)[0]

    def run(self, state: State, turns: Turns) -> tuple[State, Tensor]:
        """The state after `turns`, and the confidences [B, T, W, 1 + S] after each of them.

        `state` is from `start` or an earlier run, and `turns` from `scored`, `turns` or `turn`.
        """
        span, confidences = self.rule.sizes.span, []
        length = turns.own.shape[1] if isinstance(turns, Turns) else 1
        for start in range(0, length, span):
            trace = self.trace(state, turns if length <= span else turns.cut(start, start + span))
            state = trace.state
            confidences.append(trace.confidence)
        return state, confidences[0] if len(confidences) == 1 else torch.cat(confidences, 1)

    @_computing
    def trace(self, state: State, turns: Turns) -> Trace:
        """One pass, over at most `rule.sizes.span` turns."""
        return self._pass(state, turns, self.space())

    def trusting_trace(self, state: State, turns: Turns) -> Trace:
        """`trace`, without its checks for turns that are hinted to be sound."""
        if turns.hints.sound:
            return self.rule.run(state, turns, None, self.space())
        return self.trace(state, turns)

    def best(self, state: State) -> Best:
        """The context, senses and map of the particle of `state` that has the largest weight."""
        with full_precision():
            return self.rule.best(state, self.space())

    def hinted(self, state: State, turn: Turns) -> Turns:
        """`turn`, hinted so that its step from `state` is cheapest. This waits for the device."""
        facts = torch.stack([turn.own, ~turn.own, turn.mentioned.any(2)]).flatten(1).any(1)
        return self.rule.hinted(state, turn.replace(hints=Hints(*facts.tolist())))

    def compiled_step(self, **options: Any) -> Callable[[State, Turns], State]:
        """`step` on one turn as one graph, through `torch.compile` with these options."""
        trace = self.compiled_trace(**options)
        return lambda state, turn: trace(state, turn).state

    def compiled_trace(self, **options: Any) -> Callable[[State, Turns], Trace]:
        compiled = torch.compile(self._pass, fullgraph=True, dynamic=True, **options)

        @_computing
        def trace(_: SCAIN, state: State, turn: Turns) -> Trace:
            if isinstance(turn, Turns) and turn.own.shape[1] > 1:
                raise ScainError("a compiled step takes one turn; give many to the model's run")
            # Each kind of turn, and each axis of length 0 or 1, has a graph of its own.
            hints = Hints(patterns=0 if turn.hints.patterns == 0 else None)
            try:
                with torch._dynamo.config.patch(cache_size_limit=256):
                    return compiled(state, turn.replace(hints=hints), self.space())
            except torch._dynamo.exc.TorchDynamoException as error:
                cause = (
                    str(getattr(error, "inner_exception", error))
                    .strip()
                    .partition("\n")[0]
                    .partition(". ")[0]
                )
                raise DeviceError(
                    f"the step did not compile ({cause}); leave compile off"
                ) from None

        return lambda state, turn: trace(self, state, turn)

    def space(self) -> Space:
        """The module's tensors and settings, as its rule and the scorers take them."""
        spread, kept = self.spread, self._kept_space
        if self.trainable:
            return Space(self.metric, spread, self.noise, self.offsets())
        # Moving or casting the module replaces its buffers.
        if kept is None or kept.spread is not spread:
            with torch.inference_mode(False):
                kept = Space(self.metric, spread, self.noise, as_tensors(self.config, spread))
            self._kept_space = kept
        return kept

    def extra_repr(self) -> str:
        return f"{self.dimensions}, {self.config.name!r}" + ", trainable=True" * self.trainable

    def _pass(self, state: State, turns: Turns, space: Space) -> Trace:
        if not (isinstance(state, self.rule.state_type) and isinstance(turns, Turns)):
            raise ScainError("a step takes a state from this model's start, and its turn or turns")
        if turns.own.shape[1] > self.rule.sizes.span:
            raise ScainError(f"a pass takes at most {self.rule.sizes.span} turns; use run")
        return self.rule.run(state, *fit_turns(state, turns), space)

    @_computing
    def _turns(
        self,
        leading: int,
        vectors: Tensor,
        weight: Tensor | None,
        own: Tensor | bool,
        mentioned: Tensor | None,
        ids: Tensor | None,
        stated: Tensor | None,
        present: Tensor | None,
    ) -> Turns:
        """The arguments start with `leading` axes: B, or B and T."""
        check_shape("vectors", vectors, (*[None] * leading, None, self.dimensions))
        outer, words, device = vectors.shape[:leading], vectors.shape[-2], self.spread.device
        weight = torch.ones(*outer, words, device=device) if weight is None else weight
        mentioned = torch.zeros(*outer, 1, device=device) if mentioned is None else mentioned
        check_shape("weight", weight, (*outer, words))
        check_shape("ids", ids, (*outer, words))
        check_shape("mentioned", mentioned, (*outer, None))
        check_shape("stated", stated, (*outer, None))
        check_flags("own", own, outer)
        check_shape("present", present, outer)
        if not (*outer, 1)[1]:
            raise ScainError(f"vectors has shape {list(vectors.shape)}; give at least one turn")

        def timed(value: Tensor) -> Tensor:
            return value.to(device) if leading == 2 else value.to(device).unsqueeze(1)

        # One column of padding keeps an empty turn from being a special case.
        spare = int(words == 0)
        weight = pad(timed(weight).to(self.spread), (0, spare))
        vectors = pad(timed(vectors).to(self.spread), (0, 0, 0, spare))
        vectors = self.rule.scaled(vectors.masked_fill(weight[..., None] == 0, 0))
        # Only the total keeps a NaN, which marks its turn as a fault and spares the others.
        total = (weight[..., None] * vectors).sum(2)
        vectors = vectors.nan_to_num(0, 0, 0).flatten(1, 2)
        return Turns(
            own=timed(torch.as_tensor(own, device=device).bool().expand(outer)),
            mentioned=timed(mentioned).bool(),
            stated=None if stated is None else timed(stated),
            present=None if present is None else timed(present).bool(),
            weight=weight.nan_to_num(0, 0, 0).flatten(1),
            vectors=vectors,
            angles=to_sphere(vectors, self.metric),
            total=total,
            ids=None if ids is None else pad(timed(ids).long(), (0, spare)).flatten(1),
        )


def _prior_shares(known: Tensor, prior: Tensor | None) -> Tensor:
    """[B, W, 1 + S]. A sense without a prior gets its siblings' mean; with no sense, all is new."""
    weights = known.double()
    if prior is not None:
        given = pad(prior.to(weights), (1, 0)).clamp_min(0).masked_fill(~known, 0)
        count = (given > 0).sum(-1, True)
        mean = (given.sum(-1, True) / count.clamp_min(1)).masked_fill(count == 0, 1)
        weights = torch.where(given > 0, given, mean * weights)
    weights = torch.cat([(~known.any(-1, True)).double(), weights[..., 1:]], -1)
    return weights / weights.sum(-1, True)
