from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Vector = NDArray[np.float64]

class GridMetric:
    workspace: _Vector
    memory: _Vector
    def __init__(self, lengths: Sequence[int]) -> None: ...
    def learn(self, s: _Vector, y: _Vector) -> float: ...
    def apply(self, v: _Vector, inverts: bool = False) -> _Vector: ...
    def transform(self, v: _Vector, edges: Sequence[int], to_modes: bool) -> _Vector: ...
