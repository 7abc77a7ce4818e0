"""Conversations and inventories in the forms that the readers take back unchanged."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from scain_torch.conversation import Conversation, Utterance, whence
from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.atomic import write_text
from scain_torch.files.cells import safe_cell

__all__ = ["conversation_record", "safe_cell", "write_adapted", "write_inventory"]

PlainInventory = dict[str, dict[str, dict[str, Any]]]


def conversation_record(conversation: Conversation) -> dict[str, Any]:
    """One line of JSON Lines, before `json.dumps`."""
    labels = {"id": conversation.id, "word": conversation.word, "sense": conversation.sense}
    record: dict[str, Any] = {key: value for key, value in labels.items() if value is not None}
    return record | {"turns": [_turn_record(turn) for turn in conversation.turns]}


def write_inventory(inventory: PlainInventory, path: str | os.PathLike[str]) -> None:
    name = printable(os.fspath(path))
    if not inventory:
        raise ScainError(f"{name}: the inventory has no words; add one before saving")
    for word, senses in inventory.items():
        if not senses:
            raise ScainError(f"{name}: word {quoted(word)} has no senses; add one before saving")
    match Path(path).suffix.lower():
        case ".json":
            text = json.dumps(inventory, ensure_ascii=False, indent=2) + "\n"
        case ".yaml" | ".yml":
            text = _yaml_text(inventory, name)
        case _:
            raise ScainError(f"{name}: unknown format; end the name in .json, .yaml, .csv or .tsv")
    write_text(path, text)


def write_adapted(document: dict[str, Any], path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() != ".json":
        cure = "end the name in .json, or save with_learned({}) for the senses alone"
        raise ScainError(f"{printable(os.fspath(path))}: only JSON holds what was learned; {cure}")
    write_text(path, _readable_json(document, "") + "\n")


def _readable_json(value: Any, indent: str) -> str:
    """Indented, but with each table of counts on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and not all(isinstance(v, float) for v in value.values()):
        pairs = (f"{_readable_json(k, '')}: {_readable_json(v, inner)}" for k, v in value.items())
        return f"{{\n{inner}" + f",\n{inner}".join(pairs) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        items = (_readable_json(item, inner) for item in value)
        return f"[\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)


def _turn_record(turn: Utterance) -> dict[str, Any]:
    record: dict[str, Any] = {"speaker": "self" if turn.own else "other"}
    if isinstance(turn.text, str):
        record["text"] = turn.text
    else:
        record["tokens"] = list(turn.text)
    record |= whence(turn)
    if turn.stated is not None:
        record["stated"] = dict(turn.stated)
    if turn.denied is not None:
        record["denied"] = dict(turn.denied)
    if turn.human is not None:
        record["human"] = dict(turn.human)
    return record


def _yaml_text(inventory: PlainInventory, name: str) -> str:
    import yaml

    try:
        json.dumps(inventory, ensure_ascii=False).encode()
    except UnicodeEncodeError:
        raise ScainError(f"{name}: YAML cannot hold a lone surrogate; save as .json") from None
    dumper: Any = type("Dumper", (getattr(yaml, "CSafeDumper", yaml.SafeDumper),), {})
    # Quoted text means the same to every YAML reader. A quoted number would need a tag.
    dumper.add_representer(
        str, lambda self, text: self.represent_scalar("tag:yaml.org,2002:str", text, '"')
    )
    return yaml.dump(inventory, Dumper=dumper, allow_unicode=True, sort_keys=False, width=2**30)
