"""Starting points as functions of n, with i = 1..n. Each allocates its result and nothing else."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Start = Callable[[int], Vector]


def repeat(*pattern: float, first: float | None = None) -> Start:
    """Return the start that cycles through `pattern`, with x[1] replaced by `first` if given."""

    def start(n: int) -> Vector:
        x = np.empty(n)
        for offset, value in enumerate(pattern):
            x[offset :: len(pattern)] = value
        if first is not None:
            x[0] = first
        return x

    return start


def constant(value: Callable[[int], float]) -> Start:
    """Return the start x[i] = value(n)."""
    return lambda n: np.full(n, value(n), dtype=np.float64)


def indices(n: int) -> Vector:
    """Return x[i] = i."""
    return np.arange(1, n + 1, dtype=np.float64)


def reciprocals(n: int) -> Vector:
    """Return x[i] = 1/i."""
    x = indices(n)
    np.reciprocal(x, out=x)
    return x


def falling(n: int) -> Vector:
    """Return x[i] = 1 - i/n."""
    x = indices(n)
    x /= -n
    x += 1
    return x


def grid(n: int) -> Vector:
    """Return x[i] = i/(n + 1)."""
    x = indices(n)
    x /= n + 1
    return x


def parabola(n: int) -> Vector:
    """Return x[i] = t (t - 1) with t = i/(n + 1)."""
    x = grid(n)
    for piece in np.array_split(x, 1 + n // 4096):  # Keeps the temporary small.
        piece *= piece - 1
    return x
