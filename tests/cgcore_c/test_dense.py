"""The dense model of memory="full", against its equations."""

import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from objectives import assert_same_solve, membrane
from scipy.optimize import lsq_linear

import cgcore
from cgcore._options import table
from cgcore_c import core
from cgcore_c.drivers import snapshot

BOX = (-0.4, 0.5)


@pytest.fixture(autouse=True)
def early_matrix(tune):
    """Leave L-BFGS after three steps, so that short solves test the matrix."""
    table._resolve_scalars.cache_clear()
    tune(steps_before_matrix=3)
    yield
    table._resolve_scalars.cache_clear()


def coupled(n, seed=0):
    """Return a convex function that is no quadratic, and couples all its variables."""
    rng = np.random.default_rng(seed)
    design, target = rng.normal(size=(n + 3, n)) * np.geomspace(1, 8, n), 9 * rng.normal(size=n + 3)

    def fg(x):
        residual = design @ x - target
        return residual @ residual / 2 + (x**4).sum(), design.T @ residual + 4 * x**3

    return fg


def chain(x):
    """An ill-conditioned function whose bits depend on no BLAS."""
    gaps, offsets = np.diff(x) * (1 + np.arange(x.size - 1) % 7), x - np.arange(x.size) % 5 / 3
    pulls = np.diff(gaps * (1 + np.arange(x.size - 1) % 7), prepend=0, append=0)
    return (gaps**2).sum() / 2 + (offsets**4).sum(), 4 * offsets**3 - pulls


def stored_matrix(solver):
    """Return H over the free variables and its pivot transform elsewhere, and which are fixed."""
    state, arrays = snapshot.capture(solver._session.driver)
    if not state["parts"]["dense.is_formed"]:
        return None, None
    n, scale = solver.x.size, state["parts"]["dense.scale"]
    padded = -(-n // 8) * 8
    lower, tiles = np.zeros((padded, padded)), iter(arrays["triangle"].reshape(-1, 4, 8))
    for row in range(0, padded, 4):
        for column in range(0, row + 1, 8):
            lower[row : row + 4, column : column + 8] = next(tiles)
    assert not np.triu(lower, 1).any() and not lower[n:].any()
    matrix = (lower + lower.T)[:n, :n] + arrays["left_terms"].T @ arrays["right_terms"]
    fixed = arrays.get("dense_fixed", np.zeros(n)).astype(bool)
    units = np.sqrt(np.where(fixed, 1 / scale, scale))
    return matrix * np.outer(units, units), fixed


def hessian_of(matrix, fixed):
    """Undo the pivot transform."""
    free, hessian = ~fixed, np.empty_like(matrix)
    block, coupling = np.linalg.inv(matrix[np.ix_(free, free)]), matrix[np.ix_(free, fixed)]
    hessian[np.ix_(free, free)] = block
    hessian[np.ix_(free, fixed)] = -block @ coupling
    hessian[np.ix_(fixed, free)] = -coupling.T @ block
    hessian[np.ix_(fixed, fixed)] = coupling.T @ block @ coupling - matrix[np.ix_(fixed, fixed)]
    return hessian


def iterates(fg, x0, count, **options):
    """Return x, g, d, the matrix and the fixed variables at each iterate that has a matrix."""
    solver, seen = cgcore.Solver(x0, memory="full", maxiter=count, **{"gtol": 1e-5} | options), {}
    while not solver.done:
        if solver.stats.nit not in seen and (model := stored_matrix(solver))[0] is not None:
            seen[solver.stats.nit] = (solver.x, solver.g, solver.d, *model)
        solver.tell(*fg(solver.ask()))
    assert len(seen) > 3 and solver.stats.nrestart == 0
    return list(seen.values())


def self_scaled_broyden(inverse, s, y):
    """The update as it is published."""
    s_y, h_y, n = s @ y, inverse @ y, s.size
    b, h = s @ np.linalg.solve(inverse, s) / s_y, y @ h_y / s_y
    a, theta, tau = b * h - 1, 0, min(1, 1 / b)
    if n > 1:
        rho = min(1, h * (1 - np.sqrt(a / (1 + a))))
        theta = max((rho - 1) / a, min(1 / rho, (1 - b) / b))
        q = abs(1 + a * theta) ** (1 / (1 - n))
        tau = min(tau * q, 1 + a * theta) if theta <= 0 else tau * min(q, 1 / theta)
    v, phi = s / s_y - h_y / (y @ h_y), (1 - theta) / (1 + a * theta)
    kept = inverse - np.outer(h_y, h_y) / (y @ h_y) + phi * (y @ h_y) * np.outer(v, v)
    return kept / tau + np.outer(s, s) / s_y


@pytest.mark.parametrize("n", [1, 7, 8, 9, 21, 261])
def test_each_update_is_the_published_one_and_gives_the_direction(n):
    fg = coupled(n) if n > 1 else lambda x: (x[0] ** 4, 4 * x**3)
    for old, new in itertools.pairwise(iterates(fg, np.full(n, 3.0), 12)):
        expected = self_scaled_broyden(old[3], new[0] - old[0], new[1] - old[1])
        assert_allclose(new[3], expected, atol=1e-6 * np.abs(expected).max())
        assert_allclose(new[2], -new[3] @ new[1], atol=1e-9 * np.abs(new[2]).max())


@pytest.mark.parametrize(
    "options",
    [{"metric": name} for name in ("scalar", "diagonal", "grid")]
    + [{"preconditioner": np.geomspace(1, 1e-2, 20)}, {"bounds": [(1, 1)] + [(None, None)] * 19}],
)
def test_the_matrix_starts_as_that_of_l_bfgs_on_its_learned_metric(options):
    fg, start = coupled(20), np.ones(20)
    limited = cgcore.Solver(start, memory=3, **options)
    steps = 20 if options.get("metric") == "grid" else 3
    while limited.stats.nit < steps:
        limited.tell(*fg(limited.ask()))
    assert_allclose(iterates(fg, start, steps + 6, **options)[0][2], limited.d, rtol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_under_bounds_the_step_is_newtons_on_the_face_and_the_secant_equation_is_whole(seed):
    seen = iterates(coupled(40, seed), np.zeros(40), 30, bounds=BOX)
    for (x0, g0, *_), (x, g, d, matrix, fixed) in itertools.pairwise(seen):
        hessian, free = hessian_of(matrix, fixed), ~fixed
        assert np.linalg.eigvalsh(hessian).min() > 0
        assert_allclose(hessian @ (x - x0), g - g0, atol=1e-6 * np.abs(g - g0).max())
        assert_allclose(hessian[free] @ d, -g[free], atol=1e-7 * np.abs(g[free]).max())
        assert not d[fixed].any() and np.isin(x[fixed], BOX).all()
    changes = np.diff([fixed.astype(int) for *_, fixed in seen], axis=0)
    assert {-1, 1} <= set(changes.ravel())


@pytest.mark.parametrize("seed", range(12))
def test_bounded_least_squares_end_at_the_solution_of_an_active_set_method(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 120))
    design = rng.normal(size=(n + 5, n)) @ (np.eye(n) + rng.normal(size=(n, n)) / np.sqrt(n))
    target = 3 * rng.normal(size=n + 5)
    lower, upper = rng.choice([-np.inf, -0.2, 0], n), rng.choice([np.inf, 0.1, 1], n)

    def fg(x):
        assert np.all((lower <= x) & (x <= upper))
        return ((design @ x - target) ** 2).sum() / 2, design.T @ (design @ x - target)

    bounds = list(zip(lower, upper, strict=True))
    result = cgcore.minimize(fg, np.zeros(n), jac=True, bounds=bounds, memory="full", gtol=1e-8)
    assert result.success and result.nfev < 3 * n + 30
    assert_allclose(result.x, lsq_linear(design, target, (lower, upper), "bvls").x, atol=1e-5)


@pytest.mark.parametrize("bounds", [None, [(None, None)] * 5 + [(0, None)]])
def test_h_may_grow_by_eighty_orders_of_magnitude(bounds):
    def fg(x):  # The curvature vanishes at the minimiser. The last variable rests on its bound.
        slope = float(bounds is not None)
        u = np.cumsum(x[:5])
        return (u**6).sum() + slope * x[5], np.append(np.cumsum(6 * u[::-1] ** 5)[::-1], slope)

    start = np.array([1.0, 2, -1, 3, 1, 0])
    seen = iterates(fg, start, 3000, bounds=bounds, gtol=1e-105)
    assert np.abs(seen[-1][0]).max() < 1e-19
    for (x0, g0, *_), (x, g, _, matrix, _) in itertools.pairwise(seen):
        assert_allclose(matrix[:5, :5] @ (g - g0)[:5], (x - x0)[:5], atol=1e-5 * np.abs(x).max())


def test_a_solve_on_a_grid_does_not_pay_for_a_matrix_that_it_has_no_need_of():
    solver = cgcore.Solver(np.zeros((24, 24)), memory="full", metric="grid", gtol=1e-9)
    result = solver.run(membrane, True)
    assert result.success and result.nit > 6 and stored_matrix(solver)[0] is None


@pytest.mark.parametrize("bounds", [None, (0.2, 0.9)])
@pytest.mark.parametrize("n", [13, 1100])
def test_no_bit_depends_on_the_instruction_set_or_the_threads(
    in_every_build, restless_threads, n, bounds
):
    def solves():
        options = {"jac": True, "memory": "full", "bounds": bounds, "maxiter": 12}
        return [cgcore.minimize(chain, np.zeros(n), threads=k, **options) for k in (1, 2, 3)]

    first, *others = itertools.chain(*in_every_build(solves))
    assert first.nit > 8
    for other in others:
        assert_same_solve(other, first)


@pytest.mark.skipif(not cgcore.build_info().openmp, reason="needs threads")
def test_helper_threads_take_part_of_the_matrix(restless_threads):
    before = core.count_helpings()
    for _ in range(200):  # On a busy machine, a helper may come too late many times.
        cgcore.minimize(chain, np.zeros(1100), jac=True, memory="full", maxiter=30, threads=2)
        if core.count_helpings() > before:
            return
    pytest.fail("No helper did any work.")


@pytest.mark.parametrize("bounds", [None, BOX])
def test_a_solve_that_is_saved_at_every_evaluation_keeps_its_bits(bounds, tmp_path):
    fg, options = coupled(19), {"memory": "full", "bounds": bounds}
    solver = cgcore.Solver(np.zeros(19), **options)
    while not solver.done:
        solver.tell(*fg(solver.ask()))
        solver = pickle.loads(pickle.dumps(solver))
    assert solver.result.success and stored_matrix(solver)[0] is not None
    assert_same_solve(solver.result, cgcore.minimize(fg, np.zeros(19), jac=True, **options))
    paused = cgcore.Solver(np.zeros(19), maxiter=7, **options)
    paused.run(fg, True)
    paused.save(tmp_path / "solve.npz")
    resumed = cgcore.Solver.load(tmp_path / "solve.npz", maxiter=None).run(fg, True)
    assert_same_solve(resumed, solver.result)


def test_a_matrix_that_has_become_indefinite_is_dropped():
    fg, solver = coupled(10), cgcore.Solver(np.zeros(10), memory="full", maxiter=6)
    solver.run(fg, True)
    snapshot.capture(solver._session.driver)[1]["triangle"][:] *= -1
    result = solver.run(fg, True, maxiter=None)
    assert result.success and result.stats.nrestart == 1


@pytest.mark.parametrize("bounds", [None, BOX])
def test_a_product_with_the_model_is_one_with_its_matrix_and_changes_nothing(bounds):
    fg, options = coupled(150), {"memory": "full", "bounds": bounds, "gtol": 0}
    solver = cgcore.Solver(np.zeros(150), maxiter=20, **options)
    inverse = np.asarray(solver.run(fg, True).hess_inv)
    matrix, fixed = stored_matrix(solver)
    inside = ~np.isin(solver.x, bounds or ())
    both = np.ix_(inside & ~fixed, inside & ~fixed)
    assert_allclose(inverse[both], matrix[both], atol=1e-12 * np.abs(inverse).max())
    assert np.linalg.eigvalsh(inverse[np.ix_(inside, inside)]).min() > 0
    unbroken = cgcore.minimize(fg, np.zeros(150), jac=True, maxiter=30, **options)
    assert_same_solve(solver.run(fg, True, maxiter=30), unbroken)
