"""How a sentence-transformers folder says that its model is to be prompted and pooled."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor

from scain_torch.errors import ScainError, quoted


def _places(mask: Tensor) -> Tensor:
    return mask * torch.arange(1, mask.shape[1] + 1, device=mask.device)


_WEIGHTS: dict[str, Callable[[Tensor], Tensor]] = {
    "mean": lambda mask: mask / mask.sum(1, True),
    "mean_sqrt_len_tokens": lambda mask: mask / mask.sum(1, True).sqrt(),
    "cls": lambda mask: mask * (mask.cumsum(1) == 1),
    "lasttoken": lambda mask: mask * (mask.cumsum(1) == mask.sum(1, True)),
    "weightedmean": lambda mask: _places(mask) / _places(mask).sum(1, True),
}
_POOLS = (*_WEIGHTS, "max")
_OLDER_NAMES = {
    "mean_tokens": "mean",
    "cls_token": "cls",
    "max_tokens": "max",
    "weightedmean_tokens": "weightedmean",
}
_MODULES = ("Transformer", "Pooling", "Normalize")


class Pooling(NamedTuple):
    mode: str = "mean"
    with_prompt: bool = True
    """Whether the prompt's own tokens are pooled."""
    turn_prompt: str = ""
    sense_prompt: str = ""

    def first(self, prompt_tokens: int) -> int:
        """The first token that is pooled."""
        return 0 if self.with_prompt or self.mode == "cls" else prompt_tokens

    def pool(self, states: Tensor, mask: Tensor) -> Tensor:
        """Vectors [B, E] of the token states [B, L, E] where `mask` [B, L] is 1."""
        if self.mode == "max":
            return states.masked_fill(mask[..., None] == 0, -torch.inf).amax(1)
        return torch.einsum("ble,bl->be", states, _WEIGHTS[self.mode](mask))


def read_pooling(folder: Path) -> Pooling:
    """A folder that says nothing is pooled by its mean, with no prompt."""
    try:
        pooling: dict[str, Any] = {}
        for module in _read(folder / "modules.json") or []:
            kind = module["type"].rpartition(".")[2]
            if kind not in _MODULES:
                raise ScainError(
                    f"{folder}: its {quoted(kind)} module is not supported; "
                    "choose a model made of a transformer and its pooling"
                )
            if kind == "Pooling":
                pooling = _read(folder / module["path"] / "config.json") or {}
        settings = _read(folder / "config_sentence_transformers.json") or {}
        prompts = settings.get("prompts") or {}
        default = prompts.get(settings.get("default_prompt_name")) or ""
        return Pooling(
            _mode(pooling, folder),
            bool(pooling.get("include_prompt", True)),
            prompts.get("query") or default,
            prompts.get("document") or prompts.get("passage") or default,
        )
    except (AttributeError, KeyError, TypeError, OSError, json.JSONDecodeError) as error:
        raise ScainError(
            f"{folder}: its sentence-transformers settings are damaged ({quoted(error)}); "
            "copy the model again"
        ) from None


def _mode(pooling: dict[str, Any], folder: Path) -> str:
    flags = [
        key.removeprefix("pooling_mode_")
        for key, chosen in pooling.items()
        if key.startswith("pooling_mode_") and chosen
    ]
    named = pooling.get("pooling_mode") or [_OLDER_NAMES.get(flag, flag) for flag in flags]
    modes = [named] if isinstance(named, str) else named or ["mean"]
    if len(modes) > 1 or modes[0] not in _POOLS:
        raise ScainError(
            f"{folder}: pooling by {quoted(' and '.join(modes))} is not supported; "
            f"choose a model pooled by one of {', '.join(_POOLS)}"
        )
    return str(modes[0])


def _read(path: Path) -> Any:
    return json.loads(path.read_bytes()) if path.exists() else None
