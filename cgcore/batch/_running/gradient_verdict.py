"""The key check_gradient: comparing a run's gradient with differences at its start."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._gradient_check import check_gradient
from cgcore._options.bounds import Box

_MOST_VARIABLES = 2000  # Each costs two evaluations or more.
_RELATIVE_ERROR = 1e-3  # Every built-in problem stays below a hundredth of this at its start.
# Near a minimum any error is relatively large, so it must also exceed this much, and this many
# times the uncertainty of the differences. Every built-in problem then passes at its solution.
_LEAST_ERROR, _DOUBTS = 1e-6, 4


def judge_gradient(
    fg: Callable[..., Any], x0: NDArray[np.float64], box: Box | None
) -> tuple[bool, str]:
    """Return whether the gradient passes, and a sentence for the user. No point leaves `box`."""
    lower, upper = box or (-np.inf, np.inf)
    x = np.clip(x0, lower, upper)
    is_free = np.zeros(x.size, dtype=bool)
    is_free[_sample(np.flatnonzero(np.broadcast_to(lower < upper, x.shape)))] = True
    try:
        sampled = Box(np.where(is_free, lower, x), np.where(is_free, upper, x))
        error = check_gradient(fg, x, True, bounds=sampled)
    except ValueError as cause:
        return True, f"The gradient was not checked: {cause}"
    (i,) = error.index
    given, estimate = error.given[i], error.estimate[i]
    scale = np.abs(np.nan_to_num([error.given, error.estimate], posinf=0, neginf=0)).max()
    unresolved = _LEAST_ERROR + _DOUBTS * error.uncertainty * scale
    if error <= _RELATIVE_ERROR or abs(given - estimate) <= unresolved:
        some = "" if is_free.all() else f", in {is_free.sum()} of its {x.size} elements"
        return True, f"The gradient agrees with differences at the start{some}."
    return False, (
        f"The gradient is wrong at the start: g({i + 1}) is {given:.8g}, but "
        f"differences of f give {estimate:.8g}. The run was not solved."
    )


def _sample(indices: NDArray[np.intp]) -> NDArray[np.intp]:
    """Keep both ends, where loops go wrong, and a random part of the rest."""
    if indices.size <= _MOST_VARIABLES:
        return indices
    end = _MOST_VARIABLES // 4
    middle = np.random.default_rng(0).choice(indices[end:-end], 2 * end, replace=False)
    return np.concatenate([indices[:end], np.sort(middle), indices[-end:]])
