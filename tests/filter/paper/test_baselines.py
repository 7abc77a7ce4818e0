import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from benchmarks.reference import GeneratorDraws, ReferenceFilter
from benchmarks.vectorised import VectorisedFilter
from tests.filter.paper.cases import SCRIPTS, paper_cases
from tests.filter.paper.table_draws import TableDraws
from tests.filter.scripts import DIMENSIONS, make_model
from tests.filter.settings import PAPER


@paper_cases
def test_the_vectorised_filter_matches_the_reference(config):
    draws = TableDraws(make_model(config))
    for script in SCRIPTS:
        slow = ReferenceFilter(config, script.senses, draws)
        fast = VectorisedFilter(config, script.senses, draws, np.float64)
        for utterance in script.turns:
            actual, expected = fast.step(utterance), slow.step(utterance)
            assert_allclose(np.concatenate(actual), np.concatenate(expected), atol=1e-8)
            assert_allclose(fast.contexts, slow.contexts, atol=1e-8)
            assert fast.map_slots == {word: entry.slot for word, entry in slow.map.items()}


def test_the_vectorised_filter_stays_in_float32_and_close_to_float64():
    script = SCRIPTS[0]
    single = VectorisedFilter(PAPER, script.senses)
    draws = GeneratorDraws(DIMENSIONS, dtype=np.float32)
    double = VectorisedFilter(PAPER, script.senses, draws, np.float64)
    for utterance in script.turns:
        actual, expected = single.step(utterance), double.step(utterance)
        assert_allclose(np.concatenate(actual), np.concatenate(expected), atol=1e-3)
    held = (single.contexts, single.window_mean, single.window_variance, *single.chosen[1:])
    assert {array.dtype for array in held} == {np.dtype(np.float32)}


def test_the_baselines_do_not_import_torch():
    code = (
        "import sys, benchmarks.reference, benchmarks.vectorised; sys.exit('torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[3])
