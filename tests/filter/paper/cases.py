"""Settings and conversations on which the three forms of the paper's model must agree."""

from dataclasses import replace

import pytest

from tests.filter.scripts import make_script
from tests.filter.settings import PAPER

CHANGES = {
    "plain": {},
    "window-2": {"window": 2},
    "window-3": {"window": 3},
    "sampled-branching": {"max_branches": 4},
    "particle-limit": {"max_particles": 8},
    "small-map": {"map_size": 6},
    "map-smaller-than-a-turn": {"map_size": 2, "window": 2},
    "no-kalman": {"kalman": False, "window": 2},
    "plain-kalman": {"innovation_share": 0.0},
    # Wide landmarks keep w positive, where the literal weight is not just ε.
    "literal": {"literal_weight": True, "prior_variance": 30.0, "observation_variance": 20.0},
    "literal-clamped": {"literal_weight": True, "prior_variance": 6.0, "observation_variance": 4.0},
    "births-at-every-turn": {"births_at_mentions": False, "window": 2},
    "no-new-senses": {"new_ceiling": 0.0},
}

SCRIPTS = [
    make_script(0, turns=14),
    # Its first turns track nothing, and its words join out of order, one in an own turn.
    make_script(1, senses=(3, 1, 2, 2), first=(9, 5, 2, 3), turns=14, longest=8),
]

paper_cases = pytest.mark.parametrize(
    "config", [replace(PAPER, **change) for change in CHANGES.values()], ids=CHANGES
)
