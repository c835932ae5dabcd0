"""All the constraints of a solve as one list of rows, the linear ones first."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._constraints.forms import (
    Linear,
    Nonlinear,
    name_of,
    read_forms,
    read_sides,
    real_numbers,
)
from cgcore._constraints.jacobians import Differencer, Vector, by_complex_steps
from cgcore._layout import Layout, as_numbers, as_plain
from cgcore._options.bounds import Box
from cgcore._result import Result
from cgcore._support.capacity import check_capacity
from cgcore_c.drivers.loop import Driver
from cgcore_c.drivers.tables import MAX_CONSTRAINT_ROWS


class Function:
    """A nonlinear constraint over the flat x. Its first call, at x0, gives its number of rows."""

    def __init__(
        self, form: Nonlinear, name: str, layout: Layout, box: Box | None, x0: Vector
    ) -> None:
        self.form, self.name, self.layout = form, name, layout
        returned = self._call(form.fun, x0)
        first = real_numbers(returned, f"The value of {name}")
        if not hasattr(returned, "toarray") and as_numbers(returned, name).dtype.kind == "b":
            raise TypeError(
                f"{name} returned True or False, but must return numbers. For a <= b, return b - a."
            )
        self.shape, self.count = first.shape, first.size
        self.differences = 0  # The calls that they have made.
        self.differencer = Differencer(self._nearby, layout.n, box, form.finite_diff_rel_step)

    def _call(self, function: Any, x: NDArray[Any]) -> Any:
        like = self.layout.template
        point = x.copy().view(like.dtype) if self.layout.is_complex else x.copy()
        return function(point.reshape(like.shape), *self.form.args)

    def values(self, x: NDArray[Any]) -> NDArray[Any]:
        read = as_numbers if x.dtype.kind == "c" else real_numbers
        values = read(self._call(self.form.fun, x), f"The value of {self.name}")
        if values.size != self.count:
            raise ValueError(
                f"{self.name} returned {values.size} values, but {self.count} at its first call."
            )
        return values.flatten()

    def _nearby(self, x: NDArray[Any]) -> NDArray[Any]:
        self.differences += 1
        return self.values(x)

    def write_jacobian(self, x: Vector, values: Vector, jacobian: Vector) -> None:
        if callable(self.form.jac):
            jacobian[...] = self._as_matrix(self._call(self.form.jac, x))
        elif self.form.jac == "cs":
            by_complex_steps(self._nearby, x, jacobian)
        else:
            self.differencer.update(x, values, jacobian)

    def _as_matrix(self, given: Any) -> Vector:
        name, like = f"The Jacobian of {self.name}", self.layout.template
        if hasattr(given, "rmatmat"):
            given = given.rmatmat(np.eye(given.shape[0])).T
        read = as_numbers if self.layout.is_complex else real_numbers
        matrix = read(given.toarray() if hasattr(given, "toarray") else given, name)
        # Its leading axes must be those of the rows, or a transpose would pass.
        leading = itertools.accumulate(matrix.shape, lambda a, b: a * b, initial=1)
        if matrix.size != self.count * like.size or self.count not in leading:
            raise ValueError(f"{name} has shape {matrix.shape}, not {(self.count, *like.shape)}.")
        return as_plain(matrix, like.dtype).reshape(self.count, -1).view(np.float64)


class Rows:
    """lower <= (matrix x, functions(x)) <= upper.

    Attributes
    ----------
    forms : list
        The constraints in the caller's order. The linear ones are views of the arrays here.
    places : list of slice
        The rows of each.
    """

    def __init__(
        self, forms: list[Linear | Nonlinear], layout: Layout, box: Box | None, x0: Vector
    ) -> None:
        linear = {i: form for i, form in enumerate(forms) if isinstance(form, Linear)}
        shapes: dict[int, tuple[int, ...]] = {i: form.A.shape[:1] for i, form in linear.items()}
        count = sum(shape[0] for shape in shapes.values())
        check_count(count)
        self.functions = {
            i: Function(form, name_of(i), layout, box, x0)
            for i, form in enumerate(forms)
            if isinstance(form, Nonlinear)
        }
        check_count(count + sum(function.count for function in self.functions.values()))
        check_capacity(layout.n, 2 * count)
        shapes |= {i: function.shape for i, function in self.functions.items()}
        sides = {i: read_sides(forms[i], name_of(i), shape) for i, shape in shapes.items()}
        self.lower, self.upper = np.concatenate(list(sides.values()), axis=1)
        ends = itertools.accumulate((side.shape[1] for side in sides.values()), initial=0)
        places = dict(zip(sides, itertools.starmap(slice, itertools.pairwise(ends)), strict=True))
        self.forms, self.places = list(forms), [places[i] for i in range(len(forms))]
        self.matrix = np.empty((count, layout.n))
        for i, form in linear.items():
            rows = self.matrix[places[i]]
            rows[...] = real_numbers(form.A, f"The matrix A of {name_of(i)}")
            if not np.isfinite(rows).all():
                raise ValueError(f"The matrix A of {name_of(i)} holds NaN or an infinity.")
            self.forms[i] = Linear(rows, *sides[i])

    def evaluate(
        self, x: Vector, values: Vector, is_known: bool, jacobian: Vector | None
    ) -> tuple[int, int]:
        """Write the nonlinear rows' values, unless they are known, and perhaps their Jacobian.

        Return the calls of their functions and of their Jacobians.
        """
        first, nfev, njev = len(self.matrix), 0, 0
        for i, function in self.functions.items():
            own = slice(self.places[i].start - first, self.places[i].stop - first)
            if not is_known:
                values[own] = function.values(x)
                nfev += 1
            if jacobian is not None and function.count and np.isfinite(values[own]).all():
                function.differences = 0
                function.write_jacobian(x, values[own], jacobian[own])
                nfev += function.differences
                njev += callable(function.form.jac)
        return nfev, njev

    def linearise(self, x: Vector, with_jacobian: bool) -> tuple[Vector, Vector]:
        """Return the values and the Jacobian of all rows. One that is not wanted is incomplete."""
        linear = len(self.matrix)
        values, jacobian = np.zeros(len(self.lower)), np.zeros((len(self.lower), x.size))
        values[:linear], jacobian[:linear] = self.matrix @ x, self.matrix
        self.evaluate(x, values[linear:], False, jacobian[linear:] if with_jacobian else None)
        return values, jacobian

    def counts(self, driver: Driver) -> dict[str, int]:
        """Return the entries of `stats`. Each function was called once more, for its size."""
        nfev, njev = driver.constraint_calls
        return {"constr_nfev": nfev + len(self.functions), "constr_njev": njev}

    def report(self, result: Result, driver: Driver) -> None:
        """Add to a result what it says of the constraints."""
        values, multipliers = driver.answer_rows()
        result["maxcv"] = float(np.max(self._violations(values), initial=0.0))
        result["multipliers"] = [0.0 - multipliers[place] for place in self.places]
        result.stats.update(self.counts(driver))
        if result.reason == "infeasible":
            result["message"] = f"{result.message} {self.describe_worst(values)}"

    def _violations(self, values: Vector) -> Vector:
        with np.errstate(invalid="ignore"):
            return np.asarray(np.maximum(self.lower - values, values - self.upper).clip(0.0))

    def describe_worst(self, values: Vector) -> str:
        violations = self._violations(values)
        row = int(np.argmax(violations))
        position = next(i for i, place in enumerate(self.places) if place.start <= row < place.stop)
        name = f"Row {row - self.places[position].start} of {name_of(position)}"
        if not np.isfinite(values[row]):
            return f"{name} is {values[row]} there."
        if not violations[row]:
            return "A constraint's Jacobian is not finite there."
        return f"{name} is violated most, by {violations[row]:.3g}."


def check_count(count: int) -> None:
    if count > MAX_CONSTRAINT_ROWS:
        raise ValueError(
            f"constraints has {count} rows, and cgcore takes at most {MAX_CONSTRAINT_ROWS}, since "
            "it treats them as dense. Give limits on single variables as bounds. For thousands of "
            "sparse constraints, use IPOPT."
        )


def read_rows(constraints: Any, layout: Layout, box: Box | None, x0: NDArray[Any]) -> Rows | None:
    """Check `constraints` against x0, at which each nonlinear one is called. None means none."""
    if not (forms := read_forms(constraints, layout)):
        return None
    start = as_plain(x0, layout.template.dtype).reshape(-1).view(np.float64)
    if not np.isfinite(start).all():
        raise ValueError("x0 must be finite, but it holds NaN or an infinity.")
    rows = Rows(forms, layout, box, start if box is None else np.clip(start, *box))
    if not len(rows.lower):  # The engine takes no rows for no constraints.
        return None
    return rows
