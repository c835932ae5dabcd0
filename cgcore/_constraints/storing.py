"""The constraints in a checkpoint. It holds the linear ones, and the sides of all."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._constraints.forms import Linear, Nonlinear
from cgcore._constraints.rows import Rows


def describe(rows: Rows) -> list[list[int]]:
    """Return each constraint's first row, its end, and whether it is linear."""
    pairs = zip(rows.places, rows.forms, strict=True)
    return [[place.start, place.stop, int(isinstance(form, Linear))] for place, form in pairs]


def arrays_of(rows: Rows) -> dict[str, NDArray[Any]]:
    return {"row_matrix": rows.matrix, "row_lower": rows.lower, "row_upper": rows.upper}


def stored_forms(described: list[list[int]], arrays: Mapping[str, Any]) -> list[Linear] | None:
    """Return the constraints, or None if some were functions."""
    if not all(is_linear for _, _, is_linear in described):
        return None
    sources = [arrays[name] for name in ("row_matrix", "row_lower", "row_upper")]
    return [Linear(*(source[start:stop] for source in sources)) for start, stop, _ in described]


def without_functions(rows: Rows) -> list[Linear | Nonlinear]:
    """Return constraints that pickle, for a copy of the solve that will never run."""
    return [
        form if isinstance(form, Linear) else _stand_in(rows.lower[place], rows.upper[place])
        for form, place in zip(rows.forms, rows.places, strict=True)
    ]


def _stand_in(lower: NDArray[Any], upper: NDArray[Any]) -> Nonlinear:
    return Nonlinear(functools.partial(_zeros, len(lower)), lower, upper)


def _zeros(count: int, _x: Any) -> NDArray[Any]:
    return np.zeros(count)


def are_as_stored(rows: Rows | None, described: Any, arrays: Mapping[str, Any]) -> bool:
    if rows is None:
        return described is None
    stored = (
        np.array_equal(array, arrays.get(name, ())) for name, array in arrays_of(rows).items()
    )
    return describe(rows) == described and all(stored)
