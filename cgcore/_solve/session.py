"""Running a solve, which is what `minimize` and `Solver` have in common."""

import contextlib
import math
import warnings
from collections.abc import Callable, Mapping
from threading import get_ident
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._constraints.forms import listed
from cgcore._differences.estimates import DUE, Estimates
from cgcore._differences.gradients import Differences, Interruption
from cgcore._layout import as_numbers, layout_of
from cgcore._objective.hessian import Hessian
from cgcore._objective.sources import as_arguments, exact_source, has_gradient_apart
from cgcore._options import table
from cgcore._options.bounds import Box, read_bounds
from cgcore._options.domain import domain_of
from cgcore._options.table import Resolved
from cgcore._result import Result, summary
from cgcore._solve.ranks import Team
from cgcore._solve.solve import Solve
from cgcore._solve.watcher import Watcher, needs_watcher
from cgcore._support.atomic import check_writable
from cgcore_c.drivers.loop import Differenced, Driver

Callback = Callable[..., Any] | None


class Session(Solve):
    """A solve in one process."""

    watcher: Watcher | None = None
    at_request = False  # Whether the driver is known to stand at an evaluation.

    def configure(self, options: Mapping[str, Any], callback: Callback = None) -> None:
        """Take new options and a new callback."""
        settings = self._changed(options) if options else self.settings
        self._watch(settings, callback)
        if options:
            self.settings = settings
            self.driver.set_stops(settings.plan)

    def change(self, options: Mapping[str, Any], callback: Callback = None) -> None:
        """Configure, and test afresh whether the solve has ended."""
        self._check_idle()
        self.detach_inverses()
        before = self.settings.values
        self.configure(options, callback)
        self.driver.reopen()
        if self.estimates is not None and any(
            before[name] != self.settings.values[name] for name in ("gtol", "confirm")
        ):
            self.estimates.outcome, self.estimates.fruitless = "", 0
        self.at_request = False

    def _watch(self, settings: Resolved, callback: Callback) -> None:
        if callback is None and self.watcher is not None and settings is self.settings:
            return  # One bar serves a whole loop of steps.
        path = settings.values["checkpoint"]
        # A solve that was loaded from a read-only place can still be looked at.
        if path is not None and (settings is not self.settings or not self.driver.seconds):
            check_writable(path)
        needed = callback is not None or needs_watcher(settings.values)
        watcher = Watcher(self, settings.values, callback) if needed else None
        if self.watcher is not None:
            self.watcher.close()
        self.watcher = watcher

    def run(
        self,
        fun: Any,
        jac: Any,
        args: Any,
        callback: Callback,
        options: Mapping[str, Any],
        one_iteration: bool = False,
    ) -> Result:
        source = self._source(fun, jac, as_arguments(args))
        self.change(options, callback)
        self._offer_hessian(as_arguments(args))
        self.asked = False
        try:
            if type(source) is Differences:
                self._drive_on_differences(source, one_iteration)
            else:
                if self.estimates is not None:
                    self._forget_estimates()
                self._drive(source, one_iteration)
        except BaseException:
            if self.watcher is not None:
                self.watcher.close()
                if self.team is None:  # Otherwise the other ranks may never join the save.
                    self.watcher.save(self)
            raise
        if not one_iteration or self.reason != "running":
            self._wind_up()
        return self.result()

    def for_problem(self, fun: Any) -> "Session":
        """Return this session or, if it is yet to start, one with a built-in problem's domain."""
        if self.driver.counters["nfev"] or self.asked:
            return self
        bounds = (self.box or (None, None)) if self.domain.bounds_given else None
        given = {**self.settings.given, "bounds": bounds, "grid": self.domain.grid}
        given["hess_sparsity"] = self.domain.sparsity
        if self.domain.x_scale is not None:
            given["x_scale"] = self.domain.x_scale[:: 1 + self.layout.is_complex]
        if not (own := domain_of(fun, given)):
            return self
        own["constraints"] = self.rows and self.rows.forms
        session = Session(self.driver.iterate(False)[0], self.settings.method.name, given | own)
        session.owner = self.owner
        session.configure({})
        return session

    def advance(self) -> None:
        """Go on to the next evaluation or to the end, whichever comes first."""
        if not (self.asked or self.driver.busy) and self.driver.reason == "running":
            self._offer_hessian(())
            self._drive(None)
            self.at_request = self.reason == "running"
            if not self.at_request:
                self._wind_up()

    def ask(self) -> NDArray[Any]:
        self._check_idle()
        if self.estimates is not None:
            self._forget_estimates()
        # If `done` has just said no, max_time must not turn that into an error here.
        if not self.at_request:
            self.advance()
        if self.reason != "running":
            raise RuntimeError(f"The solve has ended ({self.reason}); see its result.")
        self.asked = True
        return self.driver.ask()

    def tell(self, f: Any, g: Any) -> None:
        if not self.asked:
            raise RuntimeError("tell must follow ask, once for each point.")
        self.driver.tell(f, g)
        self.asked = self.at_request = False
        self.advance()

    def _offer_hessian(self, args: tuple[Any, ...]) -> None:
        hess, hessp = self.settings.values["hess"], self.settings.values["hessp"]
        if self.rows is not None and self.rows.functions:  # It is not the Lagrangian's.
            hess = hessp = None
        if hess is None and hessp is None and not self.driver.expects_products:
            return
        self.hessian = self.hessian or Hessian(self.layout)
        self.driver.offer_products(self.hessian.use(hess, hessp, args), self.hessian.entries)

    def _check_idle(self) -> None:
        if self.driver.busy:
            raise RuntimeError("This Solver is already running. Make another for a nested solve.")

    def _changed(self, options: Mapping[str, Any]) -> Resolved:
        given = table.updated(self.settings.given, options)
        return self.resolve(self.settings.method.name, given)

    def _source(self, fun: Any, jac: Any, args: tuple[Any, ...]) -> Any:
        source = exact_source(fun, jac, args, self.layout)
        if source is not None:
            return source
        if self.team is not None:
            raise ValueError("With comm, jac must be given: differences cannot span ranks.")
        estimates = self.estimates or Estimates.near(self.driver.iterate(False)[0])
        return Differences(fun, args, self.layout, jac, self.settings, estimates, self.domain)

    def _drive(self, source: Any, one_iteration: bool = False) -> None:
        watcher, self.thread = self.watcher, get_ident()
        if watcher is None:
            self.driver.run(source, None, 0, math.inf, one_iteration)
        else:
            self.driver.run(
                source, lambda: watcher.observe(self), watcher.every, watcher.period, one_iteration
            )

    def _drive_on_differences(self, differences: Differences, one_iteration: bool) -> None:
        driver, first = self.driver, self.driver.counters["nit"]
        self.estimates = estimates = differences.estimates
        driver.lend_diagonal(estimates.diagonal_array())
        exact = differences.is_exact and self.settings.values["confirm"]
        source = Differenced(differences, not exact)
        with differences.neighbours.working():
            while not (one_iteration and driver.counters["nit"] > first):
                with contextlib.suppress(Interruption):
                    self._drive(source, one_iteration)
                if self.reason != "running":
                    return
                if driver.reason != "running" or estimates.review == DUE:
                    estimates.begin_again(driver.reason)
                    driver.reevaluate()

    def _forget_estimates(self) -> None:
        """Begin afresh from x, so that no verdict on an exact gradient rests on differences."""
        self.detach_inverses()
        self.estimates, self.at_request = None, False
        self.driver.lend_diagonal(None)
        if math.isfinite(self.driver.answer()[1]):
            self.driver.reevaluate()

    def _wind_up(self) -> None:
        if self.watcher is not None:
            self.watcher.finish(self)
        if self.settings.values["disp"]:
            print(summary(self.result()))


class SplitSession(Session):
    """One rank's part of a solve. Whatever can fail on one rank alone is made to fail on all."""

    team: Team

    def __init__(self, x0: Any, method: object, options: Mapping[str, Any]) -> None:
        self.team = team = Team(options["comm"])
        with team.together():
            start = as_numbers(x0, "x0")
        sizes = team.gather(start.size * (2 if start.dtype.kind == "c" else 1))
        with team.together():
            box = read_bounds(
                options.get("bounds"), layout_of(start.shape, start.dtype.kind == "c")
            )
            if listed(options.get("constraints")):
                raise ValueError("An x that is split over ranks takes bounds, but no constraints.")
            if str(options.get("metric")).lower() in ("grid", "sparse") or any(
                options.get(name) is not None for name in ("grid", "hess_sparsity")
            ):
                raise ValueError(
                    "An x that is split over ranks has only the scalar and diagonal metrics, so "
                    "comm goes with neither grid nor metric='grid', and with neither hess_sparsity "
                    "nor metric='sparse'."
                )
        self._bounded = any(team.gather(box is not None))
        with team.together():
            super().__init__(start, method, {**options, "bounds": box}, sum(sizes))
        diagonal = self.preconditioner is not None and self.preconditioner.diagonal is not None
        team.require_same("kind of preconditioner", {"diagonal": diagonal})
        names = ("x_scale", "hess", "hessp")
        team.require_same("options", {name: options.get(name) is not None for name in names})
        self.driver.join(team.comm, sum(sizes[: team.rank]))

    def _allocate(self, preconditioner: Any) -> Driver:
        if self._bounded and self.domain.box is None:  # The ranks must make the same passes.
            self.domain = self.domain._replace(box=Box(np.array([-np.inf]), np.array([np.inf])))
        return super()._allocate(preconditioner)

    def configure(self, options: Mapping[str, Any], callback: Callback = None) -> None:
        with self.team.together():
            settings = self._changed(options)
        self.team.require_same_options(settings.method.name, settings.values)
        with self.team.together():
            super().configure(options, callback)
        # A watcher communicates, so all ranks have one if any has.
        if any(self.team.gather(self.watcher is not None)) and self.watcher is None:
            self.watcher = Watcher(self, settings.values, None)

    def _source(self, fun: Any, jac: Any, args: tuple[Any, ...]) -> Any:
        with self.team.together():
            source = super()._source(fun, jac, args)
        # The two kinds count evaluations differently, so the ranks would part ways.
        self.team.require_same("kind of objective", {"separate jac": has_gradient_apart(fun, jac)})
        return source


def open_session(x0: Any, method: object, options: Mapping[str, Any]) -> Session:
    """Make a session, whose `configure` or `run` must be called next."""
    session = (
        Session(as_numbers(x0, "x0"), method, options)
        if options.get("comm") is None
        else SplitSession(x0, method, options)
    )
    for name in ("hess", "hessp") if session.settings.method.name != "auto" else ():
        if options.get(name) is not None:
            message = (
                f"Only the method 'auto' uses Hessian information ({name}); see preconditioner."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)
    return session
