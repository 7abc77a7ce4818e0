"""The natural chats in `benchmarks/data/talk`: reading them, and marking a model on them."""

from __future__ import annotations

import json
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

from scain_torch import Inventory, track
from scain_torch.conversation import Conversation, Utterance
from scain_torch.experiments.dataset import Dataset, Episode
from scain_torch.filter.config import ModelConfig
from scain_torch.inventory import NEW

Chat = dict[str, Any]

_ABSENT = "the unlisted one"


def by_kind() -> dict[str, list[Chat]]:
    kinds = defaultdict(list)
    for line in (Path(__file__).parent / "data/talk/dev.jsonl").read_text("utf-8").splitlines():
        chat = json.loads(line)
        kinds[chat["kind"]].append(chat)
    return kinds


def is_right(chat: Chat, model: str | ModelConfig, **options: Any) -> bool:
    """With every word of its glossary followed, and `<new>` competing."""
    turns = [{**turn, "speaker": _side(turn)} for turn in chat["turns"]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        *_, last = track([{"turns": turns}], chat["senses"], model, mentions=True, **options)
    beliefs = last["words"]
    tops = {word: max(belief, key=belief.get) for word, belief in beliefs.items()}
    found = defaultdict(list)
    for mention in last["mentions"]:
        found[mention["word"]].append(mention["sense"])
    return (
        all(tops.get(word) == sense for word, sense in chat.get("likeliest", {}).items())
        and not any(word in beliefs for word in chat.get("untracked", ()))
        and all(found[word] == senses for word, senses in chat.get("mentions", {}).items())
    )


def datasets(chats: list[Chat]) -> list[Dataset]:
    """As episodes, in as few sets as keep each word's glossary apart.

    An unlisted meaning is given a stand-in, so that the episode is of use with that removed.
    """
    groups: list[tuple[dict[str, Any], list[Episode]]] = []
    for chat in chats:
        turns = [Utterance(turn["text"], _side(turn) == "self") for turn in chat["turns"]]
        for word, sense in chat["likeliest"].items():
            free = (g for g in groups if word.lower() not in map(str.lower, g[0]))
            if (group := next(free, None)) is None:
                groups.append(group := ({}, []))
            sense = _ABSENT if sense == NEW else sense
            group[0][word] = {
                **chat["senses"][word],
                **({sense: sense} if sense == _ABSENT else {}),
            }
            group[1].append(Episode(len(group[1]), word, sense, Conversation(word, turns, word)))
    return [Dataset("talk", Inventory(senses), episodes) for senses, episodes in groups]


def _side(turn: dict[str, str]) -> str:
    return "self" if turn["speaker"] == "self" else "other"
