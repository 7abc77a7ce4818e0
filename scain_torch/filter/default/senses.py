"""How much likelier a word is under each sense's description than in general language."""

from __future__ import annotations

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag, pad

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.evidence import kernel
from scain_torch.filter.lexicon import PADDING, Column, Description, Lexicon, Said, SenseTable
from scain_torch.filter.state import Turns

_NEIGHBOURS = 32
"""The heaviest words of a description whose neighbours count. More earn nothing."""
_LEMMAS = 2**32


class DescribedSenses(SenseTable):
    def __init__(self, lexicon: Lexicon, config: PosteriorConfig) -> None:
        super().__init__(lexicon)
        like = lexicon.general
        self._sharpness = config.neighbour_sharpness / lexicon.spread
        self._rows = Column(like, _NEIGHBOURS, dtype=torch.long)
        self._shares = Column(like, _NEIGHBOURS)
        # One sorted list of every description's lemmas, with the sense's row in the high bits.
        self._keys = Column(like, dtype=torch.long)
        self._weights = Column(like)

    def look_up(self, said: Said) -> Turns:
        lexicon = self.lexicon
        directions = lexicon.directions[said.rows]
        weight = pull = lexicon.weight[said.rows]
        if said.mention_of is not None:
            pull = weight * (said.mention_of < 0)
        return said.turns(
            weight=weight,
            angles=lexicon.angles[said.rows],
            total=said.by_turn(pull.unsqueeze(2) * directions),
            neighbours=self._neighbours(said, directions),
            exact=self._exact(said),
        )

    def _neighbours(self, said: Said, directions: Tensor) -> Tensor:
        """A kernel on each description's words, each over its mean in general language."""
        batch, width = len(directions), max(said.described, 1)
        shares = self._shares[said.senses]
        counts = (shares > 0).sum(3).flatten(1)
        # Most descriptions are short, so each conversation's are packed end to end.
        packed = (shares <= 0).flatten(1).byte().argsort(dim=1, stable=True)[:, :width]
        described = self.lexicon.directions[self._rows[said.senses].flatten(1).gather(1, packed)]
        kernels = kernel((described @ directions.mT).mul_(self._sharpness))
        places = torch.arange(batch * width, device=packed.device)
        starts = counts.cumsum(1) - counts + places[::width, None]
        sums = embedding_bag(
            places,
            kernels.flatten(0, 1),
            starts.flatten(),
            mode="sum",
            per_sample_weights=shares.flatten(1).gather(1, packed).flatten(),
        )
        return sums.view(*said.senses.shape, -1).movedim(3, 1)

    def _exact(self, said: Said) -> Tensor:
        """The lemma's weight in each description, over its frequency."""
        rows, keys = said.rows[..., None, None], self._keys.values
        wanted = torch.add(self.lexicon.lemma[rows], said.senses.unsqueeze(1), alpha=_LEMMAS)
        places = torch.searchsorted(keys, wanted).clamp_max_(len(keys) - 1)
        return self._weights[places] * (self._keys[places] == wanted) * self.lexicon.rarity[rows]

    def _index(self, description: Description) -> int:
        like, weights = self.lexicon.general, description.weights
        lemmas, kind = description.lemmas.unique(return_inverse=True)
        self._keys.extend(lemmas + len(self.sizes) * _LEMMAS)
        self._weights.extend(weights.new_zeros(len(lemmas)).index_add_(0, kind, weights))

        size = int((description.pull[:_NEIGHBOURS] > 0).sum())
        rows, shares = description.rows[:size], weights[:size]
        if not size:
            # A sense with no known word talks like general language, as the padding row does.
            rows, shares, size = rows.new_full((1,), PADDING), shares.new_ones(1), 1
        rows, shares = rows.to(like.device), (shares / shares.sum()).to(like)
        # One more entry of 1, so that an empty sample works.
        usual = kernel(like @ self.lexicon.directions[rows].T * self._sharpness).sum(0) + 1
        self._rows.extend(pad(rows, (0, _NEIGHBOURS - size))[None])
        self._shares.extend(pad(shares * (len(like) + 1) / usual, (0, _NEIGHBOURS - size))[None])
        return size
