"""The key check_gradient: comparing a run's gradient with differences at its start."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._gradient_check import check_gradient
from cgcore._options.bounds import Box

_MOST_VARIABLES = 2000  # Each costs two evaluations or more.
_RELATIVE_ERROR = 1e-3  # Every built-in problem stays below a hundredth of this at its start.
# Near a stationary point any error is relatively large. These are above what differences resolve.
_LEAST_ERROR, _LEAST_ERROR_OVER_F = 1e-6, 1e-8
_MARGIN = 1e-4  # From a bound, relative to x: room for a central difference.


def judge_gradient(
    fg: Callable[..., Any], x0: NDArray[np.float64], box: Box | None
) -> tuple[bool, str]:
    """Return whether the gradient passes, and a sentence for the user. No point leaves `box`."""
    lower, upper = (np.broadcast_to(side, x0.shape) for side in box or (-np.inf, np.inf))
    x = np.clip(x0, lower, upper)
    margin = _MARGIN * np.maximum(np.abs(x), 1)
    has_room = upper - lower > 2 * margin
    x = np.where(has_room, np.clip(x, lower + margin, upper - margin), x)
    chosen = _sample(np.flatnonzero(has_room))
    f = float(np.asarray(fg(x.copy())[0]).item())
    if not (chosen.size and np.isfinite(f)):
        return True, "The gradient was not checked, since no variable is free or f is not finite."

    def restricted(part: NDArray[np.float64]) -> tuple[Any, Any]:
        if np.any(part < lower[chosen]) or np.any(part > upper[chosen]):
            return np.nan, part  # Differences then take the other side.
        point = x.copy()
        point[chosen] = part
        value, gradient = fg(point)
        return value, np.ravel(gradient)[chosen]

    try:
        error = check_gradient(restricted, x[chosen], True)
    except ValueError as cause:
        return True, f"The gradient was not checked: {cause}"
    given, estimate = error.given[error.index], error.estimate[error.index]
    is_slight = abs(given - estimate) <= max(_LEAST_ERROR, _LEAST_ERROR_OVER_F * abs(f))
    if error <= _RELATIVE_ERROR or is_slight:
        some = f" in {chosen.size} of its {x.size} elements" if chosen.size < x.size else ""
        return True, f"The gradient agrees with differences at the start{some}."
    return False, (
        f"The gradient is wrong at the start: g({chosen[error.index] + 1}) is {given:.8g}, but "
        f"differences of f give {estimate:.8g}. The run was not solved."
    )


def _sample(indices: NDArray[np.intp]) -> NDArray[np.intp]:
    """Keep both ends, where loops go wrong, and a random part of the rest."""
    if indices.size <= _MOST_VARIABLES:
        return indices
    end = _MOST_VARIABLES // 4
    middle = np.random.default_rng(0).choice(indices[end:-end], 2 * end, replace=False)
    return np.concatenate([indices[:end], np.sort(middle), indices[-end:]])
