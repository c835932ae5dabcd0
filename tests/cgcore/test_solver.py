"""However a Solver is driven, paused or interrupted, it makes the solve that minimize makes."""

import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import START, Recorded, assert_same_solve, gradient, rosenbrock, value

import cgcore
from cgcore import Solver

STYLES = [
    {},
    {"memory": 0},
    {"preconditioner": lambda g: 0.01 * g},
    {"method": "hz"},
    {"method": "sun-liu"},
    {"method": "scaled-ba1"},
]


@pytest.fixture(params=STYLES, ids=lambda options: " ".join(options) or "auto")
def options(request):
    return {"maxiter": 60, **request.param}


@pytest.fixture
def expected(options):
    return cgcore.minimize(rosenbrock, START, jac=True, **options)


def look_at(solver):
    """Read everything, and scribble on what is handed out."""
    for array in solver.x, solver.g, solver.d, solver.result.x, solver.result.jac:
        if array is not None:
            array.fill(np.nan)


def test_ask_and_tell(options, expected):
    solver = Solver(START, **options)
    while not solver.done:
        solver.ask().fill(np.nan)
        look_at(solver)
        x = solver.ask()
        look_at(solver)
        solver.tell(*rosenbrock(x))
    assert_same_solve(solver.result, expected)


def test_tell_needs_a_gradient_only_when_it_says_so():
    solver = Solver(START, "sun-liu", maxiter=20)
    while not solver.done:
        x = solver.ask()
        solver.tell(value(x), gradient(x) if solver.needs_gradient else None)
    expected = cgcore.minimize(value, START, jac=gradient, method="sun-liu", maxiter=20)
    assert_array_equal(solver.x, expected.x)
    assert solver.stats.njev == 21


@pytest.mark.parametrize("jac", [gradient, None])
def test_steps(options, jac):
    solver, counts = Solver(START, **options), [0]
    while not solver.done:
        counts.append(solver.step(value, jac).nit)
        look_at(solver)
    assert set(np.diff(counts[:-1])) == {1}
    assert_same_solve(solver.result, cgcore.minimize(value, START, jac=jac, **options))


@pytest.mark.parametrize("limit", ["maxiter", "maxfev"])
def test_raising_a_limit_goes_on_as_if_unbroken(limit, options, expected):
    solver = Solver(START, **options)
    for count in range(15):
        assert solver.run(rosenbrock, True, **{limit: count}).reason == limit
    assert_same_solve(solver.run(rosenbrock, True, maxiter=60, maxfev=None), expected)


def test_a_tighter_tolerance_goes_on_and_the_same_one_costs_nothing():
    solver = Solver(START, gtol=1e-2)
    loose = solver.run(rosenbrock, True)
    assert_same_solve(solver.run(rosenbrock, True), loose)
    solver.set_options(gtol=1e-10)
    assert not solver.done
    assert solver.run(rosenbrock, True).gnorm <= 1e-10 < loose.gnorm


@pytest.mark.parametrize("call", [1, 2, 9])
@pytest.mark.parametrize("error", [KeyboardInterrupt, ArithmeticError])
def test_a_solver_goes_on_after_an_exception(call, error, options, expected):
    solver, fun = Solver(START, **options), Recorded(rosenbrock, call, error)
    with pytest.raises(error):
        solver.run(fun, True)
    assert_same_solve(solver.run(fun, True), expected)


def test_a_solver_goes_on_after_its_callback_has_stopped_it_or_raised(options, expected):
    solver = Solver(START, **options)
    stop, fail = Recorded(len, 2, StopIteration), Recorded(len, 2, OSError)
    assert solver.run(rosenbrock, True, callback=stop).reason == "callback"
    with pytest.raises(OSError):
        solver.run(rosenbrock, True, callback=fail)
    assert_same_solve(solver.run(rosenbrock, True), expected)
    assert len(stop.points) == len(fail.points) == 2


def test_state():
    x0 = np.array(START)
    solver = Solver(x0, "fr")
    x0.fill(0)
    assert (tuple(solver.x), solver.d, solver.result.reason) == (START, None, "running")
    assert np.isnan(solver.f) and not solver.result.success
    solver.step(rosenbrock, True)
    g0, g = gradient(np.array(START)), gradient(solver.x)
    assert solver.f == value(solver.x)
    assert_array_equal(solver.g, g)
    assert_allclose(solver.d, -g - g @ g / (g0 @ g0) * g0)
    assert repr(solver).startswith("<Solver 'fr', n=4, running: nit=1, ")


def test_misuse_is_named_and_loses_nothing():
    solver = Solver(START)
    with pytest.raises(RuntimeError, match="tell must follow ask"):
        solver.tell(0.0, START)
    x = solver.ask()
    for wrong in None, x[1:]:
        with pytest.raises((ValueError, TypeError), match="gradient"):
            solver.tell(value(x), wrong)
    solver.tell(*rosenbrock(x))
    for change, words in [
        ({"memory": 3}, "memory is fixed"),
        ({"maxitr": 3}, "Did you mean 'maxiter'"),
        ({"maxiter": 1, "gtol": -1}, "gtol must be"),
        ({"maxiter": 1, "checkpoint": "no/such/folder/file.npz"}, "does not exist"),
    ]:
        with pytest.raises((ValueError, OSError), match=words):
            solver.run(rosenbrock, True, **change)
    for nested in lambda x: solver.run(rosenbrock, True), lambda x: solver.ask():
        with pytest.raises(RuntimeError, match="already running"):
            solver.run(nested, True)
    assert_same_solve(solver.run(rosenbrock, True), cgcore.minimize(rosenbrock, START, jac=True))
    with pytest.raises(RuntimeError, match=r"has ended \(gtol\)"):
        solver.ask()


def test_time_running_out_between_done_and_ask_is_no_error():
    solver = Solver(START, max_time=0.02)
    while not solver.done:
        time.sleep(0.03 if solver.stats.nfev else 0)  # The start is evaluated however late.
        solver.tell(*rosenbrock(solver.ask()))
    assert solver.result.reason == "max_time"


def test_the_clock_stops_between_runs():
    solver = Solver(START)
    seconds = solver.step(rosenbrock, True).stats.seconds
    time.sleep(0.01)
    assert 0 < seconds == solver.stats.seconds


def test_ask_and_tell_prints_one_summary(capsys):
    solver = Solver(START, disp=True)
    while not solver.done:
        solver.tell(*rosenbrock(solver.ask()))
    assert solver.done and capsys.readouterr().out.count("Converged") == 1


def test_a_built_in_problem_brings_its_bounds_unless_others_are_given():
    problem = cgcore.problems.get("torsion-bounded", 100)
    assert Solver(problem.x0).run(problem).stats.nactive > 0
    assert Solver(problem.x0, bounds=(None, None)).run(problem).stats.nactive == 0


@pytest.mark.parametrize("method", ["auto", "prp+", "hz"])
def test_shorten_keeps_every_trial_within_a_limit_of_any_form(method):
    solver, target = cgcore.Solver(np.zeros(4), method), np.array([3.0, -1.0, 2.0, 0.5])
    with pytest.raises(RuntimeError, match="between ask and tell"):
        solver.shorten(0.5)
    while not solver.done:
        x = solver.ask()
        if (length := np.abs(x - solver.x).sum()) > 0.25:
            x = solver.shorten(0.25 / length)
            assert np.abs(x - solver.x).sum() == pytest.approx(0.25)
        solver.tell(np.sum(np.cosh(x - target)), np.sinh(x - target))
    assert solver.result.success and solver.stats.nfev < 2 * np.abs(target).sum() / 0.25
