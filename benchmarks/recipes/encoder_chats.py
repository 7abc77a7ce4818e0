"""The model-written chats, as training rows."""

from __future__ import annotations

import random
from collections.abc import Iterable
from typing import Any

from benchmarks.chats import Term

from .encoder_mentions import Corpus, Row, sense_id


def chat_corpora(terms: Iterable[Term], terse: bool) -> list[Corpus]:
    """As few as keep apart two glossaries of one word. `terse` ones have a name or a gloss."""
    corpora: list[Corpus] = []
    for term in terms:
        if (corpus := next((c for c in corpora if term.word not in c.senses), None)) is None:
            corpora.append(corpus := Corpus([], {}))
        rng = random.Random(term.word)
        keeps_names = rng.random() < 0.6 or not all(term.senses.values())
        keys = {name: sense_id(name) if terse and not keeps_names else name for name in term.senses}
        corpus.senses[term.word] = {
            keys[name]: "" if terse and keeps_names else gloss
            for name, gloss in term.senses.items()
        }
        corpus.rows.extend({"word": term.word, **row} for row in _rows(term, keys))
    return corpora


def _rows(term: Term, keys: dict[str, str]) -> list[Row]:
    rows: list[dict[str, Any]] = [
        {"text": message.text, "span": use.span, "sense": keys[use.sense] if use.sense else "-"}
        for message in term.messages
        for use in message.uses
    ]
    return rows + [
        {
            "guess": each.guess,
            "text": each.reply,
            "fits": [keys[each.meant]],
            "assumes": each.assumed and keys[each.assumed],
        }
        for each in term.exchanges
    ]
