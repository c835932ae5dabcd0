"""Write the files beside this one, which every later release must open.

Run `PYTHONPATH=tests/support python tests/data/version-1/write.py`,
but not after their format's release.
"""

import pickle
from pathlib import Path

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
