"""Bringing the files of earlier format versions up to date, as they are read."""

from __future__ import annotations

from typing import Any, cast

import torch
from torch import Tensor

from scain_torch.dialogue.cues import Role, read_cues
from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.state import NEVER
from scain_torch.filter.model import SCAIN
from scain_torch.filter.retired import without_retired
from scain_torch.filter.state import Senses
from scain_torch.vectors.language import Language

Header = dict[str, Any]
Tensors = dict[str, Tensor]

# Each setting that version 1 lacked, at the value that gives its behaviour.
_SETTINGS_BEFORE_2: dict[str, dict[str, Any]] = {
    "paper": {"literal_names": True, "births_at_mentions": False},
    "posterior": {
        "literal_names": True,
        "turn_bound": 1e6,
        "repair": False,
        "definitions": False,
        **dict.fromkeys(("novelty_by_spread", "novelty_by_thinness", "exact_by_spread"), 0.0),
        **dict.fromkeys(("early_switch", "drift_rate", "aside_rate"), 0.0),
        **dict.fromkeys(("thin_scale", "thin_closeness", "thin_exact", "thin_rise"), 1.0),
        **dict.fromkeys(("bare_doubt", "thin_unnamed"), 1.0),
        **dict.fromkeys(("match_share", "rise_by_words"), 0.0),
    },
}
_FACTORS, _THINNESS = 11, 9
"""The length of version 2's `state.factors`, and a place in it."""
_LONG_AGO = 2**20


def current_settings(header: Header, file: str) -> dict[str, Any]:
    lacking = _SETTINGS_BEFORE_2[header["family"]] if header["version"] < 2 else {}
    if header["version"] < 3 and header["family"] == "posterior":
        lacking = lacking | {"quiet_turns": 0}
    if header["family"] != "paper":  # Some files of version 3 lack it too.
        lacking = lacking | {"lapse_rate": 0.0}
    settings = {**lacking, **header["model"]}
    return without_retired(settings, file) if header["family"] == "posterior" else settings


def current_tracker(
    header: Header, tensors: Tensors, model: SCAIN, language: Language
) -> tuple[Header, Tensors]:
    has_chain = "state.belief" in tensors
    if header["version"] < 2 and has_chain:
        tensors = tensors | _added_in_2(header, tensors)
    if header["version"] < 3:
        question = (
            _question(header, int(tensors["state.question"]), language) if has_chain else None
        )
        header = header | {"seats": _seats(header), "question": question, "scorer": None}
        tensors = tensors | (_chain_of_3(tensors, model) if has_chain else {})
        tensors = tensors | (_talk_of_3(tensors) if "state.best_mean" in tensors else {})
    return header, tensors


def _added_in_2(header: Header, tensors: Tensors) -> Tensors:
    belief = tensors["state.belief"]
    added = {
        "state.away": torch.zeros_like(belief),
        "state.factors": belief.new_ones(*belief.shape[:2], _FACTORS),
        "state.mentions": belief.new_ones(belief.shape[:2]),
        "state.question": torch.zeros_like(tensors["state.turns"]),
    }
    return added | _chances_kept(header, tensors)


def _chain_of_3(tensors: Tensors, model: SCAIN) -> Tensors:
    """Version 2 worked out at each turn what the chain now keeps."""
    belief, config = tensors["state.belief"], cast(PosteriorConfig, model.config)
    senses = Senses(
        tensors["state.sense_vectors"][:, :, 1:],
        tensors["state.known"][..., 1:],
        tensors["state.prior"][..., 1:].exp(),
        size=config.thin_size * (-tensors["state.factors"][..., _THINNESS].log2()).sqrt(),
    )
    fresh = model.to(belief.dtype).first_state(senses, True, 1).tensors()
    added = {f"state.{name}": value for name, value in fresh.items()}
    stored = added.keys() & tensors.keys() - {"state.prior", "state.coverage"}
    return added | {key: tensors[key] for key in stored} | {"state.belief": belief.clamp_min(NEVER)}


def _talk_of_3(tensors: Tensors) -> Tensors:
    """Only settings that the paper's model then lacked have a use for these."""
    mean = tensors["state.best_mean"]
    return {
        "state.told": torch.zeros_like(tensors["state.active"]),
        "state.talk_mean": mean.new_zeros(len(mean), mean.shape[2]),
        "state.talk_precision": mean.new_zeros(len(mean)),
    }


def _seats(header: Header) -> dict[str, tuple[int, int, int | None]]:
    """Version 2 had only the slots. The history tells when each word came up."""
    seats, past = {}, header["history"]
    for word, slot in header["slots"].items():
        tracking = [record["turn"] for record in past if word in record["tracked"]]
        forgotten = not tracking or tracking[0] == past[0]["turn"] > 0
        named = [r["turn"] for r in past if word in (*r["mentioned"], *r.get("stated", ()))]
        unnamed = word == header["word"] and not forgotten
        last = named[-1] if named else None if unnamed else 0
        seats[word] = slot, -_LONG_AGO if forgotten else tracking[0], last
    return seats


def _question(header: Header, stored: int, language: Language) -> dict[str, Any] | None:
    """Version 2 kept what an open question pointed to, and a number: its sign says who asked."""
    past, own = header["history"], stored > 0
    for at in reversed(range(len(past) if stored else 0)):
        text = language.joined(past[at]["text"])
        spans = read_cues(text, own, language.code)[1]
        checks = any(span.role is Role.CHECKED for span in spans)
        asked = [
            text[a:b] for a, b, role in spans if role is (Role.CHECKED if checks else Role.OFFERED)
        ]
        if asked and past[at].get("own", own) == own:
            earlier = {word for record in past[:at] for word in record["mentioned"]}
            introduces = [word for word in past[at]["mentioned"] if word not in earlier]
            return {
                "text": "\n".join(asked),
                "own": own,
                "checks": checks,
                "introduces": introduces,
            }
    return None


def _chances_kept(header: Header, tensors: Tensors) -> Tensors:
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
