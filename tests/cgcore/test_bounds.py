"""No point outside the box is evaluated, and every success passes the projected test."""

import ctypes
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import assert_same_solve, never
from scipy import optimize

import cgcore
from cgcore._options.methods import SEARCHES

DOUBLES = ctypes.POINTER(ctypes.c_double)
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_ssize_t, *[DOUBLES] * 3, ctypes.c_void_p)
BOXES = ["lower", "upper", "both", "mixed", "equal", "narrow", "one number"]
STARTS = ["inside", "outside", "corner"]
AUTO = [{"metric": "learned"}, {"metric": "scalar"}, {"metric": "diagonal"}, {"memory": 0}]
AUTO += [{"metric": "grid"}, {"memory": 2}, {"max_change": 0.3}, {"accelerate": True}]


class Case:
    """A seeded least-squares problem in a box, bent by a quartic term unless `linear`."""

    def __init__(self, seed, linear=False):
        rng = np.random.default_rng(seed)
        self.n = n = int(rng.choice([1, 2, 5, 9, 20]))
        self.matrix = rng.normal(size=(2 * n + 3, n)) * rng.uniform(0.5, 2, n)
        self.data, self.bent = 3 * rng.normal(size=2 * n + 3), 0.0 if linear else 0.1
        kind, start = BOXES[seed % len(BOXES)], STARTS[seed % len(STARTS)]
        lower = rng.uniform(-1, 0.3, n)
        upper, some = lower + rng.uniform(0.1, 1.5, n), rng.random(n) < 0.5
        if kind == "one number":
            lower, upper = np.full(n, lower[0]), np.full(n, upper[0])
        elif kind == "equal":
            upper[some] = lower[some]
        elif kind == "narrow":  # From a difference step down to the last digit.
            narrow = np.maximum(lower + 10 ** rng.uniform(-17, -4, n), np.nextafter(lower, 9))
            upper[some] = narrow[some]
        self.x0 = {
            "inside": lower + rng.random(n) * (upper - lower),
            "outside": 5 * rng.normal(size=n),
            "corner": np.where(rng.random(n) < 0.5, lower, upper),
        }[start]
        lower[{"upper": slice(n), "mixed": some}.get(kind, slice(0))] = -np.inf
        upper[{"lower": slice(n), "mixed": rng.random(n) < 0.5}.get(kind, slice(0))] = np.inf
        self.lower, self.upper, self.bounds = lower, upper, optimize.Bounds(lower, upper)
        self.outside = 0

    def __call__(self, x):
        self.outside += not np.all((self.lower <= x.real) & (x.real <= self.upper))
        residual = self.matrix @ x - self.data
        f = residual @ residual / 2 + self.bent * np.sum(x**4)
        return f, self.matrix.T @ residual + 4 * self.bent * x**3

    def value(self, x):
        return self(x)[0]

    def solve(self, **options):
        return cgcore.minimize(self, self.x0, jac=True, bounds=self.bounds, **options)

    def compiled(self):
        def fg(n, x, f, g, data):
            f[0], np.ctypeslib.as_array(g, (n,))[:] = self(np.ctypeslib.as_array(x, (n,)))
            return 0

        return cgcore.CompiledObjective(PROTOTYPE(fg))

    def check(self, result, gtol=1e-5, must_succeed=True):
        x = result.x
        f, g = self(x)
        assert not self.outside
        assert result.fun == f <= self.value(np.clip(self.x0, self.lower, self.upper)) + 1e-12
        assert result.success or not must_succeed, result.message
        assert result.stats.nactive == np.sum((x == self.lower) | (x == self.upper))
        if result.success:
            assert np.abs(np.clip(x - g, self.lower, self.upper) - x).max() <= gtol + 1e-15


def cases(count, salt):
    first = sum(str(salt).encode()) * 100
    for seed in range(first, first + count):
        print("seed", seed)  # Shown if the test fails.
        yield Case(seed)


@pytest.mark.parametrize("options", AUTO, ids=str)
def test_auto(options):
    for case in cases(42, options):
        result = case.solve(**options)
        case.check(result)
        g = case(result.x)[1]
        assert_array_equal(result.jac, g)
        projected = np.clip(result.x - g, case.lower, case.upper) - result.x
        assert result.gnorm == pytest.approx(np.abs(projected).max(), abs=1e-15)


@pytest.mark.parametrize("method", cgcore.METHODS)
def test_every_method(method):
    solved = 0
    for case in cases(7, method):
        result = case.solve(method=method, maxiter=500)
        case.check(result, must_succeed=False)
        solved += result.success
    assert solved >= 4


@pytest.mark.parametrize("method", ["auto", "prp+", "dk"])
@pytest.mark.parametrize("search", SEARCHES)
def test_every_search_keeps_to_the_box_or_is_refused_by_name(search, method):
    for case in cases(7, search + method):
        try:
            result = case.solve(method=method, line_search=search, maxiter=500)
        except ValueError as error:
            assert search in str(error) and "bounds" in str(error)
            return
        case.check(result, must_succeed=False)


@pytest.mark.parametrize("options", [{}, {"gtol": 1e-5}, {"method": "hz"}, {"eps": 1e-6}], ids=str)
@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
def test_differences(jac, options):
    for case in cases(21, (jac, options)):
        result = cgcore.minimize(case.value, case.x0, jac=jac, bounds=case.bounds, **options)
        case.check(result, gtol=1.5e-5 if result.reason == "gtol" else 1e-2)
        exact = cgcore.minimize(case, result.x, jac=True, bounds=case.bounds, gtol=1e-9)
        assert result.reason == "gtol" or result.fun - exact.fun <= 1e-9 * max(abs(exact.fun), 1)


@pytest.mark.parametrize("spoil", [lambda f: f + 1e9, lambda f: round(f, 6), np.float32])
def test_differences_of_a_noisy_objective(spoil):
    solved = 0
    for case in cases(21, "noise"):
        least = case.solve(gtol=1e-9).fun
        result = cgcore.minimize(
            lambda x, case=case: spoil(case.value(x)), case.x0, bounds=case.bounds
        )
        assert not case.outside and case.value(result.x) <= least + 2e-4
        solved += result.success
    assert solved >= 19


def test_a_fixed_variable_costs_no_difference():
    bounds = [(0, 0)] * 50 + [(None, None)]
    result = cgcore.minimize(lambda x: np.sum((x - 1) ** 2), np.zeros(51), bounds=bounds)
    assert result.success and result.nfev < 25
    assert cgcore.minimize(np.sum, [1.0, 2.0], bounds=(3, 3)).x.tolist() == [3, 3]


def test_a_box_in_small_units_is_not_taken_for_convergence():
    result = cgcore.minimize(lambda x: np.sum((1e7 * x - 4) ** 2), [0, 0], bounds=(0, 1e-6))
    assert result.success
    assert_allclose(result.x, 4e-7, rtol=1e-3)


def test_check_gradient():
    for case in cases(21, "check"):
        assert cgcore.check_gradient(case, case.x0, True, bounds=case.bounds) < 1e-6
        assert not case.outside


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"method": "hz"}], ids=str)
@pytest.mark.parametrize("kind", ["diagonal", "matrix", "function"])
def test_preconditioners(kind, options):
    for case in cases(14, (kind, options)):
        inverse = np.linalg.inv(case.matrix.T @ case.matrix)
        given = {"diagonal": np.diag(inverse), "matrix": inverse, "function": inverse.__matmul__}
        case.check(case.solve(preconditioner=given[kind], **options))


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"method": "prp+"}], ids=str)
def test_all_front_doors_give_the_same_bits(options, tmp_path):
    for case in cases(14, options):
        expected, bounded = case.solve(**options), {"bounds": case.bounds, **options}
        assert_same_solve(cgcore.minimize(case.compiled(), case.x0, **bounded), expected)
        through = optimize.minimize(
            case, case.x0, jac=True, bounds=case.bounds, method=cgcore.scipy_method, options=options
        )
        assert_same_solve(through, expected)

        many = cgcore.minimize_many(case.compiled(), [-case.x0, case.x0], threads=1, **bounded)
        for name in "x", "fun", "jac", "gnorm", "nfev", "reason":
            assert_array_equal(many[name][1], expected[name], err_msg=name)
        assert many.stats.nactive[1] == expected.stats.nactive

        solver = cgcore.Solver(case.x0, **bounded)
        while not solver.done:
            solver.tell(*case(solver.ask()))
            solver = pickle.loads(pickle.dumps(solver)) if solver.stats.nfev < 5 else solver
        assert_array_equal(solver.result.x, expected.x)

        solver = cgcore.Solver(case.x0, **bounded)
        solver.step(case, True)
        solver.save(tmp_path / "saved.npz")
        assert_same_solve(cgcore.Solver.load(tmp_path / "saved.npz").run(case, True), expected)
        assert not case.outside


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"method": "hz"}], ids=str)
def test_a_limit_leaves_the_best_point_in_the_box(options):
    for maxfev, case in enumerate(cases(21, options)):
        points = []
        result = case.solve(maxfev=1 + maxfev // 2, callback=points.append, **options)
        case.check(result, must_succeed=False)
        assert all(np.all((case.lower <= x) & (x <= case.upper)) for x in points)


@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"method": "hz"}], ids=str)
def test_convex_quadratics_agree_with_scipys_least_squares(options):
    for seed in range(28):
        case = Case(seed, linear=True)
        x, free = case.lower.copy(), case.upper - case.lower > 1e-12
        if free.any():
            data = case.data - case.matrix[:, ~free] @ x[~free]
            sides = case.lower[free], case.upper[free]
            x[free] = optimize.lsq_linear(case.matrix[:, free], data, sides, "bvls", 1e-14).x
        assert_allclose(case.solve(gtol=1e-8, **options).x, x, atol=1e-6, err_msg=str(seed))

        x = optimize.nnls(case.matrix, case.data)[0]
        result = cgcore.minimize(case, case.x0, jac=True, bounds=(0, None), gtol=1e-8, **options)
        assert_allclose(result.x, x, atol=1e-6)
        assert_array_equal(result.x == 0, x == 0)


@pytest.mark.parametrize("method", ["auto", "hz"])
@pytest.mark.parametrize("jac", [True, None])
def test_infinite_bounds_change_no_bit(method, jac):
    case = Case(5)
    fun, options = case if jac else case.value, {"method": method, "jac": jac}
    expected = cgcore.minimize(fun, case.x0, **options)
    assert_same_solve(cgcore.minimize(fun, case.x0, bounds=(None, np.inf), **options), expected)


def test_a_gradient_left_unset_at_a_bound_is_no_success():
    @PROTOTYPE
    def fg(n, x, f, g, data):
        f[0], g[0] = (x[0] - 1) ** 2 - x[1], 2 * (x[0] - 1)
        return 0

    assert not cgcore.minimize(cgcore.CompiledObjective(fg), [0.0, 0.0], bounds=(0, 2)).success


def test_bad_bounds_are_refused_at_every_front_door():
    bounds, objective = [(0, 1), (1, 0)], cgcore.CompiledObjective(PROTOTYPE(never))
    for solve in (
        lambda: cgcore.minimize(never, [0, 0], bounds=bounds),
        lambda: cgcore.Solver([0, 0], bounds=bounds),
        lambda: cgcore.minimize_many(objective, [[0, 0]], bounds=bounds),
        lambda: cgcore.scipy_method(never, [0, 0], bounds=bounds),
        lambda: cgcore.fmin_l_bfgs_b(never, [0, 0], bounds=bounds),
    ):
        with pytest.raises(ValueError, match="index 1"):
            solve()


@pytest.mark.parametrize("n", [1021, 3001, 9003])
@pytest.mark.parametrize("unit", [1.0, 1e3])
@pytest.mark.parametrize("options", [{}, {"restart": "powell"}], ids=str)
def test_stretches_that_are_clear_of_their_bounds_change_nothing(n, unit, options):
    load, wall = 0.02 * np.sin(np.arange(n) / 400) ** 3, np.linspace(1, 2, n)

    def fg(x):
        assert np.all(np.abs(x) <= wall)
        stretch = np.diff(x, prepend=0.0, append=0.0)
        return unit * (stretch @ stretch / 2 - load @ x), unit * (-np.diff(stretch) - load)

    def check(intermediate_result):
        x = intermediate_result.x
        slack = np.abs(np.clip(fg(x)[1], x - wall, x + wall)).max()
        assert intermediate_result.gnorm == slack

    x0 = np.random.default_rng(0).uniform(-0.5, 0.5, n)
    options = {"bounds": optimize.Bounds(-wall, wall), "metric": "diagonal", **options}
    expected = cgcore.minimize(fg, x0, jac=True, callback=check, maxiter=40, **options)
    assert 0 < expected.stats.nactive < 0.9 * n

    # A solver that has just been restored knows of no such stretch.
    solver = cgcore.Solver(x0, maxiter=40, **options)
    while not solver.done:
        evaluation = fg(solver.ask())
        solver = pickle.loads(pickle.dumps(solver))
        solver.ask()
        solver.tell(*evaluation)
    assert_array_equal(solver.result.x, expected.x)


def test_a_pair_has_no_weight_once_bounds_hold_all_the_variables_that_it_moved():
    held = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        root, centre = rng.normal(size=(8, 8)), 2 * rng.normal(size=8)
        hessian = root.T @ root

        def fg(x, hessian=hessian, centre=centre):
            return (x - centre) @ hessian @ (x - centre) / 2, hessian @ (x - centre)

        solver = cgcore.Solver(rng.choice([-1.0, 1.0], 8), bounds=(-1, 1), gtol=1e-8)
        solver.step(fg, jac=True)
        while not solver.done:
            solver.step(fg, jac=True)
            stored = solver.__getstate__()["contents"][2]
            s, gram, marks = (np.frombuffer(*stored[name][:2]) for name in ("s", "gram", "active"))
            is_free = np.unpackbits(marks.view(np.uint8), count=8, bitorder="little") == 0
            is_held = ~s.reshape(-1, 8)[:, is_free].any(axis=1)
            assert not gram[:: is_held.size + 1][is_held].any(), seed
            held += is_held.sum()
    assert held > 10
