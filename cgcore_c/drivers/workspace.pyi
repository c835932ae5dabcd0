from typing import Any

from numpy.typing import NDArray

from cgcore_c.beta import Rule
from cgcore_c.search.catalogue import Search

RESTARTS: tuple[str, ...]
MOST_MEMORY: int

class Plan:
    def __init__(
        self,
        rule: Rule,
        search: Search,
        options: dict[str, Any],
        total_n: float,
        adaptive: bool,
        one_search: bool = False,
    ) -> None: ...
    def vectors(self, preconditioned: bool = ..., diagonal: bool = ...) -> int: ...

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
