"""What one solve consists of: its driver, its options, and what Python keeps beside them."""

import weakref
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from cgcore._constraints.rows import Rows, read_rows
from cgcore._differences.estimates import Estimates
from cgcore._inverse_hessian import InverseHessian
from cgcore._layout import layout_of
from cgcore._objective.faults import explained
from cgcore._objective.hessian import Hessian
from cgcore._options.bounds import Box
from cgcore._options.domain import split_domain
from cgcore._options.full_memory import FULL, check_full_memory
from cgcore._options.preconditioner import Preconditioner, prepare
from cgcore._options.sparsity import Pattern, check_is_used, over_elements, over_reals
from cgcore._options.table import Resolved, resolve
from cgcore._result import Result, result_of
from cgcore._solve import trace
from cgcore._solve.ranks import Team
from cgcore._support.capacity import check_capacity, too_large
from cgcore_c.drivers.loop import Driver
from cgcore_c.drivers.workspace import Variables

_SURELY_SMALL = 10_000  # Variables whose vectors fit anywhere, with any number of pairs.


class Solve:
    """A solve at rest, which is all that a checkpoint holds. `n` counts over all ranks."""

    team: Team | None = None
    preconditioner: Preconditioner | None = None
    rows: Rows | None = None  # The constraints.
    iterates: list[NDArray[Any]] | None = None
    trace: list[list[Any]] | None = None
    pattern: Pattern | None = None  # Of the last result, over the real variables.
    estimates: Estimates | None = None  # If the gradients so far came from differences.
    hessian: Hessian | None = None
    inverses: Sequence[weakref.ref[InverseHessian]] = ()  # Of final results, which read this solve.
    owner: str | None = None  # Written into checkpoints, so that a batch knows its own.
    asked = False  # Whether a point from `ask` awaits its `tell`.
    saved_at = 0.0  # The solve's clock at its last checkpoint.
    thread = 0  # The one that last ran the driver.

    def __init__(
        self, start: NDArray[Any], method: object, options: Mapping[str, Any], n: int | None = None
    ) -> None:
        self.layout = layout = layout_of(start.shape, start.dtype.kind == "c")
        self.n = layout.n if n is None else n
        if self.n == 0:
            raise ValueError("x0 is empty.")
        self.domain, options = split_domain(options, layout)
        constraints = options.get("constraints")
        if "constraints" in options:
            options = {name: value for name, value in options.items() if name != "constraints"}
        self.settings = self.resolve(method, options)
        if constraints is not None:
            self.rows = read_rows(constraints, layout, self.domain.box, start)
        values = self.settings.values
        if self.domain.sparsity is not None:
            check_is_used(self.settings.given)
        self.driver = driver = self._allocate(values["preconditioner"])
        if not driver.begin(start):
            raise ValueError("x0 must be finite, but it holds NaN or an infinity.")
        if values["history"]:
            driver.keep_history()
        if values["trace"]:
            self.trace = []
        if values["return_all"]:
            self.iterates = [driver.iterate(False)[0]]

    def resolve(self, method: object, options: Mapping[str, Any]) -> Resolved:
        return resolve(method, self.n, options, self.domain.has_several_axes and not self.team)

    @property
    def box(self) -> Box | None:
        return self.domain.box

    def _allocate(self, preconditioner: Any) -> Driver:
        plan, layout, box = self.settings.plan, self.layout, self.domain.box
        shape, x_scale = self.domain.shape if self.team is None else (), self.domain.x_scale
        has_matrix = self.settings.values["memory"] == FULL
        sparsity = self.domain.sparsity and over_reals(self.domain.sparsity, layout)
        variables = Variables(layout.n, shape, box, sparsity=sparsity, x_scale=x_scale)
        try:
            if preconditioner is not None:
                check_capacity(layout.n, variables.count_vectors(plan), has_matrix)
                self.preconditioner = prepare(preconditioner, layout)
                diagonal = self.preconditioner.diagonal
                variables = Variables(layout.n, shape, box, True, diagonal, x_scale=x_scale)
            has_operator = self.preconditioner is not None and self.preconditioner.diagonal is None
            check_full_memory(self.settings.values, has_operator)
            if self.rows is not None:
                variables.constrain(self.rows)
            if layout.n > _SURELY_SMALL:
                check_capacity(layout.n, variables.count_vectors(plan), has_matrix)
            driver = Driver(plan, layout, variables)
        except MemoryError:
            raise too_large(layout.n, variables.count_vectors(plan), has_matrix) from None
        if self.preconditioner is not None:
            driver.precondition = self.preconditioner.apply
        return driver

    @property
    def reason(self) -> str:
        if self.estimates is None:
            return self.driver.reason
        values = self.settings.values
        return self.estimates.verdict(self.driver.reason, values["gtol"], values["confirm"])

    @property
    def nhev(self) -> int:
        return 0 if self.hessian is None else self.hessian.calls

    def detach_inverses(self) -> None:
        """Give the results so far their own inverse Hessians, before the solve changes."""
        inverses, self.inverses = self.inverses, ()
        for reference in inverses:
            if (inverse := reference()) is not None:
                inverse.detach()

    def result(self) -> Result:
        result = result_of(self.driver, self.reason)
        self.pattern = pattern = self.driver.pattern(self.pattern)
        if pattern is not None:
            result["hess_sparsity"] = over_elements(pattern, self.layout)
        if self.driver.fault:
            fault = self.driver.fault, self.driver.exception
            result["message"] = explained(result.message, result.reason, result.status, *fault)
        result["nhev"] = self.nhev
        result["hess_inv"] = inverse = InverseHessian(self)
        if result["status"] != -1:
            self.inverses = [*filter(weakref.ref.__call__, self.inverses), weakref.ref(inverse)]
        if self.rows is not None:
            self.rows.report(result, self.driver)
        if self.iterates is not None:
            result["allvecs"] = list(self.iterates)
        if self.trace is not None:
            result["trace"] = trace.as_columns(self.trace)
        return result
