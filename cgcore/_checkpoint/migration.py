"""Bringing the contents of older checkpoints up to the present format."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore_c.drivers import snapshot

_STARTING, _SEARCHING, _SHAKING = 0, 3, 8  # Phases. Only formats 1 and 2 have the last.
_BY_RULE = 2  # A cause of a restart.

# The names of format 4, and those that replaced them.
_FIELDS_SINCE_5 = {
    "here": "iterate",
    "held": "accepted",
    "heading": "direction",
    "bent": "clipped",
    "symptoms": "diagnostics",
    "walled": "hit_nonfinite",
    "place": "location",
    "least_g_g": "min_g_g",
    "idle": "stalled",
    "frozen": "null_steps",
    "setbacks": "failed_searches",
    "recovery": "watch",
    "excused": "unverified",
}
_ARRAYS_SINCE_5 = {
    "curvature": "diagonal",
    "stretch": "scaling",
    "held": "active",
    "g_held": "g_accepted",
}
_PARTS_SINCE_5 = {
    "lbfgs": {name: name for name in ("begun", "count", "newest", "wrapped", "scale")}
    | {"rows": "capacity", "spare": "skipped", "stiff": "ill_conditioned"}
    | {"novelty": "metric_fraction"},
    "selection": {"kind": "kind", "pairs": "pairs"}
    | {"scalar": "scalar_loss", "diagonal": "diagonal_loss"},
    "selection.grid": {"next_look": "next_pair", "signs": "detections", "trying": "is_learning"}
    | {"lessons": "updates", "losses": "defeats", "grid": "loss", "lead": "margin"}
    | {"y_h_y": "y_h_y"},
    "grid": {"trying": "has_learned", "count": "fixed", "spreading": "spreading"}
    | {"tests": "reviews"},
    "valley": {"skirting": "steps", "descents": "restarts"},
}


def upgraded(
    state: dict[str, Any], arrays: dict[str, Any], version: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    if version <= 1:
        state = _from_1(state)
    if version <= 2:
        state = _from_2(state)
    if version <= 3:
        arrays = _from_3(arrays)
    if version <= 4:
        state, arrays = _from_4(state, arrays)
    return _filled(state, snapshot.blank_state()) | {"parts": state["parts"]}, arrays


def _from_1(state: dict[str, Any]) -> dict[str, Any]:
    line = state["line"]
    return state | {"line": line | {"probing": False, "estimated": False, "probe": line["origin"]}}


def _from_2(state: dict[str, Any]) -> dict[str, Any]:
    progress, line, ring, here = (state[part] for part in ("progress", "line", "ring", "here"))
    recovery = progress | {
        "settled_f": here["f"],
        "settled_g_g": here["g_g"],
        "settled_at": state["counters"]["nit"],
    }
    newest = ring["newest"] if ring["count"] else 0
    # A move of the last digits of x, in the phase of shaking, is now a plain trial.
    return state | {
        "phase": _SEARCHING if state["phase"] == _SHAKING else state["phase"],
        "line": line | {"noise_cap": line["loudest"]},
        "ring": ring | {"rows": ring["count"], "wrapped": True, "newest": newest},
        "recovery": recovery,
    }


def _from_3(arrays: dict[str, Any]) -> dict[str, Any]:
    if "s_y" in arrays:  # Its second row was 0 for a pair that was never usable.
        return arrays | {"s_y": arrays["s_y"][0], "stretch": np.sign(arrays["s_y"][1])}
    return arrays | {"stretch": np.ones(arrays["s_g"].shape)} if "s_g" in arrays else arrays


def _from_4(state: dict[str, Any], arrays: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Rename, and move the numbers of the model and the metrics out of the engine's state."""
    choice, recovery = state.get("choice", {}), state["recovery"]
    silence = choice.get("silence", {})
    ring = state["ring"] | {"begun": True} if "curvature" in arrays else {}
    grid = choice | {"y_h_y": math.exp(0.5 * choice["misfit"])} if choice.get("pairs") else {}
    owners = {
        "lbfgs": ring,
        "selection": choice if choice.get("kind") else {},
        "selection.grid": grid,
        "grid": silence | grid,
        "valley": recovery,
    }
    parts = {
        f"{part}.{new}": owners[part][old]
        for part, names in _PARTS_SINCE_5.items()
        for old, new in names.items()
        if old in owners[part]
    }
    new = _renamed(state)
    new["direction"] |= {
        "restart": _BY_RULE if state["heading"]["restarted"] else 0,
        "tentative": silence.get("testing", False),
    }
    new |= {
        "has_step": state["here"]["step"] != 0 and state["phase"] != _STARTING,
        "rescales": recovery.get("relative", False),
        "parts": parts,
    }
    return new, {_ARRAYS_SINCE_5.get(name, name): array for name, array in arrays.items()}


def _renamed(state: dict[str, Any]) -> dict[str, Any]:
    return {
        _FIELDS_SINCE_5.get(name, name): _renamed(value) if type(value) is dict else value
        for name, value in state.items()
    }


def _filled(state: dict[str, Any], blank: dict[str, Any]) -> dict[str, Any]:
    """Return the state with the blank one's value for each field that an older format lacks."""
    return {
        name: _filled(state.get(name, {}), value) if type(value) is dict else state.get(name, value)
        for name, value in blank.items()
    }


def repacked(arrays: Mapping[str, Any], name: str, count: int) -> NDArray[np.float64]:
    """Return the rows of s or y in the form that is named, from the other form."""
    if name.endswith("_packed"):
        return _packed(arrays[name.removesuffix("_packed")])
    words = np.ascontiguousarray(arrays[name + "_packed"], np.float64).view(np.uint64)
    half = np.uint64(32)
    rows = np.stack([words >> half << half, words << half], axis=1).view(np.float64)
    return rows.reshape(-1, words.shape[1])[:count]


def _packed(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Round the rows to their upper 32 bits, and put two in each row of words."""
    words = np.zeros(((len(rows) + 1) // 2, rows.shape[1]), np.uint64)
    for i, row in enumerate(rows):
        halves = (row.astype(np.float64).view(np.uint64) + np.uint64(1 << 31)) >> np.uint64(32)
        words[i // 2] |= halves if i % 2 else halves << np.uint64(32)
    return words.view(np.float64)
