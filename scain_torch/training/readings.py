"""The base model's readings of the training passages, made once and kept on disk."""

from __future__ import annotations

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save
from torch import Tensor

from scain_torch.files.atomic import write_bytes
from scain_torch.scorers.neural.base import DEPTHS, Base, Passage

_TEXTS_A_SHARD = 1000
_VERSION = 1


def read_all(
    base: Base, passages: Sequence[Passage], folder: Path, progress: Callable[[float], None]
) -> Tensor:
    """Readings [N, 2, DEPTHS, E] of distinct passages, in half precision on the CPU.

    Each shard is written as soon as it is read, so a run that is killed loses at most one.
    """
    folder = folder / f"{base.identity}-{_VERSION}"
    missing = {_key(passage): index for index, passage in enumerate(passages)}
    readings = torch.empty(len(passages), 2, DEPTHS, base.width, dtype=torch.float16)
    for path in sorted(folder.glob("*.safetensors")):
        try:
            shard = load_file(path)
        except SafetensorError:
            continue  # Its passages are read again.
        for key, reading in zip(shard["keys"].tolist(), shard["readings"], strict=True):
            if key in missing:
                readings[missing.pop(key)] = reading
    done = len(passages) - len(missing)
    for indices in _shards(passages, list(missing.values())):
        chosen = [passages[index] for index in indices]
        readings[indices] = fresh = base.read(chosen).half().cpu()
        keys = [_key(passage) for passage in chosen]
        content = save({"keys": torch.tensor(keys), "readings": fresh})
        write_bytes(folder / f"{keys[0]:016x}.safetensors", content)
        done += len(indices)
        progress(done / len(passages))
    return readings


def _shards(passages: Sequence[Passage], indices: list[int]) -> Iterator[list[int]]:
    """The spans of one text stay together, so that it is encoded once."""
    by_text = defaultdict(list)
    for index in indices:
        by_text[passages[index].text].append(index)
    groups = list(by_text.values())
    for start in range(0, len(groups), _TEXTS_A_SHARD):
        yield [index for group in groups[start : start + _TEXTS_A_SHARD] for index in group]


def _key(passage: Passage) -> int:
    digest = hashlib.blake2b(json.dumps(passage).encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 1
