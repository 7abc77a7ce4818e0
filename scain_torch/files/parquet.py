"""The rows of a Parquet file, once it is certain what they expand to."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from scain_torch import limits
from scain_torch.errors import ScainError, import_extra, printable
from scain_torch.files.archives import too_large
from scain_torch.files.decoding import Source, source_name, unreadable
from scain_torch.files.grouping import Item, Reading
from scain_torch.files.objects import read_columns

_CURE = "split it, or save it as JSON Lines"
_BATCH_ROWS = 4096
_PAGE_BYTES = 256
"""What a page counts for at least, so that empty ones cannot be endless."""


def read_parquet(path: Source, reading: Reading) -> Iterator[Item]:
    name = source_name(path)
    try:
        parquet = import_extra("pyarrow.parquet", "parquet")
    except ScainError as error:
        raise ScainError(f"{name}: {error}") from None
    try:
        file = open(os.path.expanduser(path), "rb")  # noqa: SIM115
    except OSError as error:
        raise unreadable(name, error) from None

    def rows(titles: dict[str, Any]) -> Iterator[dict[str, Any]]:
        with _damage_explained(name):
            _check_expansion(parquet, file, list(titles.values()), name)
            for batch in table.iter_batches(_BATCH_ROWS, columns=list(titles.values())):
                for row in batch.to_pylist():
                    yield {field: row[title] for field, title in titles.items()}

    with file:
        with _damage_explained(name):
            table = parquet.ParquetFile(file)
            columns = table.schema_arrow.names
        yield from read_columns(columns, rows, reading)


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    try:
        yield
    except ScainError:
        raise
    except Exception as error:  # Arrow's errors have many bases.
        cause = printable(str(error).strip())[:80]
        raise ScainError(f"{name}: cannot be read as Parquet ({cause}); export it again") from None


def _check_expansion(parquet: Any, file: BinaryIO, titles: list[str], name: str) -> None:
    """Measure the pages of the wanted columns, and then the texts that they repeat."""
    footer = parquet.read_metadata(file)
    leaves = {
        at: leaf
        for at in range(footer.num_columns)
        if any(f"{(leaf := footer.schema.column(at)).path}.".startswith(f"{t}.") for t in titles)
    }
    size = cells = largest = 0
    by_prefix = set()
    for group in range(footer.num_row_groups):
        for at, leaf in leaves.items():
            chunk = footer.row_group(group).column(at)
            if any(kind.endswith("BYTE_ARRAY") for kind in chunk.encodings):
                by_prefix.add(at)
            for page_bytes, values in _pages(file, chunk):
                size += max(page_bytes, values * max(leaf.length, 0), _PAGE_BYTES)
                cells, largest = cells + values, max(largest, page_bytes)
                if size > limits.EXPANDED_BYTES:
                    raise too_large(name, _CURE)
                if cells > limits.CELLS:
                    raise ScainError(f"{name}: has more than {limits.CELLS:,} cells; {_CURE}")
    if any(leaves[at].max_repetition_level for at in by_prefix):
        raise ScainError(f"{name}: its lists have a delta encoding; save it with the default one")

    # Kept as a dictionary, a repeated text takes its room once. Arrow cannot do that for texts
    # stored by their differences, so those come a few at a time: none is longer than its page.
    texts = [at for at, leaf in leaves.items() if leaf.physical_type == "BYTE_ARRAY"]
    table = parquet.ParquetFile(file, read_dictionary=[at for at in texts if at not in by_prefix])
    size = 0
    for group in range(footer.num_row_groups):
        for at in texts:
            rows = limits.EXPANDED_BYTES // max(largest, 1) if at in by_prefix else limits.CELLS
            for batch in table.reader.iter_batches(min(rows, limits.CELLS), [group], [at]):
                if (size := size + _text_bytes(batch.column(0))) > limits.EXPANDED_BYTES:
                    raise too_large(name, _CURE)


def _text_bytes(array: Any) -> int:
    import pyarrow.compute as compute

    if hasattr(array, "dictionary"):
        return compute.sum(compute.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if hasattr(array, "field"):
        return sum(map(_text_bytes, array.flatten()))
    return _text_bytes(array.values) if hasattr(array, "values") else array.nbytes


def _pages(file: BinaryIO, chunk: Any) -> Iterator[tuple[int, int]]:
    """Each page's expanded size and count of values. Arrow goes by these, not by the footer's."""
    position = min(chunk.dictionary_page_offset or chunk.data_page_offset, chunk.data_page_offset)
    end = position + chunk.total_compressed_size
    while chunk.num_values and position < end:
        file.seek(position)
        header = _thrift_struct(file)
        expanded, stored = header[2], header[3]
        values = max(header.get(kind, {}).get(1, 0) for kind in (5, 8))
        entries = header.get(7, {}).get(1, 0)
        if min(expanded, stored, values, entries) < 0:
            raise ValueError("a page has a negative size")
        position = file.tell() + stored
        yield max(expanded, stored, 4 * entries), values


def _thrift_struct(file: BinaryIO) -> dict[int, Any]:
    """The numbers and structs by field, in as much of Thrift's compact form as a page uses."""
    fields: dict[int, Any] = {}
    field = 0
    while byte := file.read(1)[0]:
        step, kind = divmod(byte, 16)
        field = field + step if step else _signed(_varint(file))
        if kind in (4, 5, 6):
            fields[field] = _signed(_varint(file))
        elif kind == 8:
            file.seek(_varint(file), os.SEEK_CUR)
        elif kind == 12:
            fields[field] = _thrift_struct(file)
        elif kind not in (1, 2):
            raise ValueError("a page's header is damaged")
    return fields


def _varint(file: BinaryIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = file.read(1)[0]
        number |= (byte & 127) << shift
        if byte < 128:
            break
    return number


def _signed(number: int) -> int:
    return (number >> 1) ^ -(number & 1)
