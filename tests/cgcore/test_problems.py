"""The test problems against reference values, differences and their known minima."""

import csv
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

from cgcore import problems

APPLICATIONS = [*problems.SUITES["minpack2"], *problems.SUITES["minpack2-bounded"]]
IDS = [id for suite in ("andrei", "mgh", "sun-liu") for id in problems.SUITES[suite]] + APPLICATIONS

# Evaluated from the formulas in 40-digit arithmetic, with automatic differentiation.
with (Path(__file__).parents[1] / "data" / "problem-values.csv").open() as file:
    REFERENCE_ROWS = list(csv.DictReader(file))

FREE_M = [
    ("mgh-jennrich-sampson", 2, (2, 13)),
    ("mgh-gulf", 3, (3, 100)),
    ("mgh-box3d", 3, (3, 21)),
    ("mgh-brown-dennis", 4, (4, 25)),
    ("mgh-biggs-exp6", 6, (6, 20)),
    ("mgh-linear-full-rank", 5, (5, 17)),
    ("mgh-linear-rank1", 5, (5, 17)),
    ("mgh-linear-rank1-zero", 3, (3, 17)),
    ("mgh-chebyquad", 3, (4, 11)),
]


def perturbed(problem):
    return problem.x0 + 0.1 * np.sin(np.arange(1, problem.n + 1))


def at_valid_sizes(id, sizes):
    for n in sizes:
        try:
            yield problems.get(id, n)
        except ValueError:
            continue


def assert_gradient_matches_differences(problem, x):
    f, g = problem(x)
    h = 2.0**-17  # A power of two, so that x + h is exact even where x is large.
    for k, unit in enumerate(np.eye(problem.n)):
        far_left, left, right, far_right = (problem(x + j * h * unit)[0] for j in (-2, -1, 1, 2))
        difference = (8 * (right - left) - (far_right - far_left)) / (12 * h)
        rounding = 1e-14 * (1 + abs(f)) / h
        assert abs(g[k] - difference) <= 1e-6 * abs(g[k]) + rounding, (problem, k)


def test_suites_hold_146_distinct_problems():
    sizes = {suite: len(ids) for suite, ids in problems.SUITES.items()}
    assert sizes == {
        "andrei35": 35,
        "andrei": 98,
        "mgh": 35,
        "sun-liu": 6,
        "minpack2": 5,
        "minpack2-bounded": 2,
    }
    assert problems.SUITES["andrei"][:35] == problems.SUITES["andrei35"]
    assert len(set(IDS)) == 146
    assert len(REFERENCE_ROWS) == 231
    assert {row["id"] for row in REFERENCE_ROWS} == set(IDS) - {
        *problems.SUITES["sun-liu"],
        *APPLICATIONS,
    }


@pytest.mark.parametrize("row", REFERENCE_ROWS, ids=lambda row: f"{row['id']}-{row['n']}")
def test_reference_values(row):
    problem = problems.get(row["id"], int(row["n"]))
    for point, x in (("x0", problem.x0), ("x1", perturbed(problem))):
        f, g = problem(x)
        expected = [float(row[f"f_{point}"]), float(row[f"gnorm_{point}"])]
        assert_allclose([f, np.linalg.norm(g)], expected, rtol=1e-10)


@pytest.mark.parametrize("id", IDS)
def test_gradient_at_every_small_size(id):
    instances = list(at_valid_sizes(id, [*range(1, 12), 23, 24]))
    assert instances
    for problem in instances:
        assert_gradient_matches_differences(problem, perturbed(problem))


def test_gradient_of_the_badly_scaled_problem_where_differences_can_see_it():
    assert_gradient_matches_differences(problems.get("mgh-brown-badly-scaled"), [1e6 + 1, 1e-5])


@pytest.mark.parametrize(("id", "n", "ms"), FREE_M)
def test_gradient_with_other_m(id, n, ms):
    instances = [problems.get(id, n, m) for m in ms]
    for problem in instances:
        assert_gradient_matches_differences(problem, perturbed(problem))
    few, many = (problem(perturbed(problem))[0] for problem in instances)
    assert few < many


def chebyquad_residuals(x, m):
    integrals = [1 / (i * i - 1) if i % 2 == 0 else 0 for i in range(1, m + 1)]
    return np.polynomial.chebyshev.chebvander(2 * x - 1, m)[:, 1:].mean(axis=0) + integrals


@pytest.mark.parametrize("m", [7, 30, 1100])
@pytest.mark.parametrize(
    ("id", "residuals"),
    [
        ("mgh-linear-full-rank", lambda x, m: np.pad(x, (0, m - 7)) - 2 * x.sum() / m - 1),
        ("mgh-linear-rank1", lambda x, m: np.arange(1, m + 1) * (np.arange(1, 8) @ x) - 1),
        ("mgh-linear-rank1-zero", lambda x, m: np.r_[: m - 1, 0] * (np.arange(2, 7) @ x[1:6]) - 1),
        ("mgh-chebyquad", chebyquad_residuals),
    ],
)
def test_rearranged_sums_equal_their_residuals(id, residuals, m):
    x = np.random.default_rng(m).uniform(0.05, 0.95, 7)
    f, g = problems.get(id, 7, m)(x)
    assert_allclose(f, np.sum(residuals(x, m) ** 2), rtol=1e-11)
    complex_steps = [np.sum(residuals(x + 1e-30j * unit, m) ** 2).imag for unit in np.eye(7)]
    assert_allclose(g, np.array(complex_steps) / 1e-30, rtol=1e-9, atol=1e-9)


def sun_liu_1(x):
    s = np.sum((x - 1) / np.arange(1, x.size + 1))
    return np.sum((x - 1) ** 2) + s**2 + s**4


@pytest.mark.parametrize(
    ("number", "start", "formula"),
    [
        (1, [0.75, 0.5, 0.25, 0], sun_liu_1),
        (2, [1.25] * 5, lambda x: np.sum(np.exp(x) - x)),
        (3, [1, 1], lambda x: np.sum(([1.5, 2.25, 2.625] - x[0] * (1 - x[1] ** np.r_[1:4])) ** 2)),
        (4, [-3.635, 5.621], scipy.optimize.rosen),
        (5, [1.2, 1], lambda x: 100 * (x[1] - x[0] ** 3) ** 2 + (1 - x[0]) ** 2),
        (6, [100, -1, 2.5], lambda x: np.sum((x.sum() - 2 * x) ** 2)),
    ],
)
def test_sun_liu_formulas(number, start, formula):
    problem = problems.get(f"sun-liu-{number}", len(start))
    assert_array_equal(problem.x0, start)
    assert_allclose(problem(perturbed(problem))[0], formula(perturbed(problem)), rtol=1e-13)


INDEX = np.arange(1.0, 13)
MINIMA_AT_12 = [
    *[(id, 0, 0) for id in ("ext-trigonometric", "ext-powell", "nondquar", "genhumps", "power")],
    *[(id, 1, 0) for id in ("gen-rosenbrock", "ext-wood", "cube", "liarwhd", "sinquad", "vardim")],
    *[(f"dixmaan{letter}", 0, 1) for letter in "abcdefghijkl"],
    ("hager", np.log(INDEX) / 2, np.sum(np.sqrt(INDEX) * (1 - np.log(INDEX) / 2))),
    ("diagonal2", -np.log(INDEX), np.sum((1 + np.log(INDEX)) / INDEX)),
    ("diagonal5", 0, 12 * np.log(2)),
    ("ext-three-exp", (-np.log(2) / 2, 0), 12 * np.sqrt(2) * np.exp(-0.1)),
    ("ext-himmelblau", (3, 2), 0),
    ("ext-hiebert", (10, 5000), 0),
    ("tridia", 2 ** (1 - INDEX), 0),
    ("fh1", [3, -3] + [0] * 10, 0),
    ("arwhead", [1] * 11 + [0], 0),
    ("mgh-brown-almost-linear", [0] * 11 + [13], 1),
    ("mgh-linear-full-rank", -1, 12),
]


@pytest.mark.parametrize(("id", "pattern", "minimum"), MINIMA_AT_12)
def test_known_minimisers_are_stationary(id, pattern, minimum):
    f, g = problems.get(id, 12)(np.resize(np.array(pattern, dtype=float), 12))
    assert_allclose(f, minimum, atol=1e-13)
    assert_allclose(g, 0, atol=1e-12)


# Moré, Garbow and Hillstrom (1981) print six digits.
@pytest.mark.parametrize(
    ("id", "n", "minimum"),
    [
        ("jennrich-sampson", None, 124.362),
        ("bard", None, 8.21487e-3),
        ("gaussian", None, 1.12793e-8),
        ("meyer", None, 87.9458),
        ("kowalik-osborne", None, 3.07505e-4),
        ("brown-dennis", None, 85822.2),
        ("osborne1", None, 5.46489e-5),
        ("osborne2", None, 4.01377e-2),
        ("watson", 6, 2.28767e-3),
        ("watson", None, 1.39976e-6),
        ("penalty1", 4, 2.24997e-5),
        ("penalty2", 4, 9.37629e-6),
        ("chebyquad", 10, 6.50395e-3),
    ],
)
def test_an_independent_solver_reaches_the_published_minimum(id, n, minimum):
    problem = problems.get(f"mgh-{id}", n)
    result = scipy.optimize.minimize(problem, problem.x0, jac=True, method="BFGS", tol=1e-10)
    assert_allclose(result.fun, minimum, rtol=1e-5)


def test_gulf_is_finite_where_a_residual_has_its_kink():
    f, g = problems.get("mgh-gulf", m=100)([50, 25, 1.5])
    assert_allclose([f, *g], 0, atol=1e-14)


@pytest.mark.parametrize(
    ("x1", "x2", "turns"), [(1, 0, 0), (0, 1, 0.25), (0, -1, -0.25), (-(0.5**0.5),) * 2 + (0.625,)]
)
def test_helical_valley_measures_its_angle_from_minus_a_quarter_turn(x1, x2, turns):
    assert_allclose(problems.get("mgh-helical-valley")([x1, x2, 0])[0], (100 * turns) ** 2)


def test_overflow_gives_infinity():
    assert problems.get("ext-cliff", 2)([100, 0])[0] == np.inf
    assert problems.get("diagonal5", 2)([1000, -1000])[0] == 2000


def test_a_long_sum_of_equal_terms_stays_accurate():
    long, short = problems.get("raydan2", 10**6), problems.get("raydan2", 2)
    assert_allclose(long(long.x0)[0], 500_000 * short(short.x0)[0], rtol=1e-13)


@pytest.mark.parametrize("id", ["mgh-chebyquad", "mgh-osborne2", "curly20", "enneper"])
def test_threads_can_share_a_problem(id):
    problem = problems.get(id)
    points = [problem.x0 + 0.001 * k for k in range(64)]
    with ThreadPoolExecutor(4) as pool:
        for x, (f, g) in zip(points, pool.map(problem, points), strict=True):
            assert_array_equal(np.r_[f, g], np.r_[problem(x)])


@pytest.mark.parametrize("id", IDS)
def test_description_pickle_and_repr_agree_with_the_problem(id):
    problem, description = problems.get(id.upper()), problems.describe(id)
    assert (description.id, description.title, description.n) == (id, problem.title, problem.n)
    assert description.scalable == (len(list(at_valid_sizes(id, range(1, 13)))) > 1)
    for copy in pickle.loads(pickle.dumps(problem)), eval(repr(problem), vars(problems)):
        assert (copy.id, copy.n, copy.m) == (id, problem.n, problem.m)
        assert copy(copy.x0)[0] == problem(problem.x0)[0]


@pytest.mark.parametrize(
    "id", ["ext-powell", "ext-penalty", "diagonal1", "diagonal2", "vardim", "mgh-boundary-value"]
)
def test_start_is_one_fresh_vector(id):
    problem = problems.get(id, 200_000)
    tracemalloc.start()
    x0 = problem.x0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * x0.nbytes
    assert not np.shares_memory(x0, problem.x0)


def test_get_allocates_no_vector():
    assert problems.get("mgh-penalty2", np.int64(10**15)).m == 2 * 10**15
    assert problems.get("torsion-bounded", 10**16).grid == (10**8, 10**8)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("ext-rosenbrok",), ValueError, "id 'ext-rosenbrok'. Did you mean 'ext-rosenbrock'"),
        (("?",), ValueError, "cgcore list problems"),
        (("mgh",), ValueError, "names a suite"),
        ((3,), TypeError, "id must be"),
        (("ext-rosenbrock", 7), ValueError, "n must be even for ext-rosenbrock, not 7"),
        (("ext-powell", 6), ValueError, "n must be a multiple of 4"),
        (("cragglvy", 2), ValueError, "n must be even and at least 4"),
        (("bdqrtic", 4), ValueError, "n must be at least 5"),
        (("torsion", 1000), ValueError, "n must be a positive square for torsion, not 1000"),
        (("torsion", -4), ValueError, "n must be a positive square"),
        (("torsion", 10**16 + 1), ValueError, "n must be a positive square"),
        (("hager", -2), ValueError, "n must be at least 2"),
        (("hager", 10**30), ValueError, "n must be at most"),
        (("hager", 10.0), TypeError, "n must be an integer"),
        (("mgh-penalty1", True), TypeError, "n must be an integer"),
        (("mgh-watson", 32), ValueError, "n must be from 2 to 31"),
        (("mgh-bard", 4), ValueError, "n must be exactly 3"),
        (("mgh-bard", 3, 16), ValueError, "m must be exactly 15"),
        (("mgh-gulf", 3, 101), ValueError, "m must be from 3 to 100"),
        (("mgh-chebyquad", 9, 8), ValueError, "m must be at least 9"),
        (("mgh-box3d", 3, "9"), TypeError, "m must be an integer"),
        (("hager", 10, 10), ValueError, "m must be None"),
    ],
)
def test_bad_input_names_the_argument(arguments, error, message):
    with pytest.raises(error, match=message):
        problems.get(*arguments)


@pytest.mark.parametrize("size", [1, 10, 12])
def test_a_point_of_the_wrong_size_is_refused(size):
    with pytest.raises(ValueError, match="11"):
        problems.get("mgh-osborne2")(np.ones(size))
