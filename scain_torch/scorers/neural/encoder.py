"""A base model with what was trained on it: passages in, points out, each encoded once."""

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
from scain_torch.forking import renew_after_fork
from scain_torch.scorers.neural import landmarks, weights
from scain_torch.scorers.neural.base import Base, Passage
from scain_torch.scorers.neural.onednn import use_onednn
from scain_torch.scorers.neural.weights import Tuning
from scain_torch.vectors.hub import ENGLISH, MULTILINGUAL, Source, model_folder, named

_KEPT = 10_000
_AT_ONCE = 1024
SHORT = 240
"""Characters that nearly always fit one window."""
_UNRELATED = (
    "It rained all week", "My laptop will not start", "She sang in a choir", "Taxes are due",
    "Slice the onions", "The patient has a fever", "We lost the match", "Trains leave hourly",
    "A fox crossed the field", "The court adjourned", "Stars form in clouds", "He paints doors",
    "Our baby is asleep", "The empire fell", "Prove the theorem", "These shoes are tight",
)  # fmt: skip
"""What these have in common, an untrained model gives to every text."""


class Point(NamedTuple):
    """One passage, on the CPU. The first three are as in `Encoded`."""

    vector: Tensor
    word_class: Tensor
    aspects: Tensor
    pair_aspects: Tensor
    angles: Tensor
    """Its vector in n-sphere coordinates."""


class NeuralEncoder:
    def __init__(self, base: Base, tuning: Tuning | None, folder: Path | None = None) -> None:
        """It takes the `base` over. `folder` is where the tuning came from, if it is a user's."""
        self.base, self.source = base, str(folder or base.source.name)
        """`source` is what `load_neural` makes it from again."""
        self.name = Path(self.source).name
        if tuning is None:
            tuning = Tuning(base.width, {})
            tuning.heads.standardise(base.read([*map(Passage, _UNRELATED)]).cpu())
        tuning.adapters.merge_into(base.model)
        use_onednn(base.model)
        self.heads = tuning.heads.requires_grad_(False)
        """On the CPU, for the gates."""
        self._towers = deepcopy(self.heads).to(base.device)
        self.identity = f"neural-{base.identity}-{tuning.fingerprint()}"
        self._kept: OrderedDict[Passage, Point] = OrderedDict()
        self.renew()
        renew_after_fork(self)

    def renew(self) -> None:
        self._lock = threading.Lock()

    @property
    def encoder(self) -> NeuralEncoder:
        return self

    @property
    def fingerprint(self) -> list[float]:
        """For a stored file, to tell later that another encoder has been given."""
        return [byte - 127.5 for byte in hashlib.sha256(self.identity.encode()).digest()[:16]]

    def plain(self, texts: list[str]) -> NDArray[np.float32]:
        """The untuned base model's own vectors [N, E], for a baseline."""
        base = _untuned(self.base.source, self.base.device)
        with torch.inference_mode(), full_precision():
            return normalize(base.read([*map(Passage, texts)])[:, 0, -1], dim=1).numpy(force=True)

    def points(self, passages: Iterable[Passage]) -> dict[Passage, Point]:
        """Those that are not among the latest go to the model together."""
        wanted = dict.fromkeys(passages)
        with self._lock, torch.inference_mode(), full_precision():
            new = [passage for passage in wanted if passage not in self._kept]
            # A short text's own point comes free with its mention's, and may be wanted later.
            short = [Passage(each.text) for each in new if each.span and not each.describes]
            new += [each for each in short if len(each.text) < SHORT and each not in self._kept]
            new = sorted(dict.fromkeys(new), key=lambda passage: (len(passage.text), passage.text))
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
        fields = *self._towers.encode(readings, describes), self._towers.pair_aspects(readings)
        vectors, *others = (field.cpu() for field in fields)
        rows = zip(vectors, *others, landmarks.angles(vectors).float(), strict=True)
        for passage, row in zip(passages, rows, strict=True):
            self._kept[passage] = Point(*(field.clone() for field in row))


def load_neural(
    source: object, multilingual: bool, device: torch.device, offline: bool = False
) -> NeuralEncoder:
    """`source` is a folder from `train_encoder`, or a base model's folder or name on the hub.

    A base model gets the shipped tuning if that was trained on it, and otherwise none.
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
    with torch.inference_mode(False), full_precision():
        if (path := folder / weights.FILE_NAME).is_file():
            return _trained(path.resolve(), path.stat().st_mtime_ns, device, offline)
        base = named(str(folder.resolve()) if folder.is_dir() else name)
        if offline:
            model_folder(base, offline)
        return _untrained_or_shipped(base, device)


@lru_cache(1)
def _untuned(source: Source, device: torch.device) -> Base:
    use_onednn((base := Base(source, device)).model)
    return base


@lru_cache(2)
def _untrained_or_shipped(source: Source, device: torch.device) -> NeuralEncoder:
    base, shipped = Base(source, device), weights.load_trained(weights.SHIPPED)
    return NeuralEncoder(base, shipped.tuning if shipped.base_identity == base.identity else None)


@lru_cache(1)
def _trained(path: Path, changed: int, device: torch.device, offline: bool) -> NeuralEncoder:
    """A copy of the base model's files may lie beside the tuning."""
    trained = weights.load_trained(path)
    source = Source(str(path.parent)) if path.with_name("config.json").exists() else trained.base
    model_folder(source, offline)
    if (base := Base(source, device)).identity != trained.base_identity:
        raise ScainError(
            f"{printable(str(path))}: trained on another model than the one now at "
            f"{quoted(source.name, 200)}; restore that model, or train again"
        )
    return NeuralEncoder(base, trained.tuning, path.parent)
