"""A sense inventory from a WordNet database."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Mapping, Sequence

from scain_torch.corpora.config import PARTS_OF_SPEECH, WordNetConfig
from scain_torch.corpora.naming import unused_name
from scain_torch.corpora.wordnet_files import PartOfSpeech, Synset, read_tag_counts
from scain_torch.errors import ScainError, printable, quoted
from scain_torch.inventory import Inventory, Sense
from scain_torch.spelling import fold

_DEFAULTS = WordNetConfig()
_STOP_WORDS = 100
_NAME_WORDS = 6
_MISSING_SHOWN = 10


def wordnet_inventory(
    folder: str | os.PathLike[str], settings: WordNetConfig = _DEFAULTS
) -> Inventory:
    """The senses of `settings.words`, or of every word but the commonest that has at least two.

    `folder` holds WordNet's database files.
    """
    names = [name for name in PARTS_OF_SPEECH if name in settings.parts_of_speech]
    parts = [PartOfSpeech(folder, name) for name in names]
    counts = read_tag_counts(folder)
    known = sorted({word for part in parts for word in part.offsets})
    place = printable(str(folder))
    if settings.words:
        asked = (" ".join(fold(word).replace("_", " ").split()) for word in settings.words)
        lemmas = (lemma for word in asked for lemma in _lemmas(word, parts))
        words = {word: _senses(word, parts, counts, settings) for word in lemmas}
        if missing := [word for word, senses in words.items() if not senses]:
            kind = "entry" if len(names) == len(PARTS_OF_SPEECH) else " or ".join(names)
            raise ScainError(
                f"{place}: has no {kind} for {_listed(missing, known)}; give "
                "dictionary forms in wordnet.words, or leave these out"
            )
    else:
        from wordfreq import top_n_list

        # WordNet has "he" only as helium, and "in" only as an inch.
        words, commonest = {}, set(top_n_list("en", _STOP_WORDS))
        for word in (word for word in known if word not in commonest):
            if sum(len(part.offsets.get(word, ())) for part in parts) >= 2:
                senses = _senses(word, parts, counts, settings)
                if len(senses) >= min(2, settings.max_senses):
                    words[word] = senses
        if not words:
            raise ScainError(f"{place}: no word has two senses; name some in wordnet.words")
    return Inventory(words)


def _lemmas(word: str, parts: Sequence[PartOfSpeech]) -> list[str]:
    """A word with an entry stands for itself: "saw" is the tool, not a form of "see"."""
    if any(word in part.offsets for part in parts):
        return [word]
    return [lemma for part in parts for lemma in part.lemmas(word)] or [word]


def _senses(
    word: str, parts: Sequence[PartOfSpeech], counts: Mapping[str, int], settings: WordNetConfig
) -> dict[str, Sense]:
    ranked = []
    for part in parts:
        synsets = map(part.synset, part.offsets.get(word, ()))
        kept = (synset for synset in synsets if settings.proper_nouns or not synset.is_instance)
        for rank, synset in enumerate(kept):
            count = sum(counts.get(key, 0) for key in part.sense_keys(word, synset))
            # Untagged senses are in no real order: two writers precede the bird "crane".
            is_minor_name = bool(counts) and not count and synset.is_instance
            ranked.append(((-count, is_minor_name, rank), count, part, synset))
    # At equal counts the parts of speech take turns, so that many nouns cannot crowd out a verb.
    ranked.sort(key=lambda found: found[0])
    senses: dict[str, Sense] = {}
    for _, count, part, synset in ranked[: settings.max_senses]:
        synonyms = [term for term in synset.terms if term.lower() != word]
        above = part.synset(synset.broader).terms if synset.broader else ()
        broader = [term for term in above if term.lower() != word][:1]
        suffix = "" if part.name == "noun" else f" ({part.name})"
        labels = [*synonyms[:1], *broader, *synonyms[1:], _opening(synset)]
        name = unused_name([label + suffix for label in labels], senses)
        related = ", ".join(dict.fromkeys([*synonyms, *broader]))
        gloss = f"{synset.definition}; {related}" if related else synset.definition
        # Most senses were never tagged, yet they do occur.
        senses[name] = Sense(gloss, synset.examples, count + 1 if counts else None)
    return senses


def _opening(synset: Synset) -> str:
    """The definition's first few words, without asides such as "(law)"."""
    clause = re.sub(r"\([^()]*\)", "", synset.definition).partition(";")[0]
    return " ".join(clause.split()[:_NAME_WORDS]).rstrip(",:") or synset.terms[0]


def _listed(missing: Sequence[str], known: Sequence[str]) -> str:
    def with_hint(word: str) -> str:
        alike = [other for other in known if other[:1] == word[:1]]
        if word in alike:
            return f"{quoted(word)} (only a name; set wordnet.proper_nouns=true)"
        near = difflib.get_close_matches(word, alike, 1, 0.8)
        return quoted(word) + (f" (did you mean {quoted(near[0])}?)" if near else "")

    more = len(missing) - _MISSING_SHOWN
    shown = ", ".join(map(with_hint, missing[:_MISSING_SHOWN]))
    return f"{shown} and {more:,} more" if more > 0 else shown
