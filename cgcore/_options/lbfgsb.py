"""The options of SciPy's L-BFGS-B, under cgcore's names."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

from cgcore._options.table import OPTIONS

_NAMES = {"maxcor": "memory", "maxfun": "maxfev", "maxls": "max_trials"}
_MOST_PAIRS = 1000  # SciPy has no such limit, and a huge maxcor means only to forget nothing.
_LIMITS = ("maxiter", "maxfun", "maxfev")


def translated(options: Mapping[str, Any]) -> dict[str, Any]:
    """Rename SciPy's options, and drop `iprint`, which has no effect there either."""
    result = {name: value for name, value in options.items() if name != "iprint"}
    for name in _LIMITS:  # SciPy only compares its counts with these.
        if isinstance(value := result.get(name), float) and 0 < value < math.inf:
            result[name] = math.ceil(value)
    for theirs, ours in _NAMES.items():
        if (value := result.pop(theirs, None)) is None:
            continue
        if result.get(ours) is not None:
            raise ValueError(f"{theirs} and {ours} are the same option; give one of them.")
        if theirs == "maxcor" and isinstance(value, numbers.Integral):
            value = min(int(value), _MOST_PAIRS)
        try:
            result[ours] = OPTIONS[ours].check(ours, value)
        except ValueError as error:
            raise type(error)(str(error).replace(ours, theirs, 1)) from None
    return result
