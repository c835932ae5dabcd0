"""Bringing the contents of older checkpoints up to the present format."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SEARCHING, _SHAKING = 3, 8  # Phases, as formats 1 and 2 number them.


def upgraded_state(state: dict[str, Any], version: int) -> dict[str, Any]:
    for upgrade in (_from_1, _from_2)[version - 1 :]:
        state = upgrade(state)
    return state


def _from_1(state: dict[str, Any]) -> dict[str, Any]:
    line = state["line"]
    return state | {"line": line | {"probing": False, "estimated": False, "probe": line["origin"]}}


def _from_2(state: dict[str, Any]) -> dict[str, Any]:
    progress, line = state["progress"], state["line"]
    recovery = progress | {"rescaled": progress["rescaled_at"] != math.inf}
    state = state | {"line": line | {"noise_cap": line["loudest"]}, "recovery": recovery}
    if state["phase"] == _SHAKING:  # A move of the last digits of x, which is now a plain trial.
        state["phase"] = _SEARCHING
    return state


def packed(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Round the rows of format 1 to their upper 32 bits, and put two in each row of words."""
    words = np.zeros(((len(rows) + 1) // 2, rows.shape[1]), np.uint64)
    for i, row in enumerate(rows):
        halves = (row.astype(np.float64).view(np.uint64) + np.uint64(1 << 31)) >> np.uint64(32)
        words[i // 2] |= halves if i % 2 else halves << np.uint64(32)
    return words.view(np.float64)
