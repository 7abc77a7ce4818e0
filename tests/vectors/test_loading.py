import bz2
import gzip
import io
import lzma
import os
import pickle
import subprocess
import sys
import tarfile
import zipfile

import numpy as np
import pytest
import torch
from gensim.models import KeyedVectors
from safetensors.numpy import save_file

from scain_torch.errors import ScainError
from scain_torch.vectors.config import VectorsConfig
from scain_torch.vectors.loading import load_vectors

TEXT = b"2 3\ncrane 1 2 3\nbird 4 5 6\n"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "vectors").write_bytes(TEXT)
    return tmp_path / "vectors"


def test_shipped_vectors_are_loaded_once_and_vectors_pass_through():
    english = load_vectors()
    assert load_vectors(VectorsConfig()) is english
    assert load_vectors(english) is english


def test_importing_the_loader_imports_nothing_heavy():
    code = "import sys, scain_torch.vectors.loading; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"gensim", "spacy", "wordfreq", "sentencepiece"}.intersection(modules)


def test_every_way_to_name_a_file(path, monkeypatch):
    monkeypatch.setenv("HOME", str(path.parent))
    sources = [path, str(path), "~/vectors", VectorsConfig("file", str(path), "word2vec")]
    assert len({load_vectors(source).identity for source in sources}) == 1


def undated_gzip(content):
    return gzip.compress(content, mtime=0)


@pytest.mark.parametrize(
    "compress", [undated_gzip, bz2.compress, lzma.compress], ids=["gzip", "bz2", "lzma"]
)
def test_compression_is_detected_from_content(path, compress):
    plain = load_vectors(path).identity
    path.write_bytes(compress(TEXT))
    assert load_vectors(path).identity == plain
    path.write_bytes(compress(TEXT)[:-9])
    with pytest.raises(ScainError, match="compressed data is cut short"):
        load_vectors(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "french"}, "choose english, japanese or file"),
        ({"kind": "english"}, "vectors.path does not apply"),
        ({"path": None}, "pass vectors.path"),
        ({"path": "englsh"}, "englsh: no such file; vectors are english"),
        ({"path": "a\x1b[2J"}, r"a\\x1b\[2J: no such file"),
        ({"format": "csv"}, "choose from auto"),
        ({"max_words": 0}, "max_words"),
        ({"language": "English"}, "not a language code"),
        ({"language": "jp"}, "not a language code"),
        ({"tokenizer": "absent.model"}, "absent.model: cannot read"),
    ],
)
def test_bad_options(path, options, message):
    with pytest.raises(ScainError, match=message):
        load_vectors(VectorsConfig(**{"kind": "file", "path": str(path), **options}))


def test_a_bare_tensor_points_to_table_vectors():
    with pytest.raises(ScainError, match="TableVectors"):
        load_vectors(torch.ones(3, 3))


def test_a_folder_or_a_pipe_is_not_a_vector_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ScainError, match="is a folder with no"):
        load_vectors(tmp_path)
    with pytest.raises(ScainError, match="not a regular file"):
        load_vectors(tmp_path / "pipe")


def test_a_pickle_is_never_run(path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(path.parent / "ran"),)

    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        path.write_bytes(pickle.dumps(MakesFolder(), protocol))
        with pytest.raises(ScainError):
            load_vectors(path)
    assert not (path.parent / "ran").exists()


def save_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo("glove.txt"), TEXT)


def save_tar(path):
    with tarfile.open(path, "w") as archive:
        archive.addfile(tarfile.TarInfo("empty.bin"), io.BytesIO())
    path.write_bytes(undated_gzip(path.read_bytes()))


def save_array(path):
    with path.open("wb") as file:
        np.save(file, np.ones((3, 3)))


@pytest.mark.parametrize(
    ("save", "advice"),
    [
        (lambda path: KeyedVectors(3).save(str(path)), "pickle.*save_word2vec_format"),
        (lambda path: torch.save(torch.ones(3, 3), path), "pickle.*TableVectors"),
        (lambda path: save_file({"w": np.ones((3, 3))}, path), "safetensors.*TableVectors"),
        (lambda path: path.write_text("version https://git-lfs\nsize 9\n"), "git lfs pull"),
        (lambda path: path.write_bytes(bytes(range(256))), "is not word2vec, GloVe or fastText"),
        (save_array, "NumPy array"),
        (save_zip, "unpack it"),
        (save_tar, "unpack it"),
    ],
)
def test_other_files_get_advice(path, save, advice):
    save(path)
    with pytest.raises(ScainError, match=advice):
        load_vectors(path)
