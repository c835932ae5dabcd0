"""The caller's `hess` and `hessp`, for the termination test and the sparse metric."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._layout import Layout, as_numbers
from cgcore._options.sparsity import read_sparsity


def check_hessian(name: str, value: Any) -> Any:
    """Take a callable. SciPy's names of schemes and its update strategies mean "measure it"."""
    if callable(value):
        return value
    if name == "hess" and (
        hasattr(value, "initialize") or str(value) in ("2-point", "3-point", "cs")
    ):
        return None
    raise TypeError(f"{name} must be callable, not {value!r}.")


def forgiving(function: Any) -> Any:
    """Wrap what a library has passed unasked, so that its failure only makes it unused."""
    if not callable(function):
        return None

    def call(x: NDArray[Any], *others: Any) -> Any:
        try:
            result = function(x, *others)
            if np.prod(np.shape(result)) in (x.size, x.size**2):
                return result
        except Exception:
            pass
        return None

    return call


class Hessian:
    """Calls `hess` once for each point, or else `hessp` for each product, and counts the calls."""

    def __init__(self, layout: Layout, calls: int = 0) -> None:
        self._layout, self.calls = layout, calls
        self._hess: Any = None
        self._args: tuple[Any, ...] = ()
        self._at: NDArray[Any] | None = None

    def use(self, hess: Any, hessp: Any, args: tuple[Any, ...]) -> Callable[..., Any] | None:
        """Take these functions, and return `multiply` if there is any."""
        if hess is not self._hess or args is not self._args:
            self._at = None
        self._hess, self._hessp, self._args = hess, hessp, args
        return None if hess is None and hessp is None else self.multiply

    def matrix(self, x: NDArray[Any]) -> Any:
        """Return hess(x): an array, a sparse matrix, an operator, or None if it gave none."""
        if self._at is None or not np.array_equal(x, self._at):
            matrix, size = self._hess(x.copy(), *self._args), x.size
            self.calls += 1
            if matrix is not None and not (hasattr(matrix, "matvec") or hasattr(matrix, "tocsr")):
                matrix = as_numbers(matrix, "The value of hess")
                matrix = matrix.reshape(size, size) if matrix.size == size * size else matrix
            if matrix is not None and getattr(matrix, "shape", (size, size)) != (size, size):
                raise ValueError(f"hess must return shape ({size}, {size}), not {matrix.shape}.")
            self._matrix, self._at = matrix, x
        return self._matrix

    def entries(self, x: NDArray[Any]) -> tuple[NDArray[Any], ...] | None:
        """Return the rows, columns and values of a real sparse hess(x), or else None.

        An entry off the diagonal is halved, since the core adds it to its mirror image.
        """
        matrix: Any = None if self._hess is None or self._layout.is_complex else self.matrix(x)
        if not hasattr(matrix, "tocoo") or matrix.dtype.kind == "c":
            return None
        listed = matrix.tocoo()
        kept = listed.data != 0
        rows, columns = read_sparsity((listed.row[kept], listed.col[kept]), self._layout)
        values = listed.data[kept] * np.where(rows == columns, 1.0, 0.5)
        return rows.astype(np.intc), columns.astype(np.intc), values.astype(np.float64)

    def multiply(self, x: NDArray[Any], v: NDArray[Any]) -> NDArray[Any]:
        """Return H v in the shape of x. It is NaN if there is none, which the test then ignores."""
        if self._hess is None:
            product = self._hessp(x, v, *self._args)
            self.calls += 1
        elif (matrix := self.matrix(x)) is None:
            product = None
        else:
            with np.errstate(all="ignore"):
                product = getattr(matrix, "matvec", matrix.dot)(v.reshape(-1))
        if product is None:
            return np.full_like(v, np.nan)
        return self._layout.vector(product, "The Hessian's product")
