"""minimize takes objectives and starts as people write them, and reports truly."""

import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial, wraps

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import (
    START,
    Recorded,
    assert_same_solve,
    gradient,
    never,
    rosenbrock,
    stopped_by_ctrl_c,
    value,
)

import cgcore

STYLES = [{}, {"method": "prp+"}, {"method": "sun-liu"}, {"method": "scaled-ba1"}]


def solve(fun=rosenbrock, x0=START, jac=True, **options):
    return cgcore.minimize(fun, x0, jac=jac, **options)


@pytest.fixture(params=STYLES, ids=str)
def style(request):
    return {"maxiter": 30, **request.param}


class TestObjectives:
    @pytest.mark.parametrize(
        "spoil",
        [
            lambda x: x.fill(np.nan),
            lambda x: x.setflags(write=False),
            lambda x: setattr(x, "shape", (2, 2)),
            lambda x: setattr(x, "dtype", np.int32),
        ],
    )
    @pytest.mark.filterwarnings("ignore:Setting the (shape|dtype):DeprecationWarning")
    def test_may_change_x(self, spoil, style):
        def spoiling(function):
            return lambda x: (function(x), spoil(x))[0]

        assert_same_solve(solve(spoiling(rosenbrock), **style), solve(**style))
        apart = solve(spoiling(value), jac=spoiling(gradient), **style)
        assert_same_solve(apart, solve(value, jac=gradient, **style))

    @pytest.mark.parametrize("keep", [lambda x: x, lambda x: x[::1], memoryview])
    def test_may_keep_x(self, keep, style):
        kept, fun = [], Recorded(rosenbrock)
        solve(lambda x: (kept.append(keep(x)), fun(x))[1], **style)
        assert_array_equal(kept, fun.points)

    def test_may_reuse_one_gradient_buffer(self, style):
        buffer = np.empty(4)

        def reusing(x):
            buffer[:] = gradient(x)
            return value(x), buffer

        result = solve(reusing, **style)
        buffer[:] = np.nan
        assert_same_solve(result, solve(**style))

    def test_may_return_x_itself_as_the_gradient(self, style):
        assert_allclose(solve(lambda x: (x @ x / 2, x), **style).x, 0, atol=1e-5)

    @pytest.mark.parametrize(
        "dress",
        [
            lambda f, g: [f, g.tolist()],
            lambda f, g: (np.array([[f]]), tuple(g)),
            lambda f, g: (np.array(f), g[:, None]),
            lambda f, g: ([f], np.repeat(g, 2)[::2]),
            lambda f, g: (Fraction(f), g.astype(object)),
            lambda f, g: (complex(f), g.astype(complex)),
            lambda f, g: (np.longdouble(f), g.astype(np.longdouble)),
            lambda f, g: (f, g.astype(g.dtype.newbyteorder())),
            lambda f, g: (f, np.frombuffer(b"." + g.tobytes(), offset=1)),
            lambda f, g: (f, np.ma.array(g), "an extra"),
        ],
    )
    def test_may_return_any_form_of_the_numbers(self, dress):
        assert_same_solve(solve(lambda x: dress(*rosenbrock(x))), solve())

    def test_may_return_float32(self):
        result = solve(lambda x: (np.float32(value(x)), gradient(x).astype(np.float32)))
        assert result.success
        assert (type(result.fun), result.jac.dtype) == (float, np.float64)

    def test_may_leave_out_the_gradient_outside_the_domain(self):
        def barrier(x):
            return (np.inf, None) if x[0] <= 0 else (100 * x[0] - np.log(x[0]), 100 - 1 / x)

        result = solve(barrier, [1.0], initial_step=10.0)
        assert result.stats.nnonfinite > 0
        assert_allclose(result.x, 0.01)

    @pytest.mark.parametrize(
        ("fun", "jac", "words"),
        [
            (value, True, r"must return \(f, gradient\)"),
            (lambda x: None, gradient, "value of fun must hold numbers, not None"),
            (lambda x: "1", gradient, "value of fun must hold numbers"),
            (lambda x: x, gradient, "must return a scalar.*Sum the squares"),
            (lambda x: 1j, gradient, "must return a real value"),
            (rosenbrock, gradient, "pass jac=True"),
            (value, lambda x: x[1:], r"jac\) has shape \(3,\)"),
            (value, lambda x: x.reshape(2, 2), r"jac\) has shape \(2, 2\)"),
            (value, lambda x: 1.0, r"jac\) has shape \(\)"),
            (value, lambda x: None, r"jac\) must hold numbers"),
            (value, lambda x: 1j * x, "is complex, but x0 is real"),
        ],
    )
    def test_a_wrong_return_is_named(self, fun, jac, words):
        with pytest.raises((TypeError, ValueError), match=words):
            solve(fun, jac=jac)

    @pytest.mark.parametrize("error", [ZeroDivisionError(), StopIteration(), SystemExit()])
    def test_an_exception_comes_out_as_it_is(self, error):
        with pytest.raises(type(error)) as caught:
            solve(Recorded(rosenbrock, 5, error))
        assert caught.value is error

    def test_may_itself_minimise(self):
        def outer(x):
            inner = solve(lambda y: ((y - x) @ (y - x), 2 * (y - x)), np.zeros(4), gtol=1e-12)
            assert_allclose(inner.x, x)
            return rosenbrock(x)

        assert_same_solve(solve(outer), solve())

    @pytest.mark.parametrize("args", [(3.0,), 3.0, [3.0], np.array([3.0])])
    def test_args_reach_fun_and_jac(self, args):
        result = solve(lambda x, c: (x - c) ** 2, 0, lambda x, c: 2 * (x - c), args=args)
        assert_allclose(result.x, [3.0])


class TestStarts:
    @pytest.mark.parametrize(
        "x0",
        [
            range(4),
            [0, 1.0, np.float32(2), Fraction(3)],
            np.arange(4),
            np.arange(4, dtype=np.uint8),
            np.arange(4, dtype=np.float32),
            np.arange(4, dtype=">f8"),
            np.arange(0, 4, 0.5)[::2],
            np.broadcast_to(np.arange(4.0), 4),
            np.ma.arange(4.0),
            np.arange(4.0),
        ],
    )
    def test_any_form_gives_the_same_solve_and_is_left_alone(self, x0):
        assert_same_solve(solve(x0=x0), solve(x0=[0.0, 1.0, 2.0, 3.0]))
        assert list(x0) == [0, 1, 2, 3]

    def test_a_scalar_becomes_one_element(self):
        result = solve(lambda x: ((x - 2) ** 2, 2 * (x[0] - 2)), 7)
        assert result.x.shape == result.jac.shape == (1,)
        assert_allclose(result.x, 2)

    @pytest.mark.parametrize("exact", [True, False])
    @pytest.mark.parametrize("unit", [1, 1 + 2j])
    def test_shape_and_complex_type_are_kept(self, unit, exact):
        target, seen = unit * np.arange(24.0).reshape(2, 3, 4), []

        def distance(z):
            seen.append(z)
            return np.vdot(z - target, z - target)

        jac = (lambda z: 2 * (z - target)) if exact else None
        x0 = np.asfortranarray(target[::-1])
        result = solve(distance, x0, jac, callback=seen.append, return_all=True)
        assert_allclose(result.x, target, atol=1e-5)
        assert_array_equal(result.allvecs[0], x0)
        arrays = [*seen, *result.allvecs, result.x, result.jac]
        assert {(z.shape, z.dtype) for z in arrays} == {(target.shape, target.dtype)}

    @pytest.mark.parametrize(
        "x0",
        [
            [],
            np.empty((3, 0)),
            [1, np.nan],
            [np.inf],
            [complex(0, np.inf)],
            [10**400],
            [[1], [1, 2]],
            [1, None],
            None,
            "1.0",
            {1: 2},
            np.ma.masked_equal([1, 2], 1),
        ],
    )
    def test_a_bad_start_is_refused(self, x0):
        with pytest.raises((ValueError, TypeError), match="x0"):
            solve(never, x0)

    def test_a_start_at_the_minimiser_costs_one_evaluation(self, style):
        result = solve(x0=np.ones(4), tol=1e-5, **style)
        assert (result.reason, result.nit, result.nfev) == ("gtol", 0, 1)

    @pytest.mark.parametrize("pair", [(np.nan, [0.0]), (-np.inf, [0.0]), (0.0, [np.nan])])
    def test_a_start_outside_the_domain_is_never_a_success(self, pair):
        result = solve(lambda x: pair, [2.0], f_target=1.0)
        assert (result.success, result.status, result.x[0]) == (False, 3, 2.0)

    def test_a_size_beyond_memory_is_refused_with_the_size(self):
        with pytest.raises(MemoryError, match=r"1000000000000 variables needs \d+\.\d GiB"):
            solve(never, np.broadcast_to(1.0, 10**12))


class TestArguments:
    @pytest.mark.parametrize(
        ("arguments", "words"),
        [
            ({"fun": 3}, "fun must be"),
            ({"method": "Nelder-Mead"}, "Unknown method.*Leave out method"),
            ({"method": len}, "method must be"),
            ({"bounds": [(0, 1)] * 5}, "bounds"),
            ({"constraints": {"type": "eq"}}, "constraints"),
            ({"callback": 3}, "callback must be"),
            ({"tol": -1}, "^tol must be"),
            ({"options": [1]}, "options must be"),
            ({"options": {1: 2}}, "Unknown option 1"),
            ({"options": {"gtol": 1}, "gtol": 1}, "gtol is given twice"),
        ],
    )
    def test_bad_ones_are_named(self, arguments, words):
        with pytest.raises((ValueError, TypeError), match=words):
            solve(**{"fun": never, **arguments})

    @pytest.mark.parametrize("name", ["hess", "hessp"])
    def test_a_named_method_warns_of_a_hessian_at_the_call(self, name):
        with pytest.warns(RuntimeWarning, match=rf"\({name}\)") as caught:
            assert solve(method="hz", **{name: never}).success
        assert caught[0].filename == __file__

    def test_spellings_of_one_request_agree(self):
        options = {"gtol": 0.5}
        for same in (
            solve(tol=0.5, method="CG"),
            solve(tol=1e-9, options=options, method="Auto"),
            solve(gtol=np.float32(0.5), maxiter=1e4, maxfev=np.inf, c1=None, constraints=[]),
            cgcore.Solver(START, tol=0.5).run(rosenbrock, True),
        ):
            assert_same_solve(same, solve(gtol=0.5))
        assert options == {"gtol": 0.5}


class TestLimits:
    @pytest.mark.parametrize("limit", [0, 1, 2, 7])
    def test_maxiter_is_met_exactly(self, limit, style):
        result = solve(**style | {"maxiter": limit})
        assert (result.status, result.reason, result.nit) == (1, "maxiter", limit)

    def test_maxfev_is_met_exactly_and_gives_the_best_point(self, style):
        for limit in range(1, 25):
            fun = Recorded(rosenbrock)
            result = solve(fun, maxfev=limit, **style)
            assert (result.reason, result.nfev, len(fun.points)) == ("maxfev", limit, limit)
            assert result.fun == value(result.x) == min(map(value, fun.points))
            assert_array_equal(result.jac, gradient(result.x))

    def test_maxfev_zero_evaluates_nothing(self):
        result = solve(never, maxfev=0)
        assert (result.reason, tuple(result.x), np.isnan(result.fun)) == ("maxfev", START, True)

    def test_max_time_zero_evaluates_only_the_start(self):
        result = solve(max_time=0)
        assert (result.status, result.reason, result.nfev) == (1, "max_time", 1)

    @pytest.mark.parametrize("method", ["auto", "hz"])
    def test_convergence_on_the_last_allowed_step_is_a_success(self, method):
        free = solve(method=method)
        assert_same_solve(solve(method=method, maxiter=free.nit), free)
        assert_same_solve(solve(method=method, maxfev=free.nfev), free)

    def test_counters_are_the_calls_made(self, style):
        fun, jac = Recorded(value), Recorded(gradient)
        result = solve(fun, jac=jac, **style)
        assert (result.nfev, result.njev) == (len(fun.points), len(jac.points))
        assert (result.stats.nfev, result.stats.nit) == (result.nfev, result.nit)
        assert 0 < result.stats.nsearch <= result.nit

    @pytest.mark.parametrize("compiled", [False, True])
    def test_ctrl_c_interrupts(self, compiled):
        problem = cgcore.problems.get("power", n=50_000)
        with stopped_by_ctrl_c():
            solve(problem if compiled else problem.__call__, problem.x0, method="sd", max_time=60)


class TestCallbacks:
    def test_each_iterate_is_given_once_and_stays_valid(self, style):
        seen = []
        result = solve(callback=seen.append, history=True, **style)
        assert_array_equal([value(x) for x in seen], result.history.f)
        assert_same_solve(solve(callback=lambda x: x.fill(np.nan), **style), result)

    @pytest.mark.parametrize(
        "wrap", [lambda f: f, partial, lambda f: wraps(f)(lambda *a, **k: f(*a, **k))]
    )
    def test_intermediate_result(self, wrap):
        seen = []
        result = solve(callback=wrap(lambda intermediate_result: seen.append(intermediate_result)))
        assert [state.nit for state in seen] == list(range(1, result.nit + 1))
        for state in seen:
            assert state.fun == value(state.x)
            assert_array_equal(state.jac, gradient(state.x))

    @pytest.mark.parametrize("jac", [gradient, None])
    def test_stop_iteration_stops_at_that_iterate(self, jac):
        callback = Recorded(len, 3, StopIteration)
        result = solve(value, jac=jac, callback=callback)
        assert (result.status, result.reason, result.nit) == (99, "callback", 3)
        assert_array_equal(result.x, callback.points[-1])


def test_result_is_a_readable_dict_that_pickles():
    result = solve(x0=np.zeros(1000), history=True, return_all=True)
    assert result.x is result["x"] and "fun" in dir(result) and not hasattr(result, "hess")
    assert "reason: gtol" in repr(result) and len(repr(result)) < 1500
    assert repr(result.stats).startswith(f"Stats(nit={result.nit}, ")
    assert_same_solve(pickle.loads(pickle.dumps(result)), result)
    del result.history
    assert "history" not in result


def test_a_solve_is_freed_without_the_garbage_collector():
    def fun(x):
        memory.append(weakref.ref(x.base))
        return value(x)

    memory = []
    gc.disable()
    try:
        solve(fun, jac=gradient, callback=len)
        assert not any(reference() is not None for reference in memory)
    finally:
        gc.enable()


def test_eight_threads_give_the_serial_results():
    def job(number):
        problem = cgcore.problems.get("ext-rosenbrock", n=100 * (1 + number % 3) ** 5)
        fun = problem if number % 2 else problem.__call__
        return solve(fun, problem.x0, method=cgcore.METHODS[number % 5], maxiter=20)

    with ThreadPoolExecutor(8) as pool:
        for number, result in enumerate(pool.map(job, range(32))):
            assert_same_solve(result, job(number))


def test_covariance_called_in_the_order_of_minimize_asks_for_args_by_keyword():
    with pytest.raises(ValueError, match=r"as args=\(\.\.\.\)\.$"):
        cgcore.covariance(never, [1.0], (np.ones(200),))
