"""Many live conversations, stepped in one call."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import torch

from scain_torch.adapting.adapter import Adapter
from scain_torch.conversation import Utterance
from scain_torch.errors import ScainError, quoted
from scain_torch.filter.config import ModelConfig
from scain_torch.inventory import Inventory
from scain_torch.scorers.loading import ScorerSource
from scain_torch.tracking.outcome import Beliefs
from scain_torch.tracking.progress import begin, compact
from scain_torch.tracking.setup import InventorySource, PathLike, VectorsSource, make_engine
from scain_torch.tracking.tracker import Tracker, exclusive
from scain_torch.tracking.utterances import Spoken, utterance
from scain_torch.vectors.encoders import EncoderSource

_REFRESH = 100
_OTHER_KEYS = "speaker, thread, time, stated"
_TURN_KEYS = frozenset(["text", *_OTHER_KEYS.split(", ")])


class TrackerPool(Mapping[Hashable, Tracker]):
    """Trackers by key, which join and leave at any time. Each gives what it would give alone.

    Args:
        inventory, model, vectors, scorer, encoder, fitted, device, dtype, seed: As for `Tracker`.
        adapt: Learn from each conversation that leaves, for those that join later.
    """

    def __init__(
        self,
        inventory: InventorySource,
        model: str | ModelConfig | None = None,
        vectors: VectorsSource = "english",
        *,
        scorer: ScorerSource | None = None,
        encoder: EncoderSource | None = None,
        fitted: PathLike | None = None,
        device: str | torch.device = "auto",
        dtype: str | torch.dtype = "float32",
        seed: int = 0,
        adapt: bool = False,
    ) -> None:
        self._engine = make_engine(
            inventory,
            model,
            vectors,
            scorer=scorer,
            encoder=encoder,
            fitted=fitted,
            device=device,
            dtype=dtype,
            seed=seed,
        )
        self._trackers: dict[Hashable, Tracker] = {}
        self._steps_since_compacting = 0
        self._adapter = Adapter(self._engine) if adapt else None
        self._inventory, self._left, self._next_refresh = self._engine.inventory, 0, 1

    @property
    def inventory(self) -> Inventory:
        """With all that the pool has learned, which those that join get a little later."""
        with self._engine.vocabulary.lock:
            return self._inventory if self._adapter is None else self._adapter.inventory()

    @exclusive
    def join(self, key: Hashable, word: str | None = None) -> Tracker:
        """Start a conversation under `key`. Only one that tracks a single `word` needs this."""
        if key in self._trackers:
            raise ScainError(f"conversation {quoted(key)} is already in the pool")
        self._trackers[key] = self._fresh(key, word)
        return self._trackers[key]

    @exclusive
    def leave(self, key: Hashable) -> Tracker:
        """Take the conversation under `key` out. Its tracker still works, and can be saved."""
        if key not in self._trackers:
            raise ScainError(f"conversation {quoted(key)} is not in the pool")
        compact([self._trackers[key]._progress])
        if self._adapter is not None:
            self._adapter.hear(
                [self._trackers[key]._conversation(str(key), self._engine.inventory)]
            )
            self._left += 1
            # Learning anew after every one would cost more than tracking them.
            if self._left >= self._next_refresh:
                self._inventory = self._adapter.inventory()
                self._next_refresh = self._left + min(1 + self._left // 4, _REFRESH)
        return self._trackers.pop(key)

    @exclusive
    def step(
        self,
        heard: Mapping[Hashable, Spoken | Mapping[str, Any]] | None = None,
        said: Mapping[Hashable, Spoken | Mapping[str, Any]] | None = None,
    ) -> dict[Hashable, Beliefs]:
        """One turn for each key, and key -> word -> sense -> confidence after it.

        `heard` maps keys to the other's turns, and `said` to one's own. A new key joins, and a key
        in both says its turn, then hears. A turn may be a dict of the arguments of `Tracker.hear`.
        """
        if not all(isinstance(texts, Mapping | None) for texts in (heard, said)):
            raise ScainError('heard and said map keys to turns, like {"ann": "I saw a crane."}')
        turns = {key: [self._turn(text, True)] for key, text in (said or {}).items()}
        for key, text in (heard or {}).items():
            turns.setdefault(key, []).append(self._turn(text, False))
        trackers = {key: self._trackers.get(key) or self._fresh(key) for key in turns}
        requests = [(each._progress, turns[key]) for key, each in trackers.items()]
        outcomes = self._engine.advance(requests, record=True)
        self._trackers.update(trackers)
        self._steps_since_compacting += len(turns)
        if self._steps_since_compacting > 2 * len(self):
            self._steps_since_compacting = 0
            compact([each._progress for key, each in self._trackers.items() if key not in turns])
        done = zip(turns, outcomes, strict=True)
        return {key: trackers[key]._accept(outcome) for key, outcome in done}

    def _turn(self, given: Spoken | Mapping[str, Any], own: bool) -> Utterance:
        if not isinstance(given, Mapping):
            return utterance(given, own, self._engine.inventory)
        if "text" not in given or given.keys() - _TURN_KEYS:
            keys = quoted(", ".join(map(str, given)))
            raise ScainError(f"a turn has the keys {keys}; give text, and any of {_OTHER_KEYS}")
        return utterance(own=own, inventory=self._engine.inventory, **given)

    def _fresh(self, key: Hashable, word: str | None = None) -> Tracker:
        progress = begin(self._inventory, word, f"conversation {quoted(key)}")
        return Tracker._running(self._engine, progress)

    def __getitem__(self, key: Hashable) -> Tracker:
        return self._trackers[key]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._trackers)

    def __len__(self) -> int:
        return len(self._trackers)
