"""Labelled mentions in, a folder for `model=neural encoder=` out."""

from __future__ import annotations

import hashlib
import os
import random
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor

from scain_torch.errors import ScainError, memory_explained
from scain_torch.files.atomic import check_writable
from scain_torch.filter.hardware import choose_device
from scain_torch.scorers.neural.base import Base, Passage
from scain_torch.scorers.neural.fetching import ENGLISH, named, pinned
from scain_torch.scorers.neural.heads import Heads
from scain_torch.scorers.neural.weights import (
    FILE_NAME,
    SHIPPED,
    Trained,
    load_heads,
    new_heads,
    save_heads,
)
from scain_torch.training.checkpoints import resume, save_checkpoint
from scain_torch.training.config import EncoderTraining
from scain_torch.training.examples import Examples, Word
from scain_torch.training.losses import batch_loss
from scain_torch.training.readings import read_all

_MENTIONS_A_PORTION = 12
_PORTIONS_A_BATCH = 48
_FEWEST_STEPS = 16
"""In an epoch: little data goes in smaller batches."""
_MANY_WORDS = 200
_WARM_UP = 20

Progress = Callable[[str, float], None]


class Report(NamedTuple):
    mentions: int
    replies: int
    held_out: dict[str, tuple[int, float, float]]
    """For each task: its held-out examples, and the share right before and after training."""


def train_encoder(
    data: str | os.PathLike[str],
    out: str | os.PathLike[str],
    config: EncoderTraining = EncoderTraining(),  # noqa: B008
    *,
    device: str = "auto",
    progress: Progress = lambda stage, share: None,
) -> Report:
    """Train the neural scorer's heads. Run again after a kill, it carries on where it was.

    Args:
        data: A folder of `NAME.jsonl` with labelled mentions, and `NAME.senses.json`.
        out: The folder to write, for `encoder=`. Its `work` folder may be deleted afterwards.
        config: The base model and the optimiser's settings.
        device: "auto", "cpu", "cuda" or "cuda:N".
        progress: Is told the stage, "reading" or "training", and how much of it is done.
    """
    folder = Path(out).expanduser()
    check_writable(folder / FILE_NAME)
    examples = Examples(Path(data).expanduser())
    base = Base(named(config.base or ENGLISH.name), choose_device(device))
    passages = examples.passages
    readings = read_all(base, passages, folder / "work", lambda done: progress("reading", done))
    trained_on, held_out = _split(examples.words, passages, config.held_out)
    with memory_explained():
        heads, rate = _starting_heads(base, readings, config)
        before = _accuracy(heads, held_out, readings)
        run = repr((config, base.identity, passages, examples.words)).encode("utf-8", "replace")
        checkpoint = folder / "work" / "checkpoint.safetensors", hashlib.sha256(run).hexdigest()
        _fit(heads, trained_on, readings, replace(config, learning_rate=rate), checkpoint, progress)
        after = _accuracy(heads, held_out, readings)
    save_heads(folder / FILE_NAME, Trained(heads, pinned(base.source), base.identity))
    return Report(
        sum(len(word.mentions) for word in trained_on),
        sum(len(word.replies) for word in trained_on),
        {task: (count, before[task][1], right) for task, (count, right) in after.items()},
    )


def _starting_heads(base: Base, readings: Tensor, config: EncoderTraining) -> tuple[Heads, float]:
    """With the rate at which they are to learn."""
    if not config.fresh and (shipped := load_heads(SHIPPED)).base_identity == base.identity:
        return shipped.heads.to(base.device), config.learning_rate / 10
    heads = new_heads(base.width, config.seed)
    heads.standardise(readings[:: 1 + len(readings) // 4000].float())
    return heads.to(base.device), config.learning_rate


def _fit(
    heads: Heads,
    words: list[Word],
    readings: Tensor,
    config: EncoderTraining,
    checkpoint: tuple[Path, str],
    progress: Progress,
) -> None:
    portions = list(_portions(words))
    size = min(1 + len(portions) // _FEWEST_STEPS, _PORTIONS_A_BATCH)
    starts = range(0, len(portions), size)
    steps = config.epochs * len(starts)
    # The gates and the biases are small, and have far to go.
    wide = [each for each in heads.parameters() if each.ndim == 2 and each.shape[1] > 64]
    small = [each for each in heads.parameters() if each.ndim < 2 or each.shape[1] <= 64]
    groups = [{"params": wide, "weight_decay": 0.1}, {"params": small, "weight_decay": 0.0}]
    optimizer = torch.optim.AdamW(groups, fused=True)
    device = heads.centre.device
    for epoch in range(resume(*checkpoint, heads, optimizer), config.epochs):
        # Each epoch's draws depend on its number alone, so that a resumed run repeats them.
        rng = random.Random(f"{config.seed} {epoch}")
        order = rng.sample(portions, len(portions))
        with torch.random.fork_rng([device] if device.type == "cuda" else []), torch.enable_grad():
            torch.manual_seed(rng.getrandbits(32))
            heads.train()
            for step, start in enumerate(starts, epoch * len(starts)):
                rate = config.learning_rate * min((step + 1) / _WARM_UP, 1 - step / steps)
                for group, factor in zip(optimizer.param_groups, (1, 4), strict=True):
                    group["lr"] = rate * factor
                optimizer.zero_grad()
                batch = order[start : start + size]
                batch_loss(heads, batch, readings, config.restraint, rng).loss.backward()
                optimizer.step()
                progress("training", (step + 1) / steps)
        if not all(each.isfinite().all() for each in heads.parameters()):
            raise ScainError("the training diverged; lower tuning.learning_rate")
        save_checkpoint(*checkpoint, epoch + 1, heads, optimizer)


def _portions(words: Sequence[Word]) -> Iterator[Word]:
    """A word's mentions share its senses' encodings, but no one word may fill a batch."""
    for word in words:
        count = -(-max(len(word.mentions), len(word.replies)) // _MENTIONS_A_PORTION)
        for at in range(count):
            yield replace(word, mentions=word.mentions[at::count], replies=word.replies[at::count])


def _split(words: list[Word], passages: list[Passage], share: float) -> tuple[list[Word], ...]:
    """Whole words are held out if there are many, and otherwise some mentions of each."""

    def is_held(text: str) -> bool:
        return zlib.crc32(text.casefold().encode("utf-8", "replace")) % 1000 < 1000 * share

    if len(words) >= _MANY_WORDS:
        return tuple([w for w in words if is_held(w.spelling) == held] for held in (False, True))
    return tuple(
        [
            replace(
                word,
                mentions=[m for m in word.mentions if is_held(passages[m.passage].text) == held],
                replies=[r for r in word.replies if is_held(passages[r.passage].text) == held],
            )
            for word in words
        ]
        for held in (False, True)
    )


@torch.no_grad()
def _accuracy(heads: Heads, words: list[Word], readings: Tensor) -> dict[str, tuple[int, float]]:
    portions, rng = list(_portions(words)), random.Random(0)
    right: dict[str, list[bool]] = defaultdict(list)
    for start in range(0, len(portions), _PORTIONS_A_BATCH):
        batch = portions[start : start + _PORTIONS_A_BATCH]
        for task, each in batch_loss(heads.eval(), batch, readings, 0, rng).right.items():
            right[task] += each.tolist()
    return {task: (len(each), sum(each) / len(each)) for task, each in right.items() if each}
