"""The difference quotients along several lines through one point."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]

# The kinds of stencil. Each is its slope's truncation error, in units of h^2 f''' / 6, and its
# square is how much it magnifies noise.
CENTRAL, ONE_SIDED = 1.0, -2.0


class Stencil(NamedTuple):
    """The changes in f a step ahead and a step behind. NaN marks those unknown or not finite."""

    steps: Vector
    ahead: Vector
    behind: Vector
    kinds: Vector

    @property
    def slope(self) -> Vector:
        """The central quotient, or the one-sided one where a side is missing."""
        rise = np.where(np.isnan(self.ahead), -self.behind, self.ahead)
        fall = np.where(np.isnan(self.behind), rise, -self.behind)
        return np.asarray((rise + fall) / (2 * self.steps))

    @property
    def change(self) -> Vector:
        return np.fmax(np.abs(self.ahead), np.abs(self.behind))

    @property
    def rise(self) -> Vector:
        """The second difference, which goes as the step squared while f is like a parabola."""
        return self.ahead + self.behind

    @property
    def bend(self) -> Vector:
        return np.abs(self.rise)

    def error(self, noise: float, rounding: float) -> Vector:
        """Return how far noise and rounding can move the slopes."""
        return self.kinds**2 * (noise + rounding * self.change) / (2 * self.steps)

    def extrapolated(self, double: "Stencil") -> Vector:
        """Return the slopes without truncation, by Richardson's rule, given twice the steps."""
        ratio = 4 * double.kinds / self.kinds
        return (ratio * self.slope - double.slope) / (ratio - 1)

    def part(self, chosen: Indices | NDArray[np.bool_]) -> "Stencil":
        return Stencil(*(field[chosen] for field in self))

    def put(self, indices: Indices, other: "Stencil", chosen: NDArray[np.bool_]) -> None:
        for mine, theirs in zip(self, other, strict=True):
            mine[indices[chosen]] = theirs[chosen]
