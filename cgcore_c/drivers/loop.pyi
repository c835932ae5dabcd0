from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore_c.drivers.workspace import Workspace
from cgcore_c.native import NativeObjective

COUNTERS: tuple[str, ...]
REASONS: tuple[str, ...]
HISTORY_COLUMNS: tuple[str, ...]

class Source: ...

class Together(Source):
    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...]) -> None: ...

class Apart(Source):
    def __init__(
        self, fun: Callable[..., Any], jac: Callable[..., Any], args: tuple[Any, ...]
    ) -> None: ...

class Differenced(Source):
    def __init__(self, estimate: Callable[..., Any]) -> None: ...

class Ranks:
    reductions: int

class Rows:
    x: NDArray[np.float64]
    jac: NDArray[np.float64]
    fun: NDArray[np.float64]
    gnorm: NDArray[np.float64]
    seconds: NDArray[np.float64]
    reason: NDArray[np.intc]
    counters: NDArray[np.longlong]
    cancelled: bool
    def __init__(
        self,
        objective: NativeObjective,
        starts: NDArray[np.float64],
        row_data: int,
        data_stride: int,
    ) -> None: ...
    def solve(self, workspace: Workspace, first: int, stop: int) -> None: ...

class Driver(Workspace):
    ranks: Ranks | None
    precondition: Callable[[Any], Any] | None
    seconds: float
    @property
    def busy(self) -> bool: ...
    @property
    def reason(self) -> str: ...
    @property
    def needs_gradient(self) -> bool: ...
    @property
    def counters(self) -> dict[str, int]: ...
    def run(
        self,
        source: Source | NativeObjective | None,
        observer: Callable[[], bool] | None = None,
        every: int = 0,
        period: float = ...,
        one_iteration: bool = False,
    ) -> None: ...
    def ask(self) -> NDArray[Any]: ...
    def tell(self, f: Any, g: Any) -> None: ...
    def reopen(self) -> None: ...
    def reevaluate(self) -> None: ...
    def join(self, comm: Any) -> None: ...
    def keep_history(self, rows: NDArray[np.float64] | None = None) -> None: ...
    def history(self) -> NDArray[np.float64] | None: ...
    def answer(self) -> tuple[float, float]: ...
    def answer_vectors(self, with_x: bool = True, with_g: bool = True) -> tuple[Any, Any]: ...
    def iterate(self, with_g: bool) -> tuple[NDArray[Any], float, float, Any]: ...
    def searched(self) -> tuple[float, bool]: ...
    def direction(self) -> NDArray[Any] | None: ...
