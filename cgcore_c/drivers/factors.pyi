import numpy as np
from numpy.typing import ArrayLike, NDArray

_Vector = NDArray[np.float64]

KINDS: tuple[str, ...]

class SparseFactor:
    def __init__(
        self,
        start: ArrayLike,
        column: ArrayLike,
        max_bytes: float | None = None,
        max_operations: float | None = None,
    ) -> None: ...
    def compute(
        self, value: _Vector, left_out: ArrayLike | None = None, min_shift: float = 0.0
    ) -> None: ...
    def solve(self, v: _Vector) -> _Vector: ...
    def multiply(self, v: _Vector) -> _Vector: ...
    @property
    def kind(self) -> str: ...
    @property
    def shift(self) -> float: ...
    @property
    def costs(self) -> dict[str, float]: ...
