"""What a tracker remembers of its speakers and threads, as plain data."""

from __future__ import annotations

from dataclasses import astuple
from typing import Any

from scain_torch.conversation import Utterance
from scain_torch.dialogue.channel import Channel, Overheard, Remark, Strand, Voice


def plain_channel(channel: Channel) -> dict[str, Any]:
    """Each turn is written once, and referred to by its number."""
    remarks: dict[int, list[Any]] = {}

    def number(remark: Remark) -> int:
        if remark.number not in remarks:
            remarks[remark.number] = [remark.number, astuple(remark.said), *remark[2:]]
        return remark.number

    return {
        "voice": channel.voice,
        "count": channel.count,
        "nicknames": channel.nicknames,
        "strands": [
            [voice, *strand[:-1], [(number(each.remark), each.share) for each in strand.waiting]]
            for voice, strand in channel.strands.items()
        ],
        "recent": [(thread, [*map(number, some)]) for thread, some in channel.recent.items()],
        "uses": {word: [*map(number, some)] for word, some in channel.uses.items()},
        "remarks": [*remarks.values()],
    }


def channel_of(plain: dict[str, Any]) -> Channel:
    remarks = {}
    for number, (text, *others), by, to, seconds, words in plain["remarks"]:
        said = Utterance(text if isinstance(text, str) else tuple(text), *others)
        remarks[number] = Remark(number, said, by, to, seconds and float(seconds), tuple(words))

    def listed(numbers: list[int]) -> tuple[Remark, ...]:
        return tuple(remarks[number] for number in numbers)

    strands = {}
    for voice, latest, partner, words, last_words, heard, waiting in plain["strands"]:
        overheard = tuple(Overheard(remarks[number], float(share)) for number, share in waiting)
        strands[Voice(*voice)] = Strand(
            int(latest), partner, tuple(words), tuple(last_words), tuple(heard), overheard
        )
    return Channel(
        Voice(*plain["voice"]),
        int(plain["count"]),
        dict(plain["nicknames"]),
        strands,
        {thread: listed(numbers) for thread, numbers in plain["recent"]},
        {word: listed(numbers) for word, numbers in plain["uses"].items()},
    )
