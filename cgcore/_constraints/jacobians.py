"""The Jacobian of a constraint from its values, at points within the bounds."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._options.bounds import Box

Vector = NDArray[np.float64]

_EPSILON = sys.float_info.epsilon
# The differences are of second order, since the termination test differences them again.
_RELATIVE_STEP = _EPSILON ** (1 / 3)
_SMALL = 0.01  # A variable below this may be in small units, or merely near 0.
_CLEAR = 10.0  # A difference counts if it is this many times its rounding error.
_FEW_VARIABLES = 20  # Up to here, a new Jacobian costs too little to test the old one.


class Differencer:
    """Differences of `values`, a function of the flat x."""

    def __init__(
        self, values: Callable[[Any], Any], n: int, box: Box | None, relative_step: Vector | None
    ) -> None:
        self.values, self.is_given = values, relative_step is not None
        self.relative_step = _RELATIVE_STEP if relative_step is None else relative_step
        self.lower, self.upper = (np.broadcast_to(side, n) for side in box or (-np.inf, np.inf))

    def update(self, x: Vector, at_x: Vector, jacobian: Vector) -> None:
        """Overwrite the last Jacobian, unless it still holds, as that of a linear function does."""
        with np.errstate(all="ignore"):
            steps = self._fitted(x, self.relative_step * np.maximum(np.abs(x), 1.0))
            if x.size > _FEW_VARIABLES and self._holds(x, at_x, steps, jacobian):
                return
            columns = [self._along_axis(x, at_x, j, step) for j, step in enumerate(steps)]
            slopes, bends = np.array(columns).transpose(1, 2, 0)
            if not self.is_given:
                self._refine_small_variables(x, at_x, slopes, bends)
        jacobian[...] = slopes

    def _fitted(self, x: Vector, steps: Vector) -> Vector:
        """Shorten and sign the steps, so that two of them in a row stay within the bounds."""
        below, above = x - self.lower, self.upper - x
        steps = np.minimum(steps, 0.5 * np.maximum(below, above))
        return np.asarray((x + np.where(above >= below, steps, -steps)) - x)

    def _along_axis(self, x: Vector, at_x: Vector, j: int, step: float) -> tuple[Vector, Vector]:
        """Return the derivative and the second difference. A fixed variable has neither."""
        if not step:
            return np.zeros_like(at_x), np.zeros_like(at_x)

        def at(multiple: int) -> Any:
            point = x.copy()
            point[j] = min(max(x[j] + multiple * step, self.lower[j]), self.upper[j])
            return self.values(point)

        ahead = at(1)
        if self.lower[j] <= x[j] - step <= self.upper[j]:
            behind = at(-1)
            return (ahead - behind) / (2 * step), (ahead - at_x) + (behind - at_x)
        bend = (at(2) - ahead) - (ahead - at_x)
        return (ahead - at_x - 0.5 * bend) / step, bend

    def _refine_small_variables(
        self, x: Vector, at_x: Vector, slopes: Vector, bends: Vector
    ) -> None:
        """Try a step in proportion to each small variable, and keep it where that matters."""
        rounding = _CLEAR * _rounding(x, at_x, np.where(np.isfinite(slopes), slopes, 0.0))
        is_linear = np.all(np.abs(bends) <= rounding[:, None], axis=0)
        steps = self._fitted(x, _RELATIVE_STEP * np.abs(x))
        for j in np.flatnonzero((np.abs(x) < _SMALL) & (steps != 0) & ~is_linear):
            finer = self._along_axis(x, at_x, int(j), steps[j])[0]
            agrees = np.abs(finer - slopes[:, j]) <= rounding / abs(steps[j])
            slopes[:, j] = np.where(agrees, slopes[:, j], finer)

    def _holds(self, x: Vector, at_x: Vector, steps: Vector, jacobian: Vector) -> bool:
        """Compare the Jacobian with a difference along one random direction."""
        random = np.random.default_rng(0).uniform(-1.0, 1.0, x.size)
        inside = np.minimum(x - self.lower, self.upper - x) >= np.abs(steps)
        point = x + steps * np.where(inside, random, np.abs(random))
        miss = self.values(point) - at_x - jacobian @ (point - x)
        rounding = _CLEAR * _rounding(point, at_x, jacobian)
        return bool(np.all(np.abs(miss) <= rounding))


def _rounding(x: Vector, at_x: Vector, jacobian: Vector) -> Vector:
    return np.asarray(_EPSILON * (np.abs(at_x) + np.abs(jacobian) @ np.abs(x)))


def by_complex_steps(values: Callable[[Any], Any], x: Vector, jacobian: Vector) -> None:
    """Write the Jacobian of a function that is analytic in x."""
    for j, step in enumerate(1e-20 * np.where(x == 0, 1.0, np.abs(x))):
        point = x.astype(np.complex128)
        point[j] += 1j * step
        jacobian[:, j] = np.imag(values(point)) / step
