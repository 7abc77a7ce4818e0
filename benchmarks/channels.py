"""Several talks in one channel, and one talk among several: python -m benchmarks.channels data=DIR

Accuracy is taken at each dialogue's last turn. A word with no belief there counts as wrong.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

from benchmarks.harness import Options, run_parts, show
from scain_torch import track
from scain_torch.conversation import Conversation, Utterance
from scain_torch.experiments.dataset import Dataset, Episode, load_dataset
from scain_torch.inventory import NEW

Tagging = Callable[[int, int, Utterance], tuple[str | None, str | None]]
"""From a dialogue's number, a turn's and the turn, to its speaker's name and its thread."""

_SHUFFLED: dict[str, Tagging] = {
    "threads": lambda talk, _, turn: (f"{'ab'[turn.own]}{talk}", f"t{talk}"),
    "names": lambda talk, _, turn: (f"{'ab'[turn.own]}{talk}", None),
    "neither": lambda *_: (None, None),
}


def _triples(dataset: Dataset) -> Iterator[list[Episode]]:
    """Of dialogues about one word, in as many senses as it has."""
    by_word: dict[str, dict[str, list[Episode]]] = defaultdict(lambda: defaultdict(list))
    for episode in dataset.episodes:
        by_word[episode.word][episode.sense].append(episode)
    for senses in by_word.values():
        while len(left := sorted(filter(None, senses.values()), key=len)[-3:]) == 3:
            yield [each.pop() for each in left]


def accuracy(
    dataset: Dataset,
    groups: Sequence[Sequence[Episode]],
    tagging: Tagging,
    model: str | None = None,
    alone: bool = True,
) -> float:
    """Each group is shuffled into one conversation, whose word is tracked `alone` or when said."""
    generator, talk, asked = random.Random(0), list[Conversation](), []
    for group in groups:
        order = [n for n, each in enumerate(group) for _ in each.conversation.turns]
        generator.shuffle(order)
        remaining, turns = [enumerate(each.conversation.turns) for each in group], []
        for number in order:
            place, turn = next(remaining[number])
            name, thread = tagging(number, place, turn)
            turns.append(Utterance(turn.text, name=name, thread=thread))
        talk.append(Conversation(str(len(talk)), turns, group[0].word if alone else None))
        last = {number: place for place, number in enumerate(order)}
        asked += [(talk[-1].id, last[number], each) for number, each in enumerate(group)]
    rows = {(row["id"], row["turn"]): row["words"] for row in track(talk, dataset.inventory, model)}
    beliefs = [(rows[key, turn].get(each.word, {}), each.sense) for key, turn, each in asked]
    return fmean(max(b.keys() - {NEW}, key=b.get, default=None) == sense for b, sense in beliefs)


def shuffled(options: Options) -> None:
    dataset = load_dataset(options.folders()[-1], options.split)
    groups, rows = list(_triples(dataset)), []
    apart = [[each] for group in groups for each in group]
    for alone in (True, False):
        figures = [accuracy(dataset, apart, _SHUFFLED["neither"], alone=alone)]
        figures += [accuracy(dataset, groups, each, alone=alone) for each in _SHUFFLED.values()]
        rows.append(["named" if alone else "from its mention", *(f"{x:.3f}" for x in figures)])
    title = f"Three dialogues of {dataset.name} in one channel ({len(groups)} channels)"
    show(title, ["the word is", "apart", *_SHUFFLED], rows)


def dealt_out(options: Options) -> None:
    rows = []
    for folder in options.folders()[1:]:
        dataset = load_dataset(folder, options.split)
        apart, figures = [[each] for each in dataset.episodes], []
        for people in (1, 2, 5):
            generator = random.Random(0)

            def tagging(
                *_: object, people: int = people, generator: random.Random = generator
            ) -> tuple[str, None]:
                return f"p{generator.randrange(people)}", None

            figures.append(f"{accuracy(dataset, apart, tagging):.3f}")
        rows.append([dataset.name, *figures])
    show("One dialogue, whose turns go to people at random", ["set", "1", "2", "5"], rows)


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts({"shuffled": shuffled, "dealt_out": dealt_out}, arguments, 5)


if __name__ == "__main__":
    main()
