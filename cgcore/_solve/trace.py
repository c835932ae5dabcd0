"""The trace: what the solver decided at each iteration."""

import math
from typing import Any

import numpy as np

from cgcore._result import History
from cgcore_c.drivers import snapshot
from cgcore_c.drivers.loop import Driver

# By the engine's RestartCause.
_RESTARTS = ("", "start", "rule", "active set", "concave", "valley", "no descent", "failed search")
COLUMNS: dict[str, type] = {
    "nit": int,
    "nfev": int,
    "f": float,
    "gnorm": float,
    "step": float,
    "restart": str,
    "metric": str,
    "pairs": int,
    "scale": float,
    "scalar_loss": float,
    "diagonal_loss": float,
    "other_loss": float,
}


def row_of(driver: Driver) -> list[Any]:
    """Describe the iteration that has just ended."""
    state = snapshot.capture(driver)[0]
    counters, point, last, parts = (state[key] for key in ("counters", "iterate", "last", "parts"))
    competes = parts["selection.pairs"] and "lbfgs.count" in parts
    is_learning = [
        parts[name.replace("is_learning", "loss")]
        for name, value in parts.items()
        if name.endswith(".is_learning") and value
    ]
    return [
        *(counters["nit"], counters["nfev"], point["f"], point["gnorm"], last["step"]),
        _RESTARTS[last["restart"]],
        driver.metric,
        int(parts.get("lbfgs.count", 0)),
        parts.get("lbfgs.scale", math.nan),
        *(
            parts[f"selection.{kind}_loss"] if competes else math.nan
            for kind in ("scalar", "diagonal")
        ),
        min(is_learning, default=math.nan) if competes else math.nan,
    ]


def checked(rows: Any) -> list[list[Any]]:
    """Return the rows from a file, or raise ValueError or TypeError."""
    return [[kind(cell) for kind, cell in zip(COLUMNS.values(), row, strict=True)] for row in rows]


def as_columns(rows: list[list[Any]]) -> History:
    return History(
        (name, np.array([row[index] for row in rows], kind))
        for index, (name, kind) in enumerate(COLUMNS.items())
    )


def as_table(trace: History) -> str:
    columns = [
        [name, *(f"{cell:.6g}" if kind is float else str(cell) for cell in trace[name])]
        for name, kind in COLUMNS.items()
    ]
    widths = [max(map(len, column)) for column in columns]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))
