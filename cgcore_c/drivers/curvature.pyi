from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

VERDICTS: tuple[str, ...]

def measure_noise(change: Callable[[float], float], longest: float = ...) -> float: ...

class TerminationTest:
    def __init__(
        self,
        x: ArrayLike,
        f: float,
        g: ArrayLike | None = None,
        lower: ArrayLike = ...,
        upper: ArrayLike = ...,
        *,
        decrease: float = 0.0,
        fraction: float = 1e-10,
        lanczos_steps: int = 0,
        has_products: bool = False,
        only_measures: bool = False,
    ) -> None: ...
    @property
    def verdict(self) -> str: ...
    @property
    def want(self) -> str: ...
    @property
    def point(self) -> NDArray[np.float64]: ...
    @property
    def direction(self) -> NDArray[np.float64]: ...
    @property
    def predicted_decrease(self) -> float: ...
    @property
    def noise(self) -> float: ...
    def tell(self, f: float, g: NDArray[np.float64] | None = None) -> None: ...
    def points_ahead(self) -> NDArray[np.float64]: ...
    def measured(self) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]: ...
