"""Where and how the filter runs. Only `seed` and `dtype` can change a result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from scain_torch.errors import ScainError, quoted


@dataclass(frozen=True)
class RunConfig:
    device: str = "auto"
    dtype: str = "float32"
    seed: int = 0
    memory_mb: int = 512
    """The working memory that batch sizes are chosen to fit, beyond the vectors."""
    compile: bool = False
    """Compile the step as one graph."""

    def __post_init__(self) -> None:
        if self.dtype not in ("float32", "float64"):
            raise ScainError(f"dtype {quoted(self.dtype)} is unknown; choose float32 or float64")
        if not (isinstance(self.memory_mb, int | float) and self.memory_mb >= 1):
            raise ScainError(f"memory_mb is {quoted(self.memory_mb)}; give at least 1")

    @classmethod
    def of(cls, options: dict[str, Any]) -> RunConfig:
        """From keywords, which may hold torch's and NumPy's own types."""
        for name in options.keys() - vars(cls()).keys():
            raise TypeError(f"unexpected keyword argument {name!r}")
        named = options.keys() & {"device", "dtype"}
        options = options | {name: str(options[name]).removeprefix("torch.") for name in named}
        run = cls(**options)
        return replace(run, seed=int(run.seed)) if isinstance(run.seed, Integral) else run

    @property
    def memory_bytes(self) -> int:
        return int(self.memory_mb * 2**20)
