"""Schema-Guided Dialogue (google-research-datasets/dstc8-schema-guided-dialogue, CC BY-SA 4.0).

The sense is the domain of a single-service dialogue, the gloss a service's description.
A dialogue is used once: for one example or for one episode.
"""

from __future__ import annotations

import json
import random
import re
from collections import defaultdict

from .episode_io import SEED, SPLITS, Dataset, Repo, Turn, cut, run

COMMIT = "e852981ae34990f4358979625854259302feaa78"
# The first files of each folder: single-service dialogues.
FILES = {"train": 36, "dev": 7, "test": 11}
# Scarce words come first, because they get first pick of the dialogues.
WORDS = {
    "seat": ("Flights", "Buses", "RideSharing"),
    "transfer": ("Banks", "Buses"),
    "rent": ("Homes", "RentalCars"),
    "play": ("Music", "Media"),
    "reservation": ("Restaurants", "Hotels", "Events", "RentalCars"),
    "ticket": ("Flights", "Events", "Buses", "Movies", "Trains"),
    "book": ("Services", "Hotels", "Flights", "Restaurants"),
}
# "Services" mixes unlike businesses; only hair salons, which its gloss describes, are kept.
SKIPPED = {"Services_2", "Services_3", "Services_4"}
PER_SPLIT = 20
EXAMPLES = 15
MIN_TURNS = 5


def load(repo: Repo) -> tuple[dict[str, str], dict[str, dict[str, list[Turn]]]]:
    """Each domain's gloss, and its dialogues by id."""
    glosses: dict[str, str] = {}
    dialogues: dict[str, dict[str, list[Turn]]] = defaultdict(dict)
    for folder, count in FILES.items():
        for service in json.loads(repo.read(f"{folder}/schema.json")):
            glosses.setdefault(service["service_name"].split("_")[0], service["description"])
        for number in range(1, count + 1):
            for dialogue in json.loads(repo.read(f"{folder}/dialogues_{number:03}.json")):
                if len(dialogue["services"]) == 1 and dialogue["services"][0] not in SKIPPED:
                    domain = dialogue["services"][0].split("_")[0]
                    turns = [(t["speaker"], t["utterance"]) for t in dialogue["turns"]]
                    dialogues[domain][f"{folder}-{dialogue['dialogue_id']}"] = turns
    return glosses, dialogues


def convert(repo: Repo) -> Dataset:
    rng = random.Random(SEED)
    glosses, unused = load(repo)
    data = Dataset()
    spoken: set[str] = set()
    spare: dict[tuple[str, str], list[str]] = {}
    for word, domains in WORDS.items():
        pattern = re.compile(rf"\b{word}s?\b", re.IGNORECASE)
        for domain in domains:
            cuts = {name: cut(turns, pattern.search) for name, turns in unused[domain].items()}
            names = [name for name, turns in cuts.items() if len(turns) >= MIN_TURNS]
            rng.shuffle(names)
            names = names[: 2 * PER_SPLIT + EXAMPLES]
            for index, name in enumerate(names[: 2 * PER_SPLIT]):
                data.add_episode(SPLITS[index % 2], f"sgd-{name}", word, domain, cuts[name])
                spoken.update(text for _, text in cuts[name])
            spare[word, domain] = [cuts[name][0][1] for name in names[2 * PER_SPLIT :]]
            for name in names:
                del unused[domain][name]
    for (word, domain), texts in spare.items():
        examples = [text for text in dict.fromkeys(texts) if text not in spoken]
        data.add_sense(word, domain, examples, glosses[domain])
    return data


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
