"""The settings of `scain train-encoder`. This imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass

from scain_torch.errors import ScainError, quoted


@dataclass(frozen=True)
class EncoderTraining:
    base: str | None = None
    """A hub name or a folder. By default, the base model of `model=neural`."""
    fresh: bool = False
    """Start from untrained heads, even where the shipped ones fit the base model."""
    epochs: int = 4
    learning_rate: float = 1.5e-3
    """For untrained heads. Those that start from the shipped ones learn at a tenth of it."""
    restraint: float = 1.0
    """How much the vectors are held to the base model's own."""
    held_out: float = 0.05
    """The share that is kept out of training, to report on."""
    seed: int = 0

    def __post_init__(self) -> None:
        ranges = {
            "epochs": (int, 1, 10_000),
            "learning_rate": (int | float, 1e-9, 1),
            "restraint": (int | float, 0, 1000),
            "held_out": (int | float, 0, 0.5),
            "seed": (int, 0, 2**31),
        }
        for name, (kind, low, high) in ranges.items():
            value = getattr(self, name)
            if not (isinstance(value, kind) and low <= value <= high):
                number = "a whole number" if kind is int else "a number"
                raise ScainError(
                    f"tuning.{name} is {quoted(value)}; give {number} from {low:g} to {high:g}"
                )
