"""The forms of the option hess_sparsity."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._layout import Layout

Pattern = tuple[NDArray[np.intp], NDArray[np.intp]]
_FORMS = "a sparse matrix, an array of shape (n, n), or a pair (rows, columns) of index arrays"


def read_sparsity(given: Any, layout: Layout) -> Pattern:
    """Return copies of the rows and columns of the entries, over the flat x."""
    size = layout.template.size
    if hasattr(given, "tocoo"):
        _check_square(given.shape, size)
        entries = given.tocoo()
        given = entries.row, entries.col
    elif not _is_pair(given, size):
        given = np.nonzero(_as_matrix(given, size))
    rows, columns = (_as_indices(part, size) for part in given)
    if rows.size != columns.size:
        raise ValueError(f"hess_sparsity has {rows.size} rows, but {columns.size} columns.")
    return rows, columns


def check_is_used(options: Mapping[str, Any]) -> None:
    """Refuse the options that rule the sparse metric out."""
    if options.get("preconditioner") is not None:
        raise ValueError("hess_sparsity is not used with a preconditioner. Give one or the other.")
    if options.get("metric", "sparse") not in ("sparse", "learned"):
        raise ValueError(f"hess_sparsity is not used with metric={options['metric']!r}.")


def _is_pair(given: Any, size: int) -> bool:
    # For two variables, a list of two lists is a matrix.
    return isinstance(given, tuple if size == 2 else (tuple, list)) and len(given) == 2


def _as_matrix(given: Any, size: int) -> NDArray[Any]:
    try:
        matrix = np.asarray(given)
    except ValueError:
        raise ValueError(f"hess_sparsity must be {_FORMS}.") from None
    if matrix.dtype.kind not in "biufc" or matrix.ndim == 0:
        raise TypeError(f"hess_sparsity must be {_FORMS}, not {type(given).__name__}.")
    _check_square(matrix.shape, size)
    return matrix


def _check_square(shape: tuple[int, ...], size: int) -> None:
    if tuple(shape) != (size, size):
        raise ValueError(
            f"hess_sparsity must have the shape ({size}, {size}), since x0 has {size} elements, "
            f"not {shape}. Give indices as a tuple (rows, columns)."
        )


def _as_indices(given: Any, size: int) -> NDArray[np.intp]:
    indices = np.asarray(given)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise TypeError("The rows and columns of hess_sparsity must be 1-D arrays of integers.")
    outside = indices[(indices < 0) | (indices >= size)]
    if outside.size:
        raise ValueError(
            f"hess_sparsity has the index {outside[0]}, but those of x0 go from 0 to {size - 1}."
        )
    return np.array(indices, np.intp)


def over_reals(pattern: Pattern, layout: Layout) -> Pattern:
    """Return the pattern of the engine's variables, in which a complex number is two."""
    if not layout.is_complex:
        return pattern
    own = np.arange(layout.template.size)
    rows, columns = (2 * np.concatenate([part, own])[:, None] for part in pattern)
    return (rows + np.array([0, 0, 1, 1])).ravel(), (columns + np.array([0, 1, 0, 1])).ravel()


def over_elements(pattern: Pattern, layout: Layout) -> Pattern:
    """Undo `over_reals`."""
    if not layout.is_complex:
        return pattern
    size = layout.template.size
    return np.divmod(np.unique(pattern[0] // 2 * size + pattern[1] // 2), size)
