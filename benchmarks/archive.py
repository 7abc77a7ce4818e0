"""A real archive against a dictionary of acronyms: python -m benchmarks.archive data=DIR

Its labels are a dev set. `parts=[ship,ship_neural]` fits the acronym judge on them and on the
model-written chats, and reports how it does on words that it was not fitted on.
"""

from __future__ import annotations

import json
import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import torch
from scipy.special import softmax
from torch import Tensor
from torch.nn.functional import softplus
from torch.nn.utils.rnn import pad_sequence

from benchmarks import chats
from benchmarks.harness import Options, run_parts, show
from scain_torch import Inventory, adapt, track
from scain_torch.files.atomic import write_text
from scain_torch.inventory import NEW
from scain_torch.scorers.acronyms import features, weights
from scain_torch.scorers.acronyms.features import Features
from scain_torch.scorers.acronyms.judge import LOOKALIKES
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.setup import make_engine

Label = dict[str, Any]
Weights = dict[str, float]

_SURE, _SUREST = 0.9, 1 - LOOKALIKES
_RESTRAINT = 0.1
_WRONG_LABELS = 0.01
_CHATS = {"chats": 1, "spellings": 3}
_BESIDE_THE_ARCHIVE = 0.03
"""What a chat's token counts for there. The archive's count half, in each of two conditions."""
_FOLDS = 10
_HEADINGS = ["tokens right", "listed found", "right at 0.9", "found at 0.9"]


class Token(NamedTuple):
    """Letters that spell a listed acronym."""

    word: str
    weight: float
    features: Features
    is_use: bool


class Choice(NamedTuple):
    """Among the senses of a token, `<new>` first."""

    label: Label
    names: list[str]
    features: Mapping[str, Any]
    belief: Any
    """The filter's, in logs, with no weight on those."""
    chance: float
    """What the scorer made of its being a use."""


def _labels(options: Options) -> list[Label]:
    lines = Path(options.data, "archive/labels.jsonl").read_text("utf-8").splitlines()
    return [*map(json.loads, lines)]


def _labelled_rows(
    options: Options, inventory: Inventory, model: str, hindsight: bool
) -> list[tuple[Label, dict[str, Any], dict[str, Any] | None]]:
    """Each label, its turn's row, and its mention if it was taken for one."""
    labels, talk = _labels(options), Path(options.data, "archive/irc.jsonl")
    wanted = {(each["conversation"], each["turn"]) for each in labels}
    tracked = track(talk, inventory, model, hindsight=hindsight, mentions=True)
    rows = {key: row for row in tracked if (key := (row["id"], row["turn"])) in wanted}
    found = []
    for label in labels:
        row, place = rows[label["conversation"], label["turn"]], (label["start"], label["word"])
        same = (each for each in row["mentions"] if (each["start"], each["word"]) == place)
        found.append((label, row, next(same, None)))
    return found


def _figures(said: Sequence[tuple[Label, str | None, float]]) -> list[str]:
    """From each label, with the sense that its token got and the confidence."""
    right, listed, sure = [], [], []
    for label, sense, confidence in said:
        listed.append(bool(label["senses"]) and label["senses"] != [NEW])
        right.append(sense in label["senses"] if listed[-1] else sense in (None, NEW))
        sure.append(sense not in (None, NEW) and confidence >= _SURE)
    hit, wanted, bold = map(np.array, (right, listed, sure))
    shares = hit, hit[wanted], hit[bold], (hit & bold)[wanted]
    return [f"{fmean(each):.3f}" if len(each) else "-" for each in shares]


def _conditions(options: Options, model: str) -> Iterator[tuple[str, Inventory, bool]]:
    inventory = Inventory.load(Path(options.data, "archive/vera.json"))
    yield "as it is", inventory, False
    yield (
        "adapted, in hindsight",
        adapt(Path(options.data, "archive/irc.jsonl"), inventory, model),
        True,
    )


def _scores(options: Options, model: str) -> None:
    rows = []
    for name, inventory, hindsight in _conditions(options, model):
        found = _labelled_rows(options, inventory, model, hindsight)
        said = [(at, m["sense"], m["confidence"]) if m else (at, None, 0) for at, _, m in found]
        rows.append([f"{model}, {name}", *_figures(said)])
    texts = _texts(options)
    simple = [
        (each, next(iter(inventory[each["word"]])) if written.isupper() else None, 1.0)
        for each in _labels(options)
        if (written := texts[each["conversation"]][each["turn"]][each["start"] : each["end"]])
    ]
    rows.append(["capitals, and the first sense", *_figures(simple)])
    show("The archive's labelled tokens", ["", *_HEADINGS], rows)


def _texts(options: Options) -> dict[str, list[str]]:
    lines = Path(options.data, "archive/irc.jsonl").read_text("utf-8").splitlines()
    return {log["id"]: [turn["text"] for turn in log["turns"]] for log in map(json.loads, lines)}


def _features(engine: Engine, word: str, text: str, span: tuple[int, int]) -> Features | None:
    """None unless it is a mention that the judge is asked about."""
    if (judge := engine.acronyms) is None:
        return None
    with engine.working():
        (reading,) = engine.reader.read([text], engine.inventory, None)
        for mention in reading.mentions:
            is_there = (mention.word, mention.span[0]) == (word, span[0])
            if is_there and judge.is_doubtful(text, mention):
                target = engine.targets.get(engine.inventory, word)
                spelled = judge.spelling_features(target, text[slice(*mention.span)])
                return spelled | features.of_place(text, mention.span)
    return None


def _archive_tokens(options: Options, inventory: Inventory) -> dict[str, Token]:
    texts, engine, tokens = _texts(options), make_engine(inventory), {}
    for label in _labels(options):
        word, text = label["word"], texts[label["conversation"]][label["turn"]]
        if found := _features(engine, word, text, (label["start"], label["end"])):
            tokens[str(label)] = Token(word, 0.5, found, bool(label["senses"]))
    return tokens


def _chat_tokens() -> Iterator[Token]:
    """Each with a glossary of its one term."""
    for folder, weight in _CHATS.items():
        for term in chats.terms(chats.FOLDER.with_name(folder)):
            senses = {name: gloss or name for name, gloss in term.senses.items()}
            engine, openers = make_engine({term.word: senses}), [e.opener for e in term.exchanges]
            for message in (*term.messages, *openers):
                for span, sense in message.uses:
                    if found := _features(engine, term.word, message.text, span):
                        yield Token(term.word, weight, found, bool(sense) or message in openers)


def _choices(options: Options, inventory: Inventory, model: str, late: bool) -> Iterator[Choice]:
    with patch.object(weights, "SENSE", {}), patch.object(weights, "NEURAL_SENSE", {}):
        found = _labelled_rows(options, inventory, model, late)
    engine, tokens = make_engine(inventory), _archive_tokens(options, inventory)
    assert engine.acronyms is not None
    for label, row, mention in (each for each in found if str(each[0]) in tokens):
        word, names, chance = label["word"], [NEW, *inventory[label["word"]]], 1.0
        with engine.working():
            described = engine.acronyms.described(engine.targets.get(inventory, word)).senses
        belief = row["words"].get(word) or dict.fromkeys(names, 1 / len(names))
        if mention:
            by_spelling = _SUREST * _chance(tokens[str(label)], weights.USE)
            chance = min(mention["confidence"] / belief[mention["sense"]] / by_spelling, 1)
        yield Choice(label, names, described, np.log([belief[n] + 1e-6 for n in names]), chance)


def _chance(token: Token, table: Weights) -> float:
    return 1 / (1 + math.exp(-sum(table.get(k, 0) * x for k, x in token.features.items())))


def _use_weights(tokens: Sequence[Token]) -> Weights:
    table = torch.tensor([[*map(float, each.features.values())] for each in tokens])
    signs, counts = torch.tensor([(2.0 * each.is_use - 1, each.weight) for each in tokens]).T
    return _minimised([*tokens[0].features], lambda w: counts @ softplus(-signs * (table @ w)))


def _sense_weights(choices: Sequence[Choice]) -> Weights:
    def padded(rows: Iterable[Any], fill: float = 0) -> Tensor:
        parts = [torch.tensor(np.array(each)).float() for each in rows]
        return pad_sequence(parts, batch_first=True, padding_value=fill)

    meant = [each for each in choices if each.label["senses"]]
    table = padded(np.transpose([*each.features.values()]) for each in meant)
    beliefs = padded((each.belief for each in meant), -1e4)
    right = padded([name in each.label["senses"] for name in each.names] for each in meant)

    def loss(values: Tensor) -> Tensor:
        chances = ((beliefs + table @ values).softmax(1) * right).sum(1)
        return -0.5 * (chances + _WRONG_LABELS).log().sum()

    return _minimised([*meant[0].features], loss)


def _minimised(names: list[str], loss: Callable[[Tensor], Tensor]) -> Weights:
    values = torch.zeros(len(names), requires_grad=True)
    optimiser = torch.optim.LBFGS([values], max_iter=200, line_search_fn="strong_wolfe")

    def step() -> Tensor:
        optimiser.zero_grad()
        (total := loss(values) + _RESTRAINT * values.square().sum()).backward()
        return total

    optimiser.step(step)
    return {name: round(value, 2) for name, value in zip(names, values.tolist(), strict=True)}


def _fold(word: str) -> int:
    return zlib.crc32(word.encode()) % _FOLDS


def _held_out(
    labels: Sequence[Label],
    tokens: Sequence[dict[str, Token]],
    others: list[Token],
    choices: Sequence[list[Choice]],
) -> Iterator[list[str]]:
    """For each condition, the figures of weights that were fitted on the other words."""
    said: list[dict[str, tuple[str | None, float]]] = [{} for _ in tokens]
    for fold in range(_FOLDS):
        known = [each for some in tokens for each in some.values() if _fold(each.word) != fold]
        use = _use_weights(known + others)
        sense = _sense_weights(
            [c for some in choices for c in some if _fold(c.label["word"]) != fold]
        )
        for answers, by_label, some in zip(said, tokens, choices, strict=True):
            for each in (each for each in some if _fold(each.label["word"]) == fold):
                belief = softmax(each.belief + sum(sense[n] * x for n, x in each.features.items()))
                if (
                    chance := _SUREST * each.chance * _chance(by_label[str(each.label)], use)
                ) >= 0.5:
                    answers[str(each.label)] = each.names[belief.argmax()], chance * belief.max()
    for answers in said:
        yield _figures([(each, *answers.get(str(each), (None, 0))) for each in labels])


def _team_weights(tokens: Sequence[Token]) -> Weights:
    taken = []
    for fold in range(_FOLDS):
        table = _use_weights([each for each in tokens if _fold(each.word) != fold])
        taken += [(t.is_use, _chance(t, table) >= 0.5) for t in tokens if _fold(t.word) == fold]
    row = [f"{fmean(kept for is_use, kept in taken if is_use == kind):.3f}" for kind in (1, 0)]
    show(
        "Not in capitals, of a small glossary's held-out terms", ["uses kept", "others kept"], [row]
    )
    return {name: value for name, value in _use_weights(tokens).items() if value}


def _ship(options: Options, model: str, table: str) -> None:
    """The weights for a use are the default model's to fit, and serve both."""
    conditions, of_chats = [*_conditions(options, model)], [*_chat_tokens()]
    others = [
        each._replace(weight=each.weight * _BESIDE_THE_ARCHIVE)
        for each in of_chats
        if not each.is_use
    ]
    tokens = [_archive_tokens(options, inventory) for _, inventory, _ in conditions]
    if model == "default":
        weights.TEAM_USE = _team_weights(of_chats)
        weights.USE = _use_weights([*(each for some in tokens for each in some.values()), *others])
        conditions = [*_conditions(options, model)]
    choices = [[*_choices(options, inventory, model, late)] for _, inventory, late in conditions]
    setattr(weights, table, _sense_weights([each for some in choices for each in some]))
    figures = _held_out(_labels(options), tokens, others, choices)
    rows = [[name, *each] for (name, _, _), each in zip(conditions, figures, strict=True)]
    show(f"{model}, on words that were held out of the fit", ["", *_HEADINGS], rows)
    text = f'"""{weights.__doc__}"""\n'
    for name in ("TEAM_USE", "USE", "SENSE", "NEURAL_SENSE"):
        lines = "".join(f'    "{key}": {value},\n' for key, value in getattr(weights, name).items())
        text += f"\n{name}: dict[str, float] = {{\n{lines}}}\n"
    write_text(weights.__file__, text)
    print(f"Wrote {weights.__file__}")


def ship(options: Options) -> None:
    _ship(options, "default", "SENSE")


def ship_neural(options: Options) -> None:
    _ship(options, "neural", "NEURAL_SENSE")


def default(options: Options) -> None:
    _scores(options, "default")


def neural(options: Options) -> None:
    _scores(options, "neural")


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts({part.__name__: part for part in (default, neural, ship, ship_neural)}, arguments, 1)


if __name__ == "__main__":
    main()
