"""Runs any turns of any conversations through the filter, in batches of like shape."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import torch

from scain_torch.errors import ScainError, quoted
from scain_torch.filter.config import ModelConfig, PosteriorConfig
from scain_torch.filter.model import SCAIN
from scain_torch.filter.state import State, Turn
from scain_torch.inventory import Inventory
from scain_torch.text.mentions import MentionFinder
from scain_torch.text.vocabulary import shared_vocabulary
from scain_torch.tracking.config import RunConfig
from scain_torch.tracking.plan import Plan, Request
from scain_torch.tracking.progress import Progress
from scain_torch.tracking.run import Outcome, Run
from scain_torch.tracking.slots import with_word
from scain_torch.tracking.words import shape_of, shared_words
from scain_torch.tracking.workers import keep_freed_memory
from scain_torch.vectors.base import Vectors

_DTYPES = {"float32": torch.float32, "float64": torch.float64}


class Engine:
    """Conversations may bring inventories of their own, if those have the same words."""

    def __init__(
        self,
        inventory: Inventory,
        config: ModelConfig,
        vectors: Vectors,
        run: RunConfig = RunConfig(),  # noqa: B008
    ) -> None:
        if run.dtype not in _DTYPES:
            raise ScainError(f"dtype {quoted(run.dtype)} is unknown; choose float32 or float64")
        self.inventory, self.config, self.vectors, self.run = inventory, config, vectors, run
        self.device = choose_device(run.device)
        self.vocabulary = shared_vocabulary(vectors, _DTYPES[run.dtype])
        spread = self.vocabulary.general.spread
        self.model = SCAIN(vectors.dimensions, config, seed=run.seed, spread=spread)
        self.model.to(self.device, _DTYPES[run.dtype])
        self.step: Callable[[State, Turn], State] = (
            self.model.compiled_step() if run.compile else self.model.step
        )
        keep_freed_memory()
        self.words = shared_words(config, self.vocabulary, self.device)
        self._finder = MentionFinder(inventory, vectors.language)
        if lost := self._finder.unfindable:
            cause = "has no letter or digit, so its mentions are never found; track it with word="
            warnings.warn(f"{quoted(lost[0])} {cause}", stacklevel=2)

    def advance(self, requests: Sequence[Request], *, record: bool = False) -> list[Outcome]:
        """Each conversation's beliefs after each of its turns. With `record`, also the reasons."""
        with self.vocabulary.lock, torch.inference_mode():
            self.vocabulary.trim()
            return self._advance(requests, record)

    def redefine(self, progress: Progress, inventory: Inventory, name: str) -> Progress:
        """The conversation with an inventory in which the word `name` has other senses."""
        progress = replace(progress, inventory=inventory)
        if name in progress.slots:
            with self.vocabulary.lock, torch.inference_mode():
                counts = [len(inventory[word]) for word in progress.slots]
                shape = self.words.shape(counts, shape_of(progress.batch))
                word = self.words.get(inventory, name)
                progress.batch = with_word(progress.state(), progress.slots[name], word, shape)
                progress.row = 0
        return progress

    def _advance(self, requests: Sequence[Request], record: bool) -> list[Outcome]:
        plan = Plan(requests, self._finder, self.words, self.vocabulary, self.config)
        if isinstance(self.config, PosteriorConfig):
            if plan.starts[-1] > 1 and plan.numbers() * 32 > self.run.memory_bytes:
                del plan
                return self._in_halves(requests, record)
            plan.look_up_words()
        return Run(self, plan, requests, record).outcomes()

    def _in_halves(self, requests: Sequence[Request], record: bool) -> list[Outcome]:
        """Conversations that mention very many words need more room than their text suggests."""
        if len(requests) > 1:
            half = len(requests) // 2
            return self._advance(requests[:half], record) + self._advance(requests[half:], record)
        ((progress, turns),) = requests
        half = len(turns) // 2
        (first,) = self._advance([(replace(progress, ending=False), turns[:half])], record)
        midway = replace(first.progress, ending=progress.ending)
        (second,) = self._advance([(midway, turns[half:])], record)
        return [first.followed_by(second)]


def choose_device(name: str) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        device = torch.device(name)
    except (RuntimeError, TypeError):
        device = None
    if device is None or device.type not in ("cpu", "cuda"):
        raise ScainError(f"device {quoted(name)} is unknown; choose auto, cpu, cuda or cuda:N")
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise ScainError(f"device={name}: torch finds no such CUDA device; pass device=cpu")
    return device
