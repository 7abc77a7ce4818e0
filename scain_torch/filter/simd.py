"""The kernels' arithmetic on one vector, in loops that Numba turns into SIMD code.

A row of angles here has D numbers, so that no loop has a remainder: a zero, then the A angles.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, register_jitable
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.filter import sphere
from scain_torch.filter.compiling import Kernel
from scain_torch.filter.noise import PRIME

Row = NDArray[np.float32]
F = TypeVar("F", bound=Callable[..., Any])

_MARGIN = 128
ZERO, ONE = np.float32(0), np.float32(1)
_PERIOD, _TINY = np.float32(sphere.PERIOD), np.float32(1e-37)
_QUARTER, _TURN = np.float32(math.pi / 2), np.float32(math.tau)


# Sums may be reordered, but a NaN stays one. No array is made, so none is reference-counted.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "afn", "arcp"},
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def compiled(function: F) -> F:
    """For other compiled functions to call. Those of this module are small, and are inlined."""
    return cast(
        F, register_jitable(**_OPTIONS, forceinline=function.__module__ == __name__)(function)
    )


def entry_point(allocates: bool = False) -> Callable[[Callable[..., None]], Kernel]:
    return lambda function: Kernel(function, _OPTIONS | {"_nrt": allocates, "nogil": True})


@intrinsic
def _count_up(_: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", place, context.get_constant(numba.int64, 1), "monotonic")

    return numba.int64(counter), generate


@compiled
def claim(taken: NDArray[np.int64]) -> int:
    """The next number that no thread has had from the counter `taken` [1]."""
    return _count_up(taken)  # type: ignore[call-arg]


def array_of(tensor: Tensor) -> NDArray[Any]:
    return tensor.contiguous().numpy()


def spaced(*shapes: tuple[int, int]) -> list[Row]:
    """Empty arrays for arithmetic to write to. Where two arrays lie close, a loop takes another
    path, which rounds otherwise; so these lie apart from each other and from any other."""
    block = np.empty(sum([rows * size + _MARGIN for rows, size in shapes]) + _MARGIN, np.float32)
    arrays, start = [], _MARGIN
    for rows, size in shapes:
        arrays.append(np.ndarray((rows, size), np.float32, block, 4 * start))
        start += rows * size + _MARGIN
    return arrays


def _series(function: Callable[[Any], Any], end: float, degree: int) -> tuple[np.float32, ...]:
    """`function(x)` from 0 to `end`, as a polynomial in x², the highest power first."""
    fit = Chebyshev.interpolate(lambda square: function(np.sqrt(square)), degree, [0, end**2])
    return tuple(fit.convert(kind=Polynomial).coef[::-1].astype(np.float32))


_ARCTANGENT = _series(lambda x: np.arctan(x) / x, 1, 7)
_SINE, _COSINE = _series(lambda x: np.sin(x) / x, math.pi, 6), _series(np.cos, math.pi, 7)

_EXPONENTIAL = tuple(np.float32(1 / math.factorial(power)) for power in range(10, -1, -1))


@compiled
def _polynomial(terms: tuple[np.float32, ...], square: np.float32) -> np.float32:
    total = terms[0]
    for term in terms[1:]:
        total = total * square + term
    return total


@compiled
def exponential(power: np.float32) -> np.float32:
    """Of `power` clamped to ±30. The library's own is a call, which no loop can vectorise."""
    root = _polynomial(
        _EXPONENTIAL, min(max(power, np.float32(-30)), np.float32(30)) / np.float32(32)
    )
    for _ in range(5):
        root *= root
    return root


@compiled
def dots(row: Row, others: Row, count: int, out: Row) -> None:
    """`row` times each of the first `count` `others`, four at a time to read it less often."""
    for first in range(0, count, 4):
        last = count - 1
        a, b = others[first], others[min(first + 1, last)]
        c, d = others[min(first + 2, last)], others[min(first + 3, last)]
        one, two, three, four = ZERO, ZERO, ZERO, ZERO
        for i in range(len(row)):
            one += row[i] * a[i]
            two += row[i] * b[i]
            three += row[i] * c[i]
            four += row[i] * d[i]
        out[min(first + 3, last)], out[min(first + 2, last)] = four, three
        out[min(first + 1, last)], out[first] = two, one


@compiled
def draw(key: NDArray[np.int64], purpose: int, particle: int, position: int) -> int:
    """`Noise`'s hash, from the turn's row of its keys."""
    address = np.uint64(purpose * 2**28 + particle * 2**14 + position)
    slope, prime = np.uint64(key[0]), np.uint64(PRIME)
    mixed = (slope * address + np.uint64(key[1])) % prime
    return np.int64((mixed * mixed + slope) % prime)  # type: ignore[return-value]


@compiled
def wrap(longitude: np.float32) -> np.float32:
    return longitude - _PERIOD * np.rint(longitude / _PERIOD)


@compiled
def copy(source: Row, out: Row) -> None:
    for i in range(len(out)):
        out[i] = source[i]


@compiled
def clear(out: Row) -> None:
    for i in range(len(out)):
        out[i] = ZERO


@compiled
def add(source: Row, share: np.float32, out: Row) -> None:
    for i in range(len(out)):
        out[i] += share * source[i]


@compiled
def mix(start: Row, end: Row, share: np.float32, noise: Row, scale: np.float32, out: Row) -> None:
    """(1 - share)·start + share·end + scale·noise."""
    for i in range(len(out)):
        out[i] = (ONE - share) * start[i] + share * end[i] + scale * noise[i]


@compiled
def squared_length(row: Row) -> np.float32:
    total = ZERO
    for i in range(len(row)):
        total += row[i] * row[i]
    return total


@compiled
def squared_distance(one: Row, other: Row) -> np.float32:
    total = ZERO
    for i in range(len(one)):
        total += (one[i] - other[i]) * (one[i] - other[i])
    gap = one[1] - other[1]
    return max(total + (wrap(gap) * wrap(gap) - gap * gap), ZERO)


@compiled
def _sums_before(vector: Row, out: Row) -> None:
    """The sum of the squares before each place. Each addition waits for the last, so four
    quarters run side by side; a scan by shuffles is no faster."""
    n = len(vector) // 4
    a, b, c, d = vector[:n], vector[n : 2 * n], vector[2 * n : 3 * n], vector[3 * n :]
    e, f, g, h = out[:n], out[n : 2 * n], out[2 * n : 3 * n], out[3 * n :]
    first, second, third, fourth = ZERO, ZERO, ZERO, ZERO
    for i in range(n):
        second += a[i] * a[i]
        third += b[i] * b[i]
        fourth += c[i] * c[i]
    third += second
    fourth += third
    for i in range(n):
        e[i], f[i], g[i], h[i] = first, second, third, fourth
        first += a[i] * a[i]
        second += b[i] * b[i]
        third += c[i] * c[i]
        fourth += d[i] * d[i]
    for i in range(n, len(d)):
        h[i] = fourth
        fourth += d[i] * d[i]


@compiled
def to_sphere(vector: Row, metric: Row, out: Row) -> None:
    _sums_before(vector, out)
    for i in range(len(out)):
        across, up = out[i], vector[i] * vector[i]
        steep = up > across
        # The smaller side over the larger, with one reciprocal root and no division.
        tangent = (across if steep else up) / np.sqrt(across * up + _TINY)
        angle = tangent * _polynomial(_ARCTANGENT, tangent * tangent)
        out[i] = np.copysign(_QUARTER - angle if steep else angle, vector[i]) * metric[i]
    if vector[0] < 0:
        out[1] = np.copysign(_PERIOD / np.float32(2), vector[1]) - out[1]


@compiled
def from_sphere(angles: Row, metric: Row, cosines: Row, out: Row) -> None:
    for i in range(len(out)):
        radians = angles[i] / (metric[i] + _TINY)
        radians -= _TURN * np.rint(radians / _TURN)
        out[i] = radians * _polynomial(_SINE, radians * radians)
        cosines[i] = _polynomial(_COSINE, radians * radians)
    radius = ONE
    for i in range(len(out) - 1, 0, -1):
        out[i] *= radius
        radius *= cosines[i]
    out[0] = radius


@compiled
def correct(prior: Row, gain: np.float32, observed: Row) -> np.float32:
    """Turn `observed` into the corrected mean. Returns the squared innovation."""
    observed[1] = prior[1] + wrap(observed[1] - prior[1])
    total = ZERO
    for i in range(len(observed)):
        innovation = observed[i] - prior[i]
        total += innovation * innovation
        observed[i] = prior[i] + gain * innovation
    observed[1] = wrap(observed[1])
    return total
