"""Contextual encoders: a transformer by hub name or folder, or any Python callable."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from scain_torch.errors import ScainError, memory_explained, printable, quoted
from scain_torch.vectors.hub import Source, load_transformer, model_folder

_TOKENS_A_BATCH = 4096
_LONGEST = 256


class Encoder:
    """Wraps a callable from a list of texts to their vectors [N, E]."""

    source: str | None = None
    """The hub name or folder that it can be loaded from again."""

    def __init__(self, function: Callable[[list[str]], Any]) -> None:
        self._function, self._width = function, 0
        self.name: str = getattr(function, "__name__", type(function).__name__)

    def encode(self, texts: Sequence[str]) -> Tensor:
        """[N, E]"""
        vectors = self._function(list(texts))
        try:
            if isinstance(vectors, list | tuple):
                vectors = torch.stack([torch.as_tensor(vector) for vector in vectors])
            table = torch.as_tensor(vectors).detach().float()
        except (TypeError, ValueError, RuntimeError):
            table = torch.empty(0)
        if (
            table.ndim != 2
            or len(table) != len(texts)
            or table.shape[1] != (self._width or table.shape[1] or -1)
            or not table.isfinite().all()
        ):
            raise ScainError(
                f"encoder {quoted(self.name)} must return a finite vector of one width for each "
                f"text, but gave {type(vectors).__name__} {list(table.shape)} for {len(texts)}"
            )
        self._width = table.shape[1]
        return table


class TransformerEncoder(Encoder):
    """A text is the mean of its tokens in the last layer."""

    def __init__(self, source: str, device: torch.device, offline: bool) -> None:
        self.source, self.name, self._device = source, Path(source).name, device
        self._tokenizer, model = load_transformer(model_folder(Source(source), offline), source)
        with memory_explained():
            self._model = model.float().to(device).eval()
        positions = getattr(model.config, "max_position_embeddings", _LONGEST + 2) - 2
        self._longest = min(_LONGEST, self._tokenizer.model_max_length, positions)

    def encode(self, texts: Sequence[str]) -> Tensor:
        texts = [text.encode("utf-8", "replace").decode() for text in texts]
        tokens = self._tokenizer(texts, truncation=True, max_length=self._longest)
        ids, results = tokens["input_ids"], {}
        # Texts of like length go together, so that little is padding.
        waiting = sorted(range(len(ids)), key=lambda index: len(ids[index]))
        while waiting:
            width = max(len(ids[waiting[-1]]), 1)
            batch = waiting[-max(_TOKENS_A_BATCH // width, 1) :]
            batch = [index for index in batch if len(ids[index]) >= 0.8 * width] or batch
            del waiting[-len(batch) :]
            states = self._states([ids[index] for index in batch], width)
            for index, state in zip(batch, states, strict=True):
                results[index] = state[: max(len(ids[index]), 1)].mean(0)
        return torch.stack([results[index] for index in range(len(ids))])

    def _states(self, ids: list[list[int]], width: int) -> Tensor:
        padding = self._tokenizer.pad_token_id or 0
        rows = [[*each, *[padding] * (width - len(each))] for each in ids]
        real = [[place < max(len(each), 1) for place in range(width)] for each in ids]
        inputs = {"input_ids": rows, "attention_mask": real}
        with torch.no_grad():
            tensors = {k: torch.tensor(v, device=self._device).long() for k, v in inputs.items()}
            states: Tensor = self._model(**tensors).last_hidden_state
        return states


EncoderSource = Encoder | Callable[[list[str]], Any] | str | os.PathLike[str]


def load_encoder(source: EncoderSource, device: torch.device, offline: bool = False) -> Encoder:
    """`offline` keeps a hub name to what has been downloaded already."""
    if isinstance(source, Encoder):
        return source
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.is_dir():
            return _transformer(str(path.resolve()), device, True)
        if not isinstance(source, str) or source.startswith((".", "/", "~")) or path.exists():
            raise ScainError(f"{printable(str(source))}: no such folder; encoder= takes a model's")
        return _transformer(source, device, offline)
    # A SentenceTransformer is callable too, but not on texts.
    function = getattr(source, "encode", source)
    if isinstance(source, bytes) or not callable(function):
        raise ScainError(
            f"encoder cannot be a {type(source).__name__}; pass a hub name, a folder, "
            "or a function from a list of texts to their vectors"
        )
    return _wrapped(function) if isinstance(function, Hashable) else Encoder(function)


_transformer = lru_cache(2)(TransformerEncoder)
_wrapped = lru_cache(2)(Encoder)
