"""What test_mpi.py runs on every rank, in an empty folder. The last rank is the one that fails."""

import ctypes
import os
import pickle
import shutil
import time
import warnings

import numpy as np
import pytest
from mpi4py import MPI
from objectives import LEVER_START, levers

import cgcore
from cgcore import Solver
from cgcore._options.methods import SEARCHES

COMM = MPI.COMM_WORLD
LAST = COMM.rank == COMM.size - 1
N = 12
EDGES = {1: [0, N], 2: [0, 5, N], 3: [0, 0, 9, N]}[COMM.size]
OWN = slice(*EDGES[COMM.rank : COMM.rank + 2])
X0, WEIGHTS = np.linspace(-1, 2, N), np.linspace(1, 4, N)


class Polite:
    """COMM, but waiting without spinning, since there may be fewer processors than ranks."""

    Get_rank, Get_size = COMM.Get_rank, COMM.Get_size

    def Allgather(self, sent, received):
        self.wait(COMM.Iallgather(sent, received))

    def allgather(self, value):
        self.wait(COMM.Ibarrier())
        return COMM.allgather(value)

    def wait(self, request):
        while not request.Test():
            time.sleep(1e-6)


TEAM = Polite()


def whole(x):
    r = x - 1
    return np.sum(WEIGHTS * r**2 + r**4) + np.sum(r) ** 2, 2 * (WEIGHTS * r + 2 * r**3 + np.sum(r))


def joined(part):
    sent, received = np.zeros(N), np.empty((COMM.size, N))
    sent[OWN] = part
    TEAM.Allgather(sent, received)
    return received.sum(axis=0)


def split(x):
    f, g = whole(joined(x))
    return f, g[OWN]


def faulty(call, fault):
    """Return `split`, with one result on the last rank passed through `fault`."""
    calls = iter(range(1, 10**6))
    return lambda x: fault(*split(x)) if next(calls) == call and LAST else split(x)


def raising(error):
    def fault(*arguments):
        raise error

    return fault


def agreed(result):
    first, *others = TEAM.allgather(
        repr([result.reason, result.fun, result.gnorm, {**result.stats, "seconds": 0}])
    )
    assert all(other == first for other in others)
    return result


def solve(fun=split, x0=X0[OWN], jac=True, comm=TEAM, **options):
    return agreed(cgcore.minimize(fun, x0, jac=jac, comm=comm, **options))


def assert_same(result, expected):
    assert np.array_equal(result.x, expected.x) and result.nfev == expected.nfev


def check_the_minimiser():
    result = solve(comm=COMM, gtol=1e-9)
    assert result.success
    assert np.allclose(joined(result.x), cgcore.minimize(whole, X0, jac=True, gtol=1e-9).x, 0, 1e-8)


def check_that_every_method_takes_the_serial_steps():
    for options in [
        *({"method": method} for method in cgcore.METHODS),
        *({"method": "prp+", "line_search": search} for search in SEARCHES),
        *({"norm": norm, "gtol": 1e-5} for norm in (1, 2, -np.inf)),
        {"memory": 0},
        {"nonmonotone": 3, "accelerate": True, "max_step": 1.0},
    ]:
        serial = cgcore.minimize(whole, X0, jac=True, maxiter=3, **options)
        result = solve(maxiter=3, **options)
        assert np.allclose([*result.x, result.gnorm], [*serial.x[OWN], serial.gnorm]), options


def check_bounds():
    lower, upper = np.where(np.arange(N) < 5, -np.inf, 1.1), np.where(np.arange(N) % 4, np.inf, 1.2)
    upper[:5] = np.inf  # So that the first of two ranks has no bound of its own.
    box = np.column_stack([lower, upper])
    for options in {}, {"memory": 0}, {"method": "hz"}, {"norm": 2}:
        serial = cgcore.minimize(whole, X0, jac=True, bounds=box, gtol=1e-8, **options)
        result = cgcore.minimize(
            split, X0[OWN], jac=True, comm=TEAM, bounds=box[OWN], gtol=1e-8, **options
        )
        assert result.success and np.allclose(result.x, serial.x[OWN], 0, 1e-7), options
        assert sum(TEAM.allgather(result.stats.nactive)) == serial.stats.nactive > 0


def check_probes_and_rounding():
    def on_ranks(fg):
        def own_part(x):
            f, g = fg(joined(x))
            return f, g[OWN]

        return own_part

    bowl = on_ranks(lambda x: (x @ (WEIGHTS * x), 2 * WEIGHTS * x))
    result = solve(lambda x: bowl(x)[0], jac=lambda x: bowl(x)[1], memory=0)
    assert result.success and result.njev < result.nfev

    solver = Solver(np.resize(LEVER_START, N)[OWN], comm=TEAM, gtol=1e-6)
    result = agreed(solver.run(on_ranks(levers), True))
    assert np.array_equal(on_ranks(levers)(result.x)[1], result.jac)


def check_preconditioners_and_a_separate_gradient():
    pair = {"fun": lambda x: split(x)[0], "jac": lambda x: split(x)[1]}
    for method in "auto", "sun-liu":
        options = {"method": method, "maxiter": 4}
        serial = cgcore.minimize(whole, X0, jac=True, preconditioner=1 / WEIGHTS, **options)
        assert np.allclose(solve(preconditioner=1 / WEIGHTS[OWN], **options).x, serial.x[OWN])
        matrix = np.diag(1 / WEIGHTS)
        serial = cgcore.minimize(whole, X0, jac=True, preconditioner=matrix, **options)
        assert np.allclose(
            solve(**pair, preconditioner=matrix[OWN, OWN], **options).x, serial.x[OWN]
        )


def check_a_compiled_objective():
    def routine(n, x, f, g, data):
        f[0], slopes = split(x[:n])
        for i in range(n):
            g[i] = slopes[i]
        return int(LAST and f[0] < floor)

    doubles = ctypes.POINTER(ctypes.c_double)
    kinds = ctypes.c_int, ctypes.c_ssize_t, doubles, doubles, doubles, ctypes.c_void_p
    objective, floor = cgcore.CompiledObjective(ctypes.CFUNCTYPE(*kinds)(routine)), -1.0
    assert_same(solve(objective, maxiter=5), solve(maxiter=5))
    floor = 1.0
    assert solve(objective).reason == "objective_error"


def check_limits_and_callbacks_on_one_rank():
    assert solve(maxfev=3).nfev == 3
    assert solve(faulty(2, lambda *pair: time.sleep(0.03) or pair), max_time=0.02).status == 1
    result = solve(callback=raising(StopIteration) if LAST else None, history=LAST)
    assert (result.reason, result.nit) == ("callback", 1)


def check_nan_on_one_rank():
    for fault in lambda f, g: (np.nan, g), lambda f, g: (f, g * np.nan):
        assert solve(faulty(1, fault)).reason == "not_finite"
        result = solve(faulty(3, fault), gtol=1e-2)
        assert result.success and result.stats.nnonfinite == 1


def check_that_a_solver_goes_on_after_an_exception_on_one_rank():
    expected = solve(maxiter=5)
    for fun, callback, error in [
        (faulty(1, raising(KeyboardInterrupt)), None, KeyboardInterrupt),
        (faulty(4, lambda f, g: (f, g[1:])), None, ValueError),
        (split, raising(KeyError) if LAST else len, KeyError),
    ]:
        solver = Solver(X0[OWN], comm=TEAM, maxiter=5)
        with pytest.raises(error if LAST else RuntimeError):
            solver.run(fun, True, callback=callback)
        assert_same(agreed(solver.run(split, True)), expected)
    with pytest.raises(KeyError if LAST else RuntimeError):
        solve(preconditioner=raising(KeyError) if LAST else np.copy)


def check_bad_input_on_one_rank():
    bad = [
        ({"x0": "text"}, "x0"),
        ({"x0": X0[OWN] * np.nan}, "x0"),
        ({"fun": None}, "fun"),
        ({"jac": None}, "jac must be given"),
        ({"gtol": -1}, "gtol"),
        ({"bounds": []}, "bounds"),
        ({"callback": 1}, "callback"),
        ({"checkpoint": "no/such/folder"}, "checkpoint|folder"),
    ]
    different = [({"gtol": 1}, "same options"), ({"jac": len}, "same kind of objective")]
    for arguments, words in bad + different * (COMM.size > 1):
        with pytest.raises((TypeError, ValueError, OSError), match=words):
            solve(**arguments if LAST else {})
    with pytest.raises(ValueError, match="x0 is empty"):
        solve(x0=[])


def own_file(stem):
    return f"{stem}.rank{COMM.rank}.npz" if COMM.size > 1 else f"{stem}.npz"


def check_checkpoints():
    expected, solver = solve(maxiter=3), Solver(X0[OWN], comm=TEAM, maxiter=3)
    while not solver.done:
        solver.tell(*split(solver.ask()))
        solver.save("each.npz")
        solver = Solver.load("each.npz", comm=TEAM)
    assert_same(solver.result, expected)
    with pytest.raises(TypeError, match="use save"):
        pickle.dumps(solver)
    with pytest.raises(KeyError if LAST else RuntimeError):
        solve(faulty(expected.nfev, raising(KeyError)), checkpoint="run.npz", checkpoint_every=1)
    assert_same(Solver.load("run.npz", comm=TEAM).run(split, True, maxiter=3), expected)
    if LAST:
        os.truncate(own_file("run"), 100)
    with pytest.raises(ValueError, match="cannot be loaded"):
        Solver.load("run.npz", comm=TEAM)


def check_saves_that_fail_on_one_rank():
    solver = Solver(X0[OWN], comm=TEAM)
    solver.save("kill.npz")
    shutil.copy(own_file("kill"), own_file("old"))
    solver.step(split, True)
    fsync, os.fsync = os.fsync, raising(OSError("disk full")) if LAST else os.fsync
    with warnings.catch_warnings(action="error"), pytest.raises(RuntimeWarning, match="disk full"):
        solver.run(split, True, maxiter=2, checkpoint="kill.npz")
    os.fsync = fsync
    assert Solver.load("kill.npz", comm=TEAM).stats.nit == 0
    if COMM.size == 1:
        return
    solver.save("kill.npz")
    with pytest.raises(ValueError, match="belongs to rank"):
        Solver.load(own_file("kill"))
    if LAST:  # As if killed just before this rank moved its draft into place.
        os.rename(own_file("kill"), f".{own_file('kill')}.partial")
        shutil.copy(own_file("old"), own_file("kill"))
    for _ in range(2):
        assert Solver.load("kill.npz", comm=TEAM).stats.nit == 2
    if LAST:
        shutil.copy(own_file("old"), own_file("kill"))
    with pytest.raises(ValueError, match="not from the same save"):
        Solver.load("kill.npz", comm=TEAM)


def check_that_mixed_units_give_the_serial_steps():
    units = np.logspace(-5, 5, N)
    x0 = np.where(np.arange(N) == 6, 0, X0) * units

    def fg(x):
        f, g = whole(x / units)
        return f, g / units

    def part(x):
        f, g = fg(joined(x))
        return f, g[OWN]

    serial = cgcore.minimize(fg, x0, jac=True, maxiter=3)
    assert serial.fun < cgcore.minimize(fg, x0, jac=True, maxiter=3, metric="scalar").fun / 2
    assert np.allclose(joined(solve(part, x0[OWN], maxiter=3).x) / units, serial.x / units)


def check_that_full_memory_is_refused_and_bfgs_keeps_pairs():
    with pytest.raises(ValueError, match="cannot be split over ranks"):
        Solver(X0[OWN], comm=TEAM, memory="full")
    assert Solver(X0[OWN], "BFGS", comm=TEAM).run(split, True).success


def check_that_an_intercommunicator_is_refused():
    if COMM.size > 1:
        between = COMM.Split(LAST).Create_intercomm(0, COMM, 0 if LAST else COMM.size - 1)
        with pytest.raises(ValueError, match="intercommunicator"):
            Solver(X0[OWN], comm=between)


def check_the_documented_reductions_per_iteration():
    for options, expected in [({}, 3), ({"memory": 0}, 1), ({"method": "hz"}, 1)]:
        solver, counts = Solver(X0[OWN], comm=TEAM, **options), []
        for _ in range(4):
            evaluations = solver.step(split, True).nfev
            counts.append(solver._session.driver.ranks.reductions - evaluations)
        assert set(np.diff(counts)) == {expected}, options


for name, check in list(globals().items()):
    if name.startswith("check_"):
        if LAST:
            print(name, flush=True)
        check()
TEAM.allgather(None)
if LAST:
    print("all passed")
