"""Finding the grid that a flat x fills."""

import pickle

import numpy as np
import pytest
from energies import laplacian, load, reaction
from linking import Setulb
from numpy.testing import assert_allclose
from objectives import assert_same_solve
from scipy import optimize, sparse
from scipy.spatial import Delaunay

import cgcore
from cgcore import Solver
from cgcore._solve import saving
from cgcore_c.drivers import snapshot

TIGHT = {"grtol": 1e-6, "gtol": 0}


def solved(fg, x0, **options):
    solver = Solver(x0, **TIGHT | options)
    result = solver.run(fg, True)
    assert result.success, result.message
    return result, found_shape(solver)


def found_shape(solver):
    parts = saving.capture(solver._session)[1]["parts"]
    return tuple(
        int(parts[f"grid.length_{axis}"]) for axis in range(int(parts.get("grid.axes", 0)))
    )


def fields(shape, edge, count, axis):
    """Return weakly coupled fields of unlike stiffness, and the shape of x."""
    sources = [np.roll(load(shape), 7 * k, k % 2) - 0.4 * k for k in range(count)]
    whole = np.moveaxis(np.array(sources), 0, axis).shape

    def fg(x):
        u = np.moveaxis(x.reshape(whole), axis, 0)
        flux = np.array([(1 + 2 * k) * laplacian(u[k], [edge] * len(shape)) for k in range(count)])
        flux += 1e-3 * (u + u.sum(0))
        f = np.vdot(u, flux / 2 + 1e-7 * u**3 / 4 - sources)
        return f, np.moveaxis(flux + 1e-7 * u**3 - sources, 0, axis).reshape(x.shape)

    return fg, whole


@pytest.mark.parametrize("edge", ["fixed", "free", "periodic"])
@pytest.mark.parametrize("shape", [(64, 64), (53, 59), (120, 36), (36, 120), (18, 24, 20)])
def test_a_flat_grid_is_found_and_solved_in_few_more_calls(shape, edge):
    fg = reaction(shape, [edge, "fixed", "free"][: len(shape)])
    shaped, _ = solved(fg, np.zeros(shape))
    flat, found = solved(fg, np.zeros(shape).ravel())
    assert found == shape
    assert flat.nfev <= shaped.nfev + 8
    assert_allclose(flat.x, shaped.x.ravel(), atol=1e-4)


@pytest.mark.parametrize("axis", [0, -1], ids=["stacked", "interleaved"])
@pytest.mark.parametrize("edge", ["fixed", "free"])
@pytest.mark.parametrize(("shape", "count"), [((48, 60), 2), ((45, 40), 3), ((14, 16, 18), 3)])
def test_several_fields_are_told_apart(shape, count, edge, axis):
    fg, whole = fields(shape, edge, count, axis)
    flat, found = solved(fg, np.zeros(whole).ravel())
    assert found == whole
    assert flat.nfev <= solved(fg, np.zeros(whole))[0].nfev + 12


def test_interleaved_fields_that_are_multiples_of_each_other_are_told_apart():
    def fg(x):
        u = x.reshape(50, 81, 2)
        g = laplacian(u, ["fixed"] * 2) - [1.0, 2.0]
        return np.vdot(u, g - [1.0, 2.0]) / 2, g.ravel()

    assert solved(fg, np.zeros(8100))[1] == (50, 81, 2)


def test_stacked_fields_that_hold_their_boundary_values_are_told_apart():
    plain, whole = fields((40, 44), "fixed", 2, 0)
    inside = np.pad(np.ones((2, 38, 42)), [(0, 0), (1, 1), (1, 1)]).ravel()

    def fg(x):
        f, g = plain(x * inside)
        return f, g * inside

    result, found = solved(fg, np.zeros(inside.size))
    assert found == whole
    assert not result.x[inside == 0].any()


def test_a_jump_in_stiffness_half_way_is_no_seam():
    stiffness = np.where(np.arange(61) < 30, 1.0, 5.0)[:, None]

    def fg(x):
        u = x.reshape(60, 50)
        flux = stiffness * np.diff(u, axis=0, prepend=0, append=0)
        g = stiffness[:-1] * laplacian(u.T, ["fixed"]).T - np.diff(flux, axis=0)
        return np.vdot(u, g / 2 - load(u.shape)), (g - load(u.shape)).ravel()

    assert solved(fg, np.zeros(3000))[1] == (60, 50)


@pytest.mark.parametrize(
    ("shape", "given"), [((40, 70), (70, 40)), ((16, 20, 27), (27, 20, 16)), ((40, 70), (40, 70))]
)
def test_the_axes_of_a_given_grid_are_put_in_their_true_order(shape, given):
    fg = reaction(shape, ["fixed"] * len(shape))
    result, found = solved(fg, np.zeros(shape).ravel(), grid=given)
    assert found == (() if given == shape else shape)
    assert result.nfev <= solved(fg, np.zeros(shape))[0].nfev + 10


def test_a_forced_metric_finds_the_grid_too_but_not_for_a_named_method():
    fg, x0 = reaction((30, 40), ["fixed", "fixed"]), np.zeros(1200)
    assert solved(fg, x0, metric="grid")[1] == (30, 40)
    assert solved(fg, x0, metric="grid", memory=0)[1] == (30, 40)
    assert solved(fg, x0, metric="grid", method="hz")[1] == ()


def test_a_grid_too_large_to_try_as_one_axis_is_found():
    result, found = solved(reaction((480, 500), ["fixed", "fixed"]), np.zeros(240_000))
    assert found == (480, 500)
    assert result.nfev < 25


def quadratic(matrix, seed):
    b = np.random.default_rng(seed).standard_normal(matrix.shape[0]) + 1
    return lambda x: (x @ (matrix @ x / 2 - b), matrix @ x - b)


def mesh(seed):
    points = np.random.default_rng(seed).random((2400, 2))
    cells = Delaunay(points[np.argsort(points[:, 0])] if seed % 2 else points).simplices
    links = sparse.csr_array((np.ones(cells.size), (cells.ravel(), np.roll(cells, 1, 1).ravel())))
    return sparse.diags_array((links + links.T).sum(1) + 0.01) - links - links.T


def weights(seed):
    rng = np.random.default_rng(seed)
    table = rng.standard_normal((90, 720)) / np.arange(1, 91)[:, None]
    return table.T @ table + 0.1 * np.eye(720)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("build", [mesh, weights])
def test_no_grid_is_invented(build, seed):
    matrix = build(seed)
    result, found = solved(quadratic(matrix, seed), np.zeros(matrix.shape[0]))
    assert found == ()
    assert result.stats.metric != "grid"


def uncoupled(data):
    return lambda x: (np.sum(100**data * np.cosh(x + 1)), 100**data * np.sinh(x + 1))


def blurred_along_a_line(data):
    def fg(x):
        residual = np.convolve(x, [0.2, 0.6, 0.2], "valid") - data[1:-1] ** 4
        return residual @ residual / 2, np.convolve(residual, [0.2, 0.6, 0.2])

    return fg


@pytest.mark.parametrize("build", [uncoupled, blurred_along_a_line])
def test_data_that_nearly_repeats_is_no_grid(build):
    data = np.arange(1, 100_001) * (5**0.5 - 1) / 2 % 1
    options = {"jac": True, "bounds": (-2 * (build is uncoupled), np.inf), "maxiter": 10}
    result = cgcore.minimize(build(data), np.zeros(data.size), trace=True, **options)
    assert "grid" not in result.trace["metric"]


@pytest.mark.parametrize("options", [{}, {"grid": (36, 30)}, {"bounds": (-np.inf, 0.1)}])
def test_a_solve_saved_after_every_call_keeps_its_bits(options):
    fg, x0 = reaction((30, 36), ["fixed", "fixed"]), np.zeros(1080)
    solver = Solver(x0, **TIGHT | options)
    while not solver.done:
        solver.tell(*fg(solver.ask()))
        solver = pickle.loads(pickle.dumps(solver))
    assert found_shape(solver) == (30, 36)
    assert_same_solve(solver.result, solved(fg, x0, **options)[0])


def test_setulb_finds_the_grid_and_needs_a_fifth_of_the_calls_of_l_bfgs_b():
    fg, x0 = reaction((60, 40), ["fixed", "fixed"]), np.zeros(2400)
    options = {"gtol": 1e-8, "ftol": 0}
    original = optimize.minimize(fg, x0, jac=True, method="L-BFGS-B", options=options)
    relinked = Setulb(fg, x0, pgtol=1e-8).solve()
    assert relinked.task.startswith("CONVERGENCE: NORM")
    assert 5 * relinked.calls < original.nfev


@pytest.mark.parametrize("change", [{"grid.length_0": 31}, {"grid.axes": 7}, {"grid.axes": 1}])
def test_a_stored_shape_that_does_not_fit_is_refused(change):
    solver = Solver(np.zeros(1080), **TIGHT)
    solver.run(reaction((30, 36), ["fixed", "fixed"]), True, maxiter=6)
    state, _ = snapshot.capture(solver._session.driver)
    state["parts"] |= change
    with pytest.raises(ValueError, match="does not fit"):
        snapshot.restore(solver._session.driver, state, lambda name, array: None)


def test_every_build_gives_the_same_bits(in_every_build):
    fg, whole = fields((30, 32), "fixed", 2, -1)
    assert len({*in_every_build(lambda: solved(fg, np.zeros(whole).ravel())[0].x.tobytes())}) == 1


@pytest.mark.parametrize("method", ["mdl+", "hz", "pr+"])
@pytest.mark.parametrize("side", [30, 64])
def test_a_search_that_jumps_the_barrier_of_combustion_returns_to_the_minimum(method, side):
    problem, x0 = cgcore.problems.get("combustion", side * side), np.zeros(side * side)
    options = {"jac": True, "grid": (side, side), **TIGHT}
    result = cgcore.minimize(problem, x0, method=method, metric="grid", **options)
    assert result.success
    assert_allclose(result.x, cgcore.minimize(problem, x0, **options).x, atol=1e-5)


@pytest.mark.parametrize("method", ["mdl+", "hz"])
def test_combustion_with_no_minimum_is_still_unbounded(method):
    def fg(u):  # Beyond a coefficient of 6.81 there is no steady state.
        with np.errstate(over="ignore"):
            flux, heat = laplacian(u, ["fixed"] * 2), 9 / 31**2 * np.exp(u)
        return np.vdot(u, flux) / 2 - heat.sum(), flux - heat

    result = cgcore.minimize(fg, np.zeros((30, 30)), jac=True, method=method, metric="grid")
    assert result.reason == "unbounded"
    assert result.nfev < 200
