"""The lemmas of the papers, for arbitrary vectors and along solves."""

import itertools

import numpy as np
import pytest
import reference
from numpy.linalg import norm
from numpy.testing import assert_allclose
from tracing import landscape, positive_definite, random_move, trace

from cgcore import kernels

MOVES = [random_move(seed, n=2 + seed % 10) for seed in range(200)]
ROUNDING = 1 + 1e-10


def turn(method, move, form="standard", **parameters):
    """Return beta, the new direction and its slope, as the kernels give them."""
    beta, d = kernels.beta(method, **move, **parameters), move["d"].copy()
    return beta, d, kernels.update_direction(d, move["g"], beta, direction=form)


def quadratic(n=10):
    rng = np.random.default_rng(0)
    matrix, b = positive_definite(rng, n, 20), rng.standard_normal(n)
    return matrix, b, lambda x: (x @ matrix @ x / 2 - b @ x, matrix @ x - b)


@pytest.mark.parametrize("method", reference.RULES)
def test_projected_slope_is_minus_the_squared_gradient_for_any_beta(method):
    for move in MOVES[:20]:
        g = move["g"]
        _, d, slope = turn(method, move, "projected")
        assert_allclose([slope, g @ d], -(g @ g), rtol=1e-8)
    options = {"method": method, "direction": "projected", "line_search": "armijo"}
    for record in trace(*landscape(0, ripple=0.5), 6, **options):
        assert_allclose([record.slope, record.g0 @ record.d], -(record.g0 @ record.g0), rtol=1e-8)


@pytest.mark.parametrize("t", [1.01, 2.0, 30.0])
def test_sun_liu_bounds_the_slope_and_the_length_after_any_step(t):
    turns = [(move["g"], turn("sun-liu", move, t=t)[1]) for move in MOVES]
    for search in "armijo", "goldstein":
        records = trace(*landscape(1, ripple=0.5), 30, method="sun-liu", t=t, line_search=search)
        assert not any(record.restarted for record in records[1:])
        turns += [(record.g0, record.d) for record in records]
    for g, d in turns:
        assert g @ d * ROUNDING <= -(t - 1) / t * (g @ g)
        assert norm(d) <= (1 + t) / t * norm(g) * ROUNDING


def test_mdl_plus_is_positive_after_a_wolfe_step():
    wolfe = [move for move in MOVES if move["g"] @ move["d"] >= 0.9 * move["g0"] @ move["d"]]
    assert len(wolfe) > 50
    assert all(kernels.beta("mdl+", **move) > 0 for move in wolfe)
    for seed, search in itertools.product(range(3), ("wolfe", "strong-wolfe")):
        records = trace(*landscape(seed, ripple=1.0), 25, method="mdl+", line_search=search)
        assert all(record.beta > 0 for record in records[1:] if not record.restarted)


@pytest.mark.parametrize(("method", "gradient"), [("dl", "g"), ("mdl", "g0")])
def test_dai_liao_directions_satisfy_their_conjugacy_condition(method, gradient):
    for move in MOVES:
        d = turn(method, move, t=0.3)[1]
        expected = -0.3 * move["step"] * move[gradient] @ move["d"]
        assert_allclose(d @ (move["g"] - move["g0"]), expected, rtol=1e-7)


def test_chen_du_dy_fr_descends_and_stays_within_fletcher_reeves():
    branches = set()
    for seed, search in itertools.product(range(6), ("armijo", "goldstein", "wolfe-type")):
        options = {"method": "chen-du-dy-fr", "line_search": search}
        for last, record in itertools.pairwise(trace(*landscape(seed, ripple=1.0), 15, **options)):
            assert not record.restarted
            assert record.g0 @ record.d < 0
            assert abs(record.beta) <= (last.g @ last.g) / (last.g0 @ last.g0) * ROUNDING
            branches.add(bool(last.g0 @ last.g0 <= last.g @ last.d))
    assert branches == {True, False}


def test_chen_du_dy_fr_descends_after_any_step():
    for move in MOVES:
        beta, _, slope = turn("chen-du-dy-fr", move)
        assert slope < 0
        assert abs(beta) <= kernels.beta("fr", **move) * ROUNDING


@pytest.mark.parametrize(("method", "share"), [("hz", 7 / 8), ("dk", 1 / 2)])
def test_hager_zhang_and_dai_kou_descend_sufficiently_after_any_step(method, share):
    for move in MOVES:
        assert turn(method, move)[2] * ROUNDING <= -share * (move["g"] @ move["g"])


def test_fletcher_reeves_slope_is_bounded_under_strong_wolfe():
    # Al-Baali, IMA J. Numer. Anal. 5 (1985) 121-124, for c2 < 1/2.
    c2 = 0.4
    for record in trace(*landscape(2, ripple=1.0), 30, method="fr", c2=c2):
        assert (1 - 2 * c2) / (1 - c2) <= -record.slope / (record.g0 @ record.g0) <= 1 / (1 - c2)


@pytest.mark.parametrize("number", "123")
def test_scaled_rules_with_unit_weights_are_the_unscaled_ones(number):
    for move in MOVES[:30]:
        scaled = kernels.beta(f"scaled-ba{number}", **move, u=1, v=1, w=1)
        assert_allclose(scaled, kernels.beta(f"ba{number}", **move), rtol=1e-9)


@pytest.mark.parametrize("method", ["yt+", "ltw+"])
def test_modified_secant_rules_equal_dai_liao_on_a_quadratic(method):
    fg = quadratic()[2]
    for x, d in np.random.default_rng(1).standard_normal((20, 2, 10)):
        (f0, g0), (f, g) = fg(x), fg(x + 0.7 * d)
        expected = kernels.beta("dl+", g, g0, d, step=0.7)
        assert_allclose(kernels.beta(method, g, g0, d, step=0.7, f=f, f0=f0), expected, rtol=1e-9)


@pytest.mark.parametrize("form", reference.DIRECTIONS)
@pytest.mark.parametrize(
    "method",
    [
        "fr",
        "prp",
        "hs",
        "dy",
        "cd",
        "ls",
        "prp+",
        "hs+",
        "fr-prp",
        "hs-dy",
        "hz",
        "dk",
        "dl",
        "dl+",
        "chen-du-prp",
    ],
)
def test_exact_search_reproduces_linear_cg(method, form):
    matrix, b, fg = quadratic()
    x0 = np.ones(b.size)
    records = trace(fg, x0, b.size, method=method, direction=form, line_search="exact", gtol=1e-9)
    expected = reference.linear_cg(matrix, b, x0, b.size)
    assert_allclose([record.x for record in records], expected, atol=1e-9)
    assert_allclose(records[-1].x, np.linalg.solve(matrix, b), atol=1e-9)


def test_acceleration_makes_any_search_exact_on_a_quadratic():
    matrix, b, fg = quadratic()
    records = trace(fg, np.ones(b.size), 8, method="fr", line_search="armijo", accelerate=True)
    expected = reference.linear_cg(matrix, b, np.ones(b.size), 8)
    assert_allclose([record.x for record in records], expected, atol=1e-9)
