"""plot_convergence."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.optimize
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import cgcore

pytestmark = pytest.mark.filterwarnings("error")


def solve(id="ext-rosenbrock", **options):
    problem = cgcore.problems.get(id, 20)
    return cgcore.minimize(problem, problem.x0, **{"history": True} | options)


@pytest.mark.parametrize("against", ["iterations", "calls"])
def test_the_curves_are_the_histories(against, tmp_path):
    results = {name: solve(method=name) for name in ("auto", "hz")}
    upper, lower = cgcore.plot_convergence(results, tmp_path / "c.png", against=against)
    for result, f, gnorm in zip(results.values(), upper.lines, lower.lines, strict=True):
        history = result.history
        counts = history.nfev if against == "calls" else np.arange(1, result.nit + 1)
        assert_array_equal(f.get_data(), [counts, history.f])
        assert_array_equal(gnorm.get_data(), [counts, history.gnorm])
        assert f.get_color() == gnorm.get_color()
    assert [text.get_text() for text in upper.get_legend().get_texts()] == ["auto", "hz"]
    assert upper.get_yscale() == lower.get_yscale() == "log"
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_a_minimum_far_from_zero_is_subtracted_alike_from_all_curves():
    short, long = solve("hager", maxiter=3), solve("hager")
    upper, _ = cgcore.plot_convergence([short, long], axes=Figure().subplots(1, 2))
    assert_array_equal(upper.lines[0].get_ydata(), short.history.f - long.history.f.min())
    assert (upper.get_ylabel(), upper.get_xlabel()) == ("f - lowest f", "iteration")


def test_without_a_file_or_axes_pyplot_has_the_figure():
    plt.switch_backend("agg")
    problem = cgcore.problems.get("mgh-beale")
    options = {"jac": True, "method": cgcore.scipy_method, "options": {"history": True}}
    upper, _ = cgcore.plot_convergence(scipy.optimize.minimize(problem, problem.x0, **options))
    assert upper.figure is plt.gcf() and upper.get_legend() is None
    plt.close()


@pytest.mark.parametrize("maxiter", [0, 1])
def test_the_shortest_solves_are_drawn(maxiter, tmp_path):
    upper, _ = cgcore.plot_convergence(solve(maxiter=maxiter), tmp_path / "c.svg")
    assert len(upper.lines[0].get_xdata()) == maxiter


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (lambda: {"results": solve(history=False)}, ValueError, "history=True"),
        (lambda: {"results": {"b": solve(history=False)}}, ValueError, "'b' has no history"),
        (lambda: {"results": []}, ValueError, "empty"),
        (lambda: {"results": solve().history}, TypeError, "what minimize returns"),
        (lambda: {"results": cgcore.Solver([1.0])}, TypeError, "Solver's result"),
        (lambda: {"results": solve(), "against": "seconds"}, ValueError, "no times"),
        (lambda: {"results": solve(), "path": "c.jpg"}, ValueError, ".png"),
        (lambda: {"results": solve(), "axes": Figure().subplots()}, ValueError, "two Axes"),
    ],
)
def test_bad_input_names_its_cause(arguments, error, words):
    with pytest.raises(error, match=words):
        cgcore.plot_convergence(**arguments())


def test_a_missing_matplotlib_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        cgcore.plot_convergence(solve())
