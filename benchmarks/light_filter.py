"""The nearest model that the `particles` library can express, and a script that times it there.

It is a bootstrap filter on a sense and a noisy context, weighed by the distance to the sense's
fixed vector: no landmarks for words, no Kalman update, no angles, no new senses. So it does a
small part of the paper's work. This file needs only NumPy, so that another Python can run it.
"""

from __future__ import annotations

import sys
import time
from typing import Any

import numpy as np

PER_SENSE = 20
RATE = 0.5
NOISE = 0.002
SHARPNESS = 5.0


def first_particles(senses: np.ndarray) -> np.ndarray:
    """[P, 1 + D]: a sense's number, then the context."""
    particles = np.zeros((PER_SENSE * len(senses), 1 + senses.shape[1]), np.float32)
    particles[:, 0] = np.arange(len(particles)) % len(senses)
    return particles


def moved(particles: np.ndarray, mean: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    noise = generator.standard_normal((len(particles), len(mean)), np.float32)
    return np.column_stack(
        [particles[:, 0], (1 - RATE) * particles[:, 1:] + RATE * mean + NOISE * noise]
    )


def log_weights(particles: np.ndarray, senses: np.ndarray) -> np.ndarray:
    contexts = particles[:, 1:] / np.linalg.norm(particles[:, 1:], axis=1, keepdims=True)
    distances = np.linalg.norm(contexts - senses[particles[:, 0].astype(int)], axis=1)
    return -SHARPNESS * np.log(distances + 1e-6)


def run_in_library(senses: np.ndarray, means: np.ndarray) -> None:
    import particles

    generator = np.random.default_rng(0)

    class Model(particles.FeynmanKac):
        def M0(self, count: int) -> np.ndarray:
            return moved(first_particles(senses), means[0], generator)

        def M(self, turn: int, previous: np.ndarray) -> np.ndarray:
            return moved(previous, means[turn], generator)

        def logG(self, turn: int, previous: Any, current: np.ndarray) -> np.ndarray:
            return log_weights(current, senses).astype(np.float64)

    run = particles.SMC(fk=Model(len(means)), N=PER_SENSE * len(senses), collect="off")
    for _ in run:
        np.bincount(run.X[:, 0].astype(int), run.W, len(senses))


def main(path: str) -> None:
    """Print the seconds that the episodes in an .npz file take, its compiler's warm-up aside."""
    arrays = dict(np.load(path))
    episodes = [(arrays[f"senses{n}"], arrays[f"means{n}"]) for n in range(len(arrays) // 2)]
    for _ in range(2):
        start = time.perf_counter()
        for episode in episodes:
            run_in_library(*episode)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(sys.argv[1])
