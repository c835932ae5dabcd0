"""Write the files beside this one, which every later release must open.

Only a release that writes format 2 may run it, with its own tests/support on the path.
"""

from pathlib import Path

import numpy as np
from objectives import LEVER_START, START, lever, rosenbrock
from tracing import shaken_rounds

from cgcore import Solver

HERE = Path(__file__).parent

large = Solver(np.resize(START, 2004), memory=3)
for _ in range(5):
    large.step(rosenbrock, True)
large.save(HERE / "large.npz")

shaking = Solver(LEVER_START)
while shaken_rounds(shaking) < 2:
    shaking.tell(*lever(shaking.ask()))
shaking.save(HERE / "shaking.npz")
