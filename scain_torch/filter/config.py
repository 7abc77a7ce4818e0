"""The filter's settings and presets. These are the only defaults: conf/ points here."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import wraps
from typing import Any, ClassVar, TypeVar

from scain_torch.errors import ScainError, quoted
from scain_torch.filter.retired import RETIRED, without_retired
from scain_torch.filter.shipped import SHIPPED
from scain_torch.filter.shipped_neural import MULTILINGUAL, NEURAL

C = TypeVar("C")

_TINY = 1e-12
_HUGE = 1e6
_KINDS: dict[str, Any] = {"str": str, "bool": bool, "int": int, "float": int | float}


def _within(default: float, low: float = 0, high: float = _HUGE) -> Any:
    return field(default=default, metadata={"range": (low, high)})


def _shipped(name: str, low: float = 0, high: float = _HUGE) -> Any:
    return _within(SHIPPED[name], low, high)


def _neural(name: str, low: float = 0, high: float = _HUGE) -> Any:
    return _within(NEURAL[name], low, high)


@dataclass(frozen=True)
class ModelConfig:
    """What both models share, at the paper's model's values."""

    family: ClassVar[str]
    """The model's name in stored files."""
    name: str = "custom"
    """A label for results."""
    own_rate: float = _within(0.2, 0, 1)
    """λ_u: how far one's own utterance moves the context."""
    other_rate: float = _within(0.2, 0, 1)
    """λ_z: how far the other's utterance moves it."""
    kalman: bool = True
    """Whether landmarks move."""
    stop_frequency: float = _within(0.001, _TINY, 1)
    """Words more frequent than this are not content words."""
    use_names: bool = True
    """Whether a sense's name counts as part of its description."""
    literal_names: bool = False
    """Read a name like any other text, even if it is an id or repeats the gloss or the word."""
    active_words: int = _within(32, 1, 256)
    """Past this many, the word mentioned longest ago keeps its belief but stops listening."""

    @property
    def resting_period(self) -> int:
        """The turns after which a word that nobody mentions stops listening; 0 for never."""
        return 0

    @property
    def lapses(self) -> bool:
        """Whether the talk about a word ends with time."""
        return False

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            if hasattr(value, "item"):  # A NumPy or torch scalar, which JSON could not store.
                object.__setattr__(self, setting.name, value := value.item())
            if not isinstance(value, _KINDS[str(setting.type)]):
                raise ScainError(
                    f"model.{setting.name} is {quoted(value)}; it must be {setting.type}"
                )
            if "range" in setting.metadata:
                low, high = setting.metadata["range"]
                if not low <= value <= high:
                    raise ScainError(
                        f"model.{setting.name} is {value}; it must be from {low:g} to {high:g}"
                    )


@dataclass(frozen=True)
class PaperConfig(ModelConfig):
    """The paper's equations; docs/paper-model.md gives the reading.

    Variances are in units of a random direction's.
    """

    family: ClassVar[str] = "paper"
    name: str = "paper"
    prior_variance: float = _within(1.0, _TINY)
    process_variance: float = _within(0.03)
    """Q."""
    observation_variance: float = _within(0.12, _TINY)
    """R."""
    innovation_share: float = _within(6.0)
    """How much of its mean squared innovation widens a landmark."""
    word_share: float = _within(0.55, 0, 1)
    """λ_w: a landmark is observed this far from the context toward its word's vector."""
    particles_per_sense: int = _within(20, 1, 4096)
    max_particles: int = _within(240, 1, 16384)
    max_branches: int = _within(32, 1, 1024)
    """Patterns of senses that a particle tries in one turn; beyond it they are sampled."""
    context_noise: float = _within(0.002)
    """σ_u and σ_z."""
    word_noise: float = _within(0.002)
    """σ_w."""
    window: int = _within(1, 1, 64)
    """t_α: heard turns whose words are weighed, this one included."""
    attenuation: float = _within(0.5, 0, 1)
    """η is this to the power of a landmark's age."""
    map_size: int = _within(1024, 1, 2**20)
    """Landmarks kept; beyond it, the one heard longest ago is forgotten."""
    sharpness: float = _within(11.0)
    """β: particles are resampled on exp(β·w)."""
    literal_weight: bool = False
    """Resample on w itself, clamped at ε."""
    epsilon: float = _within(1e-6, _TINY, 1)
    novelty_share: float = _within(0.01)
    """λ_w2: the KL term's contribution."""
    births_at_mentions: bool = True
    """Offer a new interpretation only for a word in the other's turn, not at every heard turn."""
    new_ceiling: float = _within(0.0002)
    """What γ(t) rises toward."""
    new_delay: float = _within(5.0, _TINY)
    """The heard turns after which γ(t) is halfway there."""
    reading_weight: float = _within(1.0, 1e-6, 1)
    """What a mention's reading counts for in its utterance's mean, beside a word."""
    fewest_words: float = _within(0.0)
    """A shorter utterance is averaged as if it had this many, so that "thanks" says little."""
    newborn_from_talk: bool = False
    """Make a new interpretation of all the talk, not of the window, and weigh it as its rival."""
    talk_variance: float = _within(0.0)
    """Q of the talk's landmark. At 0 it forgets nothing."""
    nearest_rival: bool = False
    """Take the KL divergence from the nearest known sense, not the mean over them."""
    usual_divergence: float = _within(1.0, _TINY)
    """The KL divergence at which its term is 0."""
    reconsidering: float = _within(0.0, 0, 1)
    """The weight of a child that tries another known sense, whenever a new one is on offer."""


def _accepting_retired(kind: type[C]) -> type[C]:
    """Programs that set or read a retired setting go on working."""
    initialise: Any = kind.__init__

    @wraps(initialise)
    def lenient(self: C, *values: Any, **settings: Any) -> None:
        initialise(self, *values, **without_retired(settings))

    for name, value in {**RETIRED, "__init__": lenient}.items():
        setattr(kind, name, value)
    return kind


@_accepting_retired
@dataclass(frozen=True)
class PosteriorConfig(ModelConfig):
    """The default model, whose weight is a likelihood; docs/default-model.md explains it."""

    family: ClassVar[str] = "posterior"
    name: str = "default"
    own_rate: float = _within(0.25, 0, 1)
    other_rate: float = _within(0.25, 0, 1)
    stop_frequency: float = _within(0.003, _TINY, 1)
    particles: int = _within(32, 1, 16384)
    """Joint senses are enumerated where they number no more than this, and sampled beyond."""
    repair: bool = True
    """Whether answered questions, denials and corrections are read."""
    definitions: bool = True
    """Whether a definition in the text settles a sense."""

    # The word vectors' scorer.
    closeness: float = _shipped("closeness", 0, 10)
    """Log-likelihood that a word gives a sense for each unit of agreement with its landmark."""
    topic_share: float = _shipped("topic_share")
    """The weight of the landmark that the conversation itself has taught."""
    topic_sharpness: float = _shipped("topic_sharpness", 0, 10)
    neighbour_share: float = _shipped("neighbour_share")
    """The weight of words near those in a sense's description."""
    neighbour_sharpness: float = _within(0.45, 0, 3)
    exact_share: float = _within(0.006)
    """The weight of the very words in a sense's description."""
    exact_by_spread: float = _shipped("exact_by_spread", 0, 10)
    """Its power of the vectors' spread, over that of random directions."""
    match_share: float = _shipped("match_share")
    """The weight of each described word's nearest heard word, where descriptions are thin."""
    evidence_scale: float = _shipped("evidence_scale")
    turn_saturation: float = _shipped("turn_saturation", _TINY)
    """Words of one turn echo each other: past this many, evidence grows as their square root."""
    turn_bound: float = _within(6.0, _TINY)
    """Beyond this, one turn's evidence grows as its logarithm."""

    thin_size: float = _within(45.0, _TINY)
    """The distinct words in a description at which the factors below have half their effect."""
    thin_scale: float = _shipped("thin_scale", _TINY)
    thin_closeness: float = _shipped("thin_closeness", _TINY)
    thin_switch: float = _shipped("thin_switch", _TINY)
    thin_exact: float = _shipped("thin_exact", _TINY)
    thin_drift: float = _shipped("thin_drift", _TINY)
    thin_unnamed: float = _shipped("thin_unnamed", _TINY, 1)
    """On the evidence for a word that is tracked but has not been mentioned."""
    thin_rise: float = _shipped("thin_rise", _TINY)
    bare_doubt: float = _shipped("bare_doubt", _TINY)
    """With hardly any examples, the factor on all that sets `<new>` apart from the known senses."""

    sibling_share: float = _shipped("sibling_share", 0, 10)
    """How far a new sense talks like the average known one."""
    novelty: float = _shipped("novelty", -10, 10)
    """Log-likelihood that each word grants a new sense."""
    novelty_by_coverage: float = _shipped("novelty_by_coverage", -10, 10)
    """Its rise with the descriptions' coverage: the more they know, the more a miss means."""
    novelty_by_thinness: float = _shipped("novelty_by_thinness", -10, 10)
    novelty_by_spread: float = _shipped("novelty_by_spread", -10, 10)
    new_rise: float = _shipped("new_rise", -50, 50)
    """log γ(∞) - log γ(0): what a new sense gains over a word's first turns."""
    rise_by_words: float = _shipped("rise_by_words", 0, 1)
    """How far a turn's part in that goes by its words, so that small talk has little."""

    # The chain.
    new_prior: float = _within(0.05, 0, 0.99)
    switch_rate: float = _shipped("switch_rate", 0, 1)
    """The chance that a word's sense is drawn afresh at a mention, once it has had many."""
    early_switch: float = _shipped("early_switch", 0, 1)
    """A further chance at its first mentions."""
    switch_decay: float = _shipped("switch_decay", 0, 1)
    """What that keeps at each mention."""
    drift_rate: float = _shipped("drift_rate", 0, 1)
    """The chance that the talk leaves a word, at a turn that does not mention it."""
    settling: float = _shipped("settling", 0, 100)
    """It is less until the belief has made this share of the gain that it can expect."""
    aside_rate: float = _shipped("aside_rate", 0, 1)
    """A further chance after "by the way" and the like."""
    return_rate: float = _shipped("return_rate", 0, 1)
    """The chance that the talk comes back without a mention."""
    lapse_rate: float = _within(2.5, 0, 1000)
    """How often in an hour the talk about a word ends, so that its next mention starts afresh."""

    # Repair.
    offer_declined: float = _within(0.5, 0, 10)
    """How far a no to one's own yes-or-no question counts against the senses it points to."""
    offer_accepted: float = _within(0.2, 0, 10)
    repair_trust: float = _within(3.0, 0, 100)
    """The same for "not X", "I meant Y", and the answer to "do you mean Z?"."""
    repair_margin: float = _within(1.0, 0, 100)
    """The evidence that a phrase must give a sense, over its rivals, to point to it."""
    repair_switch: float = _within(0.03, 0, 1)
    """The chance that a repair shows all earlier evidence to have misled."""

    learned_landmark: float = _within(0.02)
    """The weight of the landmark that a sense has learned from talk."""
    learned_words: float = _within(0.09)
    """That of the words that it has heard."""

    encoder_text: float = _shipped("encoder_text")
    """The weight of an encoder's view of a turn, against its view of a sense's texts."""
    encoder_words: float = _within(0.3, _TINY)
    """What the word vectors' evidence keeps beside an encoder's, where descriptions are thin."""
    thin_encoder: float = _shipped("thin_encoder", _TINY)

    lead_in: float = _within(1.3)
    """The weight of the context that came before a word's first mention."""
    coupling: float = _within(0.3, 0, 10)
    """How strongly the senses of different words attract each other."""
    quiet_turns: int = _within(32, 0, 2**20)
    """At each multiple of this turn, the words not mentioned since the last keep their beliefs but
    stop listening. At 0 none does."""

    @property
    def resting_period(self) -> int:
        return self.quiet_turns

    @property
    def lapses(self) -> bool:
        return self.lapse_rate > 0


@_accepting_retired
@dataclass(frozen=True)
class NeuralConfig(PosteriorConfig):
    """The default model's filter, scored by a trained encoder; docs/neural.md explains it."""

    family: ClassVar[str] = "neural"
    name: str = "neural"
    multilingual: bool = False
    """Read with the multilingual base model, and without the English word vectors."""
    settled_margin: float = _within(0.12, 0, 2)
    """A mention whose best sense leads by this much closeness needs no later turn read."""
    mention_contrast: float = _within(8.0, 0, 100)
    """How much the differences between the mentions of one turn are magnified."""

    mention_sharpness: float = _neural("mention_sharpness")
    reply_sharpness: float = _neural("reply_sharpness")
    """The log-odds between two senses for each unit of closeness, with a mention and without."""
    reply_fading: float = _neural("reply_fading", 0, 1)
    """What the second keeps for each turn since the mention."""
    mention_by_length: float = _neural("mention_by_length", -5, 5)
    reply_by_length: float = _neural("reply_by_length", -5, 5)
    led_in_mention: float = _neural("led_in_mention", 0.01, 10)
    """The factor on a first mention's, where earlier turns have already had their say."""
    sharpness_by_fit: float = _neural("sharpness_by_fit", -20, 20)
    """How much less a turn says, where it is near no sense."""
    topic_weight: float = _neural("topic_weight", 0, 1)
    """The whole turn's part in the closeness of a mention."""
    small_talk_share: float = _neural("small_talk_share", 0, 10)
    """How much of small talk's closeness to a sense is taken off a turn's."""
    denial_share: float = _neural("denial_share", 0, 1)
    """How far a turn that sounds like a denial counts against its own topic."""
    lead_in_share: float = _neural("lead_in_share", 0, 10)
    """The weight of the turns before a first mention."""
    bare_share: float = _neural("bare_share", -1, 1)
    """How much of the bare word's closeness to a sense is taken off a mention's."""
    early_share: float = _neural("early_share", 0, 1)
    """The weight of a turn in which a word is tracked before it is mentioned."""
    guess_sharpness: float = _neural("guess_sharpness")
    guess_trust: float = _neural("guess_trust", 0, 1)
    """The chance that the listener knows the sense, once their first guess has been answered."""
    answer_trust: float = _neural("answer_trust", 0, 100)
    """The weight of a reply's going along with the listener's guess, or against it."""
    later_answers: float = _neural("later_answers", _TINY, 1)
    """What that keeps after the first guess."""

    mention_level: float = _neural("mention_level", -100, 100)
    reply_level: float = _neural("reply_level", -100, 100)
    """The best sense's log-likelihood ratio against `<new>`, before the terms below."""
    mention_familiarity: float = _neural("mention_familiarity")
    reply_familiarity: float = _neural("reply_familiarity")
    """Its rise as the KL divergence of a newborn sense from the nearest known one falls."""
    mention_margin: float = _neural("mention_margin")
    reply_margin: float = _neural("reply_margin")
    """Its rise with the best sense's lead over the others."""
    lone_margin: float = _neural("lone_margin", -1, 1)
    """The lead of a word's only sense."""
    level_by_length: float = _neural("level_by_length", -100, 100)
    level_by_brevity: float = _neural("level_by_brevity", -100, 100)

    thick_sharpness: float = _neural("thick_sharpness", _TINY)
    thick_level: float = _neural("thick_level", _TINY)
    """The factors on both where the senses have many examples."""
    mention_words: float = _neural("mention_words", _TINY)
    reply_words: float = _neural("reply_words", _TINY)
    answer_words: float = _neural("answer_words", _TINY)
    guess_words: float = _neural("guess_words", _TINY)
    """What the word vectors keep where descriptions are thin: of the senses' differences at a first
    mention, of a later turn, of a reply to the listener, and of a later guess."""

    # The reply's stance does the work of the two offers.
    offer_declined: float = _within(0.0, 0, 10)
    offer_accepted: float = _within(0.0, 0, 10)
    switch_rate: float = _neural("switch_rate", 0, 1)
    switch_decay: float = _neural("switch_decay", 0, 1)
    thin_switch: float = _neural("thin_switch", _TINY)
    settling: float = _neural("settling", 0, 100)
    new_rise: float = _neural("new_rise", -50, 50)
    rise_by_words: float = _neural("rise_by_words", 0, 1)
    thin_rise: float = _neural("thin_rise", _TINY)
    thin_drift: float = _neural("thin_drift", _TINY)
    bare_doubt: float = _neural("bare_doubt", _TINY)
    novelty_by_thinness: float = _neural("novelty_by_thinness", -10, 10)


FAMILIES = {kind.family: kind for kind in (PaperConfig, PosteriorConfig, NeuralConfig)}
PRESETS: dict[str, ModelConfig] = {
    config.name: config
    for config in (
        PosteriorConfig(),
        PaperConfig(),
        PaperConfig("paper_no_kalman", kalman=False),
        PaperConfig("paper_fewer_particles", particles_per_sense=10),
        PaperConfig(
            "paper_chat",
            own_rate=0.02,
            other_rate=0.02,
            fewest_words=11.0,
            reading_weight=0.01,
            word_share=0.53,
            context_noise=0.0001,
            word_noise=0.0005,
            process_variance=0.33,
            observation_variance=4.0,
            innovation_share=0.0,
            sharpness=130.0,
            reconsidering=0.17,
            births_at_mentions=False,
            newborn_from_talk=True,
            talk_variance=0.0002,
            nearest_rival=True,
            novelty_share=0.13,
            usual_divergence=163.0,
            new_ceiling=0.15,
        ),
        NeuralConfig(),
        replace(NeuralConfig("neural_multilingual", multilingual=True), **MULTILINGUAL),
    )
}


def is_neural(model: str | ModelConfig | None) -> bool:
    return isinstance(PRESETS.get(model) if isinstance(model, str) else model, NeuralConfig)


def is_multilingual(config: ModelConfig) -> bool:
    return isinstance(config, NeuralConfig) and config.multilingual


def resolve_config(model: str | ModelConfig) -> ModelConfig:
    if isinstance(model, PaperConfig | PosteriorConfig):
        return model
    if not isinstance(model, str) or model not in PRESETS:
        raise ScainError(f"model {quoted(model)} is unknown; choose from {', '.join(PRESETS)}")
    return PRESETS[model]
