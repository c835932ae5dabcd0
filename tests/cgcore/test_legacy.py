"""cgcore.legacy.CGFam."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cgcore
from cgcore.legacy import CGFam

ROSENBROCK = cgcore.problems.get("mgh-rosenbrock")


def drive(cg, x, fg=ROSENBROCK, enough=lambda f, g: abs(g).max() <= 1e-5 * (1 + abs(f))):
    """The loop of a CG+ program. Return the last iflag, and x, g and d at each iterate."""
    iflag, finish, iterates = 0, False, []
    f, g = fg(x)
    while (iflag := cg(x, f, g, iflag, finish)) > 0:
        if iflag == 1:
            f, g = fg(x)
        else:
            iterates.append((x.copy(), g.copy(), cg.d))
            finish = enough(f, g)
    return iflag, iterates


@pytest.mark.parametrize("irest", [0, 1])
@pytest.mark.parametrize(("method", "rule"), [(1, "fr"), (2, "prp"), (3, "prp+")])
def test_iterates_are_those_of_the_named_method(method, rule, irest):
    cg, x = CGFam(2, method, irest), np.array([-2.0, -2.0])
    iflag, iterates = drive(cg, x)
    restart = {"restart": "periodic", "restart_period": 3} if irest else {}
    limits = {"gtol": 0, "maxiter": len(iterates), "return_all": True}
    result = cgcore.minimize(ROSENBROCK, [-2, -2], method=rule, **restart, **limits)
    assert (iflag, cg.message, cg.nit, cg.nfev) == (0, "", result.nit, result.nfev)
    assert_array_equal([iterate[0] for iterate in iterates], result.allvecs[1:])
    assert_array_equal(x, iterates[-1][0])
    assert_allclose(x, 1, atol=1e-4)


@pytest.mark.parametrize(("irest", "expected"), [(0, []), (1, [3, 6, 9])])
def test_irest_restarts_every_n_plus_1_iterations(irest, expected):
    _, iterates = drive(CGFam(2, 1, irest), np.array([-2.0, -2.0]))
    steepest = [k for k, (_, g, d) in enumerate(iterates[:10], 1) if np.array_equal(d, -g)]
    assert steepest == expected


def test_there_is_no_tolerance():
    def tiny(x):
        f, g = ROSENBROCK(x)
        return 1e-20 * f, 1e-20 * g

    x = np.array([-2.0, -2.0])
    iflag, _ = drive(CGFam(2), x, tiny, lambda f, g: f < 1e-32)
    assert iflag == 0
    assert_allclose(x, 1, atol=1e-4)


def test_there_is_no_iteration_limit():
    weights = np.geomspace(1, 1e12, 40)
    cg = CGFam(40)
    iflag, _ = drive(
        cg, np.ones(40), lambda x: (weights @ x**2, 2 * weights * x), lambda *_: cg.nit > 10_000
    )
    assert (iflag, cg.nit) == (0, 10_001)


def test_a_caller_that_never_finishes_gets_a_failure_at_the_minimum():
    cg, x = CGFam(2), np.array([-2.0, -2.0])
    assert drive(cg, x, enough=lambda f, g: False)[0] == -1
    assert cg.message
    assert_allclose(x, 1, atol=1e-8)


def test_an_exact_minimum_is_offered_as_an_iterate():
    x = np.array([1.0])
    assert drive(CGFam(1), x, lambda x: (x @ x / 2, x), lambda f, g: f == 0)[0] == 0


@pytest.mark.parametrize(
    ("fg", "cause"),
    [
        (lambda x: (1.0, 0 * x), "gradient is zero"),
        (lambda x: (np.nan, x), "NaN"),
        (lambda x: (x @ x, -2 * x), "check_gradient"),
    ],
)
def test_a_failure_leaves_the_best_point_and_its_cause(fg, cause):
    cg, x = CGFam(2), np.array([3.0, 4.0])
    assert drive(cg, x, fg) == (-1, [])
    assert cause in cg.message
    assert_array_equal(x, [3, 4])


def test_no_variables_give_minus_3():
    cg = CGFam(0)
    assert cg(np.empty(0), 0.0, np.empty(0), 0, False) == -3
    assert "n must be positive" in cg.message


def test_finish_counts_only_at_an_iterate():
    cg, x, flags = CGFam(2), np.array([-2.0, -2.0]), [0]
    while len(flags) == 1 or flags[-1]:
        flags.append(cg(x, *ROSENBROCK(x), flags[-1], True))
    assert flags == [0, *[1] * (cg.nfev - 1), 2, 0]


def test_iflag_0_begins_afresh_and_a_view_is_overwritten():
    cg, whole = CGFam(2), np.full(4, -2.0)
    x = whole[::2]
    cg(x, *ROSENBROCK(x), 0)
    x[:] = -2
    assert drive(cg, x, lambda x: ROSENBROCK(x.copy()))[0] == 0
    fresh, expected = CGFam(2), np.full(2, -2.0)
    drive(fresh, expected)
    assert_array_equal(whole, [expected[0], -2, expected[1], -2])
    assert cg.nfev == fresh.nfev


@pytest.mark.parametrize(
    "wrong", [{"n": 2.5}, {"n": "2"}, {"method": 0}, {"method": 4}, {"method": "fr"}, {"irest": 2}]
)
def test_bad_settings_are_named(wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))} must be"):
        CGFam(**{"n": 2, **wrong})


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"x": [1.0, 2.0]}, "float64, not list"),
        ({"x": np.ones(2, int)}, "float64, not int"),
        ({"x": np.ones(2, np.float32)}, "not float32"),
        ({"x": np.ones(3)}, "3 elements, but n is 2"),
        ({"x": np.broadcast_to(1.0, 2)}, "read-only"),
        ({"x": np.full(2, -2.0)}, "not as the last call left it"),
        ({"g": np.ones(3)}, "gradient"),
        ({"g": np.ones(3), "iflag": 0}, "gradient"),
        ({"iflag": 2}, "iflag must be 1"),
        ({"iflag": 7}, "iflag must be"),
        ({"finish": "no"}, "finish must be"),
    ],
)
def test_misuse_is_refused_and_the_solve_goes_on(wrong, cause):
    cg, x = CGFam(2), np.array([-2.0, -2.0])
    iflag = cg(x, *ROSENBROCK(x), 0)
    f, g = ROSENBROCK(x)
    with pytest.raises((TypeError, ValueError), match=cause):
        cg(**{"x": x, "f": f, "g": g, "iflag": iflag, "finish": False, **wrong})
    while iflag == 1:
        iflag = cg(x, *ROSENBROCK(x), iflag)
    assert_array_equal(x, cgcore.minimize(ROSENBROCK, [-2, -2], method="prp+", maxiter=1).x)


def test_only_iflag_0_can_begin_a_solve():
    cg, x = CGFam(2), np.ones(2)
    with pytest.raises(ValueError, match="Begin one with iflag=0"):
        cg(x, 0.0, 0 * x, 1)
    assert cg(x, 0.0, 0 * x, 0) == -1
    with pytest.raises(ValueError, match="Begin one with iflag=0"):
        cg(x, 0.0, 0 * x, -1)
