"""The changes in f along the axes through one point, measured without leaving the box."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._differences.neighbours import Move, Neighbours
from cgcore._differences.stencil import CENTRAL, ONE_SIDED, Indices, Stencil, Vector
from cgcore._options.bounds import Box

DOUBLE, SINGLE = 2.0**-52, 2.0**-23

_TWO_STEPS = 2.25  # The room that a one-sided stencil needs, in steps, with some for rounding.


class BasePoint:
    """A point and the values of f near it. Its vectors leave out variables with equal bounds.

    `rounding` is that of float32 for as long as no value has shown more digits.
    `grain` is the largest power of two that has divided every change, or 0 before the first.
    It shows the rounding of a large term that cancels inside f.
    """

    def __init__(
        self,
        neighbours: Neighbours,
        point: NDArray[Any],
        f: float,
        box: Box | None,
        units: Vector | None = None,
    ) -> None:
        self._neighbours, self._user_errors = neighbours, np.geterr()
        self.point, self.f = point, f
        x = point.reshape(-1).view(np.float64)
        self.is_bounded = box is not None
        self.free: Indices = np.arange(x.size)
        self.x: Vector = x
        self.lower: Vector | float = -math.inf
        self.upper: Vector | float = math.inf
        if box is not None:
            lower, upper = (side + np.zeros(x.size) for side in box)
            self.free = free = np.flatnonzero(lower < upper)
            self.x, self.lower, self.upper = x[free], lower[free], upper[free]
        self._units = None if units is None else units[self.free]
        self.rounding = SINGLE if _is_single(f) else DOUBLE
        self.grain = 0.0

    @property
    def size(self) -> Vector:
        return np.maximum(np.abs(self.x), 1.0 if self._units is None else self._units)

    def guess(self, typical: float) -> Vector:
        """Return x_scale, or else the size of each variable, which for 0 is `typical`."""
        return (
            np.where(self.x == 0, typical, np.abs(self.x)) if self._units is None else self._units
        )

    @property
    def noise(self) -> float:
        """The rounding that the values so far have shown."""
        return max(self.rounding * abs(self.f), self.grain)

    def changes(self, moves: list[Move]) -> Vector:
        """Return the change in f after each move, or NaN where f is not finite."""
        if not moves:
            return np.empty(0)
        with np.errstate(**self._user_errors):
            values = self._neighbours.around(self.point, moves)
        if self.rounding == SINGLE and not all(map(_is_single, values)):
            self.rounding = DOUBLE
        changes: Vector = np.array(values) - self.f
        changes[np.isinf(changes)] = np.nan
        if (bit := _lowest_bit(changes)) < (self.grain or math.inf):
            self.grain = bit
        return changes

    def shifted(self, shift: Vector) -> float:
        """Return the change in f after a shift, which the box cuts short."""
        return float(self.shifted_by_each(shift[None])[0])

    def shifted_by_each(self, shifts: Vector) -> Vector:
        return self.changes([(self.free, x) for x in self.clip(self.x + shifts)])

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def projected(self, slopes: Vector) -> Vector:
        """Return x - clip(x - slopes), without its rounding."""
        if not self.is_bounded:
            return slopes
        return np.minimum(np.maximum(slopes, self.x - self.upper), self.x - self.lower)

    def doubt(self, slopes: Vector, errors: Vector) -> Vector:
        """Return how far errors in the slopes can move the projected ones."""
        if not self.is_bounded:
            return errors
        middle = self.projected(slopes)
        return np.maximum(
            self.projected(slopes + errors) - middle, middle - self.projected(slopes - errors)
        )


class Lines:
    """The axes through a base.

    `above` and `below` are the steps that reach the box, and `widest` is the longest step of a
    stencil that fits in it.
    """

    def __init__(self, base: BasePoint) -> None:
        self.base = base
        self.above: Vector = base.upper - base.x
        self.below: Vector = base.x - base.lower
        self.all: Indices = np.arange(base.x.size)

    @property
    def widest(self) -> Vector:
        above, below = self.above, self.below
        return np.maximum(np.minimum(above, below), np.maximum(above, below) / _TWO_STEPS)

    def changes(self, indices: Indices, steps: Vector) -> Vector:
        """Return the changes in f. A step that would leave the box gives NaN, and costs no call."""
        if not self.base.is_bounded:
            return self._changes(indices, steps)
        changes = np.full(indices.size, np.nan)
        inside = (-self.below[indices] <= steps) & (steps <= self.above[indices]) & (steps != 0)
        changes[inside] = self._changes(indices[inside], steps[inside])
        return changes

    def _changes(self, indices: Indices, steps: Vector) -> Vector:
        base = self.base
        x = base.x.copy()
        x[indices] += steps
        numbers = (base.clip(x) if base.is_bounded else x)[indices]
        return base.changes(list(zip(base.free[indices].tolist(), numbers.tolist(), strict=True)))

    def forward(self, steps: Vector) -> Stencil:
        """Measure one side of every line: that ahead, unless the box or f forbids it."""
        if self.base.is_bounded:
            steps = np.minimum(steps, np.maximum(self.above, self.below))
            steps = self._exact(self.all, np.where(steps <= self.above, steps, -steps))
        else:
            steps = (self.base.x + steps) - self.base.x
        ahead, behind = self.changes(self.all, steps), np.full(steps.size, np.nan)
        if math.isnan(ahead.sum()):
            needed = np.flatnonzero(np.isnan(ahead))
            behind[needed] = self.changes(needed, -steps[needed])
        return Stencil(steps, ahead, behind, np.full(steps.size, CENTRAL))

    def measure(self, indices: Indices, steps: Vector) -> Stencil:
        """Measure both sides, or else two steps to one side, whose parabola gives the other."""
        above, below = self.above[indices], self.below[indices]
        steps = np.minimum(steps, self.widest[indices])
        down = (steps > np.minimum(above, below)) & (below > above)
        steps = self._exact(indices, np.where(down, -steps, steps))
        central = steps <= np.minimum(above, below)
        down = ~central & (below > above)
        first = np.where(down, -steps, steps)
        near = self.changes(indices, first)
        far = self.changes(indices, np.where(central, -first, 2 * first))
        other = np.where(central, far, far - 3 * near)
        kinds = np.where(central, CENTRAL, ONE_SIDED)
        return Stencil(steps, np.where(down, other, near), np.where(down, near, other), kinds)

    def _exact(self, indices: Indices, steps: Vector) -> Vector:
        """Return the lengths that x really moves by, which are never zero."""
        x, room = self.base.x[indices], np.maximum(self.above[indices], self.below[indices])
        lengths = np.abs((x + steps) - x)
        return np.asarray(np.minimum(np.where(lengths > 0, lengths, np.spacing(np.abs(x))), room))


def irregular(count: int) -> Vector:
    """Return fixed numbers from 0.5 to 1 in size, of mixed signs, no few of which cancel."""
    fractions = np.modf(np.sqrt(np.arange(count) + 2.3) * 977.0)[0]
    return np.asarray(np.where(fractions < 0.5, fractions - 1, fractions))


def _is_single(value: float) -> bool:
    return not math.isfinite(value) or math.ldexp(math.frexp(value)[0], 24).is_integer()


def _lowest_bit(changes: Vector) -> float:
    fractions, exponents = np.frexp(changes[np.abs(changes) > 0])
    digits = np.ldexp(fractions, 53).astype(np.int64)
    return float(np.ldexp(digits & -digits, exponents - 53).min(initial=math.inf))
