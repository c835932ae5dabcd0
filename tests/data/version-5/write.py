"""Write the files beside this one, which every later release must open.

Only a release that writes format 5 may run it, with its own tests/support on the path.
"""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
from objectives import START, membrane, rosenbrock

from cgcore import Solver

HERE = Path(__file__).parent

bounded = Solver(START, bounds=[(-2, 0.5), (None, None)] * 2)
grid = Solver(np.zeros((12, 14)), metric="grid")
for _ in range(4):
    bounded.step(rosenbrock, True)
    grid.step(membrane, True)
bounded.save(HERE / "bounded.npz")
grid.save(HERE / "grid.npz")

calls = Solver(START).run(rosenbrock, True).nfev
confirming = Solver(START)
for _ in range(calls - 1):
    confirming.tell(*rosenbrock(confirming.ask()))
confirming.save(HERE / "confirming.npz")

full = Solver(np.tile(START, 10), memory="full")
full.run(rosenbrock, True, maxiter=32, gtol=0)
full.save(HERE / "full.npz")

sparse = Solver(np.resize(START, 240), metric="sparse")
for _ in range(12):  # The search for the pattern is then under way.
    sparse.tell(*rosenbrock(sparse.ask()))
sparse.save(HERE / "sparse.npz")

constrained = Solver(START, constraints=SimpleNamespace(A=np.ones((1, 4)), lb=4, ub=4))
constrained.run(rosenbrock, True, maxiter=4)
constrained.save(HERE / "constrained.npz")
