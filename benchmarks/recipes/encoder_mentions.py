"""Choose the mentions that are worth encoding, and word their senses as a glossary would.

The corpora have 450,000 mentions. Most repeat a few frequent senses, so those kept are of common
words with several senses, a few of each, in short texts.
"""

from __future__ import annotations

import json
import lzma
import random
import re
import zlib
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from wordfreq import zipf_frequency

Row = dict[str, Any]
Glosses = dict[str, dict[str, str]]

_WORDNET_CLASSES = {"1": "noun", "2": "verb", "3": "adjective", "4": "adverb", "5": "adjective"}
_ASIDE = re.compile(r"\([^()]*\)")
_CHATTY = re.compile(r"\b(I|you|we|my|your)\b")


class Corpus(NamedTuple):
    rows: list[Row]
    senses: dict[str, dict[str, Any]]


def load(folder: Path, name: str) -> Corpus:
    def text(suffix: str) -> str:
        path = folder / f"{name}{suffix}"
        packed = path.with_name(f"{path.name}.xz")
        return (
            path.read_bytes() if path.exists() else lzma.decompress(packed.read_bytes())
        ).decode()

    rows = [json.loads(line) for line in text(".jsonl").split("\n") if line]
    return Corpus(rows, json.loads(text(".senses.json")))


def part_of_speech(key: str) -> str:
    """Of a WordNet sense key, or of Wiktionary's `word.etymology.class.number`."""
    if found := re.search(r"%(\d):", key):
        return _WORDNET_CLASSES[found[1]]
    return key.split(".")[-2].removeprefix("proper ")


def synonyms(*corpora: Corpus) -> dict[str, list[str]]:
    """The words of each WordNet gloss, commonest first."""
    words = defaultdict(set)
    for corpus in corpora:
        for word, senses in corpus.senses.items():
            for gloss in senses.values():
                words[gloss].add(word)
    return {
        gloss: sorted(each, key=lambda word: (-zipf_frequency(word, "en"), word))
        for gloss, each in words.items()
        if len(each) > 1
    }


def reworded(word: str, gloss: str, names: dict[str, list[str]]) -> str:
    """A bare name, a name and a short gloss, a few words, or a clause. Each gloss has one form."""
    rng = random.Random(f"{word} {gloss}")
    label = re.match(r"\(([^()]*)\)", gloss)
    clauses = [each.strip(" .:,") for each in re.split(r"[;.] ", _ASIDE.sub("", gloss))]
    clauses = [" ".join(each.split()) for each in clauses if each] or [gloss]
    clause = " ".join(clauses[0].split()[:14])
    clause = clause[:1].lower() + clause[1:]
    others = [name for name in names.get(gloss, []) if name.lower() != word.lower()]
    others += [each.lower() for each in clauses[1:] if len(each.split()) <= 3]
    draw = rng.random()
    if others and draw < 0.25:
        return re.sub(r"^(an?|the) ", "", others[0])
    if others and draw < 0.8:
        return f"{others[0]}, {clause}"
    if label and draw < 0.5 and not re.search("transitive|countable|,", label[1]):
        return f"{label[1]}, {clause}"
    return clause


def sample(corpus: Corpus, texts: int, longest: int, per_sense: int, seed: str) -> list[Row]:
    """The rows of the `texts` texts that bring most new senses for their length."""
    attested = defaultdict(set)
    for row in corpus.rows:
        attested[row["word"]].add(row["sense"])
    worth = {}
    for word, keys in attested.items():
        nouns = sum(part_of_speech(key) == "noun" for key in keys)
        if len(keys) > 1 and zipf_frequency(word, "en") >= 3:
            worth[word] = 0.3 + 0.5 * min(nouns, 2)
    by_text = defaultdict(list)
    for row in corpus.rows:
        if row["word"] in worth and 4 <= len(row["text"].split()) <= longest:
            by_text[row["text"]].append(row)
    seen: Counter[tuple[str, str]] = Counter()

    def value(text: str) -> float:
        gain = sum(
            worth[row["word"]]
            * (1.5 if part_of_speech(row["sense"]) in ("noun", "interjection") else 1)
            / (1 + seen[row["word"], row["sense"]]) ** 1.5
            for row in by_text[text]
        )
        return gain * (1.3 if _CHATTY.search(text) else 1) / (len(text.split()) + 20)

    waiting, kept = list(by_text), []
    random.Random(seed).shuffle(waiting)
    for _ in range(20):
        waiting.sort(key=value, reverse=True)
        chosen, waiting = waiting[: texts // 20], waiting[texts // 20 :]
        for row in (row for text in chosen for row in by_text[text]):
            seen[row["word"], row["sense"]] += 1
            if seen[row["word"], row["sense"]] <= per_sense:
                kept.append(row)
    return kept


def with_senses(rows: list[Row], glosses: Glosses, names: dict[str, list[str]]) -> Corpus:
    """Only senses that some row has are listed, and only words with two of them stay."""
    senses: dict[str, dict[str, Any]] = defaultdict(dict)
    for row in rows:
        word, key = row["word"], row["sense"]
        gloss = reworded(word, glosses[word][key], names)
        senses[word][sense_id(key)] = {"gloss": gloss, "part_of_speech": part_of_speech(key)}
    senses = {word: each for word, each in senses.items() if len(each) > 1}
    return Corpus(
        [{**r, "sense": sense_id(r["sense"])} for r in rows if r["word"] in senses], senses
    )


def acronyms(corpora: list[Corpus], per_sense: int, count: int) -> Corpus:
    """Mentions cut to the words around them, each acronym with up to four expansions."""
    rng = random.Random("acronyms")
    rows = [(row, corpus.senses[row["word"]]) for corpus in corpora for row in corpus.rows]
    rng.shuffle(rows)
    kept: list[Row] = []
    senses: dict[str, dict[str, Any]] = defaultdict(dict)
    seen: Counter[tuple[str, str]] = Counter()
    for row, known in rows:
        word, key = row["word"], row["sense"]
        usable = [name for name, gloss in known.items() if _spells(word, gloss)]
        # Many expansions are spellings of one another, which are no rivals.
        usable = [n for n in usable if n == key or not _overlap(known[n], known.get(key, ""))]
        if key not in usable or len(usable) < 2 or seen[word, key] >= per_sense:
            continue
        seen[word, key] += 1
        for name in [key, *rng.sample(usable, min(len(usable), max(3 - len(senses[word]), 0)))]:
            senses[word][sense_id(name)] = {"gloss": known[name], "part_of_speech": "noun"}
        kept.append({**_cropped(row, 11), "sense": sense_id(key)})
        if len(kept) == count:
            break
    return Corpus(kept, dict(senses))


def ordinary_words(texts: list[str], corpora: list[Corpus], per_word: int) -> Corpus:
    """Common words in lower case, which are no use of the acronyms that they spell."""
    expansions: dict[str, dict[str, Any]] = defaultdict(dict)
    for corpus in corpora:
        for word, known in corpus.senses.items():
            for name, gloss in known.items():
                if _spells(word, gloss) and len(expansions[word]) < 3:
                    expansions[word][sense_id(name)] = {"gloss": gloss, "part_of_speech": "noun"}
    rows = []
    seen: Counter[str] = Counter()
    for text in texts:
        for token in re.finditer(r"(?<![\w'’])[a-z]{2,5}(?![\w'’])", text):
            word = token[0].upper()
            if expansions.get(word) and seen[word] < per_word and zipf_frequency(word, "en") > 4:
                seen[word] += 1
                rows.append({"word": word, "text": text, "span": token.span(), "sense": "-"})
    return Corpus(rows, {word: expansions[word] for word in seen})


def _spells(word: str, expansion: str) -> bool:
    """The sources have much noise, such as formulas; this keeps plain initialisms."""
    initials = "".join(part[0] for part in re.findall(r"[A-Za-z]+", expansion)).upper()
    plain = re.fullmatch(r"[A-Za-z' -]+", expansion) and re.fullmatch(r"[A-Z]{2,5}", word)
    return bool(plain) and initials[:1] == word[0] and abs(len(initials) - len(word)) <= 1


def _overlap(one: str, other: str) -> bool:
    stems = [{word[:4] for word in re.findall("[a-z]+", each.lower())} for each in (one, other)]
    return 2 * len(stems[0] & stems[1]) > min(map(len, stems))


def _cropped(row: Row, words: int) -> Row:
    start, end = row["span"]
    before = " ".join(row["text"][:start].split(" ")[-words - 1 :])
    after = " ".join(row["text"][end:].split(" ")[: words + 1])
    text = before + row["text"][start:end] + after
    return {**row, "text": text, "span": [len(before), len(before) + end - start]}


def sense_id(key: str) -> str:
    """A sense's name is read with its gloss, unless it is a mere id."""
    return f"{zlib.crc32(key.encode()):010d}"
