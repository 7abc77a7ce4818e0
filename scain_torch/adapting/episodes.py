"""A conversation's talk about one word, reduced to what can be learned from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.dialogue.turn import Turn
from scain_torch.filter.sphere import to_sphere
from scain_torch.scorers.scorer import Learner
from scain_torch.storage.records import RULED_OUT, Record
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.tracking.outcome import Outcome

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
    point: Tensor | None = None
    """Where it lies in the space of a scorer that learns."""


def episodes_in(
    identity: str, outcome: Outcome, vocabulary: Vocabulary, learner: Learner | None = None
) -> Iterator[tuple[str, Episode]]:
    """With one word tracked, all the talk is about it. Otherwise, what follows its mentions."""
    records, language = outcome.records, vocabulary.language
    inventory, only = outcome.progress.inventory, outcome.progress.only is not None
    said = vocabulary.look_up(record.heard for record in records)
    vocabulary.embed_new()
    for word in dict.fromkeys(w for r in records for w in (r.tracked if only else _named(r))):
        itself = {language.lemma(part) for part in language.split(word)}
        for run in _runs(records, word, only):
            heard = [each for turn in run for each in said[turn]]
            rows, lemmas = np.array([w.row for w in heard], np.int64), [w.lemma for w in heard]
            share = np.repeat(list(run.values()), [len(said[turn]) for turn in run])
            share *= [lemma not in itself for lemma in lemmas]
            weight = share * vocabulary.weight[rows]
            if (mass := float(weight.sum())) <= 0:
                continue
            senses, turns = 1 + len(inventory[word]), [outcome.turns[turn] for turn in run]
            beliefs = [_of(word, records[turn], records[turn].belief, senses) for turn in run]
            scores = [_of(word, records[turn], outcome.scores[turn], senses) for turn in run]
            sure = _is_sure(turns, beliefs)
            texts = [outcome.turns[n].reading.text for n in run if word in records[n].mentioned]
            defined = (turn.defined[word].long_form for turn in turns if word in turn.defined)
            episode = Episode(
                identity,
                _distinct(lemmas, share > _COUNTED, vocabulary.information[rows]),
                _mean_angles(rows, weight / mass, vocabulary),
                mass,
                beliefs[-1].astype(np.float64),
                np.fromiter(run.values(), float) @ np.array(scores)[:, 1:] / mass,
                sure,
                next(defined, "") if sure and beliefs[-1].argmax() == 0 else "",
                (texts[0] if texts else turns[0].reading.text)[:_QUOTE],
                learner.sighted(word, texts or [t.reading.text for t in turns])
                if learner
                else None,
            )
            yield word, episode


def _distinct(
    lemmas: Sequence[str], counted: NDArray[np.bool_], information: NDArray[np.floating]
) -> list[str]:
    """Never in the order said: ties keep it, and a file's words would spell out sentences."""
    ranked = sorted(zip((-information).tolist(), lemmas, counted.tolist(), strict=True))
    return list(dict.fromkeys(lemma for _, lemma, counts in ranked if counts))


def _named(record: Record) -> list[str]:
    """An overheard mention starts an episode in its own strand."""
    named = () if record.overheard else (*record.mentioned, *record.stated)
    return [word for word in record.tracked if word in named] if named else []


def _runs(records: Sequence[Record], word: str, only: bool) -> Iterator[dict[int, float]]:
    """Turns about `word`, each with how far. A long silence or a sure change of sense ends them."""
    run: dict[int, float] = {}
    silence, settled = _SILENCE, None
    for turn, record in enumerate(records):
        tracked = word in record.tracked and record.belief is not None
        silence = 0 if only or word in _named(record) else silence + 1
        sense = None
        if tracked and (belief := _of(word, record, record.belief, None)).max() > _SURE:
            sense = belief.argmax() if (belief < RULED_OUT).sum() == len(belief) - 1 else None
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


def _is_sure(turns: Sequence[Turn], beliefs: Sequence[NDArray[np.floating]]) -> bool:
    """Whether the last sense was settled by a statement, a definition or a repair."""
    sense = beliefs[-1].argmax()
    for number, (turn, belief) in enumerate(zip(turns, beliefs, strict=True)):
        if (np.delete(belief, sense) < RULED_OUT).all() and len(belief) > 1:
            return True
        settled = number and belief[sense] > _REPAIRED > beliefs[number - 1][sense]
        if settled and any(claim.explicit for claim in turn.claims):
            return True
    return False


def _mean_angles(
    rows: NDArray[np.int64], shares: NDArray[np.float64], vocabulary: Vocabulary
) -> NDArray[np.float32]:
    distinct, places = np.unique(rows, return_inverse=True)
    directions = vocabulary.directions[torch.from_numpy(distinct).to(vocabulary.sample.device)]
    weights = torch.from_numpy(np.bincount(places, shares)).to(directions)
    mean = weights @ to_sphere(directions, vocabulary.metric)
    mean[0] = 0
    return mean.float().cpu().numpy()
