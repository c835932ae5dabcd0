"""Solves with the grid metric, and the choice of it."""

import pickle

import numpy as np
import pytest
from contact import cable
from energies import EDGES, laplacian, load, reaction
from numpy.testing import assert_allclose, assert_array_equal
from objectives import assert_same_solve
from scipy import optimize

import cgcore
from cgcore import Solver

TIGHT = {"grtol": 1e-6, "gtol": 0}


def solve(fg, x0, **options):
    result = cgcore.minimize(fg, x0, jac=True, **TIGHT | options)
    assert result.success, result.message
    return result


def fingerprint(result):
    return result.x.tobytes(), result.fun, result.nfev


def rough_and_masked(shape):
    """Return an energy that uses every part of the metric."""
    plain, inside = reaction(shape, ["fixed-free", "periodic"]), np.ones(shape)
    stiffness = 0.3 * (np.random.default_rng(0).random(shape) < 0.2)
    inside[3:6, 4:9] = 0

    def fg(u):
        f, g = plain(u * inside)
        return f + np.vdot(stiffness * inside * u, u) / 2, (g + stiffness * u) * inside

    return fg


@pytest.mark.parametrize("edge", EDGES)
def test_the_calls_hardly_grow_with_the_side(edge):
    calls = []
    for shape in (24, 29), (192, 233):
        result = solve(reaction(shape, [edge, "fixed"]), np.zeros(shape))
        assert result.stats.metric == "grid"
        calls.append(result.nfev)
    assert calls[1] <= min(1.5 * calls[0], 20)


@pytest.mark.parametrize(
    "shape", [(1, 400), (400, 1), (401,), (2, 300), (53, 59), (5, 400), (17, 13, 19), (9, 8, 7, 5)]
)
def test_odd_shapes_reach_the_same_minimiser_in_fewer_calls(shape):
    fg = reaction(shape, ["fixed" if side > 5 else "free" for side in shape[:3]])
    learned, diagonal = solve(fg, np.zeros(shape)), solve(fg, np.zeros(shape), metric="diagonal")
    solver = Solver(np.zeros(shape), **TIGHT)
    metrics = [solver.run(fg, True, maxiter=k + 1).stats.metric for k in range(learned.nit)]
    later = metrics[learned.nit // 2 :]
    assert later.count("grid") + later.count("sparse") >= learned.nit / 4
    assert learned.nfev < diagonal.nfev
    assert_allclose(learned.x, diagonal.x, atol=1e-4)


@pytest.mark.parametrize("method", ["auto", "hz"])
@pytest.mark.parametrize("shape", [(1,), (2, 2), (3, 1, 4), (15,)])
def test_a_shape_that_is_too_small_still_solves(shape, method):
    result = solve(reaction(shape, ["fixed"]), np.zeros(shape), metric="grid", method=method)
    assert result.stats.metric != "grid"


def test_a_complex_field_is_a_grid_of_two_components():
    shape = (40, 45)
    source = 1e-3 * load(shape) * np.exp(1j * np.linspace(0, 3, 45))

    def fg(z):
        pull = laplacian(z, ["fixed", "free"])
        return np.vdot(z, pull / 2 - source).real, pull - source

    result = solve(fg, np.zeros(shape, complex))
    assert result.stats.metric == "grid"
    assert result.nfev <= 15


def test_a_flat_x_with_the_option_grid_takes_the_steps_of_a_shaped_one():
    shape = (20, 31)
    fg = reaction(shape, ["free", "fixed"])
    flat, shaped = solve(fg, np.zeros(620), grid=shape), solve(fg, np.zeros(shape))
    assert fingerprint(flat) == fingerprint(shaped)


@pytest.mark.parametrize("method", ["mdl+", "hz", "prp+", "dk"])
def test_named_methods_gain_as_preconditioned_cg(method):
    fg, x0 = reaction((60, 50), ["fixed", "free"]), np.zeros((60, 50))
    assert 5 * solve(fg, x0, method=method, metric="grid").nfev < solve(fg, x0, method=method).nfev


@pytest.mark.parametrize(("of_x", "of_f"), [(2.0**-31, 1.0), (1.0, 2.0**41)])
def test_units_that_are_powers_of_two_change_no_step(of_x, of_f):
    shape = (20, 31)
    fg, x0 = rough_and_masked(shape), load(shape)

    def scaled(x):
        f, g = fg(x / of_x)
        return of_f * f, of_f / of_x * g

    assert_array_equal(solve(scaled, of_x * x0).x, of_x * solve(fg, x0).x)


@pytest.mark.parametrize(
    "options", [{}, {"memory": 0}, {"line_search": "armijo", "nonmonotone": 5}], ids=str
)
def test_bounded_solves_agree_with_bounded_least_squares(options):
    shape = (12, 14)
    units = np.eye(168).reshape(168, *shape)
    matrix = np.array([laplacian(unit, ["fixed"] * 2).ravel() for unit in units])
    root, source = np.linalg.cholesky(matrix), load(shape).ravel()
    expected = optimize.lsq_linear(root.T, np.linalg.solve(root, source), (0, 4), "bvls").x

    def fg(u):
        pull = matrix @ u
        return u @ (pull / 2 - source), pull - source

    box = optimize.Bounds(0, 4)
    result = solve(fg, np.ones(168), grid=shape, metric="grid", bounds=box, **options)
    assert 0 < result.stats.nactive < 168
    assert_allclose(result.x, expected, atol=1e-4)


@pytest.mark.parametrize("sign", [1, -1], ids=["floor", "ceiling"])
@pytest.mark.parametrize("shape", [(3000,), (160, 150), (8, 9, 300)], ids=str)
def test_a_contact_set_shrinks_by_many_layers_in_an_iteration(shape, sign):
    """A string, a membrane or a body lies on an obstacle, and must leave a wide band of it."""
    axes = np.ix_(*[np.linspace(-1, 1, side + 2)[1:-1] for side in shape])
    obstacle = sign * (1.0 - 0.9 / len(shape) * sum(np.abs(t) ** 1.5 for t in axes))
    rim = 1 - np.prod(np.broadcast_arrays(*[1 - t * t for t in axes]), axis=0)
    obstacle *= 1 - rim**4
    box = optimize.Bounds(obstacle, np.inf) if sign > 0 else optimize.Bounds(-np.inf, obstacle)
    lift = sign * 0.8 * sum(4 / (side + 1) ** 2 for side in shape)

    def fg(u):
        pull = laplacian(u, ["fixed"] * len(shape))
        return np.vdot(u, pull / 2 - lift), pull - lift

    result = solve(fg, obstacle, bounds=box, metric="grid")
    assert result.nfev <= 20
    g, touching = sign * fg(result.x)[1], result.x == obstacle
    tolerance = 1e-6 * abs(fg(obstacle)[1]).max()
    assert touching.any() and (g[touching] > -tolerance).all()
    assert (np.minimum(abs(g), abs(result.x - obstacle))[~touching] <= tolerance).all()


def test_a_string_that_touches_in_many_places_is_solved_in_few_calls():
    """The free stretches are far shorter than the longest modes, which the metric finds soft."""
    force = np.random.default_rng(0).normal(-0.002, 0.01, 8000)

    def fg(u):
        pull = laplacian(u, ["fixed"])
        return u @ (pull / 2 - force), pull - force

    result = solve(fg, np.ones(8000), bounds=(0, None), metric="grid", maxfev=150)
    assert np.count_nonzero(np.diff(result.x == 0)) > 100
    assert_allclose(np.minimum(fg(result.x)[1], result.x), 0, atol=2e-6)


def test_a_cable_on_rough_ground_is_solved_in_few_calls():
    fg, x0, box = cable()
    solve(fg, x0, bounds=optimize.Bounds(*box), metric="grid", grtol=1e-5, maxfev=150)


def test_the_dual_of_an_isotonic_regression_is_solved_in_few_calls():
    data = np.linspace(0, 10, 4000) + np.random.default_rng(0).normal(size=4000)

    def fg(u):
        fit = data - np.diff(np.pad(u, 1))
        return fit @ fit / 2, np.diff(fit)

    result = solve(fg, np.zeros(3999), bounds=(0, None), metric="grid", maxfev=120)
    fit = data - np.diff(np.pad(result.x, 1))
    assert_allclose(fit, optimize.isotonic_regression(data).x, atol=1e-3)


PINNING_STYLES = [
    {},
    {"memory": 0, "metric": "grid"},
    {"method": "hz", "metric": "grid"},
    {"method": "prp+", "metric": "grid", "line_search": "armijo"},
    {"bounds": optimize.Bounds(-1, 2)},
]


@pytest.mark.parametrize("options", PINNING_STYLES, ids=str)
@pytest.mark.parametrize("source", [0.0, 1e-3], ids=["spreading", "everywhere"])
def test_values_that_a_zero_gradient_pins_never_move(source, options):
    x0, inner, frames = np.zeros((50, 44)), np.s_[1:-1, 1:-1], set()
    x0[0] = 1.0

    def frame_of(u):
        return np.r_[u[0], u[-1], u[:, 0], u[:, -1]].tobytes()

    def fg(u):
        frames.add(frame_of(u))
        pull, g = laplacian(u, ["free"] * 2), np.zeros_like(u)
        g[inner] = pull[inner] - source
        return np.vdot(u, pull / 2 - source), g

    result = solve(fg, x0, **options)
    assert frame_of(result.x) == frame_of(x0)
    assert len(frames) == (1 if source else 2)
    assert result.nit < 40  # A diagonal metric needs 48 to reach the far side.


def test_a_pinned_value_that_must_not_move_at_all_costs_only_a_trial():
    x0 = np.zeros((30, 30))
    x0[0] = 1.0

    def fg(u):
        pull = laplacian(u, ["free"] * 2)
        f, pull[0] = np.vdot(u, pull) / 2, 0.0
        return f if (u[0] == 1).all() else np.nan, pull

    assert_allclose(solve(fg, x0).x, 1, atol=1e-3)


def test_a_point_source_reaches_the_whole_grid_at_once():
    source = np.zeros((80, 90))
    source[20, 30] = 1.0

    def fg(u):
        pull = laplacian(u, ["fixed"] * 2)
        return np.vdot(u, pull / 2 - source), pull - source

    assert solve(fg, np.zeros(source.shape)).nfev <= 10


@pytest.mark.parametrize("shape", [(1000,), (500, 2), (20, 25, 2), (20, 50), (10, 10, 10)])
@pytest.mark.parametrize("unlike", [0.0, 0.01, 0.2])
def test_repeated_blocks_are_no_grid(shape, unlike):
    problem = cgcore.problems.get("ext-rosenbrock", 1000)
    starts = problem.x0 + unlike * np.random.default_rng(0).random((6, 1000))
    shaped = [solve(problem, x0, grid=shape) for x0 in starts]
    assert shaped[0].stats.metric != "grid"
    diagonal = sum(solve(problem, x0, metric="diagonal").nfev for x0 in starts)
    assert sum(result.nfev for result in shaped) <= 1.1 * diagonal


def test_a_flat_chain_is_found():
    problem = cgcore.problems.get("dixon3dq", 1000)
    result = solve(problem, problem.x0)
    assert result.stats.metric == "grid"
    assert result.nfev < 100


def test_the_callers_preconditioner_wins():
    fg = reaction((20, 20), ["fixed"] * 2)
    assert solve(fg, np.zeros((20, 20)), preconditioner=0.25).stats.metric == "preconditioner"


@pytest.mark.parametrize("shape", [(21, 53), (106, 17), (12, 11, 13), (16, 18, 3)])
@pytest.mark.parametrize("options", [{}, {"method": "hz"}, {"bounds": optimize.Bounds(0, 0.01)}])
def test_every_build_gives_the_same_bits(in_every_build, shape, options):
    def compute():
        fg, x0 = rough_and_masked(shape), np.zeros(shape)
        return fingerprint(cgcore.minimize(fg, x0, jac=True, metric="grid", **TIGHT, **options))

    assert len(set(in_every_build(compute))) == 1


@pytest.mark.parametrize("n", [211, 1200, 5003])
def test_every_build_gives_the_same_bits_on_a_chain(in_every_build, n):
    fg = reaction((n,), ["free-fixed"])
    assert len(set(in_every_build(lambda: fingerprint(solve(fg, np.zeros(n)))))) == 1


@pytest.mark.usefixtures("restless_threads")
def test_threads_change_no_bit():
    shape = (400, 331)
    fg, options = rough_and_masked(shape), {"jac": True, "metric": "grid", "maxiter": 5, **TIGHT}
    results = [cgcore.minimize(fg, np.zeros(shape), threads=t, **options) for t in (1, 2, 3)]
    assert len(set(map(fingerprint, results))) == 1


def point_source_in_a_frame(u):
    pull, g = laplacian(u, ["free"] * 2), np.zeros_like(u)
    g[1:-1, 1:-1] = pull[1:-1, 1:-1]
    g[5, 6] -= 1.0
    return np.vdot(u, pull) / 2 - u[5, 6], g


@pytest.mark.parametrize("options", PINNING_STYLES, ids=str)
@pytest.mark.parametrize("fg", [rough_and_masked((14, 17)), point_source_in_a_frame])
def test_a_solve_saved_after_every_call_keeps_its_bits(fg, options):
    x0 = np.zeros((14, 17))
    solver = Solver(x0, **TIGHT, **options)
    while not solver.done:
        solver.tell(*fg(solver.ask()))
        solver = pickle.loads(pickle.dumps(solver))
    assert solver.stats.metric == "grid"
    assert_same_solve(solver.result, solve(fg, x0, **options))
