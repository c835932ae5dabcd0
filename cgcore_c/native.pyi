import numpy as np
from numpy.typing import NDArray

FAULTS: tuple[str, ...]
CONVENTIONS: tuple[str, ...]

class NativeObjective:
    def __init__(
        self, convention: str, function: int, gradient: int, data: int, nexp: int
    ) -> None: ...
    def evaluate(self, x: NDArray[np.float64], g: NDArray[np.float64]) -> tuple[int, float]: ...

def open_capsule(capsule: object) -> tuple[str | None, int, int]: ...
