"""The forms of the preconditioner option."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._layout import Layout, as_numbers

_LARGEST_FACTORED = 2000  # Beyond this, only the solve itself tests that a matrix is definite.


class Preconditioner(NamedTuple):
    """Either a diagonal over the n real variables or a function; `array` is what can be saved."""

    diagonal: NDArray[np.float64] | None
    apply: Callable[[Any], Any] | None
    array: NDArray[Any] | None


def prepare(given: Any, layout: Layout) -> Preconditioner:
    size = layout.template.size
    if hasattr(given, "matvec") or hasattr(given, "tocsr"):
        _check_square(getattr(given, "shape", (size, size)), size)
        product = given.matvec if hasattr(given, "matvec") else given.__matmul__
        return Preconditioner(None, lambda g: product(g.reshape(-1)), None)
    if callable(given):
        return Preconditioner(None, given, None)
    array = as_numbers(given, "preconditioner")
    if array.dtype.kind == "b":
        raise TypeError("preconditioner must be a diagonal, a matrix or a callable, not a flag.")
    if not np.all(np.isfinite(array)):
        raise ValueError("preconditioner must be finite.")
    if array.dtype.kind == "c" and not layout.is_complex:
        raise TypeError("preconditioner is complex, but x0 is real.")
    if array.shape in ((), (size,), layout.template.shape):
        return _diagonal(array, layout)
    _check_square(array.shape, size)
    return _matrix(np.array(array, np.result_type(array, np.float64), order="C"))


def _check_square(shape: tuple[int, ...], size: int) -> None:
    if tuple(shape) != (size, size):
        raise ValueError(
            f"preconditioner must be a diagonal of {size} elements or a matrix of shape "
            f"({size}, {size}), not of shape {shape}."
        )


def _diagonal(array: NDArray[Any], layout: Layout) -> Preconditioner:
    if np.any(array.imag != 0) or np.any(array.real <= 0):
        raise ValueError("preconditioner is not positive definite: a diagonal must be positive.")
    flat = np.array(np.broadcast_to(array.real.reshape(-1), layout.template.size), np.float64)
    return Preconditioner(np.repeat(flat, 2) if layout.is_complex else flat, None, flat)


def _matrix(matrix: NDArray[Any]) -> Preconditioner:
    scale = matrix.diagonal().real
    if np.any(scale <= 0):
        raise ValueError("preconditioner is not positive definite: its diagonal is not positive.")
    if len(matrix) <= _LARGEST_FACTORED:
        unit = matrix / np.sqrt(scale) / np.sqrt(scale)[:, None]
        # A computed inverse is symmetric only to its condition number times the rounding.
        if np.max(np.abs(unit - unit.conj().T), initial=0) > 1e-4:
            raise ValueError("preconditioner must be symmetric and positive definite.")
        try:
            np.linalg.cholesky(unit + 1e-12 * np.eye(len(unit)))
        except np.linalg.LinAlgError:
            raise ValueError("preconditioner is not positive definite.") from None
    return Preconditioner(None, lambda g: matrix @ g.reshape(-1), matrix)
