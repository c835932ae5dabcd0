"""The examples reach their known answers."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

EXAMPLES = Path(__file__).parents[1] / "examples"


def load(name, run_name=None):
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name=run_name))


@pytest.mark.parametrize("method", ["auto", "hz"])
def test_logistic_regression_matches_scikit_learn(method):
    example = load("logistic_regression")
    data = example.load()
    result = example.fit(*data, method=method)
    assert result.success
    assert_allclose(result.x, example.fit_with_scikit_learn(*data), atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["auto", "mdl+"])
def test_lennard_jones_cluster_relaxes_to_the_icosahedron(method, seed):
    result = load("lennard_jones").relax(seed, method=method)
    assert result.success
    assert result.x.shape == (13, 3)
    assert_allclose(result.fun, -44.326801, atol=5e-7, rtol=0)


@pytest.mark.parametrize("method", ["hz", "prp+"])
def test_poisson_solve_cuts_the_minimal_surface_iterations_five_times(method):
    example = load("minimal_surface")
    plain = example.span(method=method)
    preconditioned = example.span(method=method, preconditioner=example.solve_poisson)
    for result in plain, preconditioned:
        assert result.success
        assert np.max(np.abs(result.x - example.scherk(63)[1:-1, 1:-1])) < 1e-3
    assert 5 * preconditioned.nit <= plain.nit


def test_sparse_metric_cuts_the_calls_on_a_scikit_fem_mesh():
    example = load("finite_elements")
    basis = example.l_shape(4)
    plain = example.inflate(basis, metric="diagonal")
    found, given = example.inflate(basis), example.inflate(basis, give_pattern=True)
    for result in found, given:
        assert result.success
        assert_allclose(result.x, plain.x, atol=1e-6)
    assert 4 * given.nfev < 1.5 * found.nfev < plain.nfev


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("logistic_regression", "largest difference"),
        ("lennard_jones", "energy -44.326801"),
        ("minimal_surface", "preconditioned: "),
    ],
)
def test_example_runs_as_a_script(name, expected, capsys):
    load(name, run_name="__main__")
    assert expected in capsys.readouterr().out
