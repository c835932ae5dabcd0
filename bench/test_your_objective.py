"""cgcore and its peers on your own objective: add a row to OBJECTIVES."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der
from solvers import SOLVERS

# name: (a function that returns f and its gradient, x0)
OBJECTIVES = {
    "rosenbrock": (lambda x: (rosen(x), rosen_der(x)), np.zeros(100)),
}
CONTESTANTS = [
    *("cgcore", "cgcore, memory 0", "CG_DESCENT", "CG_DESCENT, memory 0"),
    *("SciPy CG", "L-BFGS-B", "NLopt L-BFGS"),
]


@pytest.mark.parametrize("solver", CONTESTANTS)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_solve(benchmark, objective, solver):
    fg, x0 = OBJECTIVES[objective]
    norms = []

    def recorded(x):
        f, g = fg(x)
        norms.append(np.max(np.abs(g)))
        return f, g

    nit = SOLVERS[solver](recorded, x0, 1e-6)
    benchmark.group = f"your objective: {objective}"
    benchmark.extra_info.update(nit=nit, calls=len(norms), solved=bool(min(norms) <= 1e-6))
    assert benchmark.pedantic(SOLVERS[solver], (fg, x0, 1e-6), rounds=2) == nit
