"""The sparse factorisation beside SuperLU and CHOLMOD, on shuffled matrices and one thread.

It needs Debian's libsuitesparse-dev and an OpenBLAS. The time is the processor's, for ordering,
factoring and one solve. Memory is the growth of the resident set, in a process forked for each
run. CHOLMOD runs with each of its orderings, and SuperLU in its symmetric mode.
"""

import ctypes
import functools
import math
import multiprocessing
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import process_time

import numpy as np
import pytest
from processes import peak_growth
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay
from store import sampled, scaled
from threadpoolctl import threadpool_limits

from cgcore_c.drivers.factors import SparseFactor


def lattice(n, axes):
    side = round(n ** (1 / axes))
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return functools.reduce(sparse.kronsum, [line] * axes)


def mesh(n, axes):
    """The graph Laplacian of a graded Delaunay mesh, with a small mass."""
    cells = Delaunay(np.random.default_rng(0).random((n, axes)) ** 1.5).simplices
    i, j = np.repeat(cells, axes + 1, axis=1).ravel(), np.tile(cells, axes + 1).ravel()
    weights = sparse.csr_array((1.0 * (i != j), (i, j)))
    return sparse.diags_array(weights.sum(1) + 100 / n) - weights


MATRICES = {
    "square": (lattice, 2),
    "triangles": (mesh, 2),
    "cube": (lattice, 3),
    "tetrahedra": (mesh, 3),
}
CASES = [
    (name, n) for name in MATRICES for n in (10**4, 10**5, 10**6) if n < 10**6 or name == "square"
]


@functools.lru_cache(1)
def shuffled(name, n):
    build, axes = MATRICES[name]
    a = sparse.csr_array(build(n, axes))
    order = np.random.default_rng(0).permutation(a.shape[0])
    a = a[order][:, order].sorted_indices()
    return sparse.csr_array((a.data, a.indices.astype(np.intc), a.indptr.astype(np.intc)))


@functools.cache
def cholmod_library():
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("cholmod.c"), Path(folder, "cholmod.so")
        command = ["cc", "-O2", "-shared", "-fPIC", source, "-lcholmod", "-o", library]
        subprocess.run(command, check=True)
        return ctypes.CDLL(str(library))


# Each yields None after its analysis, and then the function that solves.
def with_cgcore(a, **budget):
    factor = SparseFactor(a.indptr, a.indices, **budget)
    yield
    factor.compute(a.data)
    yield factor.solve


def with_cholmod(a, ordering):
    library = cholmod_library()
    library.analyse(a.shape[0], a.indptr.ctypes, a.indices.ctypes, a.data.ctypes, ordering)
    yield
    library.compute()

    def solve(v):
        x = v.copy()
        library.solve(x.ctypes)
        return x

    yield solve


def with_superlu(a):
    yield
    yield splu(a.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


SOLVERS = {
    "cgcore": functools.partial(with_cgcore, max_bytes=math.inf, max_operations=math.inf),
    "cgcore, incomplete": functools.partial(with_cgcore, max_operations=0),
    "CHOLMOD, AMD": functools.partial(with_cholmod, ordering=2),
    "CHOLMOD, METIS": functools.partial(with_cholmod, ordering=3),
    "SuperLU": with_superlu,
}


def measure(name, n, who):
    a = shuffled(name, n)
    x = np.random.default_rng(0).standard_normal(a.shape[0])
    b = a @ x
    ctypes.CDLL(None).malloc_trim(0)
    growth, clock = peak_growth(), [process_time()]
    for solve in SOLVERS[who](a):
        clock.append(process_time())
        if solve:
            error = solve(b) - x
            clock.append(process_time())
    return dict(
        zip(("analyse", "factor", "solve"), np.diff(clock).tolist(), strict=True),
        bytes_each=growth() / len(x),
        error=math.sqrt(error @ (a @ error) / (x @ b)),
    )


def in_a_fork(name, n, who):
    shuffled(name, n)
    cholmod_library()
    context = multiprocessing.get_context("fork")
    with threadpool_limits(1), ProcessPoolExecutor(1, context) as process:
        return process.submit(measure, name, n, who).result()


def seconds(run):
    return run["analyse"] + run["factor"] + run["solve"]


def takes_part(who, axes, n):
    if who == "SuperLU":  # Beyond these sizes it takes up to minutes, and CHOLMOD far less.
        return n <= (10**5 if axes == 2 else 10**4)
    return axes == 3 or "incomplete" not in who  # In two dimensions the complete factor fits.


@pytest.mark.parametrize(("name", "n"), CASES)
def test_factor(record, name, n):
    rounds = sampled(range(5 if n < 10**5 else 1))
    record(
        {
            who: min((in_a_fork(name, scaled(n, 1000), who) for _ in rounds), key=seconds)
            for who in SOLVERS
            if takes_part(who, MATRICES[name][1], n)
        }
    )
