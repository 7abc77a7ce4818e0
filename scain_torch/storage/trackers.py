"""A live tracker as one safetensors file, whose metadata holds its JSON."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import safetensors
import safetensors.torch
import torch
from torch import Tensor

from scain_torch.dialogue.channel import Channel, Voice
from scain_torch.dialogue.clock import Clock
from scain_torch.dialogue.turn import OpenQuestion
from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.atomic import write_bytes
from scain_torch.filter.config import ModelConfig
from scain_torch.filter.model import SCAIN
from scain_torch.filter.state import State
from scain_torch.glossary.sense import MATCH_CASE
from scain_torch.inventory import Inventory, exact_inventory
from scain_torch.learned import Learned
from scain_torch.scorers.loading import AnyEncoding
from scain_torch.storage.channels import channel_of, plain_channel
from scain_torch.storage.checks import check_history, check_strand
from scain_torch.storage.header import (
    EncoderNote,
    check_header,
    check_vectors,
    make_header,
    stored_config,
)
from scain_torch.storage.migrations import current_tracker
from scain_torch.storage.records import Record, SavedStrand, Seat
from scain_torch.vectors.base import Vectors
from scain_torch.vectors.config import VectorsConfig
from scain_torch.vectors.loading import load_vectors

_KIND = "tracker"
_RECORDED = ("turn", "text", "heard", "tracked", "mentioned", "own")
_OF_CHANNELS = ("name", "time", "voice", "overheard")
_ARRAYS = ("belief", "evidence", "kept")
_LARGEST_METADATA = 90_000_000  # safetensors reads no header past 100 MB.


class SavedTracker(NamedTuple):
    vectors: Vectors
    config: ModelConfig
    seed: int
    dtype: str
    inventory: Inventory
    word: str | None
    whole: SavedStrand
    channel: Channel | None
    strands: Mapping[Voice, SavedStrand]
    history: Sequence[Record]
    scorer: str | None
    """Its name, if it is not built in. It is never imported."""
    encoder: EncoderNote | None = None
    """Only on loading."""


_PLAIN_FIELDS = ("seed", "dtype", "word", "scorer")


def save_tracker(
    path: str | os.PathLike[str], saved: SavedTracker, encoding: AnyEncoding | None
) -> None:
    tensors: dict[str, Tensor] = {}
    strands = [
        [voice, _plain_strand(strand, f"strand.{number}.", tensors)]
        for number, (voice, strand) in enumerate(saved.strands.items())
    ]
    records = []
    for index, record in enumerate(saved.history):
        fields = {name: getattr(record, name) for name in (*_RECORDED, *_OF_CHANNELS)}
        fields |= {"stated": dict(record.stated), "denied": dict(record.denied)}
        for part in _ARRAYS:
            if (array := getattr(record, part)) is not None:
                tensors[f"history.{index}.{part}"] = torch.from_numpy(array)
        records.append(fields)
    document = json.dumps(
        {
            **make_header(_KIND, saved.vectors.identity, saved.config, encoding),
            **{name: getattr(saved, name) for name in _PLAIN_FIELDS},
            **_plain_strand(saved.whole, "state.", tensors),
            "channel": saved.channel and plain_channel(saved.channel),
            "strands": strands,
            "inventory": saved.inventory.to_dict(),
            "learned": {word: each.to_dict() for word, each in saved.inventory.learned.items()},
            "history": records,
        }
    )
    if len(json.dumps(document)) > _LARGEST_METADATA:
        raise ScainError(f"{path}: the inventory and turns pass 90 MB; use a smaller inventory")
    tensors = {name: value.cpu().contiguous().clone() for name, value in tensors.items()}
    metadata = {"scain": document, "sha256": _checksum(document, tensors)}
    write_bytes(path, safetensors.torch.save(tensors, metadata))


def load_tracker(
    path: str | os.PathLike[str], vectors: Vectors | VectorsConfig | str | os.PathLike[str] | None
) -> SavedTracker:
    name = printable(os.fspath(path))
    header, tensors = _read(Path(path).expanduser(), name)
    shipped = header["vectors"].partition("-")[0]
    if vectors is None and shipped not in ("english", "japanese"):
        raise ScainError(f"{name}: made with your own vectors; pass them as vectors=")
    loaded = load_vectors(shipped if vectors is None else vectors)
    check_vectors(header, loaded.identity, name)
    config = stored_config(header, name)
    encoder = EncoderNote.of(header, name)
    try:
        model = SCAIN(loaded.dimensions, config, seed=header["seed"])
        header, tensors = current_tracker(header, tensors, model, loaded.language)
        kind, channel = model.rule.state_type, header.get("channel")
        saved = SavedTracker(
            encoder=encoder,
            vectors=loaded,
            config=config,
            inventory=_inventory(header["inventory"], header.get("learned", {})),
            whole=_strand(header, "state.", tensors, kind),
            channel=channel and channel_of(channel),
            strands={
                Voice(*voice): _strand(fields, f"strand.{number}.", tensors, kind)
                for number, (voice, fields) in enumerate(header.get("strands", ()))
            },
            history=_history(header, tensors),
            **{name: header[name] for name in _PLAIN_FIELDS},
        )
        _check(saved, model)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, RuntimeError) as error:
        raise ScainError(f"{name}: damaged: {quoted(error, 120)}") from None
    return saved


def _check(saved: SavedTracker, model: SCAIN) -> None:
    if saved.word is not None and saved.word not in saved.inventory:
        raise ValueError("its word is not listed")
    if saved.strands.keys() != (saved.channel.strands.keys() if saved.channel else set()):
        raise ValueError("a speaker has no beliefs")
    for strand in (saved.whole, *saved.strands.values()):
        check_strand(strand, saved.inventory, model, saved.dtype)
    check_history(saved.history, saved.inventory)


def _read(file: Path, name: str) -> tuple[dict[str, Any], dict[str, Tensor]]:
    try:
        file.open("rb").close()
    except OSError as error:
        raise ScainError(f"{name}: cannot read: {error.strerror}") from None
    try:
        with safetensors.safe_open(file, "pt") as opened:
            metadata = opened.metadata() or {}
            document = metadata.get("scain", "null")
            header = check_header(json.loads(document), _KIND, name)
            tensors = {key: opened.get_tensor(key).clone() for key in opened.keys()}  # noqa: SIM118
    except (safetensors.SafetensorError, OSError, json.JSONDecodeError, RecursionError):
        raise ScainError(f"{name}: cut short, damaged, or not a saved tracker") from None
    if metadata.get("sha256") != _checksum(document, tensors):
        raise ScainError(f"{name}: damaged: its checksum does not match; use an earlier copy")
    return header, tensors


def _checksum(document: str, tensors: dict[str, Tensor]) -> str:
    summary = hashlib.sha256(document.encode())
    for name, value in sorted(tensors.items()):
        summary.update(f"{name}{list(value.shape)}".encode())
        summary.update(value.numpy().tobytes())
    return summary.hexdigest()


def _inventory(words: dict[str, Any], learned: dict[str, Any]) -> Inventory:
    """Also words whose every sense was removed, which an inventory file may not have."""
    emptied = [word for word, entry in words.items() if entry.keys() <= {MATCH_CASE}]
    inventory = exact_inventory(words | {word: words[word] | {"none": "none"} for word in emptied})
    for word in emptied:
        inventory = inventory.without_sense(word, "none")
    return inventory.with_learned({w: Learned.from_dict(e, (w,))[0] for w, e in learned.items()})


def _plain_strand(strand: SavedStrand, prefix: str, tensors: dict[str, Tensor]) -> dict[str, Any]:
    """Its state goes among the `tensors`."""
    if strand.state is not None:
        tensors |= {prefix + name: value for name, value in strand.state.tensors().items()}
    fields = strand._asdict() | {"question": strand.question and asdict(strand.question)}
    fields["clock"] = asdict(strand.clock)
    del fields["state"]
    return fields


def _strand(
    fields: dict[str, Any], prefix: str, tensors: dict[str, Tensor], kind: type[State]
) -> SavedStrand:
    has_state = f"{prefix}turns" in tensors
    return SavedStrand(
        fields["turns"],
        {word: Seat(*seat) for word, seat in fields["seats"].items()},
        fields["resting"],
        kind(**{name: tensors[prefix + name] for name in kind.LAYOUT}) if has_state else None,
        fields["question"] and OpenQuestion(**fields["question"]),
        tuple(fields.get("redefined", ())),
        Clock(**fields.get("clock", {})),
    )


def _history(header: dict[str, Any], tensors: dict[str, Tensor]) -> list[Record]:
    records = []
    for index, fields in enumerate(header["history"]):
        fields = {key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()}
        for part in _ARRAYS:
            value = tensors.get(f"history.{index}.{part}")
            fields[part] = None if value is None else value.numpy()
        fields["voice"] = Voice(*fields.get("voice", ()))
        records.append(Record(**fields))
    return records
