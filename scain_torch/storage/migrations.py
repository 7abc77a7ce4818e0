"""Bringing the files of earlier format versions up to date, as they are read."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor

# Each setting that version 1 lacked, at the value that gives its behaviour.
_SETTINGS_BEFORE_2: dict[str, dict[str, Any]] = {
    "paper": {"literal_names": True, "births_at_mentions": False},
    "posterior": {
        "literal_names": True,
        "turn_bound": 1e6,
        **dict.fromkeys(("novelty_by_spread", "rise_by_words"), 0.0),
        **dict.fromkeys(("novelty_by_thinness", "settled_calm", "exact_by_spread"), 0.0),
        "repair": False,
        "definitions": False,
        **dict.fromkeys(("match_share", "mention_focus", "novelty_by_rarity"), 0.0),
        **dict.fromkeys(("prior_resistance", "early_switch", "drift_rate", "aside_rate"), 0.0),
        **dict.fromkeys(("thin_scale", "thin_closeness", "thin_saturation", "thin_exact"), 1.0),
        **dict.fromkeys(("bare_doubt", "thin_unnamed", "thin_recall", "thin_rise"), 1.0),
    },
}
_FACTORS = 11


def current_settings(header: dict[str, Any]) -> dict[str, Any]:
    lacking = _SETTINGS_BEFORE_2[header["family"]] if header["version"] < 2 else {}
    return {**lacking, **header["model"]}


def current_tensors(header: dict[str, Any], tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    """A saved tracker's."""
    if header["version"] >= 2 or "state.belief" not in tensors:
        return tensors
    belief, turns = tensors["state.belief"], tensors["state.turns"]
    added = {
        "state.away": torch.zeros_like(belief),
        "state.asked": torch.zeros_like(belief),
        "state.factors": belief.new_ones(*belief.shape[:2], _FACTORS),
        "state.mentions": belief.new_ones(belief.shape[:2]),
        "state.question": torch.zeros_like(turns),
    }
    return tensors | added | _chances_kept(header, tensors)


def _chances_kept(header: dict[str, Any], tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    """Version 1 left these to be worked out from its even priors and its one switch rate."""
    rate, new = header["model"]["switch_rate"], header["model"]["new_prior"]
    chances, latest = {}, dict[str, Tensor]()
    for index, record in enumerate(header["history"]):
        beliefs = tensors[f"history.{index}.belief"]
        kept = chances[f"history.{index}.kept"] = torch.ones_like(beliefs)
        for slot, word in enumerate(record["tracked"]):
            if word in record["mentioned"] and word in latest:
                stayed = (1 - rate) * latest[word].exp()
                prior = torch.full_like(stayed, (1 - new) / max(len(header["inventory"][word]), 1))
                prior[0] = new
                share = (stayed / (stayed + rate * prior)).nan_to_num(0)[: kept.shape[1]]
                kept[slot, : len(share)] = share
            latest[word] = beliefs[slot]
    return chances
