"""A checkpoint of every format opens whole, and its solve goes on to the minimum."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from objectives import gradient, lever, membrane, rosenbrock, value

from cgcore import Solver
from cgcore._solve import saving

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("name", ["auto.npz", "named.npz", "differences.npz", "auto.pickle"])
def test_files_of_version_1_open_whole_and_converge(name):
    file = DATA / "version-1" / name
    solver = Solver.load(file) if file.suffix == ".npz" else pickle.loads(file.read_bytes())
    assert solver.stats.nit == len(solver.result.history.f) == 5
    assert solver.f == pytest.approx(value(solver.x))
    assert_allclose(solver.g, gradient(solver.x), atol=1e-4)
    result = solver.run(value, None if name == "differences.npz" else gradient)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-3)


@pytest.mark.parametrize("version", [1, 2])
def test_the_stored_pairs_of_a_large_solve_are_kept(version):
    loaded = Solver.load(DATA / f"version-{version}" / "large.npz")
    with np.load(DATA / "version-1" / "large.npz") as stored:
        s, y, d = stored["s"], stored["y"], stored["d"]
    arrays = saving.capture(loaded._session).arrays
    assert_allclose([arrays["s"], arrays["y"]], [s, y], rtol=1e-3)
    assert_allclose(loaded.d, d, rtol=1e-3)
    assert loaded.run(rosenbrock, True).success


@pytest.mark.parametrize("name", ["bounded", "grid", "confirming"])
@pytest.mark.parametrize("version", [3, 4, 5])
def test_files_of_later_versions_open_whole_and_converge(version, name):
    solver = Solver.load(DATA / f"version-{version}" / f"{name}.npz")
    fg = membrane if name == "grid" else rosenbrock
    assert solver.stats.nit >= 4 and solver.f == pytest.approx(fg(solver.x)[0])
    assert (solver.stats.metric == "grid") == (name == "grid")
    result = solver.run(fg, True)
    assert result.success and result.stats.nactive == (2 if name == "bounded" else 0)
    expected = {"bounded": [0.5, 0.25, 0.5, 0.25], "grid": 1, "confirming": 1}[name]
    assert_allclose(result.x, expected, atol=1e-3)


@pytest.mark.parametrize("name", ["full", "sparse", "constrained"])
def test_files_with_the_parts_of_version_5_go_on_to_a_minimum(name):
    solver = Solver.load(DATA / "version-5" / f"{name}.npz", maxiter=None, gtol=None)
    assert solver.f == pytest.approx(rosenbrock(solver.x)[0])
    result = solver.run(rosenbrock, True)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-3)


def test_a_file_of_version_2_from_amid_the_shaking_ends_at_the_same_minimum():
    solver = Solver.load(DATA / "version-2" / "shaking.npz")
    before = solver.x
    assert solver.run(lever, True, gtol=1e-5).reason in ("gtol", "precision")
    assert_allclose(solver.x, before, rtol=1e-6)
    assert solver.f <= lever(before)[0]
