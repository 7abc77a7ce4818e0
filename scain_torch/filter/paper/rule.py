"""The paper's four steps, one turn at a time."""

from __future__ import annotations

import math

import torch
from torch import Tensor

from scain_torch.filter import hardware
from scain_torch.filter.branching import count_patterns, draw
from scain_torch.filter.config import PaperConfig
from scain_torch.filter.landmarks import Landmarks
from scain_torch.filter.noise import Purpose
from scain_torch.filter.paper import fused, newborns, word_map
from scain_torch.filter.paper.branches import branch
from scain_torch.filter.paper.children import adopt, moved, weighed_children
from scain_torch.filter.paper.equations import largest_weight_shares
from scain_torch.filter.paper.sizes import FusedSizes, PaperSizes
from scain_torch.filter.paper.state import Children, PaperState, Turn
from scain_torch.filter.resampling import resample, take
from scain_torch.filter.rule import Rule, Space
from scain_torch.filter.sphere import to_sphere
from scain_torch.filter.state import UNDECIDED, Best, Senses, State, Trace, Turns

_GOLDEN = 0.618034
"""Its multiples cover [0, 1) evenly, however few of them are taken."""


class PaperRule(Rule[PaperState]):
    state_type = PaperState
    gaussian_noise = True
    sizes: PaperSizes

    def __init__(self, config: PaperConfig, dimensions: int) -> None:
        self.config, self._dimensions = config, dimensions
        self.sizes, self.sense_variance = PaperSizes(config, dimensions), config.prior_variance

    def start(self, state: State, senses: Senses, space: Space) -> PaperState:
        batch, particles, words = state.choice.shape
        vectors, known = state.sense_vectors, state.known
        zeros, angles = vectors.new_zeros, len(space.metric)
        counts = known.sum(-1, True)
        empty = torch.arange(particles, device=known.device) >= self.config.particles_per_sense
        # Until a word is heard it has no sense, and reads as the mean of them all.
        reading = vectors.sum(2) / counts.clamp_min(1)
        none = state.turns.new_full((batch, 1), -1)
        return PaperState(
            **state.replace(
                log_weight=state.log_weight.masked_fill(empty, -torch.inf),
                context=zeros(batch, particles, angles + 1),
            ).tensors(),
            sense_angles=to_sphere(vectors, space.metric),
            age=state.turns.new_zeros(batch, words),
            reading=reading[:, None].repeat(1, particles, 1, 1),
            mean=zeros(batch, particles, words, angles),
            variance=zeros(batch, particles, words) + self.config.prior_variance,
            told=torch.zeros_like(state.active),
            talk_mean=zeros(batch, angles),
            talk_precision=zeros(batch),
            best_context=zeros(batch, angles + 1),
            best_choice=state.choice[:, 0],
            best_mean=zeros(batch, words, angles),
            best_variance=zeros(batch, words) + self.config.prior_variance,
            window_ids=none[:, :0],
            window_age=none[:, :0],
            window_mean=zeros(batch, particles, 0, angles),
            window_variance=zeros(batch, particles, 0),
            map_ids=none,
            map_heard=none,
            map_mean=zeros(batch, 1, angles),
            map_variance=zeros(batch, 1) + 1,
        )

    def run(self, state: PaperState, turns: Turns, valid: Tensor | None, space: Space) -> Trace:
        assert valid is not None
        turn, config = Turn.only_of(turns), self.config
        present = torch.ones_like(turn.own) if turns.present is None else turns.present[:, 0]
        ready = self._admit(state, turn)
        speaks = turn.weight.any(1) | turn.mentioned.any(1)
        says, hears = turn.own & speaks, ~turn.own & speaks

        if config.newborn_from_talk:
            ready = newborns.observe_talk(ready, turn, config, space.metric)

        # Step 1: one's own utterance moves the context.
        if turn.hints.anyone_says:
            context = moved(
                ready, ready.reading[:, :, None], turn, says, Purpose.OWN, config, space
            )
            ready = ready.replace(context=context[:, :, 0])
        if not turn.hints.anyone_hears:
            return _trace(_conclude(state, ready, present, _sound(valid, ready.context)), state)

        # Steps 2 to 4: branch over senses, observe, move the context, weigh, and resample.
        branches = branch(ready, turn, hears, config, space)
        weigh = fused.weighed_children if hardware.can_fuse(ready.context) else weighed_children
        children = weigh(ready, turn, branches, config, space)
        after = self._resample(ready, children, space)
        if config.newborn_from_talk:
            after = newborns.held_by_particles(after, config, space.metric)
        after = _chosen(hears, after, ready)

        heaviest = children.log_weight.amax((1, 2)).masked_fill(~hears, 0)
        sound = _sound(valid, after.context, heaviest[:, None], after.confidence)
        after, keep = _conclude(state, after, present, sound), present & sound & hears
        return _trace(self._remember(after, children, turn, keep), state)

    def best(self, state: PaperState, space: Space) -> Best:
        return Best(
            state.best_context,
            state.best_choice,
            Landmarks(state.best_mean, state.best_variance),
            state.map_ids,
            Landmarks(state.map_mean, state.map_variance),
        )

    def sizes_for(self, like: Tensor) -> PaperSizes:
        return FusedSizes(self.config, self._dimensions) if hardware.can_fuse(like) else self.sizes

    def hinted(self, state: PaperState, turns: Turns) -> Turns:
        if turns.own.shape[1] > 1:
            return turns
        undecided = (state.active | turns.mentioned[:, 0]) & (state.choice[:, 0] == UNDECIDED)
        patterns = count_patterns(torch.where(undecided, state.known.sum(-1).clamp_min(1), 1))
        most = int((patterns * (undecided.any(1) & ~turns.own[:, 0])).max())
        return turns.replace(hints=turns.hints._replace(patterns=most))

    def compact(self, state: PaperState) -> PaperState:
        return state.without_spare_room()

    def _admit(self, state: PaperState, turn: Turn) -> PaperState:
        """Start tracking the words that the turn mentions or states."""
        state = state.replace(
            active=state.active | turn.mentioned, told=state.told & ~turn.mentioned
        )
        if turn.stated is not None:
            told, senses = (
                turn.stated >= 0,
                torch.arange(state.known.shape[-1], device=turn.own.device),
            )
            sure = (turn.stated[..., None] == senses).to(state.confidence.dtype)
            state = self._overrule(state, told, sure)
        if turn.denied is not None:
            # If nothing is left, the other known senses share it; after a denial, `<new>` does.
            new = state.confidence[..., :1]
            left = state.confidence + 1e-9 * (state.known & ((new == 0) | turn.denied[..., :1]))
            left = torch.cat([left[..., :1] + 1e-18, left[..., 1:]], -1).masked_fill(turn.denied, 0)
            state = self._overrule(state, turn.denied.any(-1), left / left.sum(-1, True))
        return state

    def _overrule(self, state: PaperState, told: Tensor, confidence: Tensor) -> PaperState:
        """Give the `told` [B, W] words this `confidence`; redraw senses that it rules out."""
        particles, allowed = state.choice.shape[1], confidence > 0
        marks = (torch.arange(particles, device=told.device) * _GOLDEN + 0.5) % 1
        drawn = draw(confidence[:, None], marks[:, None].expand_as(state.choice))
        holds = allowed.mT.gather(1, state.choice.clamp_min(0)) & (state.choice >= 0)
        choice = torch.where(told[:, None] & ~holds, drawn, state.choice)
        reading, landmarks = adopt(state, choice[:, :, None], self.config)
        best, likeliest = state.best_choice, confidence.argmax(-1)
        overruled = told & ((best < 0) | ~allowed.gather(2, best.clamp_min(0)[..., None])[..., 0])
        first = state.sense_angles.take_along_dim(likeliest[..., None, None], 2)
        return state.replace(
            active=state.active | told,
            told=state.told | told,
            choice=choice,
            reading=reading[:, :, 0],
            mean=landmarks.mean[:, :, 0],
            variance=landmarks.variance[:, :, 0],
            best_choice=torch.where(overruled, likeliest, best),
            best_mean=torch.where(overruled[..., None], first[:, :, 0], state.best_mean),
            best_variance=state.best_variance.masked_fill(overruled, self.config.prior_variance),
            confidence=torch.where(told[..., None], confidence, state.confidence),
        )

    def _resample(self, state: PaperState, children: Children, space: Space) -> PaperState:
        """The state made of the children that are drawn."""
        _, slots, branches = children.log_weight.shape
        context, log_weight = children.context, children.log_weight.flatten(1)
        candidates = (state.known & state.active[..., None]).sum((1, 2)).clamp_min(1)
        count = (candidates * self.config.particles_per_sense).clamp_max(slots)
        survivors, equal = resample(log_weight, count, slots, state.turns, space.noise)
        best = log_weight.argmax(1, True)
        held = {
            "choice": children.choice,
            "mean": children.landmarks.mean,
            "variance": children.landmarks.variance,
        }
        held = {name: values.flatten(1, 2) for name, values in held.items()}
        parents = survivors // branches
        sharing = branches // context.shape[2]
        confidence = largest_weight_shares(held["choice"], log_weight, state.known.shape[-1])
        return state.replace(
            **{name: take(values, survivors) for name, values in held.items()},
            **{f"best_{name}": take(values, best)[:, 0] for name, values in held.items()},
            **word_map.carry_window(state, children.window, parents, self.config.window),
            context=take(context.flatten(1, 2), survivors // sharing),
            best_context=take(context.flatten(1, 2), best // sharing)[:, 0],
            reading=take(children.reading.flatten(1, 2), survivors),
            confidence=torch.where(
                state.active[..., None], confidence.to(context.dtype), state.confidence
            ),
            age=state.age + state.active,
            log_weight=equal.to(context.dtype),
        )

    def _remember(
        self, state: PaperState, children: Children, turn: Turn, keep: Tensor
    ) -> PaperState:
        """Write the turn's words to the map of the conversations in `keep` [B]."""
        words = turn.weight.shape[1]
        parent = children.log_weight.amax(2).argmax(1)
        rows = torch.arange(len(parent), device=parent.device)
        best = Landmarks(*(part[rows, parent, :words] for part in children.window.landmarks))
        ids = torch.where(keep[:, None], children.window.ids[:, :words], -1)
        return state.replace(**word_map.write_map(state, ids, best, self.config.map_size))


def _chosen(rows: Tensor, after: PaperState, before: PaperState) -> PaperState:
    # A CPU can look at no cost.
    return after if hardware.can_fuse(after.context) and rows.all() else after.where(rows, before)


def _sound(valid: Tensor, *results: Tensor) -> Tensor:
    """The conversations [B] whose turn was `valid` [B, 1], and whose `results` are all finite."""
    total = torch.stack([result.flatten(1).sum(1).double() for result in results]).sum(0)
    return (total.abs() < math.inf) & valid[:, 0]


def _conclude(before: PaperState, after: PaperState, present: Tensor, sound: Tensor) -> PaperState:
    """Keep the old state where there was no turn, or where it broke the weights."""
    counted = {"turns": before.turns + present, "faults": before.faults + (present & ~sound)}
    return _chosen(present & sound, after, before).replace(**counted)


def _trace(after: PaperState, before: PaperState) -> Trace:
    return Trace(after, after.confidence[:, None], (after.faults > before.faults)[:, None])
