"""The inverse Hessian that a result carries."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgcore._constraints.storing import without_functions

if TYPE_CHECKING:
    from cgcore._solve.solve import Solve

Vector = NDArray[np.float64]

_MAX_STORED = 30  # Variables up to which the matrix is smaller than the solve.


class InverseHessian:
    """The inverse Hessian in ``result.hess_inv``, with the variables in the order of ``x.ravel()``.

    Use it like the operator of SciPy's L-BFGS-B (``@``, `dot`, `matvec`, `todense`) or like the
    array of its BFGS (`numpy.diag`, `numpy.asarray`, indexing, arithmetic). The rows of variables
    at a bound are 0. A complex variable counts as two: its real and its imaginary part.

    Attributes
    ----------
    measured : bool
        Whether the solver measured a positive definite Hessian at x. It does so for up to 20
        variables if you set no tolerance. Only then does the matrix give standard errors.
        Otherwise it is the solver's quasi-Newton estimate, which can be wrong by any factor, and
        you should call `cgcore.covariance`.
    shape : tuple of int
        ``(n, n)``.

    Notes
    -----
    It is computed only when it is used, and it can be pickled. The result keeps the solver's
    vectors in memory for it; ``del result.hess_inv`` frees them. If it comes from a `Solver` that
    has not ended, it changes as that solve goes on. With `comm`, all ranks must apply it together.
    """

    dtype, ndim = np.dtype(np.float64), 2

    def __init__(self, solve: "Solve") -> None:
        self.shape, self.measured = (solve.layout.n,) * 2, solve.driver.has_measured_hessian
        self._source: Solve | Vector = solve  # Or a matrix, or a diagonal.

    def _multiply(self, v: Vector) -> Vector:
        source = self._source
        if isinstance(source, np.ndarray):
            return source @ v if source.ndim == 2 else source * v
        if source.driver.busy:
            raise RuntimeError("This hess_inv belongs to a Solver that is running.")
        return source.driver.apply_hess_inv(v)

    def __getstate__(self) -> dict[str, Any]:
        """Keep the matrix if that is small, and otherwise the solve that it comes from."""
        from cgcore._solver import Solver

        source: Any = self._source
        if isinstance(source, np.ndarray):
            pass
        elif source.team or (source.preconditioner and source.preconditioner.apply):
            source = np.ones(len(self))  # The model cannot be stored, or applied by one rank.
        elif self.measured or len(self) <= _MAX_STORED:
            source = self.todense()
        else:
            solver = Solver.__new__(Solver)
            solver._session = source
            rows, source = source.rows, solver.__getstate__()
            source["constraints"] = rows and without_functions(rows)
        return {"shape": self.shape, "measured": self.measured, "source": source}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from cgcore._solver import Solver

        self.shape, self.measured, source = state["shape"], state["measured"], state["source"]
        if isinstance(source, dict):
            solver = Solver.__new__(Solver)
            solver.__setstate__(source)
            source = solver._session
        self._source = source

    def detach(self) -> None:
        """Take a copy of what the solve holds, which is about to change."""
        self.__setstate__(self.__getstate__())

    def dot(self, other: ArrayLike) -> Any:
        """Return the product with a vector, or with each column of a matrix."""
        v, n = np.asarray(other), self.shape[0]
        if v.ndim == 0:
            return self.todense() * v
        if v.dtype.kind == "c":
            return self.dot(v.real) + 1j * self.dot(v.imag)
        if v.ndim > 2 or len(v) != n:
            raise ValueError(f"hess_inv of shape {self.shape} cannot multiply shape {v.shape}.")
        columns = np.array(v.reshape(n, -1).T, np.float64, order="C")
        return np.array([self._multiply(column) for column in columns]).T.reshape(v.shape)

    matvec = rmatvec = matmat = rmatmat = __matmul__ = __call__ = dot

    def __rmatmul__(self, other: ArrayLike) -> Any:
        return self.dot(np.asarray(other).T).T

    def __mul__(self, other: Any) -> Any:
        """Multiply a vector as SciPy's operators do, and anything else as arrays do."""
        return self.dot(other) if np.ndim(other) == 1 else self.todense() * other

    def todense(self) -> Vector:
        """Return the whole matrix, as an array of shape (n, n)."""
        matrix = self.dot(np.eye(self.shape[0]))
        return np.asarray((matrix + matrix.T) / 2)

    toarray = todense

    @property
    def T(self) -> "InverseHessian":
        return self

    H = T

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.todense().astype(dtype, copy=False)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Any:
        return iter(self.todense())

    def __getitem__(self, index: Any) -> Any:
        return self.todense()[index]

    def __getattr__(self, name: str) -> Any:
        """Offer the methods of an array, such as `diagonal`, `tolist` and `copy`."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"hess_inv has no attribute {name!r}.")
        return getattr(self.todense(), name)

    def __repr__(self) -> str:
        kind = "measured" if self.measured else "the solver's model"
        return f"<{self.shape[0]}x{self.shape[1]} inverse Hessian, {kind}>"


def _as_an_array(name: str) -> Callable[..., Any]:
    return lambda self, *others: getattr(self.todense(), name)(*others)


_OPERATORS = "add radd sub rsub rmul truediv rtruediv pow neg abs lt le gt ge"
for _name in _OPERATORS.split():
    setattr(InverseHessian, f"__{_name}__", _as_an_array(f"__{_name}__"))
