"""The protocol of L-BFGS-B, and what its callers do with their workspaces."""

import copy
import pickle
import re
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from commands import run_python
from linking import SANITIZED, Original, Setulb, config, needs_original, output_of
from numpy.testing import assert_allclose, assert_array_equal
from systems import only_linux_has

import cgcore

PGTOL = "CONVERGENCE: NORM_OF_PROJECTED_GRADIENT_<=_PGTOL"
FACTR = "CONVERGENCE: REL_REDUCTION_OF_F_<=_FACTR*EPSMCH"
ABNORMAL = "ABNORMAL_TERMINATION_IN_LNSRCH"
EPS = np.finfo(float).eps
DRIVERS = Path("/usr/share/doc/liblbfgsb-examples")


def rosenbrock(x):
    return scipy.optimize.rosen(x), scipy.optimize.rosen_der(x)


def bowl(x):
    weights = 1.0 + np.arange(x.size) % 17
    return weights @ ((x - 1) ** 2 + (x - 1) ** 4), weights * (2 * (x - 1) + 4 * (x - 1) ** 3)


def start(n, seed=0):
    return np.random.default_rng(seed).uniform(-1, 0.5, n)


def boxed(n=10, m=5, seed=0, **settings):
    upper = np.resize([0.8, np.inf, 2.0], n)
    return Setulb(rosenbrock, start(n, seed), m, np.resize([-0.5, -np.inf], n), upper, **settings)


def step_until(caller, task, nit):
    while caller.task != task or caller.isave[29] < nit:
        assert caller.step()
    return caller


@pytest.mark.parametrize("m", [1, 5, 17])
@pytest.mark.parametrize("n", [2, 25])
def test_it_runs_auto_whatever_m_is(n, m):
    caller = boxed(n, m).solve()
    bounds = scipy.optimize.Bounds(caller.lower, caller.upper)
    options = {"memory": m} if m > n * n else {}
    result = cgcore.minimize(rosenbrock, start(n), jac=True, bounds=bounds, gtol=1e-6, **options)
    assert caller.outcome == (PGTOL, result.nfev, result.x.tobytes())
    assert (caller.f, caller.g.tobytes()) == (result.fun, result.jac.tobytes())


@pytest.mark.parametrize(
    ("n", "m", "memories"),
    [
        (1000, 1, [6]),  # The usual number.
        (1000, 3, [6]),
        (1000, 6, []),  # It grows, but not as far as it would.
        (1000, 50, [None]),
        (5000, 60, [60]),  # Beyond the most of auto.
        (5000, 150, [100]),
    ],
)
def test_m_bounds_the_pairs_of_a_stiff_solve(n, m, memories):
    planes = np.random.default_rng(0).normal(size=(40, n))

    def stiff(x):
        f, g = bowl(x)
        gaps = np.einsum("ij,j", planes, x)
        return f + 1e3 * gaps @ gaps, g + 2e3 * np.einsum("i,ij", gaps, planes)

    x = step_until(Setulb(stiff, start(n), m), "NEW_X", 140).x
    for memory in {6, None, *memories}:
        solver = cgcore.Solver(start(n), gtol=1e-6, memory=memory)  # The caller's pgtol.
        for _ in range(140):
            solver.step(stiff, True)
        assert np.array_equal(x, solver.x) == (memory in memories)


@pytest.mark.parametrize(("n", "m"), [(2, 1), (3, 4), (200, 1), (200, 3)])
@pytest.mark.parametrize("goes_back", [False, True])
def test_nothing_is_written_beyond_the_arrays(n, m, goes_back):
    caller, wholes = Setulb(bowl, start(n), m, upper=0.9), []
    for name in "x", "g", "wa", "iwa", "isave", "lsave", "dsave", "characters", "csave":
        wholes.append(np.pad(getattr(caller, name), 64, constant_values=99))
        setattr(caller, name, wholes[-1][64:-64])
    if goes_back:
        copy.deepcopy(step_until(caller, "NEW_X", 1)).step()
    assert caller.solve().task == PGTOL
    assert all((whole[:64] == 99).all() and (whole[-64:] == 99).all() for whole in wholes)


def test_the_statistics_describe_each_iterate():
    caller, values, calls = boxed(), [], 1
    clipped = np.clip(caller.x, caller.lower, caller.upper)
    assert caller.step() and caller.task == "FG_START" and list(caller.lsave[:3]) == [1, 1, 0]
    assert_array_equal(caller.x, clipped)
    values.append(float(caller.f))
    while caller.step():
        x, isave, dsave = caller.x, caller.isave, caller.dsave
        assert (caller.lower <= x).all() and (x <= caller.upper).all()
        if caller.task == "NEW_X":
            active = np.sum((x == caller.lower) | (x == caller.upper))
            assert (caller.f, list(caller.g)) == (rosenbrock(x)[0], list(rosenbrock(x)[1]))
            assert list(isave[[29, 33, 35]]) == [len(values), caller.calls, caller.calls - calls]
            assert list(isave[37:39]) == [caller.n - active, active]
            assert (dsave[1], dsave[4]) == (values[-1], EPS) and dsave[14] < 0 < dsave[13]
            projected = np.clip(x - caller.g, caller.lower, caller.upper) - x
            assert_allclose(dsave[12], abs(projected).max(), atol=1e-15)
            values.append(float(caller.f))
            calls = caller.calls
    assert caller.task == PGTOL and caller.dsave[12] <= 1e-6 and len(values) > 10


def test_a_start_that_passes_the_test_takes_no_iteration():
    caller = Setulb(bowl, [5.0, 5.0], lower=2.0, upper=2.0)
    assert caller.step() and not caller.step()
    assert (caller.task, caller.calls, list(caller.x)) == (PGTOL, 1, [2, 2])


@pytest.mark.parametrize("factr", [1e12, 1e7, 10.0])
def test_factr_ends_the_solve_once_f_falls_that_little(factr):
    caller = Setulb(lambda x: (bowl(x)[0] + 3, bowl(x)[1]), start(50), factr=factr, pgtol=0.0)
    assert caller.solve().task == FACTR and caller.dsave[2] == factr * EPS
    assert caller.dsave[1] - caller.f <= factr * EPS * caller.dsave[1]
    assert caller.f - 3 < 30 * factr * EPS


def test_a_step_that_the_domain_cuts_short_is_no_convergence():
    def cliff(x):
        return (np.nan if x[0] > 1e-12 else bowl(x)[0]), bowl(x)[1]

    caller = Setulb(cliff, np.zeros(3), factr=1e7).solve()
    assert caller.task == ABNORMAL and caller.f == cliff(caller.x)[0]


@pytest.mark.parametrize("fg", [lambda x: (np.nan, x), lambda x: (bowl(x)[0], -bowl(x)[1])])
def test_a_broken_objective_ends_abnormally_at_the_start(fg):
    caller = Setulb(fg, start(4), factr=1e7).solve()
    assert caller.task == ABNORMAL
    assert_allclose(caller.x, start(4), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "value", "task"),
    [
        ("n", 0, "N .LE. 0"),
        ("m", -1, "M .LE. 0"),
        ("factr", -1.0, "FACTR .LT. 0"),
        ("nbd", np.array([0, 4], np.intc), "INVALID NBD"),
        ("lower", np.array([0.0, 3.0]), "NO FEASIBLE SOLUTION"),
        ("upper", np.array([np.nan, 3.0]), "NO FEASIBLE SOLUTION"),
        ("x", np.array([0.0, np.nan]), "X IS NOT FINITE"),
        ("task", "NEW_X", "NO SOLVE IS UNDER WAY; SET TASK = 'START'"),
    ],
)
def test_bad_input_is_an_error(name, value, task):
    caller = Setulb(bowl, [0.0, 0.0], lower=-2.0, upper=2.0)
    setattr(caller, name, value)
    assert not caller.step() and caller.task == "ERROR: " + task
    assert not caller.step() and caller.task == "ERROR: " + task


def test_a_stop_for_time_gives_back_the_last_iterate():
    caller = step_until(boxed(), "NEW_X", 4)
    iterate = caller.x.copy(), caller.f.copy(), caller.g.copy()
    assert caller.step() and caller.task == "FG_LNSRCH"
    assert_array_equal(caller.wa[3 * 10 + 2 * 5 * 10 + 11 * 5 * 5 :][:10], iterate[0])
    caller.task = "STOP: CPU EXCEEDING THE TIME LIMIT."
    assert not caller.step() and caller.task.startswith("STOP: CPU")
    for now, then in zip((caller.x, caller.f, caller.g), iterate, strict=True):
        assert_array_equal(now, then)


@pytest.mark.parametrize("iprint", [-1, 0, 1, 4])
def test_the_log_has_a_line_every_iprint_iterations_and_ends_with_the_task(capfd, iprint):
    nit = boxed(iprint=iprint).solve().isave[29]
    lines = capfd.readouterr().out.splitlines()
    logged = [int(line.split()[0]) for line in lines if line.split()[0].isdigit()]
    assert logged == ([*range(0, nit + 1, iprint)] if iprint > 0 else []) + [nit] * (iprint >= 0)
    assert lines[-1:] == [" " + PGTOL] * (iprint >= 0)


def test_solves_that_are_interleaved_nested_or_on_threads_are_those_run_alone():
    alone = [boxed(4, seed=seed).solve().outcome for seed in range(12)]
    callers = active = [boxed(4, seed=seed) for seed in range(12)]
    while active := [caller for caller in active if caller.step()]:
        pass
    assert [caller.outcome for caller in callers] == alone
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda seed: boxed(4, seed=seed).solve().outcome, range(12))) == alone

    def nesting(x):
        for _ in range(100):  # These are abandoned.
            inner.task = "START"
            inner.step()
        return rosenbrock(x)

    inner, outer = Setulb(lambda x: (0.0, x), [1.0]), boxed(4)
    outer.fg = nesting
    assert outer.solve().outcome == alone[0]


def test_more_solves_than_the_store_first_allows_may_share_one_workspace():
    callers = active = [Setulb(bowl, start(3, seed % 5)) for seed in range(150)]
    shared = callers[0].wa.copy()

    def step_in_shared(caller):
        own, shared[:], caller.wa = caller.wa, caller.wa, shared
        goes_on = caller.step()
        own[:], caller.wa = shared, own
        return goes_on

    while active := list(filter(step_in_shared, active)):
        pass
    alone = [Setulb(bowl, start(3, seed)).solve().outcome for seed in range(5)]
    assert [caller.outcome for caller in callers] == alone * 30


def test_a_workspace_may_move_at_every_call():
    caller = boxed()
    while (caller := copy.deepcopy(caller)).step():
        pass
    assert caller.outcome == boxed().solve().outcome


@pytest.mark.parametrize("task", ["FG_START", "FG_LNSRCH", "NEW_X"])
def test_another_process_can_finish_a_saved_solve(tmp_path, task):
    caller = step_until(boxed(), task, 0 if task == "FG_START" else 5)
    caller.fg = None
    (tmp_path / "saved").write_bytes(pickle.dumps(caller))
    code = f"""if True:
        import pickle, sys, scipy.optimize as so
        sys.path.append({str(Path(__file__).parents[1] / "support")!r})
        caller = pickle.load(open({str(tmp_path / "saved")!r}, "rb"))
        caller.fg = lambda x: (so.rosen(x), so.rosen_der(x))
        print(caller.solve().task, caller.isave[33] == caller.calls, round(float(caller.f), 8))"""
    assert run_python(code).stdout == f"{PGTOL} True {boxed().solve().f.round(8)}\n"


@pytest.mark.parametrize(("n", "m"), [(2, 5), (25, 5), (25, 4), (9000, 3)])
def test_a_solve_whose_every_call_finds_only_the_workspace_loses_nothing(n, m):
    """A copy that runs ahead makes the store miss, as a new process would."""
    once, always = (boxed(n, m) if n < 99 else Setulb(bowl, start(n), m, -0.5) for _ in range(2))
    assert once.step() and copy.deepcopy(once).step() and always.step()
    while True:
        copy.deepcopy(always).step()
        if not always.step():
            break
    assert always.outcome == once.solve().outcome and always.task == PGTOL


def test_a_workspace_too_small_for_that_is_an_error_and_not_an_endless_loop():
    caller = boxed(2, 1)
    while caller.step():
        copy.deepcopy(caller).step()
        assert caller.calls < 2000
    assert caller.task.startswith("ERROR: M IS TOO SMALL")


@only_linux_has("a call that frees mapped pages (MADV_DONTNEED)")
@pytest.mark.skipif(SANITIZED, reason="AddressSanitizer keeps freed memory")
@pytest.mark.parametrize("reused", [True, False])
def test_abandoned_solves_take_bounded_memory(reused):
    code = f"""
        import mmap, resource, sys
        import numpy as np
        sys.path.append({str(Path(__file__).parents[1] / "support")!r})
        from linking import Setulb

        caller = Setulb(lambda x: (1.0, 1.0), np.ones(20_000), 1)
        size = caller.wa.nbytes
        arena = mmap.mmap(-1, 600 * size, mmap.MAP_PRIVATE)
        for i in range(600):
            caller.wa = np.frombuffer(arena, float, size // 8, 0 if {reused} else i * size)
            caller.task = "START"
            assert caller.step() and caller.step()
            arena.madvise(mmap.MADV_DONTNEED)
            if i in (199, 599):
                print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    """
    finished = run_python(textwrap.dedent(code), OMP_NUM_THREADS="1")
    early, late = map(int, finished.stdout.split())
    assert late - early < 20_000, finished.stderr  # In kB. Each solve has touched over 700.


@needs_original
@pytest.mark.parametrize("name", [f"driver{k}.{kind}" for k in "123" for kind in ("f", "f90")])
def test_the_drivers_of_debians_package_converge_unchanged(build, require, name):
    original = require(f"lbfgsb-examples_{name[:7]}_{90 if name.endswith('90') else 77}")
    if (DRIVERS / name).exists():
        program = build("gfortran", DRIVERS / name, config("--legacy-libs"))
        output = output_of(program, cwd=program.parent)
    else:  # Slim images drop /usr/share/doc.
        preload = {"LD_PRELOAD": config("--libdir") + "/libcgcore_legacy.so"}
        output = output_of(original, env=preload)
    assert re.search("CONVERGENCE|THE PROJECTED GRADIENT IS SUFFICIENTLY SMALL", output)
    values = re.findall(r"f = *(\S+)|^ +\d+ +\d+ +(\S+)", output, re.M)
    assert float("".join(values[-1]).replace("D", "E")) < 1e-7


@pytest.fixture(params=[Setulb, pytest.param(Original, marks=needs_original)])
def kind(request, require):
    if request.param is Original:
        require("lbfgsb-examples_driver1_77")
    return request.param


def test_during_a_search_dsave_describes_it_as_in_the_original(kind):
    caller = step_until(kind(rosenbrock, [-1.2, 1]), "NEW_X", 3)
    while caller.isave[29] < 12:
        if caller.task == "NEW_X":
            x, f, g = caller.x.copy(), float(caller.f), caller.g.copy()
        if caller.step() and caller.task == "FG_LNSRCH":
            d = (caller.x - x) / caller.dsave[13]
            assert caller.dsave[1] == f
            assert_allclose(caller.dsave[[3, 14, 15]], [np.sqrt(d @ d), g @ d, d @ d], rtol=1e-6)


@pytest.mark.parametrize("factr", [0.0, 1e-3, 1.0])
@pytest.mark.parametrize("offset", [0.0, -7.0, 1e9])
@pytest.mark.parametrize("n", [4, 30])
def test_a_factr_below_the_rounding_converges_once_f_stands_still(n, offset, factr):
    def fg(x):
        return rosenbrock(x)[0] + offset, rosenbrock(x)[1]

    caller = Setulb(fg, np.resize([1.2, 1, 0.5, 0.3], n), factr=factr, pgtol=0.0).solve()
    assert caller.task in (FACTR, PGTOL) and caller.f - offset <= 1e-15 * max(abs(offset), 1)


@pytest.mark.parametrize("loose", [{"pgtol": 0.1}, {"factr": 1e13}])
def test_a_converged_solve_goes_on_with_a_tighter_test(loose):
    caller = Setulb(rosenbrock, [-1.2, 1], **loose).solve()
    nit = caller.isave[29]
    assert caller.task.startswith("CONV") and caller.f > 1e-12
    caller.factr, caller.pgtol, caller.task = 1e3, 1e-8, "NEW_X"
    assert caller.solve().task.startswith("CONV") and caller.f < 1e-12
    assert caller.isave[29] > nit and caller.isave[33] == caller.calls


def test_a_stopped_solve_goes_on(kind):
    caller = step_until(kind(rosenbrock, [-1.2, 1]), "NEW_X", 5)
    caller.task = "STOP"
    assert not caller.step()
    caller.task = "NEW_X"
    assert caller.solve().task == PGTOL


@pytest.mark.parametrize(("n", "m"), [(2, 5), (25, 5), (60, 10)])
def test_the_last_iterate_is_where_driver3_of_either_version_looks(n, m):
    caller = step_until(Setulb(rosenbrock, start(n), m), "NEW_X", 2)
    iterate = caller.x.copy()
    caller.step()
    for squares in 11, 12:
        assert_array_equal(caller.wa[3 * n + 2 * m * n + squares * m * m :][:n], iterate)


def test_the_answer_of_a_failure_is_the_last_point_evaluated():
    points = []

    def fg(x):
        points.append(x.copy())
        return bowl(x)[0], -bowl(x)[1]

    caller = Setulb(fg, start(4)).solve()
    assert caller.task == ABNORMAL and bowl(points[-1])[0] == caller.f


@pytest.mark.parametrize("calls_at_once", ["1", "3"])
def test_70000_interleaved_solves_all_converge(build, calls_at_once):
    program = build("gfortran", Path(__file__).with_name("many.f90"), config("--legacy-libs"))
    assert output_of(program, "70000", calls_at_once).split() == ["70000"]
