"""Settings that the default model once had. They earned nothing, but their keys still load."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

RETIRED = {
    "prior_variance": 1.0,
    "process_variance": 1.0,
    "observation_variance": 0.0,
    "innovation_share": 0.0,
    "mention_focus": 0.0,
    "own_trust": 1.0,
    "fading": 1.0,
    "thin_saturation": 1.0,
    "thin_recall": 1.0,
    "novelty_by_rarity": 0.0,
    "prior_resistance": 0.0,
    "settled_calm": 0.0,
    "away_trace": 0.0,
    "offer_trust": 0.0,
    "encoder_mention": 0.0,
    "encoder_siblings": 1.0,
    "encoder_novelty": 0.0,
}
"""Each with the value that the model now behaves as if it had."""


def without_retired(settings: Mapping[str, Any], origin: str = "") -> dict[str, Any]:
    """The other `settings`. One warning names those that are left out, and their `origin`."""
    if names := [name for name in settings if name in RETIRED]:
        cause = f"the default model no longer has {', '.join(names)}, and goes on without"
        warnings.warn(f"{origin}: {cause}" if origin else cause, stacklevel=3)
    return {name: value for name, value in settings.items() if name not in RETIRED}
