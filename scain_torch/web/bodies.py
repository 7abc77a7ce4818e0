"""The JSON that requests carry, checked."""

from __future__ import annotations

import json
import math
from typing import Any

from scain_torch.conversation import Utterance
from scain_torch.errors import ScainError, quoted
from scain_torch.files.speakers import is_listener_role
from scain_torch.inventory import Inventory
from scain_torch.tracking.utterances import utterance

Body = dict[str, Any]


class Refusal(ScainError):
    """An error with an HTTP status of its own. Any other `ScainError` is a 400."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def parse(raw: bytes) -> object:
    try:
        return json.loads(raw.strip() or b"{}")
    except json.JSONDecodeError as error:
        raise ScainError(f"body:{error.lineno}: not JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise ScainError("the body is not JSON in UTF-8, or is nested too deeply") from None


def fields(body: object, *names: str) -> Body:
    """`body`, if it is an object with no field but these."""
    if not isinstance(body, dict):
        raise ScainError(f"give a JSON object with {', '.join(names)}")
    for name in body.keys() - names:
        raise ScainError(f"there is no field {quoted(name)}; the fields are {', '.join(names)}")
    return body


def text(body: Body, name: str) -> str:
    if not isinstance(value := body.get(name), str):
        raise ScainError(f'"{name}" must be given, as a string')
    return value


def optional_text(body: Body, name: str) -> str | None:
    return None if body.get(name) is None else text(body, name)


def turn(value: object, inventory: Inventory) -> Utterance:
    body = fields(value, "speaker", "text", "tokens", "stated", "name", "thread", "time")
    tokens, stated = body.get("tokens"), body.get("stated")
    speaker = "other" if body.get("speaker") is None else text(body, "speaker")
    if stated is not None and not (isinstance(stated, dict) and _all_text(stated.values())):
        raise ScainError('"stated" maps words to senses, like {"crane": "bird"}')
    if tokens is not None and ("text" in body or not (type(tokens) is list and _all_text(tokens))):
        raise ScainError('"tokens" is a list of strings, given in place of "text"')
    said, name = text(body, "text") if tokens is None else tokens, body.get("name") or speaker
    whence = name, body.get("thread"), body.get("time")
    return utterance(said, is_listener_role(speaker), inventory, stated, *whence)


def shares(body: Body, name: str) -> dict[str, float]:
    """Scaled to sum to 1."""
    given = body.get(name)
    numbers = list(given.values()) if isinstance(given, dict) else []
    usable = all(type(number) in (int, float) and 0 <= number < 1e100 for number in numbers)
    if not (isinstance(given, dict) and usable and (total := math.fsum(numbers))):
        raise ScainError(f'"{name}" maps senses to confidences, like {{"bird": 70, "machine": 30}}')
    return {sense: number / total for sense, number in given.items()}


def _all_text(values: Any) -> bool:
    return all(isinstance(value, str) for value in values)
