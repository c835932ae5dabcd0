"""The solves of an optimiser object, which begins a new one whenever its problem changes."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._result import Result
from cgcore._solver import Solver
from cgcore.adapters._agreement import Ranks
from cgcore_c.drivers.tables import OUTCOMES

LIMITS = {"maxiter": "nit", "maxfev": "nfev", "max_time": "seconds"}
_COUNTS = ("nit", "nfev", "njev", "seconds")


class Series:
    """The present Solver, with counts and limits that take in the work done outside it."""

    solver: Solver | None = None
    ranks = Ranks({})

    def __init__(self) -> None:
        self._outside: dict[str, Any] = dict.fromkeys(_COUNTS, 0)
        self._ends: dict[str, Any] = {}

    def total(self, count: str) -> Any:
        return self._outside[count] + (self.solver.stats[count] if self.solver else 0)

    @property
    def status(self) -> int:
        return int(self.solver.result.status) if self.solver else -1

    def go_on_with(self, solver: Solver | None, keeps_model: bool = False) -> None:
        """With `keeps_model`, a dense model passes to the new solve, which has the same options."""
        if keeps_model and solver is not None and self.solver is not None:
            solver._session.driver.inherit_model(self.solver._session.driver)
        self._outside = {count: self.total(count) for count in _COUNTS}
        self.solver = solver
        self.change({})

    def allow(self, options: Mapping[str, Any]) -> None:
        """Let the limits among these options count from now."""
        self._ends = {
            limit: self.total(count) + options[limit]
            for limit, count in LIMITS.items()
            if options.get(limit) is not None
        }
        self.change({})

    def may_call(self) -> bool:
        return bool(self.total("nfev") < self._ends.get("maxfev", np.inf))

    def count_calls(self, calls: int) -> None:
        """Count evaluations that the solver did not ask for. `change` charges them to it."""
        self._outside["nfev"] += calls
        self._outside["njev"] += calls

    def change(self, options: Mapping[str, Any]) -> None:
        """Pass on options that a Solver can change, but for the limits, which `allow` sets."""
        if self.solver is not None:
            left = {
                limit: max(end - self._outside[LIMITS[limit]], 0)
                for limit, end in self._ends.items()
            }
            if "max_time" in left:  # The ranks' clocks differ, but their options must not.
                left["max_time"] = min(self.ranks.gather(left["max_time"]))
            self.solver.set_options(**{**options, **dict.fromkeys(LIMITS), **left})

    def result(self) -> Result:
        assert self.solver is not None
        result = self.solver.result
        result.stats.update({count: self.total(count) for count in _COUNTS})
        result.update({count: result.stats[count] for count in _COUNTS if count in result})
        return result

    def stored(self) -> tuple[str, dict[str, NDArray[Any]]]:
        """Return text and arrays, which a framework's own files can hold without pickles."""
        assert self.solver is not None
        pickled = self.solver.__getstate__()
        setup, state, plain = pickled["contents"]
        arrays = {name: np.frombuffer(*a[:2]).reshape(a[2]).copy() for name, a in plain.items()}
        return json.dumps([pickled["version"], setup, state, self._outside]), arrays

    @classmethod
    def restored(
        cls, text: str, arrays: Mapping[str, Any], preconditioner: Any, constraints: Any = None
    ) -> "Series":
        """Undo `stored`. The preconditioner serves if the solve had one that was not an array."""
        series = cls()
        version, setup, state, series._outside = json.loads(text)
        if not setup["preconditioned"] or "preconditioner" in arrays:
            preconditioner = None
        contents = setup, state, {name: np.asarray(array) for name, array in arrays.items()}
        series.solver = Solver.__new__(Solver)
        given = {"preconditioner": preconditioner, "constraints": constraints}
        series.solver.__setstate__({"version": version, "contents": contents, **given})
        return series


def add_calls(result: Result, calls: int) -> None:
    for count in ("nfev", "njev"):
        result[count] = result.stats[count] = result[count] + calls


def ended_by(reason: str) -> dict[str, Any]:
    """Return the fields of a Result that follow from its reason."""
    status, message = OUTCOMES[reason]
    return {"message": message, "success": status == 0, "status": status, "reason": reason}
