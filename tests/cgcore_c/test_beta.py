"""Beta rules, direction forms, restarts and acceleration against their NumPy definitions."""

import itertools

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from tracing import landscape, positive_definite, random_move, trace

import cgcore
from cgcore import kernels

OTHER_PARAMETERS = {"t": 1.7, "eta": 0.9, "rho": 0.3, "mu": 2.0, "u": 0.9, "v": 0.2, "w": 0.7}


def other_parameters(method):
    return {key: value for key, value in OTHER_PARAMETERS.items() if key in reference.RULES[method]}


def test_the_reference_covers_every_named_method():
    assert len(reference.RULES) == 32
    assert set(cgcore.METHODS) - {"auto", *reference.ALIASES} == set(reference.RULES)


@pytest.mark.parametrize("method", reference.RULES)
def test_kernel_beta_equals_the_formula(method):
    for seed, parameters in itertools.product(range(60), ({}, other_parameters(method))):
        move = random_move(seed, n=1 + seed)
        expected = reference.beta(method, **move, **parameters)
        assert_allclose(kernels.beta(method, **move, **parameters), expected, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize(("g0", "floor"), [(-1.0, -100.0), (-0.005, -200.0)])
def test_hager_zhang_floor_takes_the_smaller_of_eta_and_the_old_gradient(g0, floor):
    g, d = np.array([2.0, 100.0]), np.array([1.0, 0.0])
    assert_allclose(kernels.beta("hz", g, g0 * d, d), floor)


@pytest.mark.parametrize(("alias", "method"), reference.ALIASES.items())
def test_an_alias_names_the_same_rule(alias, method):
    move = random_move(0)
    assert kernels.beta(alias.upper(), **move) == kernels.beta(method, **move)


@pytest.mark.parametrize("form", reference.DIRECTIONS)
def test_kernel_direction_equals_the_formula(form):
    for n, beta in itertools.product(range(1, 40), (-0.7, 0.0, 2.5)):
        g, d = np.random.default_rng(n).standard_normal((2, n))
        expected = reference.direction(form, g, d, beta)
        slope = kernels.update_direction(d, g, beta, direction=form)
        assert_allclose(d, expected, atol=1e-12)
        assert_allclose(slope, g @ expected, atol=1e-12)


def assert_directions_follow_the_rule(records, method, **options):
    """Check each direction of a solve, and that it restarted exactly where it had to."""
    settings = reference.settings(method, **options)
    for last, record in itertools.pairwise(records):
        g = last.g
        beta = reference.beta(method, g, last.g0, last.d, last.step, last.f, last.f0, **options)
        d = reference.direction(settings["direction"], g, last.d, beta)
        powell = settings["restart"] == "powell"
        restart = g @ d >= 0 or (powell and abs(g @ last.g0) >= settings.get("psi", 0.2) * (g @ g))
        if restart:
            beta, d = 0.0, -g
        assert record.restarted == restart
        assert_allclose(record.beta, beta, rtol=1e-7, atol=1e-12)
        assert_allclose(last.next_d, d, atol=1e-7 * np.linalg.norm(d))
        assert_allclose(record.slope, g @ record.d, rtol=1e-9)
        assert_allclose(record.x, record.x0 + record.step * record.d, atol=1e-12)


@pytest.mark.parametrize("form", reference.DIRECTIONS)
@pytest.mark.parametrize("search", ["strong-wolfe", "armijo"])
@pytest.mark.parametrize("method", reference.RULES)
def test_solver_directions_equal_the_formula(method, search, form):
    options = {"line_search": search, "direction": form, "restart": "none"}
    options |= other_parameters(method)
    records = trace(*landscape(1, ripple=0.3), 8, method=method, **options)
    assert len(records) == 8
    assert_directions_follow_the_rule(records, method, **options)


@pytest.mark.parametrize("method", reference.RULES)
def test_a_name_selects_its_defaults(method):
    settings = reference.settings(method)
    spelt_out = settings | reference.SEARCHES[settings["line_search"]]
    records = trace(*landscape(2), 10, method=method)
    assert_directions_follow_the_rule(records, method)
    assert_array_equal(records[-1].x, trace(*landscape(2), 10, method=method, **spelt_out)[-1].x)


@pytest.mark.parametrize("psi", [{}, {"psi": 0.05}, {"psi": 0.6}])
def test_powell_restarts_when_gradients_are_far_from_orthogonal(psi):
    options = {"restart": "powell", **psi}
    records = trace(*landscape(3, ripple=0.3), 30, method="fr", **options)
    assert {bool(record.restarted) for record in records[1:]} == {True, False}
    assert_directions_follow_the_rule(records, "fr", **options)


@pytest.mark.parametrize(
    ("options", "period"), [({}, 12), ({"restart_period": 1}, 1), ({"restart_period": 5}, 5)]
)
def test_periodic_restart_takes_the_gradient_every_period(options, period):
    records = trace(*landscape(4), 26, method="fr", restart="periodic", gtol=1e-7, **options)
    restarts = [k for k in range(1, 26) if records[k].restarted]
    assert restarts == list(range(period, 26, period))
    for k in restarts:
        assert_array_equal(records[k - 1].next_d, -records[k].g0)


def test_an_ascent_direction_is_replaced_and_counted():
    fg, x0 = landscape(5, ripple=0.3)
    options = {"method": "prp", "line_search": "armijo"}
    result = cgcore.minimize(fg, x0, jac=True, gtol=1e-4, history=True, **options)
    assert result.success
    assert np.all(result.history["slope"] < 0)
    assert result.stats["nrestart"] == np.count_nonzero(result.history["restarted"]) > 0


def test_an_infinite_beta_is_replaced():
    # On a plane y = 0, so the Dai-Yuan rule divides by zero.
    first, second = trace(
        lambda x: (x.sum(), np.ones(3)), np.zeros(3), 2, method="dy", line_search="armijo"
    )
    assert second.restarted
    assert_array_equal(first.next_d, -first.g)


def test_a_failed_search_is_tried_again_along_the_gradient():
    fg, x0 = landscape(6)
    first, second = trace(fg, x0, 2, method="fr")
    assert not second.restarted

    def undefined_along_d(x):
        move = x - first.x
        off_gradient = move - (move @ first.g) / (first.g @ first.g) * first.g
        blocked = np.linalg.norm(off_gradient) > 1e-6 * np.linalg.norm(move)
        return (np.nan, np.full(x.size, np.nan)) if blocked else fg(x)

    solver = cgcore.Solver(x0, method="fr", history=True)
    solver.step(fg, jac=True)
    solver.step(undefined_along_d, jac=True)
    history = solver.result.history
    assert history["restarted"][1]
    assert solver.f < first.f
    assert_allclose(solver.x, first.x - history["step"][1] * first.g)


@pytest.mark.parametrize("search", ["armijo", "goldstein", "strong-wolfe"])
def test_acceleration_moves_to_the_secant_zero_of_the_slope(search):
    fg, x0 = landscape(7)
    options = {"line_search": search, "accelerate": True}
    records = trace(fg, x0, 10, method="mdl", **options)
    moved = 0
    for record in records:
        z, candidate = record.evaluated[-2:]
        ratio = -(record.g0 @ record.d) / ((fg(z)[1] - record.g0) @ record.d)
        assert_allclose(candidate, record.x0 + ratio * (z - record.x0), atol=1e-10)
        better = fg(candidate)[0] <= fg(z)[0]
        assert_array_equal(record.x, candidate if better else z)
        moved += better
    assert moved > 0
    assert_directions_follow_the_rule(records, "mdl", **options)  # With the step actually taken.
    result = cgcore.minimize(fg, x0, jac=True, method="mdl", maxiter=10, **options)
    assert result.stats["naccelerated"] == moved
    assert result.nfev == sum(len(record.evaluated) for record in records)


@pytest.mark.parametrize(
    ("curvature", "beyond", "nfev"),
    [(-0.25, 0.0, 2), (0.25, 7.0, 3), (0.25, np.nan, 3), (0.25, -np.inf, 3)],
    ids=["concave", "worse", "nan", "minus-infinity"],
)
def test_acceleration_stays_at_the_searched_point(curvature, beyond, nfev):
    def fg(x):  # Armijo accepts x = 1, and the slope's secant vanishes at 1 / curvature.
        return curvature * x[0] ** 2 / 2 - x[0] if x[0] < 2 else beyond, curvature * x - 1

    options = {"method": "sd", "line_search": "armijo", "accelerate": True, "maxiter": 1}
    result = cgcore.minimize(fg, np.zeros(1), jac=True, **options)
    assert (result.x[0], result.nfev, result.stats["naccelerated"]) == (1, nfev, 0)
    assert (result.fun, result.jac[0]) == (curvature / 2 - 1, curvature - 1)


@pytest.mark.parametrize("method", reference.RULES)
def test_every_combination_descends(method):
    problem = cgcore.problems.get("gen-tridiagonal1", 6)
    f0 = problem(problem.x0)[0]
    axes = reference.DIRECTIONS, reference.SEARCHES, reference.RESTARTS, (False, True)
    for choice in itertools.product(*axes):
        options = dict(
            zip(("direction", "line_search", "restart", "accelerate"), choice, strict=True)
        )
        result = cgcore.minimize(
            problem, problem.x0, method=method, maxiter=8, gtol=1e-3, **options
        )
        assert result.reason in ("gtol", "maxiter"), options
        assert result.fun == problem(result.x)[0] < f0, options


# The exact search leaves g.d = 0; Armijo's steps bring the terms with g.d into play.
@pytest.mark.parametrize(
    "options",
    [
        {"line_search": "exact", "accelerate": False},
        {"line_search": "armijo"},
        {"line_search": "armijo", "direction": "projected", "restart": "none"},
    ],
    ids=["exact", "armijo", "armijo-projected"],
)
@pytest.mark.parametrize("method", reference.RULES)
def test_preconditioning_is_a_change_of_variables(method, options):
    fg, x0 = landscape(8)
    matrix = positive_definite(np.random.default_rng(8), x0.size, 5) / 8
    factor = np.linalg.cholesky(matrix)

    def transformed(u):
        f, g = fg(factor @ u)
        return f, factor.T @ g

    plain = trace(transformed, np.linalg.solve(factor, x0), 6, method=method, **options)
    preconditioned = trace(fg, x0, 6, method=method, preconditioner=matrix, **options)
    assert len(plain) == 6
    for in_u, in_x in zip(plain, preconditioned, strict=True):
        assert_allclose(in_x.x, factor @ in_u.x, atol=1e-6)
        assert_allclose(in_x.beta, in_u.beta, rtol=1e-5, atol=1e-7)
