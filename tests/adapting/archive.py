"""A made-up glossary, and seeded chats whose words are mostly in none of its glosses."""

import random

from scain_torch import Tracker

GLOSSARY = {
    "crane": {"bird": "a tall wading bird", "machine": "a machine that lifts heavy loads"},
    "PR": {"pull request": "a proposed change to code", "public relations": "handling the press"},
}
# The first word of each is made up, so that only the talk can say where it belongs.
TOPICS = {
    "bird": "zorvik marsh nest feathers wings beak eggs flock heron chicks wetland migration",
    "machine": "quandle steel tower operator concrete cable hoist girder hook tons boom scaffold",
    "recipe": "plimbo soup onion garlic butter oven bake sauce flour salt pepper simmer",
    "pull request": "blarnix merge branch commit tests review diff rebase bug repository",
    "public relations": "snerfle journalist media campaign brand agency interview publicity",
}
_FRAMES = ["I saw the {} and the {} by the {}.", "What about the {}, the {} and the {}?"]


def chat(identity, topic, generator=random):
    word = "PR" if topic in GLOSSARY["PR"] else "crane"
    said = [generator.sample(TOPICS[topic].split(), 3) for _ in range(4)]
    texts = [f"Let us talk about the {word}."]
    texts += [generator.choice(_FRAMES).format(*words) for words in said]
    return conversation(identity, *texts)


def chats(seed=0, **counts):
    generator = random.Random(seed)
    topics = [name.replace("_", " ") for name, count in counts.items() for _ in range(count)]
    generator.shuffle(topics)
    return [chat(f"{topic}-{seed}-{n}", topic, generator) for n, topic in enumerate(topics)]


def conversation(identity, *turns):
    """The listener's own turns start with ">"."""
    records = [
        turn
        if isinstance(turn, dict)
        else {"speaker": "self" if turn[0] == ">" else "other", "text": turn.lstrip(">")}
        for turn in turns
    ]
    return {"id": identity, "turns": records}


def belief(inventory, text, word="crane", **options):
    return Tracker(inventory, word=word, **options).hear(text)[word]


def learned(inventory):
    return {word: each.to_dict() for word, each in inventory.learned.items()}
