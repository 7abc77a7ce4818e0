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
from torch import nn

from scain_torch.errors import ScainError, memory_explained
from scain_torch.files.atomic import check_writable
from scain_torch.filter.hardware import choose_device, keep_freed_memory
from scain_torch.scorers.neural import weights
from scain_torch.scorers.neural.adapters import linear_layers
from scain_torch.scorers.neural.base import Base
from scain_torch.scorers.neural.weights import Trained, Tuning
from scain_torch.training.checkpoints import Checkpoint
from scain_torch.training.config import EncoderTraining
from scain_torch.training.examples import Examples, Word
from scain_torch.training.losses import Batch, batch_loss
from scain_torch.vectors.hub import ENGLISH, named, pinned

_MENTIONS_A_PORTION = 10
_EXAMPLES_A_BATCH = 48
_FEWEST_STEPS = 16
"""In an epoch: little data goes in smaller batches."""
_MANY_WORDS = 200
_MOST_REPORTED = 1200
_WARM_UP = 30
_STEPS_A_CHECKPOINT = 20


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
    progress: Callable[[float], None] = lambda share: None,
) -> Report:
    """Tune an encoder for the neural scorer. Run again after a kill, it carries on where it was.

    Args:
        data: A folder of `NAME.jsonl` with labelled mentions, and `NAME.senses.json`.
        out: The folder to write, for `encoder=`.
        config: The base model and the optimiser's settings.
        device: "auto", "cpu", "cuda" or "cuda:N".
        progress: Is told how much is done, from 0 to 1.
    """
    folder = Path(out).expanduser()
    check_writable(folder / weights.FILE_NAME)
    words = Examples(Path(data).expanduser()).words
    trained_on, held_out = _split(words, config.held_out)
    if not any(word.mentions for word in trained_on):
        raise ScainError("every mention was held out; add more, or pass tuning.held_out=0")
    keep_freed_memory()
    precision = getattr(torch, config.precision)
    base = Base(named(config.base or ENGLISH.name), choose_device(device), precision)
    run = repr((config, base.identity, words)).encode("utf-8", "replace")
    checkpoint = Checkpoint(folder / "checkpoint.safetensors", hashlib.sha256(run).hexdigest())
    with memory_explained():
        tuning, rate = _start(base, trained_on, config)
        tuning.adapters.attach(base.model)
        before = _accuracy(base, tuning, held_out)
        _fit(base, tuning, trained_on, replace(config, learning_rate=rate), checkpoint, progress)
        after = _accuracy(base, tuning, held_out)
    trained = Trained(tuning, pinned(base.source), base.identity)
    weights.save_trained(folder / weights.FILE_NAME, trained)
    checkpoint.path.unlink(missing_ok=True)
    return Report(
        sum(len(word.mentions) for word in trained_on),
        sum(len(word.replies) for word in trained_on),
        {task: (count, before[task][1], right) for task, (count, right) in after.items()},
    )


def _start(base: Base, words: list[Word], config: EncoderTraining) -> tuple[Tuning, float]:
    """With the rate at which it is to learn."""
    if not config.fresh:
        shipped = weights.load_trained(weights.SHIPPED)
        if shipped.base_identity == base.identity:
            return shipped.tuning.to(base.device), config.learning_rate / 4
    layers = linear_layers(base.model).items()
    shapes = {name: (layer.out_features, layer.in_features) for name, layer in layers}
    tuning = Tuning(base.width, shapes, config.seed).to(base.device)
    passages = [mention.passage for word in words for mention in word.mentions]
    passages += [sense for word in words for sense in word.senses]
    tuning.heads.standardise(base.read(passages[:: 1 + len(passages) // 400]))
    return tuning, config.learning_rate


def _fit(
    base: Base,
    tuning: Tuning,
    words: list[Word],
    config: EncoderTraining,
    checkpoint: Checkpoint,
    progress: Callable[[float], None],
) -> None:
    orders = (random.Random(f"{config.seed} {epoch}") for epoch in range(config.epochs))
    batches = [batch for order in orders for batch in _batches(words, order)]
    # The gates and the biases are small, and have far to go.
    small = [each for each in tuning.heads.parameters() if each.ndim < 2 or each.shape[1] <= 64]
    large = [each for each in tuning.parameters() if not any(each is other for other in small)]
    groups = [{"params": large, "weight_decay": 0.05}, {"params": small, "weight_decay": 0.0}]
    optimizer = torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)
    devices = [base.device] if base.device.type == "cuda" else []
    tuning.train()
    for step in range(checkpoint.resume(tuning, optimizer), len(batches)):
        warm = (step + 1) / min(_WARM_UP, len(batches) / 8)
        rate = config.learning_rate * min(warm, 1, 1.5 * (1 - step / len(batches)))
        for group, factor in zip(optimizer.param_groups, (1, 4), strict=True):
            group["lr"] = rate * factor
        # Each step's draws depend on its number alone, so that a resumed run repeats them.
        rng = random.Random(f"{config.seed} step {step}")
        with torch.random.fork_rng(devices), torch.enable_grad():
            torch.manual_seed(rng.getrandbits(32))
            optimizer.zero_grad()
            batch_loss(Batch(batches[step], rng), base, tuning, config.restraint).loss.backward()
        if not nn.utils.clip_grad_norm_(tuning.parameters(), 2.0).isfinite():
            raise ScainError("the training diverged; lower tuning.learning_rate")
        optimizer.step()
        if (step + 1) % _STEPS_A_CHECKPOINT == 0:
            checkpoint.save(step + 1, tuning, optimizer)
        progress((step + 1) / len(batches))


def _batches(words: Sequence[Word], rng: random.Random) -> Iterator[list[Word]]:
    """A word's mentions share its senses' encodings, but no one word may fill a batch."""
    most = min(1 + sum(map(len, words)) // _FEWEST_STEPS, _EXAMPLES_A_BATCH)
    portions = []
    for word in words:
        count = -(-max(len(word.mentions), len(word.replies)) // min(_MENTIONS_A_PORTION, most))
        mentions = rng.sample(word.mentions, len(word.mentions))
        replies = rng.sample(word.replies, len(word.replies))
        portions += [
            replace(word, mentions=mentions[at::count], replies=replies[at::count])
            for at in range(count)
        ]
    batch: list[Word] = []
    for number, portion in enumerate(rng.sample(portions, len(portions)), 1):
        batch.append(portion)
        if sum(map(len, batch)) >= most or number == len(portions):
            yield batch
            batch = []


def _split(words: list[Word], share: float) -> tuple[list[Word], ...]:
    """Whole words are held out if there are many, and otherwise some mentions of each."""

    def is_held(text: str) -> bool:
        return zlib.crc32(text.casefold().encode("utf-8", "replace")) % 1000 < 1000 * share

    if len(words) >= _MANY_WORDS:
        return tuple([w for w in words if is_held(w.spelling) == held] for held in (False, True))
    return tuple(
        [
            replace(
                word,
                mentions=[each for each in word.mentions if is_held(each.passage.text) == held],
                replies=[each for each in word.replies if is_held(each.text) == held],
            )
            for word in words
        ]
        for held in (False, True)
    )


@torch.no_grad()
def _accuracy(base: Base, tuning: Tuning, words: list[Word]) -> dict[str, tuple[int, float]]:
    rng, examples = random.Random(0), 0
    right: dict[str, list[bool]] = defaultdict(list)
    for batch in _batches(words, rng):
        for task, each in batch_loss(Batch(batch, rng), base, tuning.eval(), 0).right.items():
            right[task] += each.tolist()
        if (examples := examples + sum(map(len, batch))) >= _MOST_REPORTED:
            break
    return {task: (len(each), sum(each) / len(each)) for task, each in right.items() if each}
