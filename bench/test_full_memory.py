"""Full memory: the loss that it reaches, an iteration's cost, and the size up to which it pays.

Times are CPU times on one thread, unless a name says otherwise.
"""

import contextlib
import functools
import statistics
from time import perf_counter, process_time

import numpy as np
import pytest
import solvers
from counting import count_calls, ratio
from scipy.linalg import blas
from sets import BUDGETS, cases, networks
from sets.learning import Torch
from threadpoolctl import threadpool_limits

import cgcore

torch, jax = map(pytest.importorskip, ("torch", "jax"))
from cgcore.adapters.torch import minimize  # noqa: E402

CALLS = 3000
PEER_SECONDS = 10  # SciPy's BFGS multiplies two matrices in each iteration.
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
    "full": functools.partial(solvers.ours, memory="full", threads=1),
    "auto": functools.partial(solvers.ours, threads=1),
    "PyTorch LBFGS": torch_lbfgs,
    "SciPy BFGS": solvers.SOLVERS["SciPy BFGS"],
}


@functools.cache
def progress(name, who):
    """Return the least loss after each call, and the seconds until then."""
    fg, x0 = networks.flat(NETWORKS[name])
    fg(x0)  # This compiles it.
    losses, times, began = [], [], process_time()

    def watched(x):
        f, g = fg(x)
        losses.append(f)
        times.append(process_time() - began)
        if len(losses) == CALLS or (who == "SciPy BFGS" and times[-1] > PEER_SECONDS):
            raise Over
        return f, g

    with contextlib.suppress(Over):
        TRAINERS[who](watched, x0, 0)
    return np.fmin.accumulate(losses), times


@pytest.mark.parametrize("who", TRAINERS)
@pytest.mark.parametrize("name", NETWORKS)
def test_least_loss(record, name, who):
    (losses, times), (ours, our_times) = progress(name, who), progress(name, "full")
    notes = {"loss": f"{losses[-1]:.1e}", "calls": len(losses)}
    if who != "full" and ours[-1] <= losses[-1]:
        call = np.argmax(ours <= losses[-1])
        notes["full_reaches_it_in"] = f"{call + 1} calls, {our_times[call]:.2f} s"
    record(f"least loss, {name}", lambda: times[-1], **notes)


def iterating(n, threads):
    """Return a function that makes an iteration, or several, and says how many."""
    problem = cgcore.problems.get(
        "dixon3dq", n
    )  # It takes n iterations, and costs next to nothing.
    options = {"memory": "full", "metric": "scalar", "gtol": 0, "threads": threads}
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
    count = {500: 40, 2000: 10, 8000: 3}[n]

    def timed(iterate, clock=process_time):
        def measure():
            began = clock()
            iterate(count)
            return (clock() - began) / count

        return measure

    return {
        "one pass": timed(one_pass(n)),
        "full": timed(iterating(n, 1)),
        "BLAS": timed(with_blas(n)),
        "full, wall time on all threads": timed(iterating(n, None), perf_counter),
    }


@pytest.mark.parametrize("who", ["one pass", "full", "BLAS", "full, wall time on all threads"])
@pytest.mark.parametrize("n", [500, 2000, 8000])
def test_iteration(take_turns, n, who):
    take_turns(f"an iteration, n = {n}", iteration_times(n), who, rounds=7)


@pytest.mark.calls
@pytest.mark.parametrize("suite", ["fits", "curves"])
def test_calls_on_small_fits(record, suite):
    ours, theirs = (
        [count_calls(solve, case, BUDGETS[suite]) for case in cases(suite)]
        for solve in (TRAINERS["full"], TRAINERS["SciPy BFGS"])
    )
    notes = {
        "over_scipy_bfgs": f"{ratio(ours, theirs):.2f}",
        "solved": f"{sum(map(bool, ours))} against {sum(map(bool, theirs))} of {len(ours)}",
    }
    record(f"calls, full memory on {suite}", lambda: 1.0, **notes)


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
def test_time_to_the_loss_of_limited_memory(record, run, dtype, width):
    """Full memory's time over that of the usual pairs, to the loss of their first 1000 calls."""
    widths, ratios = (2, width, width, width, 1), {}
    for problem in networks.surface, networks.poisson:
        target, limited = run(problem, widths, dtype, metric="learned", maxfev=1000)
        loss, full = run(problem, widths, dtype, memory="full", f_target=target, maxfev=CALLS)
        ratios[problem.__name__] = round(full / limited, 2) if loss <= target else np.inf
    mean, n = statistics.geometric_mean(ratios.values()), 2 * width**2 + 6 * width + 1
    record(f"{run.__name__}, {dtype}", lambda: 1.0, n=n, ratio=round(mean, 2), **ratios)
