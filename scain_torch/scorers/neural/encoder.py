"""A base model with its heads: passages in, points out, each encoded once."""

from __future__ import annotations

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Iterable
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import normalize

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.filter.hardware import full_precision
from scain_torch.scorers.neural import landmarks, weights
from scain_torch.scorers.neural.base import Base, Passage
from scain_torch.scorers.neural.fetching import ENGLISH, MULTILINGUAL, Source, model_folder, named
from scain_torch.scorers.neural.heads import Encoded, Heads

_CORRECTION_SHARE = 0.7
"""Part of the way from the base model's vector to the trained one is better than either."""
_FOCUS = 0.7
"""Untrained, how much a mention's own tokens count beside its sentence."""
_KEPT = 10_000
_AT_ONCE = 1024
_SHORT = 240
_UNRELATED = (
    "It rained all week", "My laptop will not start", "She sang in a choir", "Taxes are due",
    "Slice the onions", "The patient has a fever", "We lost the match", "Trains leave hourly",
    "A fox crossed the field", "The court adjourned", "Stars form in clouds", "He paints doors",
    "Our baby is asleep", "The empire fell", "Prove the theorem", "These shoes are tight",
)  # fmt: skip
"""What these have in common, an untrained model gives to every text."""


class Point(NamedTuple):
    """One passage, on the CPU."""

    encoded: Encoded
    """Each field [1, ...]."""
    angles: Tensor
    """[1, A]: its vector in n-sphere coordinates."""
    plain: Tensor
    """[E]: the base model's own sentence vector."""
    token: Tensor
    """[E]: its span's own direction in a middle layer, which tells two uses in one text apart."""


class NeuralEncoder:
    def __init__(self, base: Base, trained: Heads | None, folder: Path | None = None) -> None:
        """`folder` is where the heads came from, if they are a user's."""
        self.base, self.is_trained = base, trained is not None
        self.source = str(folder or base.source.name)
        """What `load_neural` makes it from again."""
        self.name = Path(self.source).name
        self.heads = trained or weights.new_heads(base.width)
        """On the CPU, for the gates."""
        self.heads.requires_grad_(False)
        if trained is None:
            self.heads.standardise(base.read([*map(Passage, _UNRELATED)]).cpu())
        self._towers = deepcopy(self.heads).to(base.device)
        self.identity = f"neural-{base.identity}-{weights.fingerprint(self.heads)}"
        self._kept: OrderedDict[Passage, Point] = OrderedDict()
        self._lock = threading.Lock()

    @property
    def encoder(self) -> NeuralEncoder:
        return self

    @property
    def fingerprint(self) -> list[float]:
        """For a stored file, to tell later that another encoder has been given."""
        return [byte - 127.5 for byte in hashlib.sha256(self.identity.encode()).digest()[:16]]

    def plain(self, texts: list[str]) -> NDArray[np.float32]:
        """The base model's own vectors [N, E], for a baseline."""
        points = self.points(map(Passage, texts))
        return torch.stack([points[Passage(text)].plain for text in texts]).numpy()

    def points(self, passages: Iterable[Passage]) -> dict[Passage, Point]:
        """Those that are not among the latest go to the model together."""
        wanted = dict.fromkeys(passages)
        with self._lock, torch.inference_mode(), full_precision():
            new = [passage for passage in wanted if passage not in self._kept]
            # A short text's own point comes free with its mention's, and may be wanted later.
            short = [Passage(each.text) for each in new if not each.describes]
            new += [each for each in short if len(each.text) < _SHORT and each not in self._kept]
            new = list(dict.fromkeys(new))
            new.sort(key=lambda passage: (len(passage.text), passage.text))
            for describes in (True, False):
                alike = [passage for passage in new if passage.describes == describes]
                for start in range(0, len(alike), _AT_ONCE):
                    self._encode(alike[start : start + _AT_ONCE], describes)
            found = {passage: self._kept[passage] for passage in wanted}
            for passage in wanted:
                self._kept.move_to_end(passage)
            while len(self._kept) > _KEPT:
                self._kept.popitem(last=False)
        return found

    def _encode(self, passages: list[Passage], describes: bool) -> None:
        readings = self.base.read(passages)
        plain, tokens = normalize(readings[:, 0, -1], dim=-1), normalize(readings[:, 1, 1], dim=-1)
        if not (self.is_trained or describes):
            whole, span = normalize(readings[:, :, -1], dim=-1).unbind(1)
            readings[:, 0, -1] = whole + _FOCUS * span
        encoded = self._towers.encode(readings, describes, _CORRECTION_SHARE)
        encoded = Encoded(*(field.cpu() for field in encoded))
        others = landmarks.angles(encoded.vector).float()[:, None], plain.cpu(), tokens.cpu()
        for row, passage in enumerate(passages):
            self._kept[passage] = Point(
                Encoded(*(field[row : row + 1].clone() for field in encoded)),
                *(field[row].clone() for field in others),
            )


def load_neural(
    source: object, multilingual: bool, device: torch.device, offline: bool = False
) -> NeuralEncoder:
    """`source` is a folder from `train_encoder`, or a base model's folder or name on the hub.

    A base model gets the shipped heads if they were trained on it, and otherwise none.
    `offline` keeps to what has been downloaded already.
    """
    if isinstance(source, NeuralEncoder):
        return source
    if not isinstance(source, str | os.PathLike | None):
        raise ScainError(
            "the neural models read a transformer's layers, so encoder cannot be a "
            f"{type(source).__name__}; pass a folder or a hub name"
        )
    default = MULTILINGUAL if multilingual else ENGLISH
    name = default.name if source is None else os.fspath(source)
    folder = Path(name).expanduser()
    if (path := folder / weights.FILE_NAME).is_file():
        return _trained(path.resolve(), path.stat().st_mtime_ns, device, offline)
    if folder.is_dir():
        name = str(folder.resolve())
    return _untrained_or_shipped(_base(named(name), device, offline))


def _base(source: Source, device: torch.device, offline: bool) -> Base:
    if offline:
        model_folder(source, offline)
    return _loaded(source, device)


@lru_cache(2)
def _loaded(source: Source, device: torch.device) -> Base:
    with torch.inference_mode(False):
        return Base(source, device)


@lru_cache(2)
def _untrained_or_shipped(base: Base) -> NeuralEncoder:
    shipped = weights.load_heads(weights.SHIPPED)
    return NeuralEncoder(base, shipped.heads if shipped.base_identity == base.identity else None)


@lru_cache(2)
def _trained(path: Path, changed: int, device: torch.device, offline: bool) -> NeuralEncoder:
    """A copy of the base model's files may lie beside the heads."""
    trained = weights.load_heads(path)
    beside = path.with_name("config.json").exists()
    base = _base(Source(str(path.parent)) if beside else trained.base, device, offline)
    if base.identity != trained.base_identity:
        raise ScainError(
            f"{printable(str(path))}: trained on another model than the one now at "
            f"{quoted(base.source.name, 200)}; restore that model, or train again"
        )
    return NeuralEncoder(base, trained.heads, path.parent)
