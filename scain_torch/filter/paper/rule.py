"""The paper's four steps, one turn at a time."""

from __future__ import annotations

import math

import torch
from torch import Tensor

from scain_torch.filter.batch import blend
from scain_torch.filter.branching import count_patterns, draw, nth_pattern
from scain_torch.filter.config import PaperConfig
from scain_torch.filter.context import move_context
from scain_torch.filter.landmarks import Landmarks, kalman_update
from scain_torch.filter.lexicon import Described, Lexicon, SenseTable
from scain_torch.filter.noise import Purpose
from scain_torch.filter.paper import word_map
from scain_torch.filter.paper.equations import (
    distance_weight,
    largest_weight_shares,
    log_divergence,
    log_prior,
    new_landmark,
)
from scain_torch.filter.paper.senses import VectorSenses
from scain_torch.filter.paper.sizes import PaperSizes
from scain_torch.filter.paper.state import EXPIRED, Children, PaperState, Turn, Window
from scain_torch.filter.resampling import resample, take
from scain_torch.filter.rule import Rule, Space
from scain_torch.filter.sphere import from_sphere, to_sphere
from scain_torch.filter.state import UNDECIDED, Best, State, Trace, Turns

_GOLDEN = 0.618034
"""Its multiples cover [0, 1) evenly, however few of them are taken."""


class PaperRule(Rule[PaperState]):
    state_type = PaperState
    gaussian_noise = True

    def __init__(self, config: PaperConfig, dimensions: int) -> None:
        self.config = config
        self.sizes = PaperSizes(config, dimensions)

    def start(self, state: State, senses: Described, space: Space) -> PaperState:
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

    def run(self, state: PaperState, turns: Turns, valid: Tensor, space: Space) -> Trace:
        turn, config = Turn.only_of(turns), self.config
        present = torch.ones_like(turn.own) if turns.present is None else turns.present[:, 0]
        ready = self._admit(state, turn)
        speaks = turn.weight.any(1) | turn.mentioned.any(1)
        says, hears = turn.own & speaks, ~turn.own & speaks

        # Step 1: one's own utterance moves the context.
        if turn.hints.anyone_says:
            said = _mean_vector(ready.reading[:, :, None], turn)
            context = self._move(ready, said, says, config.own_rate, Purpose.OWN, space)
            ready = ready.replace(context=context[:, :, 0])
        if not turn.hints.anyone_hears:
            return _trace(_conclude(state, ready, present, _sound(valid, ready.context)), state)

        # Step 2: branch over senses, and update the landmarks.
        children = self._branch_and_observe(ready, turn, space)

        # Step 3: the other's utterance moves the context.
        heard = _mean_vector(children.reading, turn)
        context = self._move(ready, heard, hears, config.other_rate, Purpose.OTHER, space)

        # Step 4: weigh and resample.
        log_weight = self._weigh(ready, children, context, space)
        after = self._resample(ready, children, context, log_weight, space)

        sound = _sound(valid, context, log_weight.amax(1, True), after.confidence)
        after = _conclude(state, after.where(hears, ready), present, sound)
        keep = present & sound & hears
        return _trace(self._remember(after, children, turn, log_weight, keep), state)

    def best(self, state: PaperState) -> Best:
        return Best(
            state.best_context,
            state.best_choice,
            Landmarks(state.best_mean, state.best_variance),
            state.map_ids,
            Landmarks(state.map_mean, state.map_variance),
        )

    def sense_table(self, lexicon: Lexicon) -> SenseTable:
        return VectorSenses(lexicon)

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
        state = state.replace(active=state.active | turn.mentioned)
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
        reading, landmarks = self._adopt(state, choice[:, :, None])
        best, likeliest = state.best_choice, confidence.argmax(-1)
        overruled = told & ((best < 0) | ~allowed.gather(2, best.clamp_min(0)[..., None])[..., 0])
        first = state.sense_angles.take_along_dim(likeliest[..., None, None], 2)
        return state.replace(
            active=state.active | told,
            choice=choice,
            reading=reading[:, :, 0],
            mean=landmarks.mean[:, :, 0],
            variance=landmarks.variance[:, :, 0],
            best_choice=torch.where(overruled, likeliest, best),
            best_mean=torch.where(overruled[..., None], first[:, :, 0], state.best_mean),
            best_variance=state.best_variance.masked_fill(overruled, self.config.prior_variance),
            confidence=torch.where(told[..., None], confidence, state.confidence),
        )

    def _move(
        self,
        state: PaperState,
        utterance: Tensor,
        moving: Tensor,
        rate: float,
        purpose: Purpose,
        space: Space,
    ) -> Tensor:
        """Each child's context [B, P, K, D], moved with noise in the conversations `moving` [B]."""
        context = state.context[:, :, None]
        moved = move_context(context, utterance, rate)
        if self.config.context_noise:
            noise = space.noise.normal(state.turns, purpose, context.shape[1], 1)
            moved = moved.add_(noise, alpha=self.config.context_noise)
        return blend(moving[:, None, None, None], moved, context)

    def _branch_and_observe(self, state: PaperState, turn: Turn, space: Space) -> Children:
        window = self._observe_words(state, turn, space)
        fading = self.config.attenuation ** window.age.clamp_max(self.config.window).double()
        attenuation = torch.where(window.age < EXPIRED, fading, 0).to(state.context.dtype)

        choice, alive = self._branch(state, turn, space)
        # With one pattern, the last child starts as a copy of the first.
        distinct = choice[:, :, :1] if choice.shape[2] == 2 else choice
        if turn.hints.patterns == 0:
            reading = state.reading[:, :, None]
            landmarks = Landmarks(state.mean[:, :, None], state.variance[:, :, None])
        else:
            reading, landmarks = self._adopt(state, distinct)
        if turn.hints.anyone_mentions:
            noise = space.noise.normal(state.turns, Purpose.SENSE, *state.choice.shape[1:])
            noise = noise[:, :, None].expand_as(reading).contiguous()
            observed = self._observation(noise, state.context[:, :, None], reading)
            said = turn.mentioned[:, None, None]
            landmarks = kalman_update(
                landmarks, to_sphere(observed, space.metric), said, self.config
            )
        if distinct is not choice:
            reading, *doubled = (torch.cat([part, part], 2) for part in (reading, *landmarks))
            landmarks = Landmarks(*doubled)
        children = Children(
            alive,
            torch.zeros_like(choice, dtype=torch.bool),
            choice,
            reading,
            landmarks,
            window,
            attenuation,
        )
        self._give_birth(children, state, turn, space)
        return children

    def _weigh(
        self, state: PaperState, children: Children, context: Tensor, space: Space
    ) -> Tensor:
        config = self.config
        weight = distance_weight(state, children, to_sphere(context, space.metric), config)
        new = children.born & state.known.any(-1)[:, None, None]
        newborn = Landmarks(*(part[:, :, -1:] for part in children.landmarks))
        novelty = log_divergence(state, newborn, config)
        weight = weight + config.novelty_share * torch.where(new, novelty, 0).sum(-1)
        age = state.age.double()
        gamma = (config.new_ceiling * age / (age + config.new_delay)).clamp_min(1e-300)
        log_gamma = torch.where(new, gamma.log()[:, None, None], 0).sum(-1)
        if config.literal_weight:
            log_weight = (log_gamma.exp() * weight).clamp_min(config.epsilon).log()
        else:
            log_weight = config.sharpness * weight + log_gamma
        log_weight = log_weight + log_prior(state, children.choice)
        return log_weight.masked_fill(~children.alive, -torch.inf).flatten(1)

    def _resample(
        self,
        state: PaperState,
        children: Children,
        context: Tensor,
        log_weight: Tensor,
        space: Space,
    ) -> PaperState:
        """The state made of the children that are drawn."""
        slots = state.choice.shape[1]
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
        parents = survivors // children.alive.shape[2]
        # Children that read no word differently share one context.
        sharing = children.alive.shape[2] // context.shape[2]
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
        self, state: PaperState, children: Children, turn: Turn, weights: Tensor, keep: Tensor
    ) -> PaperState:
        """Write the turn's words to the map of the conversations in `keep` [B]."""
        words = turn.weight.shape[1]
        parent = weights.argmax(1, True) // children.alive.shape[2]
        best = Landmarks(*(take(part, parent)[:, 0, :words] for part in children.window.landmarks))
        ids = torch.where(keep[:, None], children.window.ids[:, :words], -1)
        return state.replace(**word_map.write_map(state, ids, best, self.config.map_size))

    def _observation(self, noise: Tensor, context: Tensor, vectors: Tensor) -> Tensor:
        """(1 - λ_w)·x + λ_w·v + σ_w [..., N, D], written over `noise`."""
        share = self.config.word_share
        pull = (1 - share) * context[..., None, :]
        return torch.add(pull, noise, alpha=self.config.word_noise, out=noise).add_(
            vectors, alpha=share
        )

    def _observe_words(self, state: PaperState, turn: Turn, space: Space) -> Window:
        assert turn.vectors is not None
        ids, said = word_map.word_ids(turn), turn.weight > 0
        first = Landmarks(turn.angles, torch.full_like(turn.weight, self.config.prior_variance))
        heard, particles = word_map.recall(state, ids, first), state.choice.shape[1]
        if self.config.kalman:
            noise = space.noise.normal(state.turns, Purpose.WORD, particles, ids.shape[1])
            angles = to_sphere(
                self._observation(noise, state.context, turn.vectors[:, None]), space.metric
            )
            del noise  # The update can then reuse its memory, which is still in the cache.
            heard = kalman_update(heard, angles, said[:, None], self.config)
        mean = heard.mean.expand(-1, particles, -1, -1)
        heard = Landmarks(mean, heard.variance.expand(mean.shape[:-1]))
        return word_map.open_window(state, ids, said, heard)

    def _branch(self, state: PaperState, turn: Turn, space: Space) -> tuple[Tensor, Tensor]:
        """Senses [B, P, K, W] for the words that have none yet, and which children exist."""
        batch, particles, words = state.choice.shape
        device, budget = state.choice.device, self.config.max_branches
        if turn.hints.patterns == 0:
            alive = (state.log_weight > -torch.inf)[..., None]
            return state.choice[:, :, None].repeat(1, 1, 2, 1), alive.repeat(1, 1, 2)
        width = min(budget, turn.hints.patterns or max(state.known.shape[-1] - 1, 1) ** words)
        counts = state.known.sum(-1)
        undecided = state.active & (state.choice[:, 0] == UNDECIDED)
        options = torch.where(undecided, counts.clamp_min(1), 1)
        patterns = count_patterns(options)[:, None, None]

        # The child kept for a new interpretation takes the patterns in rotation.
        number = torch.arange(width + 1, device=device).repeat(batch, particles, 1)
        alive = (number < patterns) | (number == width)
        number[..., -1:] = torch.arange(particles, device=device)[:, None] % patterns.clamp_max(
            budget
        )
        option = nth_pattern(options, number.flatten(1)).unflatten(1, (particles, -1))
        if width == budget:
            uniform = space.noise.uniform(state.turns, Purpose.BRANCH, particles, words * budget)
            uniform = uniform.unflatten(2, (words, budget)).mT
            uniform = uniform.gather(2, number[..., None].expand(-1, -1, -1, words))
            sampled = (uniform * options[:, None, None]).long()
            option = torch.where(patterns[..., None] > budget, sampled, option)
        option = option + (counts > 0)[:, None, None]
        choice = torch.where(undecided[:, None, None], option, state.choice[:, :, None])
        return choice, alive & (state.log_weight > -torch.inf)[..., None]

    def _adopt(self, state: PaperState, choice: Tensor) -> tuple[Tensor, Landmarks]:
        """Readings and landmarks [B, P, K, W]: the parent's, or a newly chosen sense's first."""
        fresh = choice != state.choice[:, :, None]
        words, senses = state.known.shape[1:]
        rows = choice.clamp_min(0) + torch.arange(words, device=choice.device) * senses

        def chosen(by_sense: Tensor, by_parent: Tensor) -> Tensor:
            first = take(by_sense.flatten(1, 2), rows.flatten(1)).unflatten(1, rows.shape[1:])
            return blend(fresh[..., None], first, by_parent[:, :, None])

        variance = state.variance[:, :, None].masked_fill(fresh, self.config.prior_variance)
        landmarks = Landmarks(chosen(state.sense_angles, state.mean), variance)
        return chosen(state.sense_vectors, state.reading), landmarks

    def _give_birth(self, children: Children, state: PaperState, turn: Turn, space: Space) -> None:
        """Give each last child a new interpretation of one word; the words take turns."""
        ready = state.active & (state.age > 0)
        if turn.stated is not None:
            ready = ready & (turn.stated < 0)
        particle = torch.arange(state.choice.shape[1], device=ready.device)
        rank = (particle + state.turns[:, None]) % ready.sum(1, True).clamp_min(1)
        born = ready[:, None] & (ready.cumsum(1)[:, None] == rank[..., None] + 1)
        new = new_landmark(children, to_sphere(state.context, space.metric), self.config)
        children.alive[..., -1] &= born.any(-1)
        children.born[:, :, -1] = born
        children.choice[:, :, -1].masked_fill_(born, 0)
        for held, value, mask in (
            (children.reading, from_sphere(new.mean, space.metric), born[..., None]),
            (children.landmarks.mean, new.mean, born[..., None]),
            (children.landmarks.variance, new.variance, born),
        ):
            held[:, :, -1] = blend(mask, value[:, :, None], held[:, :, -1])


def _sound(valid: Tensor, *results: Tensor) -> Tensor:
    """The conversations [B] whose turn was `valid` [B, 1], and whose `results` are all finite."""
    total = torch.stack([result.flatten(1).sum(1).double() for result in results]).sum(0)
    return (total.abs() < math.inf) & valid[:, 0]


def _conclude(before: PaperState, after: PaperState, present: Tensor, sound: Tensor) -> PaperState:
    """Keep the old state where there was no turn, or where it broke the weights."""
    counted = {"turns": before.turns + present, "faults": before.faults + (present & ~sound)}
    return after.where(present & sound, before).replace(**counted)


def _trace(after: PaperState, before: PaperState) -> Trace:
    return Trace(after, after.confidence[:, None], (after.faults > before.faults)[:, None])


def _mean_vector(reading: Tensor, turn: Turn) -> Tensor:
    """v̄ [B, P, K, D]: the utterance's mean, its ambiguous words read as `reading`."""
    mentioned = turn.mentioned.to(reading.dtype)
    count = (turn.weight.sum(1) + mentioned.sum(1)).clamp_min(torch.finfo(reading.dtype).tiny)
    content = (turn.total / count[:, None])[:, None, None]
    if not turn.hints.anyone_mentions:
        return content
    share = (mentioned / count[:, None])[:, None, None, :, None]
    if reading.shape[3] == 1:
        return torch.addcmul(content, reading[:, :, :, 0], share[:, :, :, 0])
    return (reading * share).sum(3).add_(content)
