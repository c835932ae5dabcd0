from typing import Any

from numpy.typing import NDArray

from cgcore_c.drivers.tables import Plan

def count_vectors(
    plan: Plan, n: int, preconditioned: bool = False, diagonal: bool = False
) -> int: ...

class Workspace:
    layout: Any
    def __init__(
        self,
        plan: Plan,
        layout: Any,
        preconditioned: bool = False,
        diagonal: NDArray[Any] | None = None,
    ) -> None: ...
    def begin(self, x0: NDArray[Any], d: NDArray[Any] | None = None) -> bool: ...
    def set_stops(self, plan: Plan) -> None: ...
