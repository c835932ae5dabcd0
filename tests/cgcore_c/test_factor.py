"""The sparse Cholesky factorisation, against dense and SciPy references."""

import functools
import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import splu
from systems import needs_proc

from cgcore_c.drivers.factors import SparseFactor

KINDS = {"complete": {}, "incomplete": {"max_operations": 0}}


def lattice(*sides):
    lines = (sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) for n in sides)
    return functools.reduce(sparse.kronsum, lines)


def dominant(links):
    """Return a positive definite matrix with these entries off the diagonal."""
    links = sparse.triu(links, 1) + sparse.triu(links, 1).T
    return links + sparse.diags_array(abs(links).sum(1) + 0.1)


def random_links(n, degree, seed=0):
    rng = np.random.default_rng(seed)
    count = int(n * degree)
    return sparse.csr_array((rng.standard_normal(count), rng.integers(n, size=(2, count))), (n, n))


def with_dense_rows(n, rows):
    links = sparse.lil_array(random_links(n, 1.5))
    links[:rows] = np.random.default_rng(0).random((rows, n)) < 0.7
    return dominant(links.tocsr())


def shuffled(a, seed=0):
    order = np.random.default_rng(seed).permutation(a.shape[0])
    return sparse.csr_array(a)[order][:, order]


MATRICES = {
    "one": lambda: lattice(1),
    "diagonal": lambda: sparse.diags_array(np.arange(1.0, 30)),
    "chain": lambda: lattice(300),
    "square": lambda: lattice(23, 31),
    "cube": lambda: lattice(8, 9, 10),
    "vector field": lambda: sparse.kron(lattice(14, 15), np.eye(3) + 0.3),
    "pieces": lambda: sparse.block_diag([lattice(9, 9), lattice(1), lattice(40), lattice(5, 6)]),
    "random graph": lambda: dominant(random_links(900, 9)),
    "dense rows": lambda: with_dense_rows(700, 11),
    "dense": lambda: dominant(sparse.csr_array(np.random.default_rng(0).random((413, 413)))),
}


def factored(a, left_out=None, min_shift=0.0, **budget):
    a = sparse.csr_array(a)
    factor = SparseFactor(a.indptr, a.indices, **budget)
    factor.compute(a.data, left_out, min_shift)
    return factor


def noise(a, seed=1):
    return np.random.default_rng(seed).standard_normal(a.shape[0])


def energy_error(a, x, exact):
    return np.sqrt((x - exact) @ (a @ (x - exact)) / (exact @ (a @ exact)))


def as_matrix(function, n):
    return np.array([function(column) for column in np.eye(n)]).T


@pytest.mark.parametrize(("kind", "error"), [("complete", 1e-5), ("incomplete", 0.03)])
@pytest.mark.parametrize("name", MATRICES)
def test_a_solve_agrees_with_the_dense_one(name, kind, error):
    a = shuffled(MATRICES[name]())
    factor = factored(a, **KINDS[kind])
    assert (factor.kind, factor.shift) == (kind, 0.0)
    assert energy_error(a, factor.solve(noise(a)), np.linalg.solve(a.toarray(), noise(a))) < error


def test_random_patterns_and_masks_solve_the_kept_variables_alone():
    rng = np.random.default_rng(0)
    for seed in range(200):
        n = int(rng.integers(1, 150))
        a = sparse.csr_array(dominant(random_links(n, 30 * rng.random() ** 3, seed)))
        kept, v, exact = rng.random(n) < 2 * rng.random(), noise(a), np.zeros(n)
        part = a.toarray()[kept][:, kept]
        exact[kept] = np.linalg.solve(part, v[kept])
        factor = factored(a, ~kept)
        assert_allclose(
            factor.solve(np.where(kept, v, np.nan)), exact, atol=1e-5 * abs(exact).max()
        )
        assert_allclose(factor.multiply(np.where(kept, exact, np.nan)), v * kept, atol=1e-10)


@pytest.mark.parametrize("sides", [(100, 100), (120, 170), (150, 150), (16, 16, 16), (12, 20, 18)])
def test_the_operations_with_their_padding_are_near_those_of_superlu_s_minimum_degree(sides):
    a = shuffled(lattice(*sides))
    lu = splu(a.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    factor, margin = factored(a), 1.3 if len(sides) == 2 else 1.0
    assert factor.costs["operations"] < margin * (np.diff(lu.L.indptr) ** 2.0).sum()
    assert energy_error(a, factor.solve(noise(a)), lu.solve(noise(a))) < 1e-5


def test_a_dense_row_causes_no_fill():
    n = 50_000
    row = sparse.csr_array((np.ones(n), (np.zeros(n, int), np.arange(n))), (n, n))
    assert factored(shuffled(dominant(row + lattice(n)))).costs["entries"] < 16 * n


@pytest.mark.parametrize("kind", KINDS)
def test_the_units_of_the_variables_change_no_bit(kind):
    a = shuffled(lattice(20, 20))
    units = 2.0 ** np.random.default_rng(0).integers(-200, 200, 400)
    scaled = a.copy()
    scaled.data *= units[a.indices] * np.repeat(units, np.diff(a.indptr))
    x, y = factored(a, **KINDS[kind]), factored(scaled, **KINDS[kind])
    assert_array_equal(y.solve(units * noise(a)) * units, x.solve(noise(a)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("needed", [3e-5, 3e-3, 0.3, 30])
def test_the_shift_is_within_ten_times_the_least_that_makes_it_definite(needed, kind):
    links = lattice(12, 13) - 4 * sparse.eye_array(156)
    diagonal = -np.linalg.eigvalsh(links.toarray())[0] / (1 + needed)
    a = shuffled(links + diagonal * sparse.eye_array(156))
    factor = factored(a, **KINDS[kind])
    added = as_matrix(factor.multiply, 156) - a
    assert_allclose(added, added[0, 0] * np.eye(156), atol=1e-12)
    assert needed * diagonal < added[0, 0] < 10 * needed * diagonal
    again = factored(a, min_shift=factor.shift, **KINDS[kind])
    assert_array_equal(again.solve(noise(a)), factor.solve(noise(a)))


def singular():
    a = lattice(9, 10)
    return a - sparse.diags_array(a.sum(1))


def spoiled(value):
    a = sparse.lil_array(lattice(9, 10))
    a[3, 4] = a[4, 3] = a[50, 50] = value
    return a


AWKWARD = {
    "singular": singular,
    "negative": lambda: -lattice(9, 10),
    "no diagonal": lambda: sparse.csr_array(lattice(9, 10) - 4 * sparse.eye_array(90)),
    "a row of zeros": lambda: sparse.block_diag([lattice(9, 10), sparse.csr_array((1, 1))]),
    "all zeros": lambda: sparse.csr_array((7, 7)),
    "nan": lambda: spoiled(np.nan),
    "infinity": lambda: spoiled(np.inf),
    "huge entries": lambda: spoiled(1e9),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", AWKWARD)
def test_a_solve_is_linear_symmetric_and_positive_definite_whatever_the_matrix(name, kind):
    a = shuffled(AWKWARD[name]())
    factor = factored(a, **KINDS[kind])
    inverse = as_matrix(factor.solve, a.shape[0])
    rounding = 1e-11 * abs(inverse).max()
    assert_allclose(inverse, inverse.T, atol=rounding)
    assert_allclose(factor.solve(noise(a)), inverse @ noise(a), atol=rounding)
    np.linalg.cholesky(inverse)


def test_a_singular_matrix_is_solved_on_its_range():
    a = shuffled(singular())
    assert energy_error(a, factored(a).solve(a @ noise(a)), noise(a)) < 1e-5


@pytest.mark.parametrize("kind", KINDS)
def test_a_reused_analysis_gives_the_bits_of_a_fresh_one(kind):
    a = shuffled(lattice(30, 30))
    used, mask = factored(-a, noise(a, 2) > 0, **KINDS[kind]), noise(a, 3) > 1
    used.solve(np.full(900, np.nan))
    used.compute(a.data, mask)
    assert_array_equal(used.solve(noise(a)), factored(a, mask, **KINDS[kind]).solve(noise(a)))


@pytest.mark.parametrize("name", ["cube", "dense rows", "dense"])
def test_every_instruction_set_gives_the_same_bits(name, in_every_build):
    a = shuffled(MATRICES[name]())
    assert len({*in_every_build(lambda: factored(a).solve(noise(a)).tobytes())}) == 1


def test_a_shrinking_budget_is_kept_by_falling_back_a_kind_at_a_time():
    a, kinds = shuffled(lattice(10, 10, 10)), []
    for budget in np.geomspace(2e6, 1e3, 120):
        factor = factored(a, max_bytes=budget)
        kinds.append(factor.kind)
        assert factor.costs["peak_bytes"] <= budget
        assert energy_error(a, factor.solve(factor.multiply(noise(a))), noise(a)) < 0.03
    order = ["complete", "incomplete", "diagonal", "none"]
    assert kinds == sorted(kinds, key=order.index)
    assert set(kinds) == set(order)


def test_the_budget_of_operations_is_exact():
    a = shuffled(lattice(10, 10, 10))
    needed = factored(a).costs["operations"]
    assert factored(a, max_operations=needed).kind == "complete"
    assert factored(a, max_operations=needed - 1).kind == "incomplete"


@needs_proc
@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="The sanitizer reserves its memory.")
@pytest.mark.parametrize("analysed_first", [False, True])
def test_a_failure_of_malloc_falls_back(analysed_first):
    script = f"""
        import resource
        import numpy as np
        from cgcore_c.drivers.factors import SparseFactor

        n = 30_000  # Three chains of these strides have fronts of tens of megabytes.
        column = ((np.arange(n)[:, None] + [0, 1, -1, 31, -31, 967, -967]) % n).ravel()
        pattern = 7 * np.arange(n + 1), column.astype(np.intc), np.inf, np.inf
        value, v = np.tile([7.0, -1, -1, -1, -1, -1, -1], n), np.ones(n)
        factor = {analysed_first} and SparseFactor(*pattern)
        in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + 20_000_000, -1))
        factor = factor or SparseFactor(*pattern)
        factor.compute(value)
        print(factor.kind, abs(factor.solve(v) - 1).mean() < 0.05)
    """
    output = subprocess.check_output([sys.executable, "-c", textwrap.dedent(script)], text=True)
    assert output.split() == ["incomplete", "True"]
