"""Measurements that need a process of their own: python processes.py '["NAME", ARGUMENT, ...]'"""

import contextlib
import json
import math
import re
import sys
from pathlib import Path
from time import perf_counter

import numpy as np

# With no tolerance, a solve ends on the test that measures the curvature.
SETTINGS = {
    "default": ("ext-rosenbrock", {}),
    "gtol": ("ext-rosenbrock", {"gtol": 1e-5}),
    "bounds": ("ext-rosenbrock", {"bounds": (-2, 2)}),
    "no pairs": ("ext-rosenbrock", {"memory": 0}),
    "grid": ("torsion", {"gtol": 0, "grtol": 1e-5, "maxiter": 20}),
}


def resident_bytes(field="VmRSS"):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def peak_growth():
    """Return a function that gives the peak of the resident bytes from now, less those now."""
    Path("/proc/self/clear_refs").write_text("5")
    before = resident_bytes()
    return lambda: resident_bytes("VmHWM") - before


def peak_memory(setting, n):
    import cgcore

    id, options = SETTINGS[setting]
    problem = cgcore.problems.get(id, math.isqrt(n) ** 2 if setting == "grid" else n)
    growth = peak_growth()
    result = cgcore.minimize(problem, problem.x0, **options)
    assert result.success or "maxiter" in options, result.message
    return growth() / (8 * problem.n)


def peak_memory_from_python(solver, side):
    from solvers import SOLVERS

    import cgcore

    problem = cgcore.problems.get("torsion", side * side)

    def fg(x):
        f, g = problem(x.reshape(-1))
        return f, g.reshape(x.shape)

    growth = peak_growth()
    SOLVERS[solver](fg, problem.x0.reshape(problem.grid), 0.0, 20)
    return growth() / (8 * problem.n)


def growth_of_memory(solves):
    import cgcore

    problem = cgcore.problems.get("mgh-rosenbrock")
    objectives = [
        problem,
        lambda x: (x @ x, 2 * x),
        lambda x: (x @ x, -x),
        lambda x: (np.nan, x),
        lambda x: 1 / 0,
    ]
    for count in range(solves):
        if count == solves // 20:
            before = resident_bytes()
        with contextlib.suppress(ZeroDivisionError):
            cgcore.minimize(objectives[count % 5], problem.x0, jac=True, history=count % 2)
    return resident_bytes() - before


def import_time():
    start = perf_counter()
    import cgcore  # noqa: F401

    return perf_counter() - start


def ranks(n):
    from mpi4py import MPI

    import cgcore

    comm = MPI.COMM_WORLD
    part = cgcore.problems.get("ext-rosenbrock", n // comm.size // 2 * 2)

    def fg(x):
        f, g = part(x)
        return comm.allreduce(f), g

    result = cgcore.minimize(fg, part.x0, jac=True, comm=comm, threads=1, maxiter=30)
    return None if comm.rank else result.stats.seconds


if __name__ == "__main__":
    name, *arguments = json.loads(sys.argv[1])
    if (figure := globals()[name](*arguments)) is not None:
        print(json.dumps(figure))
