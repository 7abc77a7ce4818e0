"""Natural chats: reading them by their kinds, and marking a model on them."""

from __future__ import annotations

import json
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks import chats
from scain_torch import Inventory, track
from scain_torch.conversation import Conversation, Utterance
from scain_torch.experiments.dataset import Dataset, Episode
from scain_torch.filter.config import ModelConfig
from scain_torch.inventory import NEW

Chat = dict[str, Any]

_FOLLOW_UPS = (
    "any news on the {}?", "will sort the {} after lunch", "still waiting on that {}",
    "ok the {} is done", "who's looking at the {}?", "remind me about the {} tomorrow",
    "need a hand with the {}", "not sure what to make of the {} tbh", "about that {} again",
    "did you see what I said about the {}", "anyway, that's the {} for you",
)  # fmt: skip
"""Model-written turns that mention a word, and say nothing of its sense."""


def by_kind() -> dict[str, list[Chat]]:
    """Those of `benchmarks/data/talk`, on which nothing is trained or fitted."""
    kinds = defaultdict(list)
    for line in (Path(__file__).parent / "data/talk/dev.jsonl").read_text("utf-8").splitlines():
        chat = json.loads(line)
        kinds[chat["kind"]].append(chat)
    return kinds


def held_out() -> dict[str, list[Chat]]:
    """The same kinds, from the terms of `benchmarks/data/chats` that were not trained on."""
    return of_terms(term for term in chats.terms() if term.is_held_out)


def of_terms(terms: Iterable[chats.Term]) -> dict[str, list[Chat]]:
    kinds = defaultdict(list)
    for term in terms:
        word, senses = term.word, {name: gloss or name for name, gloss in term.senses.items()}
        for text, uses in term.messages:
            chat = {"senses": {word: senses}, "turns": [{"speaker": "other", "text": text}]}
            meant = [use.sense for use in uses]
            if not any(meant):
                kinds["not a mention"].append(chat | {"untracked": [word]})
            elif len(meant) > 1:
                kinds["two senses in a turn"].append(chat | {"mentions": {word: meant}})
            else:
                kinds["plain use"].append(chat | {"likeliest": {word: meant[0]}})
                later = _FOLLOW_UPS[len(kinds["plain use"]) % len(_FOLLOW_UPS)].format(word)
                turns = [*chat["turns"], {"speaker": "other", "text": later}]
                kinds["vague follow-up"].append(kinds["plain use"][-1] | {"turns": turns})
                others = {word: {name: each for name, each in senses.items() if name != meant[0]}}
                kinds["unlisted meaning"].append(
                    chat | {"senses": others, "likeliest": {word: NEW}}
                )
        for each in term.exchanges:
            said = ("other", each.opener.text), ("self", each.guess), ("other", each.reply)
            kinds["no correction" if each.assumed in (None, each.meant) else "correction"].append(
                {
                    "senses": {word: senses},
                    "turns": [{"speaker": who, "text": text} for who, text in said],
                    "likeliest": {word: each.meant},
                }
            )
    return kinds


def is_right(chat: Chat, model: str | ModelConfig, **options: Any) -> bool:
    """With every word of its glossary followed, and `<new>` competing."""
    turns = chat["turns"]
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


def datasets(talk: list[Chat]) -> list[Dataset]:
    """As episodes, in as few sets as keep two glossaries of one word apart."""
    groups: list[tuple[dict[str, Any], list[Episode]]] = []
    for chat in talk:
        turns = [Utterance(turn["text"], _side(turn) == "self") for turn in chat["turns"]]
        for word, sense in chat["likeliest"].items():
            entry = word, chat["senses"][word]
            free = (each for each in groups if each[0].setdefault(word.lower(), entry) == entry)
            if (group := next(free, None)) is None:
                groups.append(group := ({word.lower(): entry}, []))
            group[1].append(Episode(len(group[1]), word, sense, Conversation(word, turns, word)))
    return [Dataset("talk", Inventory(dict(each.values())), episodes) for each, episodes in groups]


def _side(turn: dict[str, str]) -> str:
    return "self" if turn["speaker"] == "self" else "other"
