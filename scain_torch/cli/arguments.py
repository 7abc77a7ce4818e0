"""From arguments as people type them to overrides that Hydra reads the same way."""

from __future__ import annotations

import difflib
import importlib.util
import os
import re
from pathlib import Path

from scain_torch.cli.commands import COMMANDS, OPTIONS
from scain_torch.errors import ScainError, missing_extra, quoted

_PACKAGE = Path(__file__).parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

_TEXT_KEYS = {
    *("input", "senses", "out", "fitted", "word", "listener", "plot", "state", "record", "split"),
    *("data.path", "vectors.path", "vectors.tokenizer", "device.name", "model.name", "encoding"),
    *("format", "layout", "dtype", "wikipedia.language", "training.language", "vectors.language"),
    *("scorer", "encoder", "tuning.base", "corrections"),
}
# A value that is no file of the group goes to this key, with this file chosen.
_SHORTHANDS = {"data": ("folder", "path"), "vectors": ("file", "path"), "device": ("auto", "name")}
_FLAGS_WITH_VALUE = {
    "--cfg",
    "-c",
    "--package",
    "-p",
    "--config-dir",
    "-cd",
    "--config-name",
    "-cn",
}
_FLAGS = {"-m", "--multirun", "--resolve", "--info", "-i", *_FLAGS_WITH_VALUE}
_LAUNCHERS = {"joblib": "hydra_joblib_launcher", "submitit": "hydra_submitit_launcher"}

# Hydra, OmegaConf and YAML each give some characters a meaning, in quotes too, so those travel
# as a private-use mark and their code.
_MARK = "\ue000"
_SPECIAL = re.compile(r"""[$\\'"?\x00-\x1f\x7f-\x9f\ud800-\udfff\ue000]""")
_ESCAPED = re.compile(_MARK + "([0-9a-f]{4})")


def shield(text: str) -> str:
    """`text` as a quoted Hydra value that `unshield` recovers exactly."""
    return "'" + _SPECIAL.sub(lambda found: f"{_MARK}{ord(found[0]):04x}", text) + "'"


def unshield(text: str) -> str:
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text)


def is_sweep(arguments: list[str]) -> bool:
    return "-m" in arguments or "--multirun" in arguments


def hydra_arguments(name: str, arguments: list[str]) -> list[str]:
    sweeping = is_sweep(arguments)
    flags, overrides, inputs = [], [f"command={name}"], []
    if name == "experiment":
        overrides.append("vectors=auto")
    remaining = iter(arguments)
    for argument in remaining:
        key, is_option, value = argument.partition("=")
        if key in _FLAGS:
            flags += (
                [argument, next(remaining, "")] if argument in _FLAGS_WITH_VALUE else [argument]
            )
        elif is_option and (_root(key) in (*OPTIONS, "hydra") or not os.path.exists(argument)):
            overrides += _override(name, key, value, sweeping)
        elif argument.startswith("-") and argument != "-" and not os.path.exists(argument):
            raise ScainError(
                f"{quoted(argument)} is not an option; write key=value (see scain {name} --help)"
            )
        else:
            inputs.append(argument)
    if len(inputs) > COMMANDS[name].takes_input:
        raise ScainError(
            f"{quoted(inputs[-1])} is one argument too many; "
            f"usage: scain {name} {COMMANDS[name].usage}"
        )
    overrides += [f"input={shield(text)}" for text in inputs]
    if sweeping:
        overrides = _sweep_overrides(name, arguments) + overrides
    last = {override.partition("=")[0]: override for override in overrides}
    return [*flags, *last.values()]


def _root(key: str) -> str:
    return re.split("[./]", key.lstrip("+~"))[0]


def _override(name: str, key: str, value: str, sweeping: bool) -> list[str]:
    root, options = _root(key), COMMANDS[name].options
    if key == "hydra/launcher":
        _check_launcher(value)
    if root == "hydra":
        return [f"{key}={value}"]
    if root not in options:
        near = root not in OPTIONS and difflib.get_close_matches(root, options, 1)
        cure = f"did you mean {near[0]}=?" if near else f"see scain {name} --help"
        raise ScainError(f"scain {name} has no option {quoted(key)}; {cure}")
    if not value:
        raise ScainError(f"{quoted(key)} has no value; give one after the =, or leave it out")
    key = key.lstrip("+")
    key = "listener" if key == "self" else key
    several = sweeping and key != "out" and not os.path.exists(os.path.expanduser(value))
    values = [_unquoted(text) for text in (value.split(",") if several else [value])]
    if key in _SHORTHANDS and not set(values) <= _group_files(key):
        chosen, field = _SHORTHANDS[key]
        return [f"{key}={chosen}", f"{key}.{field}={','.join(map(shield, values))}"]
    if (key in _TEXT_KEYS or root == "fields") and not (
        value == "null" and key in ("fitted", "out", "encoding", "encoder", "scorer")
    ):
        return [f"{key}={','.join(map(shield, values))}"]
    if key == "wordnet.words":
        words = value.removeprefix("[").removesuffix("]").split(",")
        return [f"{key}=[{','.join(shield(_unquoted(word.strip())) for word in words)}]"]
    return [f"{key}={shield(value) if '$' in value else value}"]


def _unquoted(text: str) -> str:
    """Someone who knows Hydra may have quoted the value already."""
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1] if is_quoted and not os.path.exists(text) else text


def _group_files(group: str) -> set[str]:
    """The group's choices. A folder of that name in the working directory is meant instead."""
    names = {file.stem for file in (CONF / group).glob("*.yaml")}
    return {name for name in names if not (group == "data" and os.path.isdir(name))}


def _sweep_overrides(name: str, arguments: list[str]) -> list[str]:
    outs = [_unquoted(text[4:]) for text in arguments if text.startswith("out=")]
    overrides = []
    if outs:
        if Path(outs[-1], "multirun.yaml").expanduser().exists():
            raise ScainError(f"{quoted(outs[-1])} already holds a sweep; give another out=")
        # Hydra makes this folder itself, so it needs the real name rather than a shielded one.
        os.environ["SCAIN_SWEEP_DIR"] = os.path.expanduser(outs[-1])
        overrides.append("hydra.sweep.dir=${oc.env:SCAIN_SWEEP_DIR}")
    if (name in ("evaluate", "fit") or (name == "track" and outs)) and _has_launcher("joblib"):
        overrides.append("hydra/launcher=joblib")
    return overrides


def _has_launcher(kind: str) -> bool:
    try:
        return importlib.util.find_spec(f"hydra_plugins.{_LAUNCHERS[kind]}") is not None
    except ModuleNotFoundError:
        return False


def _check_launcher(value: str) -> None:
    kind = value.partition("_")[0]
    if kind in _LAUNCHERS and not _has_launcher(kind):
        raise missing_extra(f"hydra-{kind}-launcher", "sweeps")
