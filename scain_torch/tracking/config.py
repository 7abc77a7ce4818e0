"""Where and how the filter runs. Only `seed` and `dtype` can change a result."""

from __future__ import annotations

from dataclasses import dataclass

from scain_torch.errors import ScainError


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
        if not self.memory_mb >= 1:
            raise ScainError(f"memory_mb is {self.memory_mb}; give at least 1")

    @property
    def memory_bytes(self) -> int:
        return self.memory_mb * 2**20
