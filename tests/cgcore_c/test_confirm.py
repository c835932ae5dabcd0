"""What success means to a caller who sets no tolerance."""

import itertools
import statistics

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import Recorded
from scipy import optimize, special

import cgcore

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

SUITES = cgcore.problems.SUITES
CENTRE = np.array([1.0, -2.0, 3.0, 0.5])
COLUMNS = np.random.default_rng(0).normal(size=(30, 4)) + 0.5


def bowl(x):
    return (x - CENTRE) @ (x - CENTRE), 2 * (x - CENTRE)


def valley(x):
    shifted = x - CENTRE + 1
    return optimize.rosen(shifted[:2]) + bowl(x)[0] / 10, np.append(
        optimize.rosen_der(shifted[:2]), [0, 0]
    ) + bowl(x)[1] / 10


def squares(x):
    residuals = COLUMNS @ (x - CENTRE)
    return 3 + residuals @ residuals, 2 * residuals @ COLUMNS


def logistic(x):
    z, rates = 0.3 * COLUMNS @ x, special.expit(0.3 * COLUMNS @ CENTRE)
    return np.sum(np.logaddexp(0, z) - rates * z), 0.3 * (special.expit(z) - rates) @ COLUMNS


FITS = pytest.mark.parametrize("fg", [bowl, valley, squares, logistic])
MEMORIES = pytest.mark.parametrize("memory", [None, 0])


def solve(fg, x0=(0.0,) * 4, **options):
    return cgcore.minimize(fg, x0, jac=True, **options)


def test_it_costs_few_calls_and_accuses_no_right_gradient():
    problems = [cgcore.problems.get(id, 24) for id in SUITES["andrei"]]
    extra = []
    for problem in problems + [cgcore.problems.get(id) for id in SUITES["mgh"]]:
        plain, checked = (cgcore.minimize(problem, problem.x0, confirm=on) for on in (False, True))
        assert checked.success >= plain.success or checked.fun < plain.fun - 0.1, problem
        assert checked.reason != "gradient_mismatch", problem
        extra.append(checked.nfev - plain.nfev)
    assert statistics.median(extra) <= 10


@FITS
@pytest.mark.parametrize(
    "tolerance", [{"tol": 1e-5}, {"grtol": 1e-30}, {"ftol": 0}, {"xtol": 0}, {"f_target": -1}]
)
def test_with_a_tolerance_the_last_call_is_at_the_answer(fg, tolerance):
    fun = Recorded(fg)
    assert_array_equal(solve(fun, **tolerance).x, fun.points[-1])


@FITS
@pytest.mark.parametrize("decades", [3, 6, 10])
def test_variables_in_any_units_reach_the_minimum(fg, decades):
    for seed, start in itertools.product(range(5), (0, 3)):
        units = 10 ** np.random.default_rng(seed).uniform(-decades, decades, 4)
        result = solve(lambda x, u=units: (fg(x / u)[0], fg(x / u)[1] / u), start * units)
        assert result.success
        assert_allclose(result.x / units, CENTRE, atol=1e-2)


@FITS
@MEMORIES
@pytest.mark.parametrize("factor", [1e-20, 1e-9, 1e12])
def test_f_in_any_unit_reaches_the_minimum(fg, factor, memory):
    result = solve(lambda x: (factor * fg(x)[0], factor * fg(x)[1]), memory=memory)
    assert result.success
    assert_allclose(result.x, CENTRE, atol=1e-2)


@FITS
@pytest.mark.parametrize("bounds", [None, (0, 10)])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda x, f, g: (f + 0.1 * x @ x, g),
        lambda x, f, g: (f, g * [1, 1, 0, 1]),
        lambda x, f, g: (f, 0 * g),
        lambda x, f, g: (f, g + 0.3),
    ],
    ids=["no ridge", "an element unfilled", "none filled", "an offset"],
)
def test_a_wrong_gradient_is_named(fg, spoil, bounds):
    assert solve(lambda x: spoil(x, *fg(x)), bounds=bounds).reason == "gradient_mismatch"


@pytest.mark.parametrize(
    "fg",
    [
        lambda x: (np.abs(x).sum(), np.sign(x)),
        lambda x: (np.sum(np.maximum(x, 0) ** 2), 2 * np.maximum(x, 0)),
        lambda x: (np.sum(np.abs(x) ** 1.5), 1.5 * np.sign(x) * np.abs(x) ** 0.5),
        lambda x: (1.0, 0 * x),
    ],
)
def test_a_rough_minimum_is_no_wrong_gradient(fg):
    assert solve(fg).reason == "gtol"


@FITS
def test_noise_in_f_is_no_wrong_gradient(fg):
    rng = np.random.default_rng(0)
    for noise in np.logspace(-12, -4, 30):
        result = solve(lambda x, s=noise: (fg(x)[0] + s * rng.normal(), fg(x)[1]))
        assert result.success, noise


@FITS
def test_forward_differences_are_no_wrong_gradient(fg):
    def estimated(x):
        return fg(x)[0], optimize.approx_fprime(x, lambda x: fg(x)[0])

    for x0 in np.zeros(4), CENTRE + 0.01, CENTRE:
        result = solve(estimated, x0)
        assert result.success
        assert_allclose(result.x, CENTRE, atol=1e-4)


LOSSES = {  # Each gives its terms and their derivatives.
    "squares": lambda z, data: ((z - data) ** 2, 2 * (z - data)),
    "logistic": lambda z, data: (np.logaddexp(0, z * data), data * special.expit(z * data)),
    "robust": lambda z, data: (np.hypot(1, z - data), (z - data) / np.hypot(1, z - data)),
}


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("options", [{}, {"memory": 0}], ids=["pairs", "no pairs"])
def test_a_term_in_float32_beside_one_in_float64_is_seldom_a_failure(loss, options):
    def fit(x, table, data):
        terms, slopes = LOSSES[loss](table @ x.astype(table.dtype), data)
        return float(terms.mean()) + 1e-3 * x @ x, slopes @ table / 100 + 2e-3 * x

    failures = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        table, data = rng.normal(0.3, size=(100, 10)), rng.normal(size=100)
        result = solve(fit, np.zeros(10), args=(np.float32(table), np.float32(data)), **options)
        assert np.abs(fit(result.x, table, data)[1]).max() < 2e-3
        if loss == "squares":
            best = np.linalg.solve(table.T @ table / 100 + 1e-3 * np.eye(10), data @ table / 100)
            assert_allclose(result.x, best, atol=1e-3)
        failures += not result.success
    assert failures <= 5


@FITS
@pytest.mark.parametrize("unit", [1e-6, 1e-15])
def test_a_start_in_the_corner_of_a_tiny_box_is_left(fg, unit):
    result = solve(lambda x: (fg(x / unit)[0], fg(x / unit)[1] / unit), bounds=(0, 2 * unit))
    assert result.success
    assert_allclose(result.x / unit, solve(fg, bounds=(0, 2), gtol=1e-8).x, atol=1e-2)


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_a_gentle_straight_slope_is_followed(signs):
    centre = 1e9 * np.array(signs)

    def huber(x):
        residuals = (x - centre) / 1e8
        return special.huber(1, residuals).sum(), np.clip(residuals, -1, 1) / 1e8

    assert_allclose(solve(huber, [0, 0]).x, centre, rtol=1e-3)
    assert solve(lambda x: (x @ (1 / centre), 1 / centre), [0, 0]).reason == "unbounded"


@MEMORIES
class TestFadingGradients:
    STARTS = tuple(2 + np.random.default_rng(n).exponential(3, n) for n in (1, 2, 4, 10))

    @pytest.mark.parametrize(
        "fg",
        [
            lambda x: (-np.log(x).sum(), -1 / x),
            lambda x: (1e3 - np.arcsinh(x).sum(), -1 / np.hypot(1, x)),
            lambda x: (-np.log1p(x @ x), -2 * x / (1 + x @ x)),
            lambda x: (-special.digamma(x).sum(), -special.polygamma(1, x)),
            lambda x: (-np.log(np.log(x)).sum(), -1 / x / np.log(x)),
        ],
    )
    def test_a_fall_without_end_is_unbounded(self, fg, memory):
        for x0 in self.STARTS:
            assert solve(fg, x0, memory=memory).reason == "unbounded"
            assert not solve(fg, x0, memory=memory, maxiter=200).success

    @pytest.mark.parametrize(
        ("fg", "infimum"),
        [
            (lambda x: (np.exp(-x).mean(), -np.exp(-x) / x.size), 0),
            (lambda x: (np.mean(x**-0.5) - 5, -0.5 * x**-1.5 / x.size), -5),
            (lambda x: (np.logaddexp(0, -x).sum(), -special.expit(-x)), 0),
            (lambda x: (np.mean(x / 1e30 - np.log(x / 1e30)), (1e-30 - 1 / x) / x.size), 1),
        ],
    )
    def test_a_fall_that_levels_off_succeeds(self, fg, infimum, memory):
        for x0 in self.STARTS:
            result = solve(fg, x0, memory=memory)
            assert result.success
            assert result.fun == pytest.approx(infimum, abs=1e-3)


@FITS
@pytest.mark.parametrize("gtol", [None, 0])
def test_a_negative_minimum_in_huge_units_is_not_unbounded(fg, gtol):
    top = fg(np.zeros(4))[0]
    for units in 10 ** np.random.default_rng(0).uniform(-5, 20, (20 if gtol is None else 5, 4)):
        result = solve(lambda x, u=units: (fg(x / u)[0] - top, fg(x / u)[1] / u), gtol=gtol)
        if gtol == 0:
            assert result.reason in ("gtol", "precision")
        else:
            assert result.success
            assert result.fun == pytest.approx(fg(CENTRE)[0] - top, rel=1e-5)


def pendulum(x):
    """The height of a chain of rods, from the angles of its joints."""
    loads, tilts = np.arange(x.size, 0, -1), np.cumsum(x)
    return loads @ np.cos(tilts), -np.cumsum((loads * np.sin(tilts))[::-1])[::-1]


def torsions(x):
    """The energy of bonds that each have three wells in a turn."""
    orders, barriers = np.arange(1, 4), np.array([1.4, -0.27, 3.1])
    angles = np.outer(x, orders)
    return np.sum(np.cos(angles) @ barriers), -np.sin(angles) @ (orders * barriers)


@MEMORIES
@pytest.mark.parametrize("offset", [0, 1e-30, 1e-9, 1e-6])
class TestStationaryStarts:
    @pytest.mark.parametrize("constant", [0, -5, 1e6])
    def test_a_summit_is_left_for_a_valley_nearby(self, constant, offset, memory):
        def waves(x):
            return constant + np.sum(np.cos(x) - 1), -np.sin(x)

        for n in 1, 2, 5:
            result = solve(waves, offset * np.random.default_rng(n).normal(size=n), memory=memory)
            assert result.success
            assert_allclose(np.cos(result.x), -1, atol=1e-6)
            assert np.abs(result.x).max() < 30

    @pytest.mark.parametrize("fg", [pendulum, torsions])
    def test_other_waves_are_not_leapt_over_either(self, fg, offset, memory):
        for direction in np.random.default_rng(0).normal(size=(4, 3)):
            result = solve(fg, offset * direction, memory=memory)
            assert result.success and result.fun < fg(np.zeros(3))[0] - 1
            assert np.abs(result.x).max() < 100

    def test_a_hat_is_left_for_its_brim(self, offset, memory):
        result = solve(
            lambda x: ((x @ x - 1) ** 2, 4 * (x @ x - 1) * x), offset * CENTRE, memory=memory
        )
        assert result.success and result.fun < 1e-9

    @pytest.mark.parametrize("matrix", [np.arange(1.0, 5), lambda g: np.arange(1.0, 5) * g])
    def test_a_preconditioner_starts_afresh_below_it(self, matrix, offset, memory):
        def wells(x):
            return np.sum((x * x - 1) ** 2), 4 * x * (x * x - 1)

        result = solve(wells, offset * CENTRE, preconditioner=matrix, memory=memory)
        assert result.success
        assert_allclose(np.abs(result.x), 1, atol=1e-4)

    def test_a_factorisation_leaves_its_saddle(self, offset, memory):
        def misfit(x, table):
            u, v = np.split(x, [len(table)])
            residuals = np.outer(u, v) - table
            return np.sum(residuals**2), 2 * np.append(residuals @ v, u @ residuals)

        rng = np.random.default_rng(0)
        for shape, bounds in itertools.product([(1, 1), (2, 3), (9, 4)], [None, (0, None)]):
            table, x0 = rng.random(shape), offset * rng.random(sum(shape)) * (bounds is None)
            result = solve(misfit, x0, args=(table,), bounds=bounds, memory=memory)
            assert result.success
            # Eckart and Young; the best factors of a positive table are positive.
            assert result.fun == pytest.approx(np.sum(np.linalg.svd(table)[1][1:] ** 2), abs=1e-6)


@FITS
def test_a_start_at_the_minimum_stays_there_for_two_calls_a_variable(fg):
    result = solve(fg, CENTRE)
    assert result.success and result.nfev <= 1 + 2 * 4
    assert_array_equal(result.x, CENTRE)


@pytest.mark.parametrize("gtol", [None, 1e-5])
@pytest.mark.parametrize("factor", [1e4, 1e8, 1e12])
def test_rounding_in_a_term_of_f_is_no_wrong_gradient(factor, gtol):
    problem = cgcore.problems.get("mgh-powell-badly-scaled")

    def scaled(x):
        return factor * problem(x)[0], factor * problem(x)[1]

    for distance in 10, *np.geomspace(5, 150, 12):
        result = solve(scaled, distance * problem.x0, gtol=gtol, maxfev=1000)
        assert result.reason != "gradient_mismatch"
    stalled = [9.999999994368116e-06, 10.0]
    assert solve(scaled, stalled, gtol=gtol, maxfev=1000).reason != "gradient_mismatch"


def test_without_pairs_mixed_units_give_no_false_verdict():
    for seed, start in itertools.product(range(6), (0, 3)):
        rng = np.random.default_rng(seed)
        units = 10 ** rng.uniform(-10, 10, rng.integers(2, 4))

        def rosenbrock(x, u=units):
            return optimize.rosen(x / u), optimize.rosen_der(x / u) / u

        result = solve(rosenbrock, start * units, memory=0, maxfev=1000)
        assert result.reason != "gradient_mismatch"
        assert not result.success or result.fun < 1e-4


@pytest.mark.parametrize(
    ("fg", "least"),
    [
        (
            lambda x, c: (np.sum(special.xlogy(x, x) + c * x), np.log(x) + 1 + c),
            lambda c: np.exp(-1 - c),
        ),
        (lambda x, c: (np.sum(c * x - np.sqrt(x)), c - 0.5 / np.sqrt(x)), lambda c: 0.25 / c**2),
    ],
)
def test_an_infinite_gradient_on_a_bound_does_not_hide_a_minimum_inside(fg, least):
    costs = np.array([1.0, 2, 4, 6])
    result = solve(fg, np.full(4, 3.0), args=(costs,), bounds=(0, None))
    assert result.success and result.stats.nnonfinite > 0
    assert_allclose(result.x, least(costs), rtol=1e-3)


@FITS
def test_a_limit_before_the_test_has_passed_is_reported_as_that_limit(fg):
    whole = solve(fg)
    for maxfev in range(1, whole.nfev):
        result = solve(fg, maxfev=maxfev)
        assert (result.reason, result.nfev) == ("maxfev", maxfev)
    assert solve(fg, maxfev=whole.nfev, maxiter=whole.nit).success


def test_a_solve_that_has_been_confirmed_stays_ended_and_can_be_tightened():
    solver = cgcore.Solver(np.zeros(4))
    first = solver.run(logistic, True)
    assert solver.run(logistic, True).nfev == first.nfev
    assert solver.run(logistic, True, gtol=1e-11).gnorm <= 1e-11


class TestResolution:
    def test_a_gradient_that_is_mostly_rounding_ends_at_the_minimum(self):
        meyer, rng = cgcore.problems.get("mgh-meyer"), np.random.default_rng(0)
        results = [cgcore.minimize(meyer, meyer.x0 * rng.uniform(0.99, 1.01, 3)) for _ in range(20)]
        # Its valley is so narrow that some ends cannot be told from a stall.
        assert sum(result.success for result in results) >= 15
        assert_allclose([result.fun for result in results], 87.9458551707, rtol=1e-9)

    def test_variables_in_float32_under_a_loss_in_float64(self):
        weights = np.logspace(0, 4, 100)

        def loss(x):
            offset = x.astype(np.float32).astype(float) - 1.1
            return weights @ offset**2, (2 * weights * offset).astype(np.float32)

        result = solve(loss, np.zeros(100))
        assert result.reason == "resolution"
        assert_allclose(result.x, 1.1, atol=1e-4)

    def test_it_needs_confirm(self):
        def large(x):
            residuals = 1e7 * (COLUMNS @ x - np.arange(30))
            return residuals @ residuals, 2e7 * residuals @ COLUMNS

        result = solve(large)
        assert (result.reason, result.status) == ("resolution", 0)
        assert_allclose(result.x, np.linalg.lstsq(COLUMNS, np.arange(30), rcond=None)[0])
        assert solve(large, gtol=1e-5).reason == "precision"

    @pytest.mark.parametrize("divisor", [1, 3])  # Dividing in float64 hides the lost digits.
    def test_a_loss_in_float32_stops_soon_after_it_settles(self, divisor):
        rng = np.random.default_rng(0)
        table = (rng.normal(size=(500, 60)) * np.geomspace(1, 100, 60)).astype(np.float32)
        data, values = rng.normal(size=500).astype(np.float32) * 100, []

        def loss(x):
            residuals = table @ x.astype(np.float32) - data
            values.append(residuals @ residuals)
            return float(values[-1]) / divisor, 2 * residuals @ table / divisor

        result = solve(loss, np.zeros(60))
        least = np.linalg.lstsq(table.astype(float), data, rcond=None)[1][0]
        assert result.reason == "resolution"
        assert result.fun == pytest.approx(least / divisor, rel=1e-6)
        settled = np.argmax(np.array(values) <= least * (1 + 1e-6))
        assert result.nfev <= 300 + 3 * settled

    @pytest.mark.parametrize("constant", [0, 1, 1e6])
    @pytest.mark.parametrize(
        "wall",
        [
            lambda u: (abs(u), np.sign(u)),
            lambda u: (1e4 * abs(u), 1e4 * np.sign(u)),
            lambda u: (max(3 * u, -u), 3 if u > 0 else -1),
            *(lambda u, k=k: (k * u * u, 2 * k * u) for k in (1e10, 1e14)),
            lambda u: (np.tanh(u) ** 2, 2 * np.tanh(u) / np.cosh(u) ** 2),
        ],
    )
    def test_it_is_never_reported_away_from_the_minimum(self, wall, constant):
        def fg(x):  # A wall across a gently curved floor, whose lowest point is (1, 1).
            height, slope = wall(x[0] - x[1] ** 2)
            across = np.array([1, -2 * x[1]])
            return constant + height + (x[1] - 1) ** 2, slope * across + [0, 2 * (x[1] - 1)]

        for x0 in np.random.default_rng(0).uniform(-2, 3, (24, 2)):
            result = solve(fg, x0, maxfev=3000)
            assert result.reason != "resolution" or result.fun - constant < 1e-4, x0

    @pytest.mark.parametrize(
        ("smooth", "constraint", "least"),
        [
            (lambda x: (x.sum(), np.ones(2)), lambda x: (x @ x - 1, 2 * x), -np.sqrt(2)),
            (
                lambda x: (np.log1p(x[0] ** 2) - x[1], [2 * x[0] / (1 + x[0] ** 2), -1]),
                lambda x: ((1 + x[0] ** 2) ** 2 + x[1] ** 2 - 4, x * [4 + 4 * x[0] ** 2, 2]),
                -np.sqrt(3),
            ),
        ],
        ids=["lowest on a circle", "Hock and Schittkowski 7"],
    )
    def test_nor_is_it_on_the_kink_of_an_exact_penalty(self, smooth, constraint, least):
        def fg(x):
            (f, g), (gap, normal) = smooth(x), constraint(x)
            return 1e6 + f + 1e4 * abs(gap), g + 1e4 * np.sign(gap) * normal

        for x0 in np.random.default_rng(0).uniform(-2, 3, (24, 2)):
            result = solve(fg, x0, maxfev=600)
            assert result.reason != "resolution" or result.fun - 1e6 < least + 1e-3, x0
