import errno
import logging
import os
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

from scain_torch.errors import ScainError
from scain_torch.vectors import training
from scain_torch.vectors.config import TrainingConfig, VectorsConfig
from scain_torch.vectors.loading import load_vectors
from scain_torch.vectors.trained_format import FILE_NAME
from scain_torch.vectors.training import train_vectors

VERSION_1 = Path(__file__).parent / "trained_version_1"
SMALL = TrainingConfig(dimensions=8, epochs=2)
SENTENCE = "Cranes nest in the marsh."


@pytest.fixture
def train(tmp_path):
    def train(text=SENTENCE, progress=None, **options):
        corpus = tmp_path / "corpus.txt"
        corpus.write_bytes(text if isinstance(text, bytes) else text.encode())
        return train_vectors(corpus, tmp_path / "語 out", replace(SMALL, **options), progress)

    return train


@pytest.mark.parametrize("text", ["a", SENTENCE])
def test_the_smallest_corpus_trains_quietly(train, text, capfd, caplog):
    caplog.set_level(logging.INFO)
    summary = train(text)
    assert capfd.readouterr() == ("", "")
    assert not caplog.records
    vectors = load_vectors(summary.out)
    words = vectors.language.split(text)
    assert (summary.sentences, summary.words, summary.dimensions) == (1, len(words), 8)
    assert vectors.embed([*words, "aa"]).any(axis=1).all()
    assert vectors.embed(vectors.common_words(50)).any(axis=1).all()


def test_words_of_a_topic_end_up_together_across_stretches(train, monkeypatch):
    monkeypatch.setattr(training, "_STRETCH_PIECES", 5000)
    topics = [["heron", "marsh", "wing", "nest"], ["steel", "cable", "hoist", "load"]]
    chance, shares = random.Random(0), []
    lines = [" ".join(chance.choices(topics[line % 2], k=6)) for line in range(200)]
    summary = train("\n".join(lines), shares.append, epochs=None)
    vectors = load_vectors(summary.out).embed(topics[0] + topics[1])
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    cosines = vectors @ vectors.T
    assert min(cosines[:4, :4].min(), cosines[4:, 4:].min()) > cosines[:4, 4:].max() + 0.5
    assert len(shares) > 10
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_japanese_is_analysed_and_the_language_is_stored(train):
    out = train("鶴が湿原で魚を食べました。".encode("cp932"), language="ja", encoding="cp932").out
    vectors = load_vectors(out)
    assert vectors.language.split("魚を食べた")[2] == "食べる"
    assert vectors.embed(["鶴", "食べる"]).any(axis=1).all()
    with pytest.raises(ScainError, match="brings its own"):
        load_vectors(VectorsConfig("file", str(out), language="de"))


def test_the_seed_decides_the_vectors(train):
    first, again, other = (load_vectors(train(seed=seed).out).identity for seed in (0, 0, 1))
    assert first == again != other


def test_a_folder_is_read_without_hidden_files_or_its_own_result(tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "a.txt").write_text("one two\n\nthree\n", "utf-16")
    (tmp_path / "deep" / "b").write_text("four " + "x" * 70_000)
    (tmp_path / ".hidden").write_text("five")
    for _ in range(2):
        summary = train_vectors(tmp_path, tmp_path / "out", SMALL)
        assert (summary.sentences, summary.words) == (3, 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"text": ""}, "has no words"),
        ({"text": "\n...\n"}, "has no words"),
        ({"dimensions": 2}, "training.dimensions"),
        ({"epochs": 0}, "training.epochs"),
        ({"seed": -1}, "training.seed"),
        ({"language": "English"}, "not a language code"),
        ({"pieces": 5}, "pass at least 12"),
    ],
)
def test_bad_input_writes_nothing(train, tmp_path, options, message):
    with pytest.raises(ScainError, match=message):
        train(**options)
    assert os.listdir(tmp_path) == ["corpus.txt"]


def test_the_fewest_pieces_that_the_error_advises_are_enough(train):
    assert train(pieces=12).pieces == 12


def test_bad_paths_are_refused_before_training(tmp_path):
    (tmp_path / "file").write_text(SENTENCE)
    with pytest.raises(ScainError, match="no such file or folder"):
        train_vectors(tmp_path / "absent", tmp_path / "out")
    with pytest.raises(ScainError, match="not a writable folder"):
        train_vectors(tmp_path / "file", tmp_path / "file" / "out", progress=pytest.fail)


def test_an_interrupt_or_a_full_disk_leaves_the_old_vectors(train, monkeypatch):
    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    out = train().out
    before = load_vectors(out).identity
    with pytest.raises(KeyboardInterrupt):
        train(progress=interrupt, seed=1)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(ScainError, match="No space left"):
        train(seed=1)
    assert load_vectors(out).identity == before
    assert os.listdir(out) == [FILE_NAME]


def test_version_1_still_loads_as_it_did():
    vectors = load_vectors(VERSION_1)
    assert vectors.identity == "pieces-22f6cee1321f1701"
    np.testing.assert_allclose(
        vectors.embed(["cranes"])[0], [0.041134, -0.02278, 0.023432, 0.047397], atol=1e-6
    )


def test_a_newer_version_is_refused(tmp_path):
    with safe_open(VERSION_1 / FILE_NAME, "np") as stored:
        metadata = {**stored.metadata(), "version": "2"}
    save_file(load_file(VERSION_1 / FILE_NAME), tmp_path / FILE_NAME, metadata)
    with pytest.raises(ScainError, match=r'format version "2".*upgrade'):
        load_vectors(tmp_path)


@pytest.mark.parametrize(
    "damage", [lambda whole: whole[:-1], lambda whole: whole[:40], lambda whole: whole[:-1] + b"?"]
)
def test_a_damaged_file_is_refused(tmp_path, damage):
    (tmp_path / FILE_NAME).write_bytes(damage((VERSION_1 / FILE_NAME).read_bytes()))
    with pytest.raises(ScainError, match="cut short, damaged"):
        load_vectors(tmp_path)
