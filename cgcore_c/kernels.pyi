import numpy as np
from numpy.typing import NDArray

from cgcore_c.drivers.tables import Plan

_Vector = NDArray[np.float64]

def are_vectors(*arrays: object) -> bool: ...
def dot(a: _Vector, b: _Vector) -> float: ...
def beta(
    plan: Plan,
    g: _Vector,
    g0: _Vector,
    d: _Vector,
    step: float,
    decrease: float,
) -> float: ...
def update_direction(d: _Vector, g: _Vector, beta: float, projected: bool) -> float: ...
