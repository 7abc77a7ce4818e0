"""A conversation's talk about one word, reduced to what can be learned from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn.functional import embedding_bag

from scain_torch.dialogue.cues import read_cues
from scain_torch.dialogue.definitions import find_definition
from scain_torch.filter.state import Opening, Role
from scain_torch.inventory import Inventory
from scain_torch.storage.trackers import Record
from scain_torch.text.vocabulary import Vocabulary

_FADING = 0.95
_COUNTED = 0.4
"""Words that have faded to less than this share are not counted."""
_SILENCE = 30
_LONGEST = 60
_SURE = np.log(0.999)
_REPAIRED = np.log(0.8)
_QUOTE = 200


@dataclass(slots=True)
class Episode:
    id: str
    words: list[str]
    """Its distinct dictionary forms, the most informative first."""
    mean: NDArray[np.float32]
    """Its words' mean angles, without the longitude, which has no mean."""
    mass: float
    """The weight of its words."""
    belief: NDArray[np.float64]
    """The filter's last log-belief [1 + S], from the user's descriptions alone."""
    fit: NDArray[np.float64]
    """How well each of those explains its average word [S]."""
    sure: bool
    """The sense was stated, defined or confirmed."""
    defined_as: str
    quote: str


def episodes_in(
    identity: str,
    records: Sequence[Record],
    only: bool,
    inventory: Inventory,
    vocabulary: Vocabulary,
) -> Iterator[tuple[str, Episode]]:
    """With `only` one word tracked, all the talk is about it. Otherwise, what follows it."""
    language, said = vocabulary.language, [word for record in records for word in record.heard]
    rows = np.split(vocabulary.rows(said), np.cumsum([len(record.heard) for record in records]))
    for word in dict.fromkeys(w for r in records for w in (r.tracked if only else _named(r))):
        itself = {language.lemma(part) for part in language.split(word)}
        for turns in _runs(records, word, only):
            chosen = [records[turn] for turn in turns]
            heard = np.concatenate([rows[turn] for turn in turns])
            lemmas = [vocabulary.lemmas[row] for row in heard.tolist()]
            share = np.repeat(list(turns.values()), [len(record.heard) for record in chosen])
            share *= [lemma not in itself for lemma in lemmas]
            weight = share * vocabulary.information[heard] * vocabulary.emphasis[heard]
            if (mass := float(weight.sum())) <= 0:
                continue
            senses = 1 + len(inventory[word])
            beliefs = [_of(word, record, record.belief, senses) for record in chosen]
            evidence = np.concatenate([_of(word, r, r.evidence, senses) for r in chosen])
            sure = _is_sure(chosen, beliefs, vocabulary)
            texts = [language.joined(r.text) for r in chosen if word in r.mentioned]
            defined = (find_definition(text, word, inventory[word]) for text in texts)
            new = sure and beliefs[-1].argmax() == 0
            episode = Episode(
                identity,
                _distinct(lemmas, share > _COUNTED, vocabulary.information[heard]),
                _mean_angles(heard, weight / mass, vocabulary),
                mass,
                beliefs[-1].astype(np.float64),
                share @ (evidence[:, 1:] - evidence[:, :1]) / mass,
                sure,
                next((each.long_form for each in defined if each), "") if new else "",
                (texts[0] if texts else language.joined(chosen[0].text))[:_QUOTE],
            )
            yield word, episode


def _distinct(
    lemmas: Sequence[str], counted: NDArray[np.bool_], information: NDArray[np.floating]
) -> list[str]:
    """Never in the order said: ties keep it, and a file's words would spell out sentences."""
    ranked = sorted(zip((-information).tolist(), lemmas, counted.tolist(), strict=True))
    return list(dict.fromkeys(lemma for _, lemma, counts in ranked if counts))


def _named(record: Record) -> list[str]:
    return [word for word in record.tracked if word in record.mentioned or word in record.stated]


def _runs(records: Sequence[Record], word: str, only: bool) -> Iterator[dict[int, float]]:
    """Turns about `word`, each with how far. A long silence or a sure change of sense ends them."""
    run: dict[int, float] = {}
    silence, settled = _SILENCE, None
    for turn, record in enumerate(records):
        tracked = word in record.tracked and record.belief is not None
        silence = 0 if only or word in record.mentioned or word in record.stated else silence + 1
        sense = None
        if tracked and (belief := _of(word, record, record.belief, None)).max() > _SURE:
            sense = belief.argmax() if np.isneginf(belief).sum() == len(belief) - 1 else None
        changed = None not in (sense, settled) and sense != settled
        if run and (
            changed or not tracked or silence >= _SILENCE or (len(run) >= _LONGEST and not silence)
        ):
            yield run
            run, settled = {}, None
        if tracked and silence < _SILENCE:
            run[turn], settled = _FADING**silence, settled if sense is None else sense
    if run:
        yield run


def _of(
    word: str, record: Record, values: NDArray[np.floating] | None, senses: int | None
) -> NDArray[np.floating]:
    assert values is not None
    return values[..., record.tracked.index(word), :senses]


def _is_sure(
    records: Sequence[Record], beliefs: Sequence[NDArray[np.floating]], vocabulary: Vocabulary
) -> bool:
    """Whether the last sense was settled by a statement, a definition or a repair."""
    sense, language, asked = beliefs[-1].argmax(), vocabulary.language, False
    for number, (record, belief) in enumerate(zip(records, beliefs, strict=True)):
        if np.isneginf(np.delete(belief, sense)).all() and len(belief) > 1:
            return True
        if number and belief[sense] > _REPAIRED > beliefs[number - 1][sense]:
            earlier, (opening, spans) = (
                read_cues(language.joined(each.text), each.own, language.code)
                for each in (records[number - 1], record)
            )
            asked = any(span.role == Role.CHECKED for span in earlier[1])
            answered = asked and opening in (Opening.YES, Opening.NO)
            if answered or any(span.role >= Role.MEANT for span in spans):
                return True
    return False


def _mean_angles(
    rows: NDArray[np.int64], shares: NDArray[np.float64], vocabulary: Vocabulary
) -> NDArray[np.float32]:
    angles = vocabulary.lexicon.angles.values
    index, weights = torch.from_numpy(rows).to(angles.device), torch.from_numpy(shares).to(angles)
    mean = embedding_bag(index[None], angles, mode="sum", per_sample_weights=weights[None])[0]
    mean[0] = 0
    return mean.float().cpu().numpy()
