"""The paper's model reads a turn as the vectors of its words, and a sense as one vector."""

from __future__ import annotations

from scain_torch.filter.lexicon import Said, SenseTable
from scain_torch.filter.state import Turns


class VectorSenses(SenseTable):
    reads_keys = True

    def look_up(self, said: Said) -> Turns:
        lexicon = self.lexicon
        unwanted = lexicon.length[said.rows] == 0
        if said.mention_of is not None:
            unwanted |= said.mention_of >= 0
        # A word's noise goes by its place, so those that are left out must not keep one.
        unwanted, order = unwanted.byte().sort(dim=1, stable=True)
        rows, repeats = (
            part.gather(1, order) * (1 - unwanted) for part in (said.rows, said.repeats)
        )
        vectors = lexicon.directions[rows].mul_(lexicon.length[rows].unsqueeze(2))
        weight = repeats.to(vectors.dtype)
        return said.turns(
            time=said.time.gather(1, order),
            mention_of=None,
            weight=weight,
            vectors=vectors,
            angles=lexicon.angles[rows],
            total=said.by_turn(weight.unsqueeze(2) * vectors),
            ids=lexicon.key[rows],
        )
