"""How much likelier a word is under each sense's description than in general language."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.background import Background
from scain_torch.filter.default.evidence import kernel
from scain_torch.filter.hardware import can_fuse
from scain_torch.filter.lexicon import (
    PADDING,
    Column,
    Description,
    Lexicon,
    Said,
    SenseTable,
)
from scain_torch.filter.state import Role, Turns

NEIGHBOURS = 32
"""The heaviest words of a description whose neighbours count. More earn nothing."""
NEAREST = 15.0
REACH = 3.0
"""Words this far from a mention say 1/e as much about it as its neighbour."""
COMMON = 1e-4
LEMMAS = 2**32


class _LemmaTable:
    """Values by sense and lemma, as one sorted list whose keys have the sense in the high bits."""

    def __init__(self, like: Tensor) -> None:
        self.keys, self.values = Column(like, dtype=torch.long), Column(like)

    def add(self, sense: int, lemmas: Tensor, values: Tensor) -> None:
        totals: dict[int, float] = defaultdict(float)
        for lemma, value in zip(lemmas.tolist(), values.tolist(), strict=True):
            totals[lemma + sense * LEMMAS] += value
        self.keys.extend(keys := sorted(totals))
        self.values.extend([totals[key] for key in keys])

    def at(self, said: Said, lexicon: Lexicon) -> Tensor:
        """[B, K, W, S]; 0 where there is none."""
        lemmas, keys = lexicon.lemma[said.rows][..., None, None], self.keys.values
        wanted = torch.add(lemmas, said.senses.unsqueeze(1), alpha=LEMMAS)
        places = torch.searchsorted(keys, wanted).clamp_max_(len(keys) - 1)
        return self.values[places] * (self.keys[places] == wanted)


class DescribedSenses(SenseTable):
    def __init__(self, lexicon: Lexicon, config: PosteriorConfig) -> None:
        super().__init__(lexicon)
        like = lexicon.general
        self._sharpness = config.neighbour_sharpness / lexicon.spread
        self._background = Background(lexicon, self._sharpness) if can_fuse(like) else None
        self._rows = Column(like, NEIGHBOURS, dtype=torch.long)
        self._shares = Column(like, 2 * NEIGHBOURS)
        self._encodings: Column | None = None
        self.reads_repair, self.reads_definitions = config.repair, config.definitions
        self._described, self._heard = _LemmaTable(like), _LemmaTable(like)
        self._landmarks = Column(like, like.shape[1])

    def look_up(self, said: Said) -> Turns:
        lexicon = self.lexicon
        directions, angles = lexicon.directions[said.rows], lexicon.angles[said.rows]
        weight = pull = lexicon.weight[said.rows]
        if said.mention_of is not None:
            pull = weight * (said.mention_of < 0)
        if said.role is not None:
            pull = pull * (said.role != Role.DENIED)
        neighbours, matched = self._near_described(said, directions)
        focus = None
        if said.mention_place is not None:
            distance = (said.place.unsqueeze(2) - said.by_word(said.mention_place)).abs()
            focus = ((1 - distance).clamp_max(0).to(weight.dtype) / REACH).exp()
        return said.turns(
            weight=weight,
            angles=angles,
            total=said.by_turn(pull.unsqueeze(2) * directions),
            neighbours=neighbours,
            exact=self._described.at(said, lexicon) * lexicon.rarity[said.rows][..., None, None],
            matched=matched,
            rarity=((lexicon.rarity[said.rows] * COMMON).clamp_min(1).log10() / 2),
            focus=focus,
            **self.extras(said),
        )

    def extras(self, said: Said) -> dict[str, Tensor | None]:
        """The fields of `Turns` that only adapted senses and encoders have."""
        learned = self._learned(said, self.lexicon.angles[said.rows]) if said.learned else None
        return {"learned": learned, "encoded": self._encoded(said)}

    def columns(self) -> tuple[Column, ...]:
        """Those of the kernel's `Tables`."""
        lexicon = self.lexicon
        words = lexicon.directions, lexicon.angles, lexicon.weight, lexicon.rarity, lexicon.lemma
        return *words, self._rows, self._shares, self._described.keys, self._described.values

    def add_encodings(self, vectors: Tensor) -> None:
        self._encodings = self._encodings or Column(vectors, vectors.shape[1])
        self._encodings.extend(vectors)

    def _near_described(self, said: Said, directions: Tensor) -> tuple[Tensor, Tensor]:
        """`Turns.neighbours` and `Turns.matched`, from the heard and described words' cosines."""
        batch, width = len(directions), max(said.described, 1)
        shares = self._shares[said.senses].unflatten(3, (2, -1))
        real = shares[..., 0, :] > 0
        counts = real.sum(3).flatten(1)
        # Most descriptions are short, so each conversation's are packed end to end.
        packed = (~real).flatten(1).byte().argsort(dim=1, stable=True)[:, :width]
        described = self.lexicon.directions[self._rows[said.senses].flatten(1).gather(1, packed)]
        cosines = described @ directions.mT
        places = torch.arange(batch * width, device=packed.device)
        starts = (counts.cumsum(1) - counts + places[::width, None]).flatten()

        def by_sense(values: Tensor, kind: int) -> Tensor:
            weights = shares[..., kind, :].flatten(1).gather(1, packed).flatten()
            sums = embedding_bag(
                places, values.flatten(0, 1), starts, mode="sum", per_sample_weights=weights
            )
            return sums.view(*said.senses.shape, -1).movedim(3, 1)

        # A sharp softmax over each turn's words picks the nearest, and shares a tie.
        nearness = (cosines * NEAREST).exp_().mul_(said.rows.unsqueeze(1) != PADDING)
        if said.mention_of is not None:
            slots = packed // (said.senses.shape[2] * NEIGHBOURS)
            nearness.mul_(said.mention_of.unsqueeze(1) != slots.unsqueeze(2))
        totals = said.by_word(said.by_turn(nearness.mT)).mT
        chance = min(2 * self.lexicon.spread, 0.5)
        nearest = nearness.div_(totals + 1).mul_((cosines - chance).relu_().div_(1 - chance))
        return by_sense(kernel(cosines * self._sharpness), 0), by_sense(nearest, 1)

    def _encoded(self, said: Said) -> Tensor | None:
        if said.encoding is None or said.mention_encoding is None or self._encodings is None:
            return None
        senses = self._encodings[said.senses]
        views = (
            torch.einsum("bte,bwse->btws", said.encoding, senses),
            torch.einsum("btwe,bwse->btws", said.mention_encoding, senses),
        )
        return torch.stack(views, 4)

    def _learned(self, said: Said, angles: Tensor) -> Tensor:
        landmarks = self._landmarks[said.senses].flatten(1, 2).mT
        closeness = torch.baddbmm(-landmarks[:, -1:], angles, landmarks[:, :-1])
        heard = self._heard.at(said, self.lexicon)
        return torch.stack([closeness.view_as(heard) / self.lexicon.spread**2, heard], 4)

    def _index(self, description: Description) -> int:
        """In lists, as a glossary has thousands of short descriptions."""
        like = self.lexicon.general
        self._described.add(len(self.sizes), description.lemmas, description.weights)
        landmark = [0.0] * like.shape[1]
        if (lore := description.lore) is not None:
            self._heard.add(len(self.sizes), lore.lemmas, lore.log_ratios)
            landmark = [*lore.offset.tolist(), lore.bias]
        self._landmarks.extend([landmark])

        size = sum(pull > 0 for pull in description.pull.tolist()[:NEIGHBOURS])
        # A sense with no known word talks like general language, as the padding row does.
        rows = description.rows.tolist()[:size] or [PADDING]
        weights = description.weights.tolist()[:size] or [1.0]
        total, rest = sum(weights), [0] * (NEIGHBOURS - len(rows))
        shares = [weight / total for weight in weights]
        self._rows.extend([rows + rest])
        self._shares.extend(self._with_relative(rows, shares, rest))
        return len(rows)

    def _with_relative(self, rows: list[int], shares: list[float], rest: list[int]) -> Any:
        """A row of `_shares`: each share over its word's mean kernel in general language, and then
        as it is. The mean counts one more word, so that an empty sample works."""
        like = self.lexicon.general
        if self._background:
            usual = zip(shares, self._background(rows), strict=True)
            relative = [share * (len(like) + 1) / total for share, total in usual]
            return [[*relative, *rest, *shares, *rest]]
        directions = self.lexicon.directions[torch.tensor(rows + rest, device=like.device)]
        totals = kernel(like @ directions.T * self._sharpness).sum(0) + 1
        plain = like.new_tensor([*shares, *rest])
        return torch.cat([plain * (len(like) + 1) / totals, plain])[None]
