"""The settings of `scain train-encoder`. This imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass

from scain_torch.errors import ScainError, quoted


@dataclass(frozen=True)
class EncoderTraining:
    base: str | None = None
    """A hub name or a folder. By default, the base model of `model=neural`."""
    fresh: bool = False
    """Start from the base model alone, even where the shipped weights fit it."""
    epochs: int = 3
    learning_rate: float = 4.5e-4
    """For a fresh start. From the shipped weights, it learns at a quarter of this."""
    restraint: float = 3.0
    """How much sentence vectors are held to the base model's own."""
    precision: str = "float32"
    """Or "bfloat16", which is several times as fast where the processor has it."""
    held_out: float = 0.05
    """The share that is kept out of training, to report on."""
    seed: int = 0

    def __post_init__(self) -> None:
        if self.precision not in ("float32", "bfloat16"):
            raise ScainError(
                f"tuning.precision is {quoted(self.precision)}; give float32 or bfloat16"
            )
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
