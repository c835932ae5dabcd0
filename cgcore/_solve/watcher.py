"""What is done between iterations: the callback, the progress bar and periodic checkpoints."""

import inspect
import math
import os
import sys
import time
import types
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from cgcore._result import Result
from cgcore._solve import saving, trace
from cgcore._solve.solve import Solve
from cgcore._support.extras import require

_GLANCE = 0.1  # Seconds between looks at the bar and at the checkpoint's clock.

# From Python 3.14, a signature evaluates annotations, whose names may be known only to checkers.
_UNEVALUATED: dict[str, Any] = {}
if sys.version_info >= (3, 14):
    import annotationlib

    _UNEVALUATED["annotation_format"] = annotationlib.Format.FORWARDREF


def needs_watcher(options: Mapping[str, Any]) -> bool:
    return bool(
        options["checkpoint"] or options["progress"] or options["return_all"] or options["trace"]
    )


def takes_result(callback: Any) -> bool:
    """Tell, as SciPy does, whether a callback wants an intermediate result and not just x."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}.")
    # Finding a signature takes longer than a small solve.
    plain = type(callback) is types.FunctionType and not callback.__dict__
    if plain and "intermediate_result" not in callback.__code__.co_varnames:
        return False
    try:
        return set(inspect.signature(callback, **_UNEVALUATED).parameters) == {
            "intermediate_result"
        }
    except (TypeError, ValueError):
        return False


class Watcher:
    """The driver's observer. `every` and `period` say when it needs to be called.

    It keeps no reference to the solve, whose vectors are then freed without waiting for the
    garbage collector.
    """

    def __init__(
        self, solve: Solve, options: Mapping[str, Any], callback: Callable[..., Any] | None
    ) -> None:
        self._callback = callback
        self._with_result = callback is not None and takes_result(callback)
        self._tqdm: Any = (
            require("tqdm", "progress", "progress=True") if options["progress"] else None
        )
        self._bar: Any = None
        self._shown_at = -math.inf
        self._path, self._save_every, self._save_seconds = None, 0, math.inf
        if options["checkpoint"] is not None:
            self._path = os.path.join(os.getcwd(), options["checkpoint"])  # fun may change folder.
            self._save_every = options["checkpoint_every"]
            self._save_seconds = options["checkpoint_seconds"]
        each = any(part is not None for part in (callback, solve.iterates, solve.trace, solve.team))
        self.every: int = 1 if each else self._save_every
        self.period: float = min(_GLANCE, self._save_seconds)

    def observe(self, solve: Solve) -> bool:
        """Return whether the callback asks to stop."""
        if solve.team is None:
            stop, due = self._report(solve), self._path is not None and self._is_due(solve)
        else:
            with solve.team.together():
                stop = self._report(solve)
            stop, due = map(any, zip(*solve.team.gather((stop, self._is_due(solve))), strict=True))
        if due:
            self.save(solve)
        return stop

    def save(self, solve: Solve) -> None:
        """Write the checkpoint, if there is one. A full disk does not cost the solve."""
        if self._path is None:
            return
        try:
            saving.save(solve, self._path)
        except OSError as error:
            message = f"The checkpoint {self._path!r} could not be saved: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        solve.saved_at = solve.driver.seconds

    def finish(self, solve: Solve) -> None:
        """Show and save where the solve has stopped."""
        if self._tqdm is not None:
            self._show(solve)
        self.close()
        self.save(solve)

    def close(self) -> None:
        """End the bar and drop the callback, which belong to one run."""
        self._callback = None
        if self._bar is not None:
            self._bar.close()
            self._bar, self._shown_at = None, -math.inf

    def _is_due(self, solve: Solve) -> bool:
        if self._save_every and solve.driver.counters["nit"] % self._save_every == 0:
            return True
        return bool(solve.driver.seconds - solve.saved_at >= self._save_seconds)

    def _report(self, solve: Solve) -> bool:
        driver = solve.driver
        if self._tqdm is not None and time.monotonic() - self._shown_at >= _GLANCE:
            self._show(solve)
        if solve.iterates is not None:
            solve.iterates.append(driver.iterate(False)[0])
        if solve.trace is not None:
            solve.trace.append(trace.row_of(driver))
        if self._callback is None:
            return False
        x, f, gnorm, g = driver.iterate(self._with_result)
        try:
            if self._with_result:
                counters = driver.counters
                counts = {name: counters[name] for name in ("nit", "nfev", "njev")}
                self._callback(intermediate_result=Result(x=x, fun=f, jac=g, gnorm=gnorm, **counts))
            else:
                self._callback(x)
        except StopIteration:
            return True
        return False

    def _show(self, solve: Solve) -> None:
        if self._bar is None:
            self._bar = self._tqdm.tqdm(desc="cgcore", initial=solve.driver.counters["nit"])
        f, gnorm = solve.driver.answer()
        self._bar.set_postfix_str(f"f={f:.8g}, gnorm={gnorm:.2e}", refresh=False)
        self._bar.update(solve.driver.counters["nit"] - self._bar.n)
        self._shown_at = time.monotonic()
