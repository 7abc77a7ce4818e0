"""Dataclasses of tensors whose axes are named, so that rows can be picked, joined and padded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, dataclass_transform

import torch
from torch import Tensor


class Layout(NamedTuple):
    axes: str
    """One letter an axis, starting with B."""
    fill: float
    """What padding holds."""


def tensor(axes: str, fill: float = 0, *, default: Any = MISSING) -> Any:
    return field(default=default, metadata={"layout": Layout(axes, fill)})


class Batch:
    """Every method returns a new object, and leaves the tensors of this one as they are."""

    FIELDS: ClassVar[tuple[str, ...]]
    LAYOUT: ClassVar[dict[str, Layout]]

    def tensors(self) -> dict[str, Tensor]:
        return {name: value for name in self.LAYOUT if (value := getattr(self, name)) is not None}

    def replace(self, **changes: Any) -> Self:
        if not torch.compiler.is_compiling():
            copy = object.__new__(type(self))
            vars(copy).update(vars(self), **changes)
            if len(vars(copy)) == len(self.FIELDS):
                return copy
        # Older versions of `torch.compile` can follow neither `vars(self)` nor `type(self)`.
        held = {name: getattr(self, name) for name in self.FIELDS}
        return self.__class__(**{**held, **changes})

    def to(self, *args: Any, **kwargs: Any) -> Self:
        """Like `nn.Module.to`: a dtype applies to the floating-point tensors alone."""
        like = next(iter(self.tensors().values())).new_empty(0, dtype=torch.int8)
        like = like.to(*args, **kwargs)
        dtype = like.dtype if like.is_floating_point() else None
        return self.replace(
            **{
                name: value.to(like.device, dtype if value.is_floating_point() else None)
                for name, value in self.tensors().items()
            }
        )

    def detach(self) -> Self:
        """The same values, cut off from their gradients."""
        return self.replace(**{name: value.detach() for name, value in self.tensors().items()})

    def select(self, rows: Tensor | Sequence[int] | slice) -> Self:
        """The conversations at `rows`."""
        if isinstance(rows, slice):
            return self.__class__(**{name: value[rows] for name, value in self.tensors().items()})
        tensors = self.tensors()
        index = torch.as_tensor(rows, device=next(iter(tensors.values())).device)
        return self.__class__(
            **{name: value.index_select(0, index) for name, value in tensors.items()}
        )

    def padded(self, **sizes: int) -> Self:
        """A copy whose named axes are at least this long."""
        grown = {}
        for name, value in self.tensors().items():
            axes, fill = self.LAYOUT[name]
            shape = [max(sizes.get(a, 0), n) for a, n in zip(axes, value.shape, strict=True)]
            grown[name] = pad(value, shape, fill)
        return self.replace(**grown)

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """One batch of them all, padded to the largest."""
        if len(parts) == 1:
            return parts[0]
        joined = {}
        for name in parts[0].tensors():
            joined[name] = _join([getattr(part, name) for part in parts], cls.LAYOUT[name].fill)
        return cls(**joined)

    @classmethod
    def gather(cls, picks: Sequence[tuple[Self, Sequence[int]]]) -> Self:
        """`concat` of some rows of each batch, with one copy instead of two, and no gradient."""
        held = picks[0][0].tensors()
        device = next(iter(held.values())).device
        rows = [torch.tensor(each, device=device) for _, each in picks]
        joined = {}
        for name in held:
            values = [getattr(batch, name) for batch, _ in picks]
            if len({value.shape[1:] for value in values}) > 1:
                chosen = [value.index_select(0, at) for value, at in zip(values, rows, strict=True)]
                joined[name] = _join(chosen, cls.LAYOUT[name].fill)
                continue
            joined[name] = values[0].new_empty(sum(map(len, rows)), *values[0].shape[1:])
            parts = joined[name].split([len(at) for at in rows])
            for part, value, at in zip(parts, values, rows, strict=True):
                torch.index_select(value, 0, at, out=part)
        return cls(**joined)

    def where(self, chosen: Tensor, other: Self) -> Self:
        """Rows of this batch where `chosen` [B], and of `other` elsewhere."""
        merged, masks = {}, {1: chosen}
        for name, (axes, fill) in self.LAYOUT.items():
            mine, theirs = getattr(self, name), getattr(other, name)
            if mine is not theirs:
                if len(axes) not in masks:
                    masks[len(axes)] = chosen.view(-1, *[1] * (len(axes) - 1))
                mask, theirs = masks[len(axes)], pad(theirs, mine.shape, fill)
                if "P" in axes and axes[-1] in "DA":
                    merged[name] = blend(mask, mine.nan_to_num(0, 0, 0), theirs)
                else:
                    merged[name] = torch.where(mask, mine, theirs)
        return self.replace(**merged)


def blend(chosen: Tensor, mine: Tensor, theirs: Tensor) -> Tensor:
    """`torch.where` for finite vectors, several times faster on a CPU."""
    return torch.lerp(theirs, mine, chosen.to(mine.dtype))


def _join(values: Sequence[Tensor], fill: float) -> Tensor:
    shapes = {value.shape[1:] for value in values}
    if len(shapes) == 1:
        return torch.cat(list(values))
    sizes = [len(value) for value in values]
    joined = values[0].new_full((sum(sizes), *map(max, zip(*shapes, strict=True))), fill)
    for part, value in zip(joined.split(sizes), values, strict=True):
        part[tuple(map(slice, value.shape))] = value
    return joined


def pad(value: Tensor, shape: Sequence[int], fill: float) -> Tensor:
    if tuple(shape) == value.shape:
        return value
    if not value.numel():  # Some versions of torch cannot pad an empty axis.
        return value.new_full(shape, fill)
    ends = [end for n, m in zip(value.shape, shape, strict=True) for end in (m - n, 0)]
    return torch.nn.functional.pad(value, ends[::-1], value=fill)


B = TypeVar("B", bound=Batch)


@dataclass_transform(field_specifiers=(tensor,), kw_only_default=True)
def batched(cls: type[B]) -> type[B]:
    """Make `cls` a dataclass, and record the layout of its tensors."""
    declared: Any = dataclass(cls, kw_only=True, eq=False)
    cls.FIELDS = tuple(f.name for f in fields(declared))
    cls.LAYOUT = {f.name: f.metadata["layout"] for f in fields(declared) if f.metadata}
    return cls
