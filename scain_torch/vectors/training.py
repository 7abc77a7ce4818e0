"""Training SentencePiece pieces and their fastText vectors on a user's corpus."""

from __future__ import annotations

import io
import logging
import math
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sentencepiece import SentencePieceProcessor, SentencePieceTrainer

from scain_torch.errors import ScainError, import_extra, quoted
from scain_torch.vectors.config import TrainingConfig
from scain_torch.vectors.corpus import corpus_files, read_sentences
from scain_torch.vectors.entries import FEWEST_DIMENSIONS
from scain_torch.vectors.lexicon import checked_language, warn_if_japanese
from scain_torch.vectors.pieces import pieces_of
from scain_torch.vectors.streams import name_of
from scain_torch.vectors.trained_format import Trained, write_trained

_RANGES = {
    "dimensions": (FEWEST_DIMENSIONS, 2048),
    "pieces": (3, 256_000),
    "epochs": (1, 10_000),
    "window": (1, 1000),
    "seed": (0, 2**32 - 1),
    "threads": (1, 1024),
}
_KEPT_WORDS = 500_000
_STRETCH_PIECES = 500_000
_SENTENCE_PIECES = 10_000  # gensim ignores the rest of a longer sentence.
_FIRST_RATE = 0.05
_DEFAULTS = TrainingConfig()


@dataclass(frozen=True)
class TrainingSummary:
    """What was read and written. `words` counts running words."""

    out: Path
    sentences: int
    words: int
    distinct_words: int
    pieces: int
    dimensions: int
    epochs: int


def train_vectors(
    corpus: str | Path,
    out: str | Path,
    settings: TrainingConfig = _DEFAULTS,
    progress: Callable[[float], None] | None = None,
) -> TrainingSummary:
    """Train on a `corpus`, a text file or folder, and write what `load_vectors(out)` opens.

    `settings` give the sizes and the length of training.
    `progress` is called on the calling thread with the share that is done, ending at 1.
    """
    corpus, out = Path(os.path.expanduser(corpus)), Path(os.path.expanduser(out))
    report = progress or (lambda _: None)
    _check_settings(settings)
    _check_writable(out)
    import_extra("gensim.models", "vectors")
    report(0.0)
    with _scratch_folder() as scratch:
        words = scratch / "words"
        counts, sentences = _split_corpus(corpus, words, settings)
        kept = dict(counts.most_common(_KEPT_WORDS))
        warn_if_japanese(name_of(corpus), list(kept), settings.language)
        model = _train_pieces(kept, settings)
        piece_counts = _split_words(words, scratch / "pieces", model)
        report(0.1)
        epochs = settings.epochs or _enough_epochs(piece_counts.total())
        table = _train_table(
            scratch / "pieces",
            pieces_of(model),
            piece_counts,
            epochs,
            settings,
            lambda done: report(0.1 + 0.89 * done),
        )
    write_trained(out, Trained(model, table, settings.language, kept))
    report(1.0)
    return TrainingSummary(
        out, sentences, counts.total(), len(counts), len(table), settings.dimensions, epochs
    )


def _check_settings(settings: TrainingConfig) -> None:
    for option, (least, most) in _RANGES.items():
        value = getattr(settings, option)
        if option == "epochs" and value is None:
            continue
        if type(value) is not int or not least <= value <= most:
            raise ScainError(
                f"training.{option} is {quoted(value)}; "
                f"pass a whole number from {least} to {most:,}"
            )


def _check_writable(out: Path) -> None:
    """Before the training, which may take hours."""
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.exists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ScainError(
            f"{name_of(out)}: cannot write: {name_of(nearest)} is not a writable folder; "
            "pass another out="
        )


@contextmanager
def _scratch_folder() -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix="scain-") as folder:
            yield Path(folder)
    except BrokenPipeError:
        raise  # From `progress`, not from the disk.
    except OSError as error:
        raise ScainError(
            f"cannot keep the split corpus in a temporary folder: {error.strerror or error}; "
            "point TMPDIR at a disk with room for three times the corpus"
        ) from error


def _split_corpus(corpus: Path, target: Path, settings: TrainingConfig) -> tuple[Counter[str], int]:
    """Write each sentence's words once, so that no epoch repeats the analysis."""
    language = checked_language(settings.language)
    counts: Counter[str] = Counter()
    sentences = 0
    with target.open("w", encoding="utf-8") as written:
        for path in corpus_files(corpus):
            for words in read_sentences(path, language, settings.encoding):
                counts.update(words)
                sentences += 1
                print(" ".join(words), file=written)
    if not counts:
        raise ScainError(f"{name_of(corpus)}: has no words; give text with one sentence a line")
    return counts, sentences


def _train_pieces(counts: dict[str, int], settings: TrainingConfig) -> SentencePieceProcessor:
    """BPE needs only the word counts, so its memory does not grow with the corpus."""
    fewest = len(set("".join(counts))) + 2  # Also the word-start mark and the unknown piece.
    if settings.pieces < fewest:
        raise ScainError(
            f"training.pieces is {settings.pieces}, fewer than the corpus has characters; "
            f"pass at least {fewest}"
        )
    proto = io.BytesIO()
    SentencePieceTrainer.train(
        sentence_iterator=(f"{word}\t{count}" for word, count in counts.items()),
        input_format="tsv",
        model_writer=proto,
        model_type="bpe",
        vocab_size=settings.pieces,
        hard_vocab_limit=False,
        character_coverage=1.0,
        normalization_rule_name="identity",
        split_by_unicode_script=False,
        split_by_number=False,
        bos_id=-1,
        eos_id=-1,
        num_threads=settings.threads,
        minloglevel=2,
    )
    return SentencePieceProcessor(model_proto=proto.getvalue())


def _split_words(source: Path, target: Path, model: SentencePieceProcessor) -> Counter[str]:
    counts: Counter[str] = Counter()
    with source.open(encoding="utf-8") as lines, target.open("w", encoding="utf-8") as written:
        for line in lines:
            pieces = model.encode(line.rstrip("\n"), out_type=str)
            counts.update(pieces)
            for start in range(0, len(pieces), _SENTENCE_PIECES):
                print(" ".join(pieces[start : start + _SENTENCE_PIECES]), file=written)
    return counts


def _enough_epochs(corpus_pieces: int) -> int:
    """fastText's 5 passes leave a small corpus's vectors nearly parallel."""
    return min(max(math.ceil(2_000_000 / corpus_pieces), 5), 50)


def _train_table(
    source: Path,
    pieces: list[str],
    counts: Counter[str],
    epochs: int,
    settings: TrainingConfig,
    report: Callable[[float], None],
) -> NDArray[np.float32]:
    """Skip-gram vectors [pieces, D]; a piece that the corpus never shows has its n-grams'."""
    total, done = epochs * counts.total(), 0
    with _quiet_gensim():
        model = import_extra("gensim.models", "vectors").FastText(
            vector_size=settings.dimensions,
            window=settings.window,
            sg=1,
            min_count=1,
            # From 1 up this is a count: a share would thin out every word of a small corpus.
            sample=max(1e-4 * counts.total(), 20),
            bucket=min(20 * len(pieces), 2**28 // settings.dimensions),
            seed=settings.seed,
            workers=settings.threads,
        )
        model.build_vocab_from_freq(counts)
        # gensim reads a corpus on a thread of its own, where an error would hang the training.
        for stretch, size in _stretches(_repeated(source, epochs)):
            model.train(
                stretch,
                total_words=size,
                epochs=1,
                start_alpha=_FIRST_RATE * (1 - done / total),
                end_alpha=_FIRST_RATE * (1 - (done + size) / total) + 1e-6,
            )
            done += size
            report(done / total)
        table = np.array([model.wv[piece] for piece in pieces], np.float32)
    return _without_common_direction(table)


def _without_common_direction(table: NDArray[np.float32]) -> NDArray[np.float32]:
    """Negative sampling pushes all vectors one way, which would make all words look alike."""
    common = table.mean(axis=0)
    return table - np.outer(table @ common, common / (common @ common))


def _repeated(source: Path, epochs: int) -> Iterator[list[str]]:
    for _ in range(epochs):
        with source.open(encoding="utf-8") as lines:
            yield from (line.rstrip("\n").split(" ") for line in lines)


def _stretches(sentences: Iterable[list[str]]) -> Iterator[tuple[list[list[str]], int]]:
    """Runs of sentences that fit in memory, each with its number of pieces."""
    stretch, size = [], 0
    for sentence in sentences:
        stretch.append(sentence)
        size += len(sentence)
        if size >= _STRETCH_PIECES:
            yield stretch, size
            stretch, size = [], 0
    if stretch:
        yield stretch, size


@contextmanager
def _quiet_gensim() -> Iterator[None]:
    logger = logging.getLogger("gensim")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
