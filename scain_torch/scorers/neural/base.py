"""The pretrained base model, which reads a window of text around each mention."""

from __future__ import annotations

import hashlib
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor

from scain_torch.errors import ScainError, memory_explained, quoted
from scain_torch.scorers.neural.pooling import read_pooling
from scain_torch.vectors.hub import Source, load_transformer, model_folder

DEPTHS = 3
"""Layers that are kept: a third of the way up, two thirds, and the last."""

_WINDOW = 64
_PAIRED = 140
"""Characters of each turn of a pair, which about fill half a window."""
_TOKENS_A_BATCH = 1024
_LEAST_FILL = 0.8
_FEW_TOKENS = 200
_AFTER = 2**62


class Passage(NamedTuple):
    text: str
    span: tuple[int, int] | None = None
    describes: bool = False
    """Whether it describes a sense, which some models prompt differently from a turn."""

    @classmethod
    def pair(cls, guess: str, reply: str) -> Passage:
        """The end of the listener's turn, and then the reply, which is the span."""
        if not guess:
            return cls(reply)
        lead = f"{guess[-_PAIRED:]} >> "
        return cls(lead + reply[:_PAIRED], (len(lead), len(lead) + len(reply[:_PAIRED])))


class _Window(NamedTuple):
    ids: tuple[int, ...]
    prompt_tokens: int


class Base:
    """A reading [2, DEPTHS, E] is a passage's window as a whole, then its span, at each depth.

    `reading[0, -1]` is the model's own sentence vector. The rest are means of tokens.
    """

    def __init__(
        self, source: Source, device: torch.device, dtype: torch.dtype = torch.float32
    ) -> None:
        folder = model_folder(source)
        self.source, self.device = source, device
        self._pooling = read_pooling(folder)
        tokenizer, model = load_transformer(folder, source.name)
        if not tokenizer.is_fast:
            raise ScainError(f"{quoted(source.name, 200)} has no tokenizer that gives offsets")
        self._tokenizer = tokenizer.backend_tokenizer
        self._tokenizer.no_truncation()
        self._tokenizer.no_padding()
        self.identity = _identity(model)
        with memory_explained():
            self.model = model.to(device, dtype).eval().requires_grad_(False)
        self.width: int = model.config.hidden_size
        self._positions = getattr(model.config, "max_position_embeddings", 512) - 2
        self.tokens_read = 0

    def read(self, passages: Sequence[Passage]) -> Tensor:
        """Readings [N, 2, DEPTHS, E]. A window is encoded once, for all the spans in it."""
        wanted, order = defaultdict(list), list[int]()
        readings = [torch.zeros(0, 2, DEPTHS, self.width, device=self.device)]
        for index, (window, inside) in enumerate(self._windows(passages)):
            wanted[window].append((index, inside))
        for batch in _batches(list(wanted)):
            spans = [(row, *each) for row, window in enumerate(batch) for each in wanted[window]]
            readings.append(self._pooled(batch, [(row, inside) for row, _, inside in spans]))
            order += [index for _, index, _ in spans]
        return torch.cat(readings)[torch.tensor(order, dtype=torch.long).argsort().to(self.device)]

    def _pooled(self, batch: list[_Window], spans: list[tuple[int, range]]) -> Tensor:
        """The readings of `spans`, each in a row of the `batch`. An empty one is its whole row."""
        width = max(len(window.ids) for window in batch)

        def mask(places: Iterable[range]) -> Tensor:
            flags = [[float(at in each) for at in range(width)] for each in places]
            return torch.tensor(flags, device=self.device)

        real = mask(range(len(window.ids)) for window in batch)
        states = self._states(batch, real)
        pooled = mask(range(self._pooling.first(w.prompt_tokens), len(w.ids)) for w in batch)
        lower = torch.einsum("bdle,bl->bde", states[:, :-1], real / real.sum(1, True))
        whole = torch.cat([lower, self._pooling.pool(states[:, -1], pooled)[:, None]], 1)
        rows = torch.tensor([row for row, _ in spans], device=self.device)
        inside = mask(each for _, each in spans)
        count = inside.sum(1)[:, None, None]
        parts = torch.einsum("ndle,nl->nde", states[rows], inside) / count.clamp_min(1)
        return torch.stack([whole[rows], torch.where(count > 0, parts, whole[rows])], 1)

    def _windows(self, passages: Sequence[Passage]) -> Iterator[tuple[_Window, range]]:
        """Each passage's window, and where its span lies in that."""
        prompts = (self._pooling.turn_prompt, self._pooling.sense_prompt)
        texts = [prompts[each.describes] + each.text for each in passages]
        tokens = {text: self._tokenize(text) for text in dict.fromkeys(texts)}
        for passage, text in zip(passages, texts, strict=True):
            ids, starts, ends = tokens[text]
            shift = len(prompts[passage.describes])
            head, tail = bisect_right(ends, shift), bisect_left(starts, _AFTER)
            start, stop = passage.span or (0, 0)
            inside = range(bisect_right(ends, start + shift), bisect_left(starts, stop + shift))
            inside = inside if stop > start else range(head, head)
            size = max(min(_WINDOW, self._positions - len(ids) + tail - head), 4)
            first = head + _window_start(inside.start - head, tail - head, size)
            last = min(first + size, tail)
            window = _Window((*ids[:head], *ids[first:last], *ids[tail:]), head if shift else 0)
            yield window, range(inside.start + head - first, min(inside.stop, last) + head - first)

    def _tokenize(self, text: str) -> tuple[list[int], list[int], list[int]]:
        """Its ids, and where each starts and ends. Special tokens lie before it, or `_AFTER`."""
        # A lone surrogate cannot cross into the tokenizer; "?" keeps every offset in place.
        tokens = self._tokenizer.encode(text.encode("utf-8", "replace").decode())
        added, offsets = tokens.special_tokens_mask, tokens.offsets
        body = added.index(0) if 0 in added else len(added)
        offsets = [(_AFTER,) * 2 if added[n] and n > body else at for n, at in enumerate(offsets)]
        return tokens.ids or [0], [start for start, _ in offsets], [end for _, end in offsets]

    def _states(self, batch: list[_Window], real: Tensor) -> Tensor:
        """Token states [B, DEPTHS, L, E]."""
        padding = getattr(self.model.config, "pad_token_id", None) or 0
        ids = [[*each.ids, *[padding] * (real.shape[1] - len(each.ids))] for each in batch]
        self.tokens_read += real.numel()
        with memory_explained():
            output = self.model(
                input_ids=torch.tensor(ids, device=self.device),
                attention_mask=real.long(),
                output_hidden_states=True,
            )
        layers = len(output.hidden_states) - 1
        lower = [output.hidden_states[layers * depth // DEPTHS] for depth in range(1, DEPTHS)]
        return torch.stack([*lower, output.last_hidden_state], 1).float()


def _window_start(mention: int, length: int, size: int) -> int:
    """Near centred on the mention, in steps that let close mentions share a window."""
    step = size // 4
    return max(min((mention - size // 2 + step // 2) // step * step, length - size), 0)


def _batches(windows: list[_Window]) -> Iterator[list[_Window]]:
    """Windows of like length go together, so that little is padding."""
    batch: list[_Window] = []
    for window in sorted(windows, key=lambda each: -len(each.ids)):
        width = len(batch[0].ids) if batch else 0
        # A product of a few rows costs nearly as much as one of many.
        uneven = len(window.ids) < _LEAST_FILL * width and width * len(batch) > _FEW_TOKENS
        if uneven or width * (len(batch) + 1) > _TOKENS_A_BATCH:
            yield batch
            batch = []
        batch.append(window)
    if batch:
        yield batch


def _identity(model: Any) -> str:
    """Tells one base from another, wherever its files lie, from a sample of its weights."""
    table = model.get_input_embeddings().weight.detach()
    sample = table[:: max(len(table) // 256, 1)].to(torch.float16).contiguous()
    return hashlib.sha256(sample.cpu().numpy().tobytes()).hexdigest()[:16]
