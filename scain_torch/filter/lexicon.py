"""Words and senses as tables on the device, so that only ids need to be sent there."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding, normalize

from scain_torch.filter.averaging import Averager
from scain_torch.filter.batch import batched, tensor
from scain_torch.filter.hardware import can_fuse
from scain_torch.filter.sphere import sphere_metric, to_sphere
from scain_torch.filter.state import Talk, Turns

PADDING = 0
"""The row of no word, and of no sense."""
FAR = 2**20
"""The place of a mention that is not there."""


class Column:
    """A tensor that grows at its end. Row 0 is zero."""

    def __init__(self, like: Tensor, *shape: int, dtype: torch.dtype | None = None) -> None:
        self._size = 1
        self._move_to(like.new_zeros(1, *shape, dtype=dtype))

    @property
    def values(self) -> Tensor:
        return self._room[: self._size]

    @property
    def array(self) -> Any:
        """On a CPU, the values in NumPy."""
        return self._host[: self._size]

    def grow(self, more: int) -> slice:
        """Add rows, which the caller must fill in."""
        used, needed = self._size, self._size + more
        if needed > self._capacity:
            shape = self._room.shape[1:]
            if self._host is None:
                room = self._room.new_empty(max(2 * needed, 1024), *shape)
            else:
                # Room costs nothing until it is written to, and NumPy asks for huge pages.
                room = torch.from_numpy(np.empty((max(4 * needed, 1024), *shape), self._host.dtype))
            room[:used] = self.values
            self._move_to(room)
        self._size = needed
        return slice(used, needed)

    def extend(self, rows: Any) -> None:
        """With the rows of a tensor, an array or a list. The last two are faster on a CPU."""
        added = self.grow(len(rows))
        if isinstance(rows, Tensor):
            self._room[added] = rows
        elif self._host is None:
            self._room[added] = torch.tensor(rows, dtype=self._room.dtype, device="cpu")
        else:
            self._host[added] = rows

    def _move_to(self, room: Tensor) -> None:
        self._room, self._capacity = room, room.shape[0]
        self._host: Any = room.numpy() if room.is_cpu else None

    def __getitem__(self, rows: Tensor) -> Tensor:
        return self._room.take(rows) if self._room.ndim == 1 else embedding(rows, self._room)


class Lexicon:
    """A row for every word met so far."""

    def __init__(self, general: Tensor, spread: float) -> None:
        self.general = general
        """Directions [G, D] of a sample of general language."""
        self.spread = spread
        self.directions = Column(general, general.shape[1])
        self.angles = Column(general, general.shape[1] - 1)
        self.length = Column(general)
        """The vector's length over a typical word's; 0 for an unknown word."""
        self.weight = Column(general)
        """How much the word can say about a topic."""
        self.rarity = Column(general)
        """One over its dictionary form's frequency."""
        self.lemma = Column(general, dtype=torch.long)
        self.key = Column(general, dtype=torch.long)
        """An id that is the same in every process. Only for a table that `reads_keys`."""


class Lore(NamedTuple):
    """What a sense has learned from talk, on the host: two log-likelihood ratios for a word."""

    offset: Tensor
    bias: float
    """The first is the word's angles [A] times `offset`, less this, in squared cosines."""
    lemmas: Tensor
    log_ratios: Tensor
    """The second is that of its lemma among these [V], or else 0."""


class Description(NamedTuple):
    """A sense's distinct words [E] on the host, the heaviest first."""

    rows: Tensor
    lemmas: Tensor
    weights: Tensor
    """They sum to 1."""
    pull: Tensor
    """On the sense's vector; 0 for a word that has none of its own."""
    examples: int
    prior: float | None
    coverage: float
    """The weight of the words found in more than one text: by Good and Turing's argument, how much
    of a text left out the others would have known."""
    lore: Lore | None = None


def thinness(size: Tensor, half: float) -> Tensor:
    """From 1 for a description of one word to 0 for one of far more than `half`."""
    return (-(size / half).square()).exp2()


class Described(NamedTuple):
    """What a first state is made of: senses [B, W, S], without `<new>`."""

    vectors: Tensor
    known: Tensor
    prior: Tensor | None = None
    """On any scale; 0 where none was given."""
    coverage: Tensor | None = None
    size: Tensor | None = None
    """[B, W], like `coverage`: the distinct words in the average description."""
    examples: Tensor | None = None
    angles: Tensor | None = None
    """[B, W, 1 + S, A], if they are at hand."""


@batched
class Said(Talk):
    """Talk as ids."""

    rows: Tensor = tensor("BK")
    """Each turn's distinct words, as rows of the lexicon."""
    repeats: Tensor = tensor("BK")
    place: Tensor = tensor("BK")
    mention_place: Tensor | None = tensor("BTW", FAR, default=None)
    """Where in its turn each word and each mention stands."""
    encoding: Tensor | None = tensor("BTE", default=None)
    mention_encoding: Tensor | None = tensor("BTWE", default=None)
    """An encoder's vectors, which are on the device already."""
    senses: Tensor = tensor("BWS")
    """The tracked words' senses, as rows of a `SenseTable`."""
    learned: bool = False
    """Whether any of the senses has lore."""
    described: int = 0
    """The largest sum of `SenseTable.sizes` over one conversation's senses."""

    def turns(self, **fields: Tensor | None) -> Turns:
        talk = {name: getattr(self, name) for name in Talk.LAYOUT}
        return Turns(**{**talk, **fields}, hints=self.hints)


class SenseTable(ABC):
    """A row for every sense described so far."""

    reads_repair = reads_definitions = reads_keys = False

    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self.sizes = [0]
        """How many words of each description a heard word is held against."""
        self._vectors = Column(lexicon.general, lexicon.general.shape[1])
        self._metric = sphere_metric(lexicon.general.shape[1]).to(lexicon.general)
        self._angles = Column(lexicon.general, len(self._metric))
        self._facts = Column(lexicon.general, 4, dtype=torch.float64)
        self._averager = Averager(self._metric) if can_fuse(self._metric) else None

    def add(self, description: Description) -> int:
        """The new sense's row."""
        vector, angles = self._average(description)
        self._vectors.extend(vector)
        self._angles.extend(angles)
        facts = (
            description.prior or 0,
            description.coverage,
            len(description.rows),
            description.examples,
        )
        self._facts.extend([facts])
        self.sizes.append(self._index(description))
        return len(self.sizes) - 1

    def add_encodings(self, vectors: Tensor) -> None:
        """An encoder's vectors [N, E] of the senses that have none yet."""
        raise NotImplementedError

    def describe(self, senses: Tensor) -> Described:
        """The senses at rows [B, W, 1 + S]."""
        angles, senses = self._angles[senses], senses[..., 1:]
        known, facts = senses != PADDING, self._facts[senses]
        means = facts[..., 1:].sum(2) / known.sum(2, True).clamp_min(1)
        coverage, size, examples = means.unbind(2)
        vectors, prior = self._vectors[senses], facts[..., 0]
        return Described(vectors, known, prior, coverage, size, examples, angles)

    @abstractmethod
    def look_up(self, said: Said) -> Turns: ...

    def _average(self, description: Description) -> tuple[Any, Any]:
        """The sense's vector [1, D] and its angles [1, A]."""
        like, directions = self.lexicon.general, self.lexicon.directions
        if self._averager:
            return self._averager(directions.array, description.rows, description.pull)
        total = description.pull.to(like) @ directions[description.rows.to(like.device)]
        vector = normalize(total, dim=0)[None]
        return vector, to_sphere(vector, self._metric)

    def _index(self, description: Description) -> int:
        """Keep whatever else the model needs of a description, and return its size."""
        return 0
