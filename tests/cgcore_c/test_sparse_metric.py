"""The sparse metric: measuring a Hessian, finding its pattern, and solving with it."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve
from sparse_problems import energy, entries, laplacian, load_of, random_graph, shuffled

import cgcore

MEMBRANE = laplacian(40, 40)
ZEROS = np.zeros(1600)
MATRICES = {
    "diagonal": shuffled(sparse.diags_array(np.geomspace(1e-3, 1e3, 500))),
    "chain": laplacian(900),
    "beam": shuffled(laplacian(60) @ laplacian(60)),
    "membrane": MEMBRANE,
    "cube": laplacian(9, 9, 9),
    "blocks": shuffled(sparse.kron(laplacian(15, 15), np.eye(3) + 0.5)),
    "dense rows": random_graph(700, 1000, 0, hubs=2),
    **{f"graph {seed}": random_graph(600, 400 * seed, seed) for seed in range(1, 6)},
}


def solve(fg, x0=ZEROS, gtol=1e-8, **options):
    return cgcore.minimize(fg, x0, jac=True, gtol=gtol, **options)


def minimiser(matrix):
    return spsolve(matrix.tocsc(), load_of(matrix.shape[0]))


@pytest.mark.parametrize("name", MATRICES)
def test_a_given_pattern_solves_a_quadratic_in_a_few_iterations(name):
    matrix = MATRICES[name]
    result = solve(energy(matrix), np.zeros(matrix.shape[0]), hess_sparsity=matrix)
    assert (result.success, result.stats.metric) == (True, "sparse")
    assert result.nit <= 9
    assert_allclose(result.x, minimiser(matrix), rtol=1e-4)


@pytest.mark.parametrize("name", MATRICES)
def test_the_search_finds_exactly_the_pattern(name):
    matrix = MATRICES[name]
    n = matrix.shape[0]
    result = solve(energy(matrix), np.zeros(n), metric="sparse")
    assert result.success
    assert entries(result.hess_sparsity) == entries(matrix)
    assert result.nfev <= 60 + 7 * matrix.nnz / n


@pytest.mark.parametrize(("name", "colours"), [("diagonal", 1), ("chain", 2), ("membrane", 6)])
def test_a_measurement_takes_a_call_for_each_colour_and_one_to_check(name, colours):
    matrix, points = MATRICES[name], []
    fg = energy(matrix)
    solve(lambda x: points.append(x) or fg(x), np.zeros(matrix.shape[0]), hess_sparsity=matrix)
    moves = np.max(np.abs(np.diff(points, axis=0)), axis=1) / np.max(np.abs(points[1:]), axis=1)
    first = np.argmax(moves < 1e-6)
    assert 2 <= np.argmax(moves[first:] > 1e-6) <= colours + 1


def test_the_calls_do_not_grow_with_the_mesh():
    def calls(side):
        matrix = laplacian(side, side) * (side / 20) ** 2
        return solve(energy(matrix, 0.1), np.zeros(side**2), 1e-7, hess_sparsity=matrix).nfev

    assert calls(120) <= 1.3 * calls(20)


def test_a_slow_solve_finds_the_pattern_unasked_and_hands_it_on():
    matrix = laplacian(90, 90)
    fg, x0 = energy(matrix, 1e-5), np.zeros(8100)
    plain, found = solve(fg, x0, metric="diagonal"), solve(fg, x0)
    again = solve(fg, x0, hess_sparsity=found.hess_sparsity)
    assert (plain.hess_sparsity, found.stats.metric) == (None, "sparse")
    assert entries(found.hess_sparsity) == entries(matrix)
    assert 6 * again.nfev < 2.5 * found.nfev < plain.nfev
    assert_allclose(found.x, plain.x, atol=1e-4)


def test_an_easy_solve_spends_no_call_on_it():
    matrix = MEMBRANE + sparse.eye_array(1600)
    points = []
    result = solve(lambda x: points.append(x) or energy(matrix)(x), gtol=1e-6)
    assert result.hess_sparsity is None
    assert min(np.count_nonzero(step) for step in np.diff(points, axis=0)) == 1600


def test_a_dense_hessian_costs_one_call_in_all():
    plain, points = energy(MEMBRANE), []

    def fg(x):
        points.append(x)
        f, g = plain(x)
        return f + 1e-6 * x.sum() ** 2 / 2, g + 1e-6 * x.sum()

    result = solve(fg, gtol=1e-12)
    assert (result.success, result.hess_sparsity) == (True, None)
    assert sum(0 < np.count_nonzero(step) < 20 for step in np.diff(points, axis=0)) == 1


@pytest.mark.parametrize(
    "pattern",
    [
        ([], []),
        laplacian(1600),
        sparse.triu(MEMBRANE).tocsr()[:, ::-1],
        tuple(part[20:] for part in sparse.triu(MEMBRANE).nonzero()),
    ],
    ids=["empty", "a chain", "mirrored", "a few missing"],
)
@pytest.mark.parametrize("options", [{}, {"metric": "sparse"}, {"method": "hz"}], ids=str)
def test_a_wrong_pattern_costs_calls_and_never_the_answer(pattern, options):
    result = solve(energy(MEMBRANE), hess_sparsity=pattern, **options)
    assert result.success
    assert_allclose(result.x, minimiser(MEMBRANE), atol=1e-5)
    assert result.nfev < 2 * solve(energy(MEMBRANE), metric="scalar").nfev


def test_a_slow_solve_mends_a_wrong_pattern():
    matrix = laplacian(2000)
    result = solve(energy(matrix), np.zeros(2000), 1e-6, hess_sparsity=([], []))
    assert entries(result.hess_sparsity) == entries(matrix)
    assert result.nfev < 250


def test_spare_entries_cost_only_their_colours():
    spare = tuple(np.random.default_rng(0).integers(0, 1600, (2, 3000)))
    pattern = MEMBRANE + sparse.csr_array((np.full(3000, 10.0), spare), MEMBRANE.shape)
    result = solve(energy(MEMBRANE), hess_sparsity=pattern)
    assert result.nit <= 5
    assert entries(result.hess_sparsity) == entries(pattern + pattern.T)


def test_entries_that_were_zero_in_the_search_are_added_later():
    pairs = np.array([(i, j) for i, j in entries(MEMBRANE @ MEMBRANE) - entries(MEMBRANE) if i < j])
    level = minimiser(MEMBRANE)
    first, second = pairs[np.argsort(-level[pairs].min(axis=1))[:400:40]].T
    smooth = energy(MEMBRANE, 1e-3)

    def fg(x):  # Springs that engage once their ends have risen.
        f, g = smooth(x)
        depth = np.maximum(x[first] + x[second] - 1.0, 0)
        np.add.at(g, np.r_[first, second], np.tile(depth * depth, 2))
        return f + np.sum(depth**3) / 3, g

    result = solve(fg, metric="sparse", gtol=1e-11)
    assert result.success
    assert entries(result.hess_sparsity) >= entries((first, second))


@pytest.mark.parametrize("method", ["auto", "mdl+"])
@pytest.mark.parametrize("given", [True, False])
def test_bounds_hold_at_every_difference_and_the_contact_set_is_right(method, given):
    rng = np.random.default_rng(0)
    lower, upper = np.zeros(1600), np.full(1600, 0.6)
    upper[:20], upper[20:40] = 0.0, 1e-9 * rng.random(20)
    fg = energy(MEMBRANE)

    def inside(x):
        assert np.all((lower <= x) & (x <= upper))
        return fg(x)

    box = optimize.Bounds(lower, upper)
    options = {"hess_sparsity": MEMBRANE} if given else {"metric": "sparse"}
    result = solve(inside, method=method, bounds=box, **options)
    reference = optimize.minimize(
        fg, ZEROS, jac=True, bounds=box, options={"ftol": 0, "gtol": 1e-9, "maxcor": 20}
    )
    assert (result.success, result.stats.metric) == (True, "sparse")
    assert_allclose(result.x, reference.x, atol=1e-5)
    assert result.nit < reference.nit / 3


@pytest.mark.parametrize("options", [{"hess_sparsity": MEMBRANE}, {"metric": "sparse"}], ids=list)
def test_variables_whose_slope_is_zeroed_stay_where_they_are(options):
    x0, whole = np.zeros(1600), energy(MEMBRANE)
    x0[:50] = 0.25

    def fg(x):
        f, g = whole(x)
        g[:50] = 0
        return f, g

    result = solve(fg, x0, **options)
    assert result.success
    assert result.nit <= 6
    assert_array_equal(result.x[:50], 0.25)


@pytest.mark.parametrize("method", ["mdl+", "hz", "prp+", "dy"])
def test_a_named_method_takes_it_as_its_preconditioner(method):
    fg = energy(MEMBRANE, 1e-3)
    plain, given = solve(fg, method=method), solve(fg, method=method, hess_sparsity=MEMBRANE)
    assert (given.success, given.stats.metric) == (True, "sparse")
    assert 4 * given.nfev < plain.nfev
    assert_allclose(given.x, plain.x, atol=1e-5)


def hessian(x):
    return MEMBRANE + sparse.diags_array(3e-3 * x * x)


def test_a_sparse_hess_is_factored_and_costs_no_calls():
    fg = energy(MEMBRANE, 1e-3)
    result, measured = solve(fg, hess=hessian), solve(fg, hess_sparsity=MEMBRANE)
    assert (result.success, result.stats.metric) == (True, "sparse")
    assert 1 <= result.nhev < result.nfev <= measured.nfev - 5
    assert entries(result.hess_sparsity) == entries(MEMBRANE)
    assert_allclose(result.x, measured.x, atol=1e-6)


@pytest.mark.parametrize("options", [{"hess_sparsity": MEMBRANE}, {"metric": "sparse"}], ids=list)
def test_hessp_stands_in_for_the_differences(options):
    result = solve(energy(MEMBRANE, 1e-3), hessp=lambda x, v: hessian(x) @ v, **options)
    assert (result.success, result.stats.metric) == (True, "sparse")
    assert result.nfev <= result.nit + 6 < 25
    assert entries(result.hess_sparsity) == entries(MEMBRANE)


@pytest.mark.parametrize(
    "wrong",
    [
        {"hess": lambda _: -MEMBRANE},
        {"hess": lambda _: laplacian(1600)},
        {"hess": lambda _: MEMBRANE * np.nan},
        {"hess": lambda _: sparse.csr_array((1600, 1600))},
        {"hessp": lambda _, v: v * np.nan, "hess_sparsity": MEMBRANE},
    ],
    ids=["negated", "another", "nan", "zero", "nan products"],
)
def test_a_wrong_hess_costs_calls_and_never_the_answer(wrong):
    result = solve(energy(MEMBRANE), maxiter=2000, **wrong)
    assert result.success
    assert_allclose(result.x, minimiser(MEMBRANE), atol=1e-5)
    assert result.nfev < 2 * solve(energy(MEMBRANE), metric="scalar").nfev


def test_a_gradient_in_single_precision_serves_with_a_given_pattern():
    matrix, load = MEMBRANE.astype(np.float32), load_of(1600).astype(np.float32)

    def fg(x):
        return energy(MEMBRANE)(x)[0], matrix @ x.astype(np.float32) - load

    result = solve(fg, gtol=1e-5, hess_sparsity=MEMBRANE)
    assert result.success
    assert result.nfev < solve(fg, gtol=1e-5, metric="diagonal").nfev / 3


def test_the_step_is_calibrated_where_the_objective_adds_a_large_offset_to_x():
    plain = energy(MEMBRANE)

    def fg(x):
        return plain(x)[0], plain((1e6 + x) - 1e6)[1]

    result = solve(fg, gtol=1e-7, hess_sparsity=MEMBRANE)
    assert result.success
    assert result.nfev < solve(fg, gtol=1e-7, metric="diagonal").nfev / 2


def test_variables_of_very_different_units_cost_few_more_calls():
    units = 10.0 ** np.random.default_rng(0).integers(-2, 3, 1600)
    plain = energy(MEMBRANE)

    def fg(x):
        f, g = plain(x / units)
        return f, g / units

    result = solve(fg, units, 1e-7, hess_sparsity=MEMBRANE)
    assert_allclose(result.x / units, minimiser(MEMBRANE), atol=1e-4)
    assert result.nfev < 40


def test_a_difference_that_is_not_finite_only_ends_the_measurement():
    plain, points = energy(MEMBRANE), []

    def fg(x):
        points.append(x)
        near = len(points) > 1 and np.max(np.abs(x - points[-2])) < 1e-7 and len(points) < 8
        return (np.nan, np.full(1600, np.nan)) if near else plain(x)

    result = solve(fg, hess_sparsity=MEMBRANE)
    assert (result.success, result.stats.nnonfinite, result.stats.metric) == (True, 1, "sparse")


def test_an_indefinite_hessian_still_leads_to_a_minimum():
    matrix = laplacian(20, 20) - 0.5 * sparse.eye_array(400)
    result = solve(energy(matrix, 1.0), np.zeros(400), hess_sparsity=matrix)
    assert result.success
    assert np.linalg.eigvalsh(matrix.toarray() + np.diag(3 * result.x**2))[0] > 0


@pytest.mark.parametrize("limit", range(3, 45, 6))
def test_differences_count_as_calls_and_obey_maxfev(limit):
    fg, values = energy(MEMBRANE), []
    result = solve(lambda x: values.append(x) or fg(x), metric="sparse", maxfev=limit)
    assert (result.reason, result.nfev, len(values)) == ("maxfev", limit, limit)
    assert result.fun == fg(result.x)[0]


@pytest.mark.parametrize(
    "options",
    [
        {"metric": "sparse"},
        {"hess_sparsity": laplacian(16, 16), "bounds": (0, 0.12)},
        {"metric": "sparse", "method": "hz", "bounds": (0, 0.12)},
        {"hess_sparsity": ([], [])},
    ],
    ids=["search", "given", "named", "wrong"],
)
def test_a_checkpoint_at_any_evaluation_keeps_the_bits(options):
    fg = energy(laplacian(16, 16), 3.0)
    whole = solve(fg, np.zeros(256), 1e-10, **options)
    solver = cgcore.Solver(np.zeros(256), gtol=1e-10, **options)
    while not solver.done:
        solver = pickle.loads(pickle.dumps(solver))
        point = solver.ask()
        solver = pickle.loads(pickle.dumps(solver))
        solver.tell(*fg(point))
    assert solver.result.nfev == whole.nfev
    assert_array_equal(solver.result.x, whole.x)
    assert_array_equal(solver.result.hess_sparsity, whole.hess_sparsity)


def test_threads_change_no_bit():
    fg = energy(laplacian(100_000), 1e-9)
    one, three = (
        solve(fg, np.zeros(100_000), metric="sparse", maxiter=5, threads=count) for count in (1, 3)
    )
    assert one.stats.metric == "sparse"
    assert_array_equal(one.x, three.x)
