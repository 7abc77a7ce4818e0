import io
import sys

import pytest

from scain_torch.files.conversations import ReadOptions, read_conversations


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Write a file in the working folder, so that messages have short names."""
    monkeypatch.chdir(tmp_path)

    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return save


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def read(save, warnings):
    def read(name, content, **options):
        return list(
            read_conversations(save(name, content), ReadOptions(**options), warnings.append)
        )

    return read


@pytest.fixture
def said(read):
    """The turns of a file, as (own, text)."""

    def said(name, content, **options):
        pieces = read(name, content, **options)
        return [(turn.own, turn.text) for piece in pieces for turn in piece.turns]

    return said


class Trickle(io.RawIOBase):
    """A pipe that delivers one chunk a read, and counts the reads."""

    def __init__(self, chunks):
        self.chunks = iter(chunks)
        self.reads = 0

    def readable(self):
        return True

    def readinto(self, buffer):
        self.reads += 1
        chunk = next(self.chunks, b"")
        buffer[: len(chunk)] = chunk
        return len(chunk)


@pytest.fixture
def pipe(monkeypatch):
    def pipe(chunks):
        raw = Trickle(chunks)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(raw)))
        return raw

    return pipe
