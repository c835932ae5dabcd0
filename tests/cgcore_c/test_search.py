"""Every accepted step satisfies the conditions of its line search."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from tracing import landscape, trace

import cgcore
from cgcore import kernels

NONMONOTONE = ["armijo", "goldstein", "wolfe", "strong-wolfe", "wolfe-type"]


def random_constants(search, rng):
    constants = {"c1": rng.uniform(0.01, 0.4), "c2": rng.uniform(0.55, 0.95)}
    constants["shrink"] = rng.uniform(0.1, 0.9)
    return {name: constants[name] for name in reference.SEARCHES[search]}


def assert_steps_acceptable(records, search, **constants):
    for k, record in enumerate(records):
        start, end = (record.f0, record.g0), (record.f, record.g)
        earlier = [before.f0 for before in records[:k]]
        assert record.step > 0
        assert_allclose(record.x, record.x0 + record.step * record.d, atol=1e-11)
        assert reference.acceptable(search, record.step, record.d, start, end, earlier, **constants)


def checked_search(fg, x, d, search, **constants):
    found = kernels.line_search(fg, x, d, line_search=search, **constants)
    assert found.success
    assert_allclose(found.x, x + found.step * d, atol=1e-12)
    assert_array_equal(np.r_[found.fun, found.jac], np.r_[fg(found.x)])
    assert reference.acceptable(search, found.step, d, fg(x), fg(found.x), **constants)
    return found


@pytest.mark.parametrize("search", reference.SEARCHES)
def test_one_search_along_a_random_descent_direction(search):
    for seed in range(80):
        rng = np.random.default_rng(seed)
        fg, x = landscape(seed, n=1 + seed % 7, ripple=seed % 3)
        d = -fg(x)[1] * rng.uniform(0.1, 1, x.size) * 10 ** rng.uniform(-4, 3)
        checked_search(fg, x, d, search, **(random_constants(search, rng) if seed % 2 else {}))


@pytest.mark.parametrize("method", ["fr", "prp+", "chen-du-prp"])
@pytest.mark.parametrize("search", reference.SEARCHES)
def test_every_step_of_a_solve(search, method):
    for seed in range(4):
        constants = random_constants(search, np.random.default_rng(seed)) if seed % 2 else {}
        fg, x0 = landscape(seed, ripple=seed / 2)
        records = trace(fg, x0, 20, method=method, line_search=search, **constants)
        assert len(records) >= 10
        assert_steps_acceptable(records, search, **constants)


@pytest.mark.parametrize("id", ["mgh-rosenbrock", "mgh-wood", "mgh-gulf", "ext-cliff", "genhumps"])
@pytest.mark.parametrize("search", [name for name in reference.SEARCHES if name != "exact"])
def test_every_step_on_hard_problems(search, id):
    problem = cgcore.problems.get(id, None if id.startswith("mgh") else 4)
    assert_steps_acceptable(
        trace(problem, problem.x0, 25, method="hs+", line_search=search), search
    )


@pytest.mark.parametrize("memory", [2, 5])
@pytest.mark.parametrize("search", NONMONOTONE)
def test_every_nonmonotone_step(search, memory):
    for seed in range(4):
        options = {"method": "prp+", "line_search": search, "nonmonotone": memory}
        records = trace(*landscape(seed, ripple=1.0), 25, **options)
        assert_steps_acceptable(records, search, nonmonotone=memory)


@pytest.mark.parametrize("search", NONMONOTONE)
def test_a_memory_of_one_is_the_monotone_search(search):
    monotone, remembering = (
        trace(*landscape(0, ripple=1.0), 10, method="prp+", line_search=search, **options)
        for options in ({}, {"nonmonotone": 1})
    )
    assert_array_equal(remembering[-1].x, monotone[-1].x)


@pytest.mark.parametrize("search", ["exact", "hager-zhang"])
def test_nonmonotone_is_refused_where_it_has_no_meaning(search):
    with pytest.raises(ValueError, match="nonmonotone"):
        cgcore.Solver(np.ones(2), method="fr", line_search=search, nonmonotone=3)


@pytest.mark.parametrize("memory", [1, 4])
@pytest.mark.parametrize("shrink", [0.5, 0.3])
def test_armijo_takes_the_first_acceptable_power_of_shrink(shrink, memory):
    fg, x0 = landscape(1, ripple=1.0)
    records = trace(
        fg, x0, 25, method="sd", line_search="armijo", shrink=shrink, nonmonotone=memory
    )
    for k, record in enumerate(records):
        ceiling = max(before.f0 for before in records[: k + 1][-memory:])
        step = 1.0
        while fg(record.x0 + step * record.d)[0] > ceiling + 1e-4 * step * record.slope:
            step *= shrink
        assert_allclose(record.step, step, rtol=1e-13)
    assert any(record.f > record.f0 for record in records) == (memory > 1)


@pytest.mark.parametrize("search", ["armijo", "goldstein"])
def test_value_only_searches_ask_for_gradients_at_iterates_alone(search):
    fg, x0 = landscape(2)
    asked, iterates = [], [x0]

    def gradient(x):
        asked.append(x.copy())
        return fg(x)[1]

    options = {"method": "sun-liu", "line_search": search, "maxiter": 15}
    result = cgcore.minimize(
        lambda x: fg(x)[0],
        x0,
        jac=gradient,
        callback=lambda x: iterates.append(x.copy()),
        **options,
    )
    assert_array_equal(asked, iterates)
    assert result.njev == 16 < result.nfev


@pytest.mark.parametrize("broken", ["value", "gradient"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("search", reference.SEARCHES)
def test_a_trial_that_is_not_finite_is_too_long(search, bad, broken):
    outside = []

    def fg(x):  # The minimum is at 0.001, and the wall at 0.0015.
        f, g = 0.9 * (x[0] - 0.001) ** 2, 1.8 * (x - 0.001)
        if x[0] < 0.0015:
            return f, g
        outside.append(x[0])
        return (bad, g) if broken == "value" else (f, np.array([bad]))

    first_trial = {} if search == "armijo" else {"initial_step": 0.0018}
    options = {"method": "prp+", "line_search": search, "gtol": 1e-9, **first_trial}
    result = cgcore.minimize(fg, np.zeros(1), jac=True, **options)
    assert outside
    assert result.success
    assert_allclose(result.x, 0.001, rtol=1e-5)


@pytest.mark.filterwarnings("ignore:overflow")
def test_exact_search_finds_the_minimiser_to_working_precision():
    for scale in 10.0 ** np.arange(-5, 4):
        found = checked_search(
            lambda x: (np.exp(x[0]) - 3 * x[0], np.exp(x) - 3),
            np.zeros(1),
            np.full(1, scale),
            "exact",
        )
        assert_allclose(found.x, np.log(3), rtol=1e-11)


def test_hager_zhang_goes_on_where_rounding_hides_the_decrease():
    problem = cgcore.problems.get("hager", 100)
    records = trace(problem, problem.x0, 200, method="hz", gtol=1e-11)
    assert np.max(np.abs(records[-1].g)) <= 1e-11
    assert any(record.f >= record.f0 for record in records)
    assert_steps_acceptable(records, "hager-zhang")


@pytest.mark.parametrize("id", ["mgh-gulf", "mgh-biggs-exp6"])
def test_wolfe_type_aims_well_enough_to_solve_the_hard_fits(id):
    problem = cgcore.problems.get(id)
    options = {"method": "chen-du-prp", "gtol": 1e-6, "norm": 2, "maxiter": 5000}
    assert cgcore.minimize(problem, problem.x0, **options).success
