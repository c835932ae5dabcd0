"""The bounds that a deck gives, on top of those of its problem."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._options.bounds import Box
from cgcore.batch._decks.vectors import PatchedVector


class DeckBounds(NamedTuple):
    lower: PatchedVector | None = None
    upper: PatchedVector | None = None

    def box(self, n: int, own: Any) -> Box | None:
        """Return the bounds on n variables. `own` is the problem's, with lb and ub, or None."""
        if own is None and not any(self):
            return None
        low, high = (-np.inf, np.inf) if own is None else (own.lb, own.ub)
        return Box(_side(self.lower, low, n), _side(self.upper, high, n))

    def describe_crossing(self, n: int, own: Any) -> str:
        """Name the first variable that has no room, or return ""."""
        if own is None:  # Beyond the last section, all variables are alike.
            n = min(n, 1 + max((side.extent for side in self if side), default=0))
        lower, upper = np.broadcast_arrays(*self.box(n, own) or ([0.0], [0.0]))
        allowed = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
        if allowed.all():
            return ""
        i = int(np.argmin(allowed))
        return f"x({i + 1}) has no room between lower = {lower[i]} and upper = {upper[i]}."


def _side(given: PatchedVector | None, own: Any, n: int) -> NDArray[np.float64]:
    """One element stands for all, so that a uniform bound costs no vector."""
    side = np.array(own, dtype=np.float64, ndmin=1)
    if given:
        side = np.resize(side, n if given.patches else 1)
        given.fill(side)
    return side
