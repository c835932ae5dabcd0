"""Measurements that need a process of their own: python processes.py NAME prints JSON."""

import json
import resource
import sys
from pathlib import Path
from time import perf_counter

import numpy as np


def resident_bytes():
    with open("/proc/self/statm") as pages:
        return int(pages.read().split()[1]) * resource.getpagesize()


def peak_memory(id="ext-rosenbrock", n=20_000_000, **options):
    import cgcore

    problem, before = cgcore.problems.get(id, n), resident_bytes()
    result = cgcore.minimize(problem, problem.x0, **options)
    # ru_maxrss would remember the size of the parent.
    peak = 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    vectors = round((peak - before) / (8 * problem.n), 2)
    figures = {"vectors": vectors, "reason": result.reason, "metric": result.stats.metric}
    return {"seconds": result.stats.seconds, **figures}


def peak_memory_with_a_grid():
    return peak_memory("torsion", 4500**2, gtol=0, grtol=1e-5, maxiter=20)


def peak_memory_with_bounds():
    return peak_memory(bounds=(-2, 2), maxiter=12)


def many_solves():
    import contextlib

    import cgcore

    problem = cgcore.problems.get("mgh-rosenbrock")
    objectives = [
        problem,
        lambda x: (x @ x, 2 * x),
        lambda x: (x @ x, -x),
        lambda x: (np.nan, x),
        lambda x: 1 / 0,
    ]
    start = perf_counter()
    for count in range(100_000):
        if count == 5000:
            before = resident_bytes()
        with contextlib.suppress(ZeroDivisionError):
            cgcore.minimize(objectives[count % 5], problem.x0, jac=True, history=count % 2)
    return {"seconds": perf_counter() - start, "growth_kB": (resident_bytes() - before) // 1024}


def import_time():
    start = perf_counter()
    import cgcore  # noqa: F401

    return {"seconds": perf_counter() - start}


def ranks():
    from mpi4py import MPI

    import cgcore

    comm, n = MPI.COMM_WORLD, 4_000_000
    part = cgcore.problems.get("ext-rosenbrock", n // comm.size // 2 * 2)

    def fg(x):
        f, g = part(x)
        return comm.allreduce(f), g

    result = cgcore.minimize(fg, part.x0, jac=True, comm=comm, threads=1, maxiter=30)
    return None if comm.rank else {"seconds": result.stats.seconds, "nfev": result.nfev}


if __name__ == "__main__" and (figures := globals()[sys.argv[1]]()):
    print(json.dumps(figures))
