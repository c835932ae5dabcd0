from typing import Any

from numpy.typing import NDArray

from cgcore_c.drivers.tables import Plan

class Variables:
    def __init__(
        self,
        n: int,
        shape: tuple[int, ...] = (),
        box: tuple[NDArray[Any], NDArray[Any]] | None = None,
        preconditioned: bool = False,
        diagonal: NDArray[Any] | None = None,
        sparsity: tuple[NDArray[Any], NDArray[Any]] | None = None,
        x_scale: NDArray[Any] | None = None,
    ) -> None: ...
    def constrain(self, rows: Any) -> None: ...
    def count_vectors(self, plan: Plan) -> int: ...

class Workspace:
    layout: Any
    def __init__(self, plan: Plan, layout: Any, variables: Variables) -> None: ...
    def pattern(
        self, known: tuple[NDArray[Any], NDArray[Any]] | None = None
    ) -> tuple[NDArray[Any], NDArray[Any]] | None: ...
    def begin(self, x0: NDArray[Any], d: NDArray[Any] | None = None) -> bool: ...
    def inherit_model(self, source: Workspace) -> bool: ...
    def set_stops(self, plan: Plan) -> None: ...
