"""The trainer's folder. It holds one safetensors file, so that a save is whole or absent."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save
from sentencepiece import SentencePieceProcessor

from scain_torch.errors import ScainError, quoted
from scain_torch.files.atomic import write_bytes
from scain_torch.vectors.base import digest
from scain_torch.vectors.entries import check_size, peaks
from scain_torch.vectors.streams import name_of

FILE_NAME = "vectors.safetensors"
VERSION = 1
_FORMAT = "scain-vectors"


@dataclass(frozen=True)
class Trained:
    """A tokenizer, its pieces' vectors [pieces, D] and the corpus's word counts."""

    model: SentencePieceProcessor
    table: NDArray[np.float32]
    language: str
    counts: dict[str, int]


def write_trained(folder: Path, trained: Trained) -> None:
    tokenizer = trained.model.serialized_model_proto()
    counts = json.dumps(trained.counts, ensure_ascii=False).encode()
    tensors: dict[str, NDArray] = {
        "table": trained.table,
        "tokenizer": np.frombuffer(tokenizer, np.uint8),
        "counts": np.frombuffer(counts, np.uint8),
    }
    metadata = {
        "format": _FORMAT,
        "version": str(VERSION),
        "language": trained.language,
        "digest": digest(trained.table.tobytes(), tokenizer, counts),
    }
    write_bytes(folder / FILE_NAME, save(tensors, metadata))


def read_trained(path: Path) -> Trained:
    name = name_of(path)
    damaged = ScainError(f"{name}: is cut short, damaged or compressed; copy or train it again")
    try:
        with safe_open(path, "np") as stored:
            metadata = stored.metadata() or {}
            _check_version(name, metadata)
            table = stored.get_tensor("table")
            tokenizer = stored.get_tensor("tokenizer").tobytes()
            counts = stored.get_tensor("counts").tobytes()
    except (SafetensorError, OSError, TypeError) as error:
        raise damaged from error
    if metadata.get("digest") != digest(table.tobytes(), tokenizer, counts):
        raise damaged
    model = SentencePieceProcessor(model_proto=tokenizer)
    if table.shape[:-1] != (model.get_piece_size(),) or np.isnan(peaks(table)).any():
        raise damaged
    check_size(name, *table.shape)
    return Trained(model, table, metadata.get("language", ""), json.loads(counts))


def _check_version(name: str, metadata: dict[str, str]) -> None:
    if metadata.get("format") != _FORMAT:
        raise ScainError(
            f"{name}: is a safetensors file that scain train-vectors did not write; "
            "pass its table and words to TableVectors in Python"
        )
    if (version := metadata.get("version")) != str(VERSION):
        raise ScainError(
            f"{name}: has format version {quoted(version)} and this scain_torch reads {VERSION}; "
            "upgrade scain_torch, or train the vectors again"
        )
