"""The Lagrangian on the tangent space of the active constraints, for `covariance`.

Each independent active row determines one variable from the others (Nocedal and Wright 2006,
section 15.3). The others keep their positions, their units and their bounds.
"""

import math
from collections.abc import Callable

import numpy as np

from cgcore._constraints.jacobians import Differencer, Vector
from cgcore._constraints.rows import Rows
from cgcore._options.bounds import Box

# These are relative to the size of a row.
_ACTIVE = 1e-8
_VIOLATED = 1e-6
_DEPENDENT = 1e-8  # Above the error of a differenced Jacobian.


class Elimination:
    """Moves from x that keep the active rows, to first order.

    Attributes
    ----------
    determined : ndarray of int
        The variables that follow the others.
    slopes : ndarray
        A row for each of them: its derivatives by all the variables.
    """

    def __init__(self, rows: Rows, x: Vector, box: Box) -> None:
        self.rows, self.x, self.box = rows, x, box
        self.values, jacobian = rows.linearise(x, with_jacobian=True)
        sizes = np.abs(jacobian) @ np.abs(x) + np.abs(self.values)
        slack = np.minimum(self.values - rows.lower, rows.upper - self.values)
        if not np.all(slack >= -_VIOLATED * np.maximum(sizes, _VIOLATED)):
            raise ValueError(f"x must meet the constraints. {rows.describe_worst(self.values)}")
        self.is_active = (slack <= _ACTIVE * sizes) | (rows.lower == rows.upper)
        self.jacobian = jacobian[self.is_active]
        self.multipliers = np.zeros(len(slack))
        clearance = np.minimum(x - box.lower, box.upper - x)
        self.is_free = clearance > 0
        self.determined, self.slopes = _solved(
            self.jacobian, np.minimum(clearance, np.maximum(np.abs(x), 1.0))
        )
        self.is_curved = bool(self.is_active[len(rows.matrix) :].any())

    def find_multipliers(self, value: Callable[[Vector], float], g: Vector | None) -> None:
        """They matter only for curved rows. Without a gradient g, `value` is differenced."""
        if not self.is_curved:
            return
        if g is None:
            g = np.zeros(self.x.size)
            differencer = Differencer(lambda x: np.array([value(x)]), g.size, self.box, None)
            differencer.update(self.x, np.array([value(self.x)]), g[None])
        normals = self.jacobian[:, self.is_free]
        norms = np.linalg.norm(normals, axis=1)
        norms[norms == 0] = 1.0
        found = np.linalg.lstsq(normals.T / norms, g[self.is_free], rcond=_DEPENDENT)[0]
        self.multipliers[self.is_active] = found / norms

    def along(self, move: Vector) -> Vector:
        """Return the move with the determined variables following, or each column of a matrix."""
        tangent = move.copy()
        tangent[self.determined] = self.slopes @ move
        return tangent

    def reduced(self, g: Vector) -> Vector:
        """Apply the transpose of `along`."""
        result = g + g[self.determined] @ self.slopes
        result[self.determined] = 0.0
        return np.asarray(result)

    def lagrangian(
        self, evaluate: Callable[[Vector], tuple[float, Vector | None]], point: Vector
    ) -> tuple[float, Vector | None]:
        """Return its value and reduced gradient, where the other variables are those of `point`."""
        x = point.copy()
        x[self.determined] += self.slopes @ (point - self.x)
        if np.any((x < self.box.lower) | (x > self.box.upper)):
            return math.inf, np.zeros(x.size)
        f, g = evaluate(x)
        if self.is_curved:
            values, jacobian = self.rows.linearise(x, with_jacobian=g is not None)
            f -= float(self.multipliers @ (values - self.values))
            g = None if g is None else g - self.multipliers @ jacobian
        return f, None if g is None else self.reduced(g)


def _solved(jacobian: Vector, scales: Vector) -> tuple[np.ndarray, Vector]:
    """Reduce by Gauss and Jordan, with complete pivoting on the scaled variables."""
    matrix = jacobian * scales
    matrix = matrix[np.any(matrix != 0, axis=1)]
    matrix /= np.abs(matrix).max(axis=1, keepdims=True)
    pivots: list[int] = []
    while len(rest := np.abs(matrix[len(pivots) :])) and rest.max() > _DEPENDENT:
        done = len(pivots)
        row, column = divmod(int(np.argmax(rest)), rest.shape[1])
        matrix[[done, done + row]] = matrix[[done + row, done]]
        pivot_row = matrix[done] / matrix[done, column]
        matrix -= np.outer(matrix[:, column], pivot_row)
        matrix[done] = pivot_row
        pivots.append(column)
    slopes = -matrix[: len(pivots)] * scales[pivots, None] / np.where(scales > 0, scales, np.inf)
    slopes[:, pivots] = 0.0
    return np.array(pivots, int), slopes
