"""Every setting of the command line. Defaults come from the library's own dataclasses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields, make_dataclass
from typing import Any, get_type_hints

from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, OmegaConf

from scain_torch.cli.arguments import unshield
from scain_torch.corpora.config import WikipediaConfig, WordNetConfig
from scain_torch.errors import ScainError
from scain_torch.files.conversations import ReadOptions
from scain_torch.filter.config import PRESETS, ModelConfig
from scain_torch.filter.retired import RETIRED
from scain_torch.tracking.config import RunConfig
from scain_torch.tracking.questions import ASK_COST
from scain_torch.training.config import EncoderTraining
from scain_torch.vectors.config import TrainingConfig, VectorsConfig


@dataclass(frozen=True)
class Device:
    name: str = RunConfig.device


@dataclass(frozen=True)
class Data:
    path: str | None = None
    """None is the small example that ships with the package."""


@dataclass(frozen=True)
class NamedFields:
    turns: str | None = None
    text: str | None = None
    speaker: str | None = None
    time: str | None = None
    thread: str | None = None
    replies: str | None = None
    id: str | None = None


@dataclass(frozen=True)
class Settings:
    """`scain COMMAND --help` describes them."""

    model: ModelConfig
    vectors: VectorsConfig
    device: Device
    data: Data
    training: TrainingConfig
    tuning: EncoderTraining
    wikipedia: WikipediaConfig
    wordnet: WordNetConfig
    fields: NamedFields
    command: str = ""
    input: str | None = None
    senses: str | None = None
    fitted: str | None = None
    scorer: str | None = None
    encoder: str | None = None
    out: str | None = None
    format: str = "table"
    word: str | None = None
    explain: bool = False
    hindsight: bool = False
    plot: str | None = None
    state: str | None = None
    record: str | None = None
    ask: bool = False
    ask_cost: float = ASK_COST
    host: str = "127.0.0.1"
    port: int = 8765
    split: str = "test"
    examples: int | None = None
    baselines: bool = True
    shard: int = 0
    shards: int = 1
    seeds: int = 3
    quotes: int = 0
    corrections: str | None = None
    trials: int | None = None
    threads: int | None = None
    listener: str | None = ReadOptions.listener
    encoding: str | None = ReadOptions.encoding
    layout: str = ReadOptions.layout
    skip_bad: bool = ReadOptions.skip_bad
    dtype: str = RunConfig.dtype
    seed: int = RunConfig.seed
    memory_mb: int = RunConfig.memory_mb
    compile: bool = RunConfig.compile

    @property
    def reading(self) -> ReadOptions:
        named = {field: place for field, place in vars(self.fields).items() if place}
        return ReadOptions(self.listener, self.encoding, self.layout, self.skip_bad, named or None)

    @property
    def run(self) -> RunConfig:
        return RunConfig(self.device.name, self.dtype, self.seed, self.memory_mb, self.compile)

    def required(self, name: str, hint: str) -> str:
        value: str | None = getattr(self, name)
        if value is None:
            raise ScainError(f"{hint} is missing; see scain {self.command} --help")
        return value


_SECTIONS: dict[str, Any] = {
    "vectors": VectorsConfig,
    "device": Device,
    "data": Data,
    "training": TrainingConfig,
    "tuning": EncoderTraining,
    "wikipedia": WikipediaConfig,
    "wordnet": WordNetConfig,
    "fields": NamedFields,
}


def register_schemas(arguments: Sequence[str] = ()) -> None:
    """Give Hydra the defaults that the files in conf/ point to.

    Retired settings have a place only if the `arguments` may set them, so that none is listed.
    """
    own_files = any(
        each.startswith(("--config", "-cd", "-cn", "hydra.search")) for each in arguments
    )
    retired = [name for name in RETIRED if own_files or any(name in each for each in arguments)]
    store = ConfigStore.instance()
    schema = _schema(Settings, Settings)
    # Not a group, which a config of the user's own would have to list.
    schema.fields = dict.fromkeys(vars(NamedFields()))
    store.store("settings", schema)
    for name, preset in PRESETS.items():
        lacking = [key for key in retired if hasattr(preset, key) and key not in vars(preset)]
        store.store(f"_{name}", _schema(type(preset), preset, lacking), group="model")
    for name, kind in _SECTIONS.items():
        store.store("_schema", _schema(kind, kind), group=name)


def read_settings(config: DictConfig) -> Settings:
    values = _plain(OmegaConf.to_container(config, resolve=True))
    model = {k: v for k, v in values.pop("model").items() if v is not None or k not in RETIRED}
    kinds = [type(preset) for preset in PRESETS.values() if vars(preset).keys() <= model.keys()]
    kind = max(kinds, key=lambda each: len(fields(each)))
    sections = {name: section(**values.pop(name)) for name, section in _SECTIONS.items()}
    return Settings(model=kind(**model), **sections, **values)


def _schema(kind: type, defaults: object, optional: Sequence[str] = ()) -> Any:
    """A typed copy that is not frozen, as Hydra must write overrides into it."""
    types = get_type_hints(kind)
    copied: list[tuple[str, Any, Any]] = []
    for each in fields(kind):
        if each.default is MISSING:
            copied.append((each.name, Any, field(default="???")))
        else:
            value = getattr(defaults, each.name)
            typed = Any if isinstance(value, tuple) else types[each.name]
            copied.append((each.name, typed, field(default=value)))
    copied += [(name, float | None, field(default=None)) for name in optional]
    schema = OmegaConf.structured(make_dataclass(kind.__name__, copied))
    # Launchers pickle the config, and could not find a class that was made here.
    OmegaConf.get_type(schema).__module__ = "__main__"
    return schema


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return unshield(value) if isinstance(value, str) else value
