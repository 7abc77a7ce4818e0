"""Pairing a file of piece vectors with its SentencePiece model."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sentencepiece import SentencePieceProcessor

from scain_torch.errors import ScainError, quoted
from scain_torch.vectors.detection import HEAD_BYTES, is_sentencepiece
from scain_torch.vectors.entries import Entries, usable_rows, warn
from scain_torch.vectors.pieces import WORD_START, pieces_of
from scain_torch.vectors.streams import name_of, opened

_MODEL_BYTES = 2**27
# Not all: trainers add entries such as "</s>", and drop the rarest pieces.
_MATCH = 0.9


def are_pieces(words: Sequence[str]) -> bool:
    # Few pieces start a word where the language has no spaces.
    return sum(word.startswith(WORD_START) for word in words) > len(words) / 500


def read_tokenizer(path: Path) -> SentencePieceProcessor:
    with opened(path) as stream:
        head = stream.read(HEAD_BYTES)
        if is_sentencepiece(head):
            with suppress(RuntimeError, UnicodeDecodeError):
                model = SentencePieceProcessor(model_proto=head + stream.read(_MODEL_BYTES))
                if pieces_of(model):
                    return model
    raise ScainError(
        f"{name_of(path)}: is not a whole SentencePiece model; "
        "name the .model file that the vectors were trained with"
    )


def find_tokenizer(path: Path, words: Sequence[str], whole: bool) -> SentencePieceProcessor:
    """The one model beside `path` with these pieces; unless `whole`, it may have many more."""
    listed = set(words)
    matches: dict[bytes, tuple[Path, SentencePieceProcessor]] = {}
    for candidate in sorted(path.parent.glob("*.model")):
        with suppress(ScainError):
            model = read_tokenizer(candidate)
            shared = len(listed.intersection(pieces_of(model)))
            if shared >= _MATCH * max(len(listed), model.get_piece_size() if whole else 0):
                matches.setdefault(model.serialized_model_proto(), (candidate, model))
    if len(matches) == 1:
        return next(iter(matches.values()))[1]
    names = " and ".join(quoted(candidate.name) for candidate, _ in matches.values())
    cause = f"they fit {names} alike" if matches else "no model beside it has those pieces"
    raise ScainError(
        f"{name_of(path)}: holds vectors of SentencePiece pieces, and {cause}; "
        "pass vectors.tokenizer=FILE.model"
    )


def table_by_id(
    entries: Entries, model: SentencePieceProcessor, whole: bool
) -> NDArray[np.float32]:
    """The file's vectors in the order of the model's ids; zeros for a piece that it lacks."""
    rows = usable_rows(entries)
    found = {index: rows[piece] for index, piece in enumerate(pieces_of(model)) if piece in rows}
    if len(found) < _MATCH * (len(rows) - 1) or not found:
        raise ScainError(
            f"{entries.source}: only {len(found):,} of its {len(rows):,} entries are pieces of the "
            "tokenizer; pass the model that the vectors were trained with, or none for whole words"
        )
    size = model.get_piece_size()
    if whole and len(found) < _MATCH * size:
        warn(
            f"{entries.source}: has vectors for only {len(found):,} of the tokenizer's {size:,} "
            "pieces, and the rest are ignored; check that the two belong together"
        )
    table = np.zeros((size, entries.table.shape[1]), np.float32)
    table[list(found)] = entries.table[list(found.values())]
    return table
