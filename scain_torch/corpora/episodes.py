"""Dealing an article's sentences into examples, dev episodes and test episodes."""

from __future__ import annotations

import random
import re
from dataclasses import dataclass, field

from scain_torch.corpora.config import WikipediaConfig
from scain_torch.spelling import fold

SPLITS = ("test", "dev")

# Within a run of one of these scripts, a match is part of a longer word: タイ in タイプ.
_SCRIPTS = ("[0-9a-z\u00df-\u024f\u0370-\u052f]", "[ァ-ヺー]")


@dataclass
class Meaning:
    """One sense of a word. Without a usable article it has only its gloss."""

    gloss: str
    article: str = ""
    examples: list[str] = field(default_factory=list)
    episodes: dict[str, list[list[str]]] = field(default_factory=dict)

    def sentences(self) -> set[str]:
        episodes = (episode for split in self.episodes.values() for episode in split)
        return set(self.examples).union(*episodes)


def mention_pattern(word: str) -> re.Pattern[str]:
    """Finds the word, or its regular English plural, in folded text."""
    word = fold(word)
    before = "".join(f"(?<!{script})" for script in _SCRIPTS if re.match(script, word[0]))
    after = "".join(f"(?!{script})" for script in _SCRIPTS if re.match(script, word[-1]))
    plural = "es" if word.endswith(("s", "x", "z", "ch", "sh")) else "s"
    ending = f"(?:{plural})?" if word.isascii() and len(word) > 2 else ""
    return re.compile(before + re.escape(word) + ending + after)


def deal(
    word: str, sentences: list[str], settings: WikipediaConfig, rng: random.Random
) -> tuple[list[str], dict[str, list[list[str]]]] | None:
    """Examples and each split's episodes, or None if the distinct `sentences` are too few."""
    mention = mention_pattern(word)
    openers = {sentence for sentence in sentences if mention.search(fold(sentence))}
    # Sentences with the word are dealt first, so that each share gets its part of them.
    deck = sorted(rng.sample(sentences, len(sentences)), key=lambda text: text not in openers)
    *shares, examples = deck[0::3], deck[1::3], deck[2::3]
    fewest = min(settings.min_turns, settings.max_turns)
    if len(openers) < len(SPLITS) or len(shares[-1]) < fewest or not examples:
        return None
    episodes: dict[str, list[list[str]]] = {split: [] for split in SPLITS}
    for split, share in zip(SPLITS, shares, strict=True):
        firsts = [sentence for sentence in share if sentence in openers]
        for index in range(settings.episodes):
            first = firsts[index % len(firsts)]
            rest = [sentence for sentence in share if sentence != first]
            turns = rng.sample(rest, min(len(rest), settings.max_turns - 1))
            episodes[split].append([first, *turns])
    return examples[: settings.examples], episodes
