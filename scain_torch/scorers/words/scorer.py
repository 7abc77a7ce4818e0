"""The word vectors behind the seam."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch

from scain_torch.filter import hardware
from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default import likelihood
from scain_torch.filter.rule import Space
from scain_torch.scorers.queries import Queries
from scain_torch.scorers.scorer import Scorer, Scores
from scain_torch.scorers.words import kernel
from scain_torch.scorers.words.measuring import Measured, measure
from scain_torch.scorers.words.tables import SenseTables
from scain_torch.text.targets import Targets

_WORTH_A_THREAD = 256
"""Heard words."""
_SECONDS_A_CALL, _SECONDS_A_PAIR = 5e-4, 6e-6
"""About what the kernel saves: on a call, and on each heard word for each tracked one."""
_TABLES_KEPT = 4
_NO_MASK, _NOTHING = np.zeros((0, 0), np.bool_), np.zeros((0, 0, 0), np.float32)


class Started(NamedTuple):
    """The kernel's work, which other threads may have begun."""

    finish: hardware.Job
    scores: Scores


class WordScorer(Scorer[Measured | Started]):
    name = "words"
    explains = reads_descriptions = True

    def __init__(
        self, targets: Targets, config: PosteriorConfig, space: Space, beside_encoder: bool
    ) -> None:
        self._targets, self._config, self._space = targets, config, space
        self._beside_encoder, self._can_fuse = beside_encoder, hardware.can_fuse(space.spread)
        self._kernel_settings: tuple[np.ndarray, np.ndarray] | None = None
        self._latest: tuple[object, SenseTables] | None = None

    @property
    def is_fused(self) -> bool:
        return self._can_fuse and kernel.score_turns.is_ready

    def measure(self, queries: Queries) -> Measured | Started:
        tables = self._tables()
        tables.add([target for segment in queries.segments for target in segment.targets])
        # The kernel does both halves at once, and has no gradient.
        started, lost = (
            None,
            _SECONDS_A_CALL + _SECONDS_A_PAIR * len(queries.tokens.rows) * queries.shape[2],
        )
        if self._can_fuse and torch.is_inference_mode_enabled():
            started = kernel.score_turns.is_wanted(lost) and self._start_kernel(queries, tables)
        return started or measure(queries, self._targets, tables, self._config.kalman)

    def weigh(self, measured: Measured | Started, space: Space) -> Scores:
        if isinstance(measured, Started):
            measured.finish()
            return measured.scores
        factors, settings = likelihood.factors_for(measured.traits, space), space.settings
        share = settings.encoder_words**factors.thinness if self._beside_encoder else None
        scores, evidence = likelihood.turn_scores(measured.words, factors, settings, share)
        by_word = measured.by_slot(evidence)[measured.heard] if measured.explain else None
        return Scores(measured.by_slot(scores) * measured.active, by_word)

    def _tables(self) -> SenseTables:
        """Trackers with the same settings share them."""
        kept = self._targets.prepared
        if self._latest is None or self._latest[0] is not kept:
            if len(kept) >= _TABLES_KEPT and self._config not in kept:
                del kept[next(iter(kept))]
            tables = kept.get(self._config) or SenseTables(self._targets, self._space)
            self._latest = kept, kept.setdefault(self._config, tables)
        return self._latest[1]

    def _start_kernel(self, queries: Queries, tables: SenseTables) -> Started | None:
        vocabulary, tokens, explain = self._targets.vocabulary, queries.tokens, queries.explain
        if self._kernel_settings is None:
            numbers = vars(self._config) | {"spread": vocabulary.general.spread}
            numbers |= {"sharpness": tables.sharpness}
            numbers |= {} if self._beside_encoder else {"encoder_words": 1}
            record = tuple(numbers[name] for name in kernel.SETTINGS.names or ())
            metric = np.append(np.float32(0), vocabulary.metric.numpy())
            self._kernel_settings = np.array([record], kernel.SETTINGS), metric
        scores = np.zeros(queries.shape, np.float32)
        evidence = np.zeros((len(tokens.rows) * explain, *scores.shape[2:]), np.float32)
        taken, score = np.zeros(1, np.int64), kernel.score_turns
        arguments = (
            *self._kernel_settings,
            kernel.Words(
                vocabulary.directions.array, vocabulary.weight, vocabulary.rarity, vocabulary.lemma
            ),
            self._targets.vectors.array,
            tables.senses,
            tables.lemmas,
            queries.seats,
            tokens.edges,
            tokens.rows,
            _NO_MASK if tokens.counted is None else tokens.counted,
            _NOTHING
            if queries.contexts is None
            else np.ascontiguousarray(queries.contexts.numpy()),
            scores,
            evidence,
        )
        if not (score.is_ready or score.prepare(taken + len(scores), *arguments)):
            return None
        helpers = min(len(scores), len(tokens.rows) // _WORTH_A_THREAD)
        finish = hardware.start_sharing(lambda: score.run(taken, *arguments), helpers)
        by_word = torch.from_numpy(evidence) if explain else None
        return Started(finish, Scores(torch.from_numpy(scores), by_word))
