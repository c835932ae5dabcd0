"""One solve from start to end: its driver, its options, and what Python keeps beside them."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from cgcore import _options
from cgcore._capacity import check_capacity, too_large
from cgcore._layout import Layout, as_numbers
from cgcore._mpi import Team, together
from cgcore._names import suggestion
from cgcore._objective import as_arguments, differences_for, exact_source
from cgcore._preconditioner import Preconditioner, prepare
from cgcore._result import OUTCOMES, Result, result_of, summary
from cgcore._watcher import Watcher
from cgcore_c.drivers.loop import Differenced, Driver

if TYPE_CHECKING:
    from cgcore._differences import Differences

CHANGEABLE = (*_options.STOPS, *_options.WATCHING)
# Forward differences are trusted neither to end a solve nor to give one up.
_CONFIRMED = ("gtol", "grtol", "precision", "gradient_mismatch", "line_search")


class Session:
    """What `minimize` and `Solver` both run on."""

    # Of finite differences: the size of x, whether they have become central, and their verdict.
    typical: float | None = None
    refined = False
    overruled: str | None = None

    asked = False
    preconditioner: Preconditioner | None = None
    iterates: list[NDArray[Any]] | None = None
    watcher: Watcher | None = None

    def __init__(self, x0: Any, method: object, options: Mapping[str, Any]) -> None:
        comm = options.get("comm")
        self.team = team = None if comm is None else Team(comm)
        with together(team):
            start = as_numbers(x0, "x0")
            self.layout = Layout(start.shape, start.dtype.kind == "c")
        self.n = self.layout.n if team is None else sum(team.gather(self.layout.n))
        if self.n == 0:
            raise ValueError("x0 is empty.")
        with together(team):
            self.settings = _options.resolve(method, self.n, options)
            self.driver = self._allocate()
            if not self.driver.begin(start):
                raise ValueError("x0 must be finite, but it holds NaN or an infinity.")
            if self.settings.values["history"]:
                self.driver.keep_history()
            if self.settings.values["return_all"]:
                self.iterates = [self.driver.iterate(False)[0]]
        if team is not None:
            self.driver.join(comm)
            diagonal = self.preconditioner is not None and self.preconditioner.diagonal is not None
            team.require_same("kind of preconditioner", {"diagonal": diagonal})
        self._watch(None)

    def _allocate(self) -> Driver:
        plan, given = self.settings.plan, self.settings.values["preconditioner"]
        vectors = plan.vectors(given is not None)
        check_capacity(self.layout.n, vectors)
        try:
            if given is None:
                return Driver(plan, self.layout)
            self.preconditioner = prepare(given, self.layout)
            driver = Driver(plan, self.layout, True, self.preconditioner.diagonal)
        except MemoryError:
            raise too_large(self.layout.n, vectors) from None
        driver.precondition = self.preconditioner.apply
        return driver

    def _watch(self, callback: Callable[..., Any] | None) -> None:
        """Set up what happens between iterations, if anything does on any rank."""
        values, team = self.settings.values, self.team
        path = values["checkpoint"]
        needed = callback is not None or path or values["progress"] or values["return_all"]
        if team is not None:
            team.require_same_options(self.settings.method.name, values)
            needed = any(team.gather(bool(needed)))
        self.watcher = None
        if needed:
            with together(team):
                if path:
                    from cgcore._checkpoint import check_writable

                    check_writable(path)
                self.watcher = Watcher(self.driver, values, team, callback, self.iterates)

    def change(self, options: Mapping[str, Any], callback: Callable[..., Any] | None) -> None:
        """Take new limits and a new callback, and test afresh whether the solve has ended."""
        if self.driver.busy:
            raise RuntimeError("This Solver is already running. Make another for a nested solve.")
        previous = self.settings
        with together(self.team):
            for name in options:
                if name not in CHANGEABLE:
                    raise ValueError(_why_unchangeable(name))
            if options:
                self.settings = _options.resolve(
                    previous.method.name, self.n, {**previous.given, **options}
                )
        try:
            if options or callback is not None or self.team is not None:
                self._watch(callback)
        except BaseException:
            self.settings = previous
            raise
        self.driver.set_stops(self.settings.plan)
        self.driver.reopen()

    def run(
        self,
        fun: Any,
        jac: Any,
        args: Any,
        callback: Callable[..., Any] | None,
        options: Mapping[str, Any],
        one_iteration: bool = False,
    ) -> Result:
        args, differences = as_arguments(args), None
        with together(self.team):
            source = exact_source(fun, jac, args, self.layout)
            if source is None:
                differences = self._differences(fun, jac, args)
        self.change(options, callback)
        self.asked = False
        try:
            if differences is None:
                self.overruled = None
                self.drive(source, one_iteration)
            else:
                with differences.working():
                    self._drive_on_differences(differences, one_iteration)
        except BaseException:
            self.wind_up(save=self.team is None)
            raise
        if not one_iteration or self.reason != "running":
            self.wind_up()
        self.announce()
        return self.result()

    def drive(self, source: Any, one_iteration: bool = False) -> None:
        """Run the driver. Without a source, that is up to the next evaluation."""
        watcher = self.watcher
        if watcher is None:
            self.driver.run(source, None, 0, math.inf, one_iteration)
        else:
            observe = lambda: watcher.observe(self._save_checkpoint)  # noqa: E731
            self.driver.run(source, observe, watcher.every, watcher.period, one_iteration)

    def _differences(self, fun: Any, jac: Any, args: tuple[Any, ...]) -> "Differences":
        if self.typical is None and self.team is None:
            from cgcore._differences import typical_size

            self.typical = typical_size(self.driver.iterate(False)[0])
        values = self.settings.values
        return differences_for(fun, jac, args, self.layout, values, self.typical or 1.0)

    def _drive_on_differences(self, differences: "Differences", one_iteration: bool) -> None:
        driver, before = self.driver, self.driver.counters
        differences.tolerance = self.settings.values["gtol"]
        if self.refined and differences.can_refine:
            differences.refine()
        self.drive(Differenced(differences), one_iteration)
        if differences.can_refine and driver.reason in _CONFIRMED:
            self.refined = True
            differences.refine()
            driver.reevaluate()
            if not one_iteration or driver.counters["nit"] == before["nit"]:
                self.drive(Differenced(differences), one_iteration)
        if driver.counters["nfev"] > before["nfev"]:
            self.overruled = differences.overrule(driver.reason)

    def wind_up(self, save: bool = True) -> None:
        """Close the bar and save the checkpoint, now that the solve has stopped."""
        if self.watcher is not None:
            self.watcher.close()
            if save:
                self._save_checkpoint()

    def announce(self) -> None:
        if self.settings.values["disp"] and self.reason != "running":
            print(summary(self.result()))

    def _save_checkpoint(self) -> None:
        if self.settings.values["checkpoint"]:
            from cgcore._storage import save

            save(self, self.settings.values["checkpoint"])

    @property
    def reason(self) -> str:
        reason = self.driver.reason
        return (self.overruled or reason) if OUTCOMES[reason][0] in (0, 2) else reason

    def result(self) -> Result:
        result = result_of(self.driver, self.reason)
        if self.iterates is not None:
            result["allvecs"] = list(self.iterates)
        return result


def _why_unchangeable(name: str) -> str:
    if name in _options.OPTIONS:
        return f"{name} is fixed when a Solver is made. These can change: {', '.join(CHANGEABLE)}."
    return f"Unknown option {name!r}.{suggestion(name, CHANGEABLE)}"
