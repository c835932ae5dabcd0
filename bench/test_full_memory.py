"""Full memory: the loss that it reaches, an iteration's cost, and the size up to which it pays.

Times are CPU times on one thread.
"""

import contextlib
import functools
from time import process_time

import numpy as np
import pytest
import solvers
from scipy.linalg import blas
from sets import networks
from sets.learning import Torch
from store import kept_for_peers, scaled
from threadpoolctl import threadpool_limits

import cgcore

torch, jax = map(pytest.importorskip, ("torch", "jax"))
from cgcore.adapters.torch import minimize  # noqa: E402

CALLS = scaled(3000, 20)
PEER_SECONDS = scaled(10, 0)  # SciPy's BFGS multiplies two matrices in each iteration.
NETWORKS = {problem.__name__: problem for problem in networks.NETWORKS}


@pytest.fixture(autouse=True)
def one_thread():
    torch.set_num_threads(1)
    with threadpool_limits(1):
        yield


class Over(Exception):
    pass


def torch_lbfgs(fg, x0, gtol):
    x = torch.tensor(x0, requires_grad=True)
    limits = {"max_iter": CALLS, "max_eval": CALLS, "tolerance_grad": gtol, "tolerance_change": 0}

    def closure():
        f, g = fg(x.detach().numpy())
        x.grad = torch.from_numpy(g)
        return f

    torch.optim.LBFGS([x], history_size=100, line_search_fn="strong_wolfe", **limits).step(closure)


TRAINERS = {
    "cgcore, full": functools.partial(solvers.ours, memory="full", threads=1),
    "cgcore": functools.partial(solvers.ours, threads=1),
    "PyTorch LBFGS": torch_lbfgs,
    "SciPy BFGS": solvers.SOLVERS["SciPy BFGS"],
}


@kept_for_peers
def progress(who, name):
    """Return the least loss after each call."""
    fg, x0 = networks.flat(NETWORKS[name])
    fg(x0)  # This compiles it.
    losses, began = [], process_time()

    def watched(x):
        f, g = fg(x)
        losses.append(f)
        if len(losses) == CALLS or (who == "SciPy BFGS" and process_time() - began > PEER_SECONDS):
            raise Over
        return f, g

    with contextlib.suppress(Over):
        TRAINERS[who](watched, x0, 0)
    return np.fmin.accumulate(losses).tolist()


@pytest.mark.counts
@pytest.mark.parametrize("name", NETWORKS)
def test_least_loss(record, name):
    n = networks.flat(NETWORKS[name])[1].size
    record({"n": n, "losses": {who: progress(who, name) for who in TRAINERS}})


def iterating(n):
    """Return a function that makes an iteration, or several, and says how many."""
    problem = cgcore.problems.get("dixon3dq", n)  # It takes n iterations, and is nearly free.
    options = {"memory": "full", "metric": "scalar", "gtol": 0, "threads": 1}
    solver = cgcore.Solver(problem.x0, **options)
    solver.run(problem, maxiter=110)

    def iterate(count):
        result = solver.run(problem, maxiter=solver.stats.nit + count)
        assert result.reason == "maxiter" and not result.stats.nrestart

    return iterate


def with_blas(n):
    """The same update by BLAS, on one triangle: H g, H y, and three terms of rank one."""
    matrix, v = np.eye(n, order="F"), np.full(n, 1e-3)

    def iterate(count):
        for _ in range(count):
            blas.dsymv(1.0, matrix, v), blas.dsymv(1.0, matrix, v)
            for _ in range(3):
                blas.dsyr(1.0, v, a=matrix, overwrite_a=True)

    return iterate


def one_pass(n):
    triangle = np.ones(n * (n + 1) // 2)
    return lambda count: [np.add(triangle, 1.0, out=triangle) for _ in range(count)]


@functools.cache
def iteration_times(n):
    count, n = {500: 40, 2000: 10, 8000: 3}[n], scaled(n, 500)

    def timed(iterate):
        def measure():
            began = process_time()
            iterate(count)
            return (process_time() - began) / count

        return measure

    return {
        "one pass": timed(one_pass(n)),
        "full": timed(iterating(n)),
        "BLAS": timed(with_blas(n)),
    }


@pytest.mark.parametrize("who", ["one pass", "full", "BLAS"])
@pytest.mark.parametrize("n", [500, 2000, 8000])
def test_full_iteration(take_turns, n, who):
    take_turns(f"an iteration, n = {n}", iteration_times(n), who, rounds=5)


def seconds_with_pytorch(problem, widths, dtype, **options):
    on = Torch(dtype)
    loss, start = networks.build(problem, on, widths)
    began = process_time()
    result = minimize(loss, list(map(on.array, start)), gtol=0, threads=1, **options)
    return result.fun, process_time() - began


def seconds_with_jax(problem, widths, dtype, **options):
    fg, x0 = networks.flat(problem, widths)
    fg(x0)
    began = process_time()
    result = cgcore.minimize(fg, x0, jac=True, gtol=0, threads=1, **options)
    return result.fun, process_time() - began


@pytest.mark.parametrize("width", [20, 32, 48])
@pytest.mark.parametrize(
    ("run", "dtype"),
    [
        (seconds_with_pytorch, "float32"),
        (seconds_with_pytorch, "float64"),
        (seconds_with_jax, "float64"),
    ],
)
def test_full_memory_pays(record, run, dtype, width):
    """The seconds of the pairs for 1000 calls, and of full memory to reach their loss."""
    widths, calls = (2, *[scaled(width, 4)] * 3, 1), scaled(1000, 10)
    pairs, full = {}, {}
    for problem in networks.surface, networks.poisson:
        name = problem.__name__
        target, pairs[name] = run(problem, widths, dtype, metric="learned", maxfev=calls)
        loss, seconds = run(problem, widths, dtype, memory="full", f_target=target, maxfev=CALLS)
        full[name] = seconds if loss <= target else None
    record({"n": 2 * width**2 + 6 * width + 1, "pairs": pairs, "full": full})
