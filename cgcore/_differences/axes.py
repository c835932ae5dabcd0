"""The changes in f along each variable, and what their digits show of f's precision."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._differences.neighbours import Neighbours
from cgcore._differences.stencil import Indices, Stencil, Vector

DOUBLE, SINGLE = 2.0**-52, 2.0**-23


class Axes:
    """f along each of the real variables through one point.

    `rounding` is that of float32 for as long as no value has shown more digits.
    `grain` is the largest power of two that has divided every change, or 0 before the first.
    It shows the rounding of a large term that cancels inside f.
    """

    def __init__(self, neighbours: Neighbours, point: NDArray[Any], f: float) -> None:
        self._neighbours, self._point, self._f = neighbours, point, f
        self._user_errors = np.geterr()
        self.x: Vector = point.reshape(-1).view(np.float64)
        self.rounding = SINGLE if _is_single(f) else DOUBLE
        self.grain = 0.0

    def changes(self, indices: Indices, steps: Vector) -> Vector:
        if not indices.size:
            return np.empty(0)
        shifts: NDArray[Any] = steps
        if self._point.dtype.kind == "c":
            indices, shifts = indices // 2, np.where(indices % 2, 1j * steps, steps)
        numbers = self._point.take(indices) + shifts
        moves = list(zip(indices.tolist(), numbers.tolist(), strict=True))
        with np.errstate(**self._user_errors):
            values = self._neighbours.around(self._point, moves)
        if self.rounding == SINGLE and not all(map(_is_single, values)):
            self.rounding = DOUBLE
        changes: Vector = np.array(values) - self._f
        changes[np.isinf(changes)] = np.nan
        if (bit := _lowest_bit(changes)) < (self.grain or math.inf):
            self.grain = bit
        return changes

    def measure(self, indices: Indices, steps: Vector) -> Stencil:
        steps = (self.x[indices] + steps) - self.x[indices]  # What x really moves by.
        return Stencil(steps, self.changes(indices, steps), self.changes(indices, -steps))


def _is_single(value: float) -> bool:
    return not math.isfinite(value) or math.ldexp(math.frexp(value)[0], 24).is_integer()


def _lowest_bit(changes: Vector) -> float:
    fractions, exponents = np.frexp(changes[np.abs(changes) > 0])
    digits = np.ldexp(fractions, 53).astype(np.int64)
    return float(np.ldexp(digits & -digits, exponents - 53).min(initial=math.inf))
