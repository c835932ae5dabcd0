"""What is done between iterations: the callback, the progress bar and periodic checkpoints."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import NDArray

from cgcore._extras import require
from cgcore._mpi import Team, together
from cgcore._result import Result
from cgcore_c.drivers.loop import Driver

_GLANCE = 0.1  # Seconds between looks at the bar and at the checkpoint's clock.


def takes_result(callback: Any) -> bool:
    """Tell, as SciPy does, whether a callback wants an intermediate result and not just x."""
    import inspect

    if not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}.")
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):
        return False


class Watcher:
    """The driver's observer. `every` and `period` say when it needs to be called."""

    def __init__(
        self,
        driver: Driver,
        options: Mapping[str, Any],
        team: Team | None,
        callback: Callable[..., Any] | None,
        iterates: list[NDArray[Any]] | None,
    ) -> None:
        self._driver, self._team, self._iterates = driver, team, iterates
        self._callback = callback
        self._with_result = callback is not None and takes_result(callback)
        self._tqdm = require("tqdm", "progress", "progress=True") if options["progress"] else None
        self._bar: Any = None
        saving = options["checkpoint"] is not None
        self._save_every = options["checkpoint_every"]
        self._save_seconds = options["checkpoint_seconds"] if saving else math.inf
        self._saved_at = driver.seconds
        self._shown_at = -math.inf
        each = callback is not None or iterates is not None or team is not None
        self.every: int = 1 if each else self._save_every
        self.period: float = min(_GLANCE, self._save_seconds)

    def observe(self, save: Callable[[], None]) -> bool:
        """Return whether the callback asks to stop."""
        with together(self._team):
            stop = self._report()
        nit, seconds = self._driver.counters["nit"], self._driver.seconds
        due = seconds - self._saved_at >= self._save_seconds
        if self._team is not None:
            stop, due = map(any, zip(*self._team.gather((stop, due)), strict=True))
        if due or (self._save_every and nit % self._save_every == 0):
            save()
            self._saved_at = self._driver.seconds
        return stop

    def close(self) -> None:
        """End the bar and drop the callback, which belong to one run."""
        self._callback = None
        if self._tqdm is not None:
            self._show()
            self._bar.close()
            self._bar = None

    def _report(self) -> bool:
        if self._tqdm is not None and time.monotonic() - self._shown_at >= _GLANCE:
            self._show()
        if self._iterates is not None:
            self._iterates.append(self._driver.iterate(False)[0])
        if self._callback is None:
            return False
        x, f, gnorm, g = self._driver.iterate(self._with_result)
        try:
            if self._with_result:
                counters = self._driver.counters
                counts = {name: counters[name] for name in ("nit", "nfev", "njev")}
                self._callback(intermediate_result=Result(x=x, fun=f, jac=g, gnorm=gnorm, **counts))
            else:
                self._callback(x)
        except StopIteration:
            return True
        return False

    def _show(self) -> None:
        if self._bar is None and self._tqdm is not None:
            self._bar = self._tqdm.tqdm(desc="cgcore")
        f, gnorm = self._driver.answer()
        self._bar.set_postfix_str(f"f={f:.8g}, gnorm={gnorm:.2e}", refresh=False)
        self._bar.update(self._driver.counters["nit"] - self._bar.n)
        self._shown_at = time.monotonic()
