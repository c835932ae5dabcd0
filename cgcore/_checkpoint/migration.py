"""Bringing the contents of older checkpoints up to the present format."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_NO_SHAKE = {"last_nfev": 0, "rounds": 0, "moves": 0} | dict.fromkeys(
    ("shaken_g_g", "least_g_g", "surplus", "descent"), 0.0
)


def upgraded_state(state: dict[str, Any], version: int) -> dict[str, Any]:
    if version >= 2:
        return state
    line = state["line"]
    line = line | {"probing": False, "estimated": False, "probe": line["origin"]}
    return state | {"line": line, "shake": _NO_SHAKE}


def packed(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Round the rows of format 1 to their upper 32 bits, and put two in each row of words."""
    words = np.zeros(((len(rows) + 1) // 2, rows.shape[1]), np.uint64)
    for i, row in enumerate(rows):
        halves = (row.astype(np.float64).view(np.uint64) + np.uint64(1 << 31)) >> np.uint64(32)
        words[i // 2] |= halves if i % 2 else halves << np.uint64(32)
    return words.view(np.float64)
