"""Write the files beside this one, which every later release must open.

Only a release that writes format 1 may run it, with tests/support on the path.
"""

import pickle
from pathlib import Path

import numpy as np
from objectives import START, gradient, value

from cgcore import Solver

HERE = Path(__file__).parent


def after_five_steps(jac, **options):
    solver = Solver(START, history=True, **options)
    for _ in range(5):
        solver.step(value, jac)
    return solver


after_five_steps(gradient).save(HERE / "auto.npz")
after_five_steps(None).save(HERE / "differences.npz")
named = {"method": "prp+", "accelerate": True, "nonmonotone": 2, "preconditioner": [1, 2, 1, 2]}
after_five_steps(gradient, **named).save(HERE / "named.npz")
(HERE / "auto.pickle").write_bytes(pickle.dumps(after_five_steps(gradient), protocol=4))

large = Solver(np.resize(START, 2004), memory=3)
for _ in range(5):
    large.step(value, gradient)
large.save(HERE / "large.npz")
