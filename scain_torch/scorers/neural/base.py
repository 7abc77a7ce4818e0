"""The pretrained base model, frozen, which reads a window of text around each mention."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor

from scain_torch.errors import ScainError, import_extra, memory_explained, quoted
from scain_torch.scorers.neural.fetching import Source, first_line, model_folder
from scain_torch.scorers.neural.pooling import read_pooling

DEPTHS = 3
"""Layers that are kept: a third of the way up, two thirds, and the last."""

_WINDOW = 64
_TOKENS_A_BATCH = 1024
_LEAST_FILL = 0.9


class Passage(NamedTuple):
    text: str
    span: tuple[int, int] | None = None
    describes: bool = False
    """Whether it describes a sense, which some models prompt differently from a turn."""


class _Window(NamedTuple):
    ids: tuple[int, ...]
    prompt_tokens: int


class Base:
    """A reading [2, DEPTHS, E] is a passage's window as a whole, then its span, at each depth.

    `reading[0, -1]` is the model's own sentence vector. The rest are means of tokens.
    """

    def __init__(self, source: Source, device: torch.device) -> None:
        folder = model_folder(source)
        self.source, self.device = source, device
        self._pooling = read_pooling(folder)
        self._tokenizer, model = _load(folder, source)
        self.identity = _identity(model)
        with memory_explained():
            self._model = model.float().to(device).eval().requires_grad_(False)
        self.width: int = model.config.hidden_size
        self._positions = getattr(model.config, "max_position_embeddings", 512) - 2
        self.tokens_read = 0

    def read(self, passages: Sequence[Passage]) -> Tensor:
        """Readings [N, 2, DEPTHS, E]. A window is encoded once, for all the spans in it."""
        readings = torch.empty(len(passages), 2, DEPTHS, self.width, device=self.device)
        wanted = defaultdict(list)
        for index, (window, inside) in enumerate(self._windows(passages)):
            wanted[window].append((index, inside))
        for batch in _batches(list(wanted)):
            for window, states in zip(batch, self._states(batch), strict=True):
                states = states[:, : len(window.ids)]
                whole = states.mean(1)
                whole[-1] = self._pooling.pool(states[-1], window.prompt_tokens)
                for index, inside in wanted[window]:
                    readings[index, 0] = whole
                    readings[index, 1] = states[:, inside].mean(1) if inside else whole
        return readings

    def _windows(self, passages: Sequence[Passage]) -> Iterator[tuple[_Window, slice | None]]:
        """Each passage's window, and where its span lies in that."""
        prompts = (self._pooling.turn_prompt, self._pooling.sense_prompt)
        texts = [prompts[each.describes] + each.text for each in passages]
        tokens = {text: self._tokenize(text) for text in dict.fromkeys(texts)}
        for passage, text in zip(passages, texts, strict=True):
            ids, offsets, special = tokens[text]
            shift = len(prompts[passage.describes])
            body = [at for at, (_, end) in enumerate(offsets) if not special[at] and end > shift]
            head, tail = (body[0], body[-1] + 1) if body else (0, 0)
            start, stop = passage.span or (0, 0)
            inside = [
                at
                for at in body
                if offsets[at][0] < stop + shift and offsets[at][1] > start + shift
            ]
            size = max(min(_WINDOW, self._positions - len(ids) + len(body)), 4)
            first = head + _window_start(inside[0] - head if inside else 0, tail - head, size)
            last = min(first + size, tail)
            window = _Window((*ids[:head], *ids[first:last], *ids[tail:]), head if shift else 0)
            moved = head - first
            yield (
                window,
                (slice(inside[0] + moved, min(inside[-1] + 1, last) + moved) if inside else None),
            )

    def _tokenize(self, text: str) -> tuple[list[int], list[tuple[int, int]], list[int]]:
        # A lone surrogate cannot cross into the tokenizer; "?" keeps every offset in place.
        tokens = self._tokenizer.encode(text.encode("utf-8", "replace").decode())
        if not tokens.ids:
            return [0], [(0, 0)], [1]
        return tokens.ids, tokens.offsets, tokens.special_tokens_mask

    def _states(self, batch: list[_Window]) -> Tensor:
        """Token states [B, DEPTHS, L, E]."""
        width = max(len(window.ids) for window in batch)
        padding = getattr(self._model.config, "pad_token_id", None) or 0
        ids = [[*each.ids, *[padding] * (width - len(each.ids))] for each in batch]
        real = [[int(at < len(each.ids)) for at in range(width)] for each in batch]
        self.tokens_read += width * len(batch)
        with torch.no_grad(), memory_explained():
            output = self._model(
                input_ids=torch.tensor(ids, device=self.device),
                attention_mask=torch.tensor(real, device=self.device),
                output_hidden_states=True,
            )
        layers = len(output.hidden_states) - 1
        lower = [output.hidden_states[layers * depth // DEPTHS] for depth in range(1, DEPTHS)]
        return torch.stack([*lower, output.last_hidden_state], 1)


def _window_start(mention: int, length: int, size: int) -> int:
    """Near centred on the mention, in steps that let close mentions share a window."""
    step = size // 4
    return max(min((mention - size // 2 + step // 2) // step * step, length - size), 0)


def _batches(windows: list[_Window]) -> Iterator[list[_Window]]:
    """Windows of like length go together, so that little is padding."""
    batch: list[_Window] = []
    for window in sorted(windows, key=lambda each: -len(each.ids)):
        width = len(batch[0].ids) if batch else 0
        # A product of a few rows costs nearly as much as one of a hundred.
        uneven = len(window.ids) < _LEAST_FILL * width and width * len(batch) > 100
        if uneven or width * (len(batch) + 1) > _TOKENS_A_BATCH:
            yield batch
            batch = []
        batch.append(window)
    if batch:
        yield batch


def _load(folder: Path, source: Source) -> tuple[Any, Any]:
    transformers = import_extra("transformers", "encoders")
    safely = {"trust_remote_code": False, "local_files_only": True}
    logging = transformers.utils.logging
    shown = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()
    try:
        tokenizer = transformers.AutoTokenizer.from_pretrained(folder, **safely)
        model = transformers.AutoModel.from_pretrained(folder, use_safetensors=True, **safely)
        if len(tokenizer) <= len(tokenizer.all_special_ids) or not tokenizer.is_fast:
            raise ValueError("it has no tokenizer that gives offsets")
    except Exception as error:  # transformers raises many kinds.
        raise ScainError(
            f"{quoted(source.name, 200)} did not load ({first_line(error)}); "
            "a base model needs config.json, model.safetensors and a tokenizer"
        ) from None
    finally:
        if shown:
            logging.enable_progress_bar()
    backend = tokenizer.backend_tokenizer
    backend.no_truncation()
    backend.no_padding()
    return backend, model.get_encoder() if model.config.is_encoder_decoder else model


def _identity(model: Any) -> str:
    """Tells one base from another, wherever its files lie, from a sample of its weights."""
    table = model.get_input_embeddings().weight.detach()
    sample = table[:: max(len(table) // 256, 1)].to(torch.float16).contiguous()
    return hashlib.sha256(sample.cpu().numpy().tobytes()).hexdigest()[:16]
