"""What one solve consists of: its driver, its options, and what Python keeps beside them."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from cgcore._differences.gradients import Estimates
from cgcore._layout import layout_of
from cgcore._options.preconditioner import Preconditioner, prepare
from cgcore._options.table import resolve
from cgcore._result import Result, result_of
from cgcore._solve.ranks import Team
from cgcore._support.capacity import check_capacity, too_large
from cgcore_c.drivers.loop import Driver
from cgcore_c.drivers.workspace import count_vectors


class Solve:
    """A solve at rest, which is all that a checkpoint holds. `n` counts over all ranks."""

    team: Team | None = None
    preconditioner: Preconditioner | None = None
    iterates: list[NDArray[Any]] | None = None
    estimates: Estimates | None = None  # If the gradients so far came from differences.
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
        self.settings = resolve(method, self.n, options)
        values = self.settings.values
        self.driver = driver = self._allocate(values["preconditioner"])
        if not driver.begin(start):
            raise ValueError("x0 must be finite, but it holds NaN or an infinity.")
        if values["history"]:
            driver.keep_history()
        if values["return_all"]:
            self.iterates = [driver.iterate(False)[0]]

    def _allocate(self, preconditioner: Any) -> Driver:
        plan, layout = self.settings.plan, self.layout
        vectors = count_vectors(plan, layout.n)
        check_capacity(layout.n, vectors)
        try:
            if preconditioner is None:
                return Driver(plan, layout)
            self.preconditioner = prepare(preconditioner, layout)
            vectors = count_vectors(plan, layout.n, True, self.preconditioner.diagonal is not None)
            check_capacity(layout.n, vectors)
            driver = Driver(plan, layout, True, self.preconditioner.diagonal)
        except MemoryError:
            raise too_large(layout.n, vectors) from None
        driver.precondition = self.preconditioner.apply
        return driver

    @property
    def reason(self) -> str:
        if self.estimates is None:
            return self.driver.reason
        return self.estimates.verdict(self.driver.reason, self.settings.values["gtol"])

    def result(self) -> Result:
        result = result_of(self.driver, self.reason)
        if self.iterates is not None:
            result["allvecs"] = list(self.iterates)
        return result
