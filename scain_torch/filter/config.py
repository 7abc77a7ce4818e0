"""The filter's settings and presets. These are the only defaults: conf/ points here."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from scain_torch.errors import ScainError, quoted

_TINY = 1e-12
_HUGE = 1e6
_KINDS: dict[str, Any] = {"str": str, "bool": bool, "int": int, "float": int | float}


def _within(default: float, low: float = 0, high: float = _HUGE) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class ModelConfig:
    """What both models share, at the paper's model's values.

    Variances are in units of a random direction's.
    """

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
    prior_variance: float = _within(1.0, _TINY)
    process_variance: float = _within(0.03)
    """Q."""
    observation_variance: float = _within(0.12, _TINY)
    """R."""
    innovation_share: float = _within(6.0)
    """How much of its mean squared innovation widens a landmark."""
    stop_frequency: float = _within(0.001, _TINY, 1)
    """Words more frequent than this are not content words."""
    use_names: bool = True
    """Whether a sense's name counts as part of its description."""
    active_words: int = _within(32, 1, 256)
    """Past this many, the word mentioned longest ago keeps its belief but stops listening."""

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
    """The paper's equations; docs/paper-model.md gives the reading."""

    family: ClassVar[str] = "paper"
    name: str = "paper"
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
    new_ceiling: float = _within(0.0002)
    """What γ(t) rises toward."""
    new_delay: float = _within(5.0, _TINY)
    """The heard turns after which γ(t) is halfway there."""


@dataclass(frozen=True)
class PosteriorConfig(ModelConfig):
    """The default model, whose weight is a likelihood; docs/default-model.md explains it."""

    family: ClassVar[str] = "posterior"
    name: str = "default"
    own_rate: float = _within(0.25, 0, 1)
    other_rate: float = _within(0.25, 0, 1)
    process_variance: float = _within(0.3)
    observation_variance: float = _within(0.01, _TINY)
    innovation_share: float = _within(0.0)
    stop_frequency: float = _within(0.003, _TINY, 1)
    particles: int = _within(256, 1, 16384)
    """Joint senses are enumerated where they number no more than this, and sampled beyond."""
    closeness: float = _within(0.021, 0, 10)
    """Log-likelihood that a word gives a sense for each unit of agreement with its landmark."""
    topic_share: float = _within(0.35)
    """The weight of the landmark that the conversation itself has taught."""
    topic_sharpness: float = _within(0.6, 0, 10)
    neighbour_share: float = _within(0.12)
    """The weight of words near those in a sense's description."""
    neighbour_sharpness: float = _within(0.45, 0, 3)
    exact_share: float = _within(0.0044)
    """The weight of the very words in a sense's description."""
    sibling_share: float = _within(0.72, 0, 10)
    """How far a new sense talks like the average known one."""
    novelty: float = _within(0.06, -10, 10)
    """Log-likelihood that each word grants a new sense."""
    novelty_by_coverage: float = _within(0.0375, -10, 10)
    """Its rise with the descriptions' coverage: the more they know, the more a miss means."""
    new_prior: float = _within(0.08, 0, 0.99)
    new_rise: float = _within(2.25, -50, 50)
    """log γ(∞) - log γ(0): what a new sense gains over a word's first turns."""
    switch_rate: float = _within(0.004, 0, 1)
    """The chance that a word's sense is drawn afresh at a mention."""
    evidence_scale: float = _within(3.4)
    turn_saturation: float = _within(8.0, _TINY)
    """Words of one turn echo each other: past this many, evidence grows as their square root."""
    own_trust: float = _within(0.95, 0, 10)
    """What one's own words count for, as they may be wrong guesses."""
    fading: float = _within(0.96, 0, 1)
    """What evidence keeps for each turn since the word was last mentioned."""
    lead_in: float = _within(1.3)
    """The weight of the context that came before a word's first mention."""
    coupling: float = _within(0.3, 0, 10)
    """How strongly the senses of different words attract each other."""


FAMILIES = {kind.family: kind for kind in (PaperConfig, PosteriorConfig)}
PRESETS: dict[str, ModelConfig] = {
    config.name: config
    for config in (
        PosteriorConfig(),
        PaperConfig(),
        PaperConfig("paper_no_kalman", kalman=False),
        PaperConfig("paper_fewer_particles", particles_per_sense=10),
    )
}


def resolve_config(model: str | ModelConfig) -> ModelConfig:
    if isinstance(model, PaperConfig | PosteriorConfig):
        return model
    if not isinstance(model, str) or model not in PRESETS:
        raise ScainError(f"model {quoted(model)} is unknown; choose from {', '.join(PRESETS)}")
    return PRESETS[model]
