"""Each option has its effect, is checked, and works with the others."""

import random
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import START, Recorded, assert_same_solve, gradient, never, rosenbrock, value

import cgcore
from cgcore._options.methods import SEARCHES
from cgcore._options.table import OPTIONS, applies


def solve(fun=rosenbrock, **options):
    return cgcore.minimize(fun, START, jac=True, **options)


def steps(result):
    return np.linalg.norm(np.diff(result.allvecs, axis=0), axis=1)


@pytest.mark.parametrize("method", ["auto", "hz"])
@pytest.mark.parametrize(
    ("name", "limit", "measure"),
    [
        ("gtol", 1e-2, lambda r: r.history.gnorm),
        ("grtol", 1e-3, lambda r: r.history.gnorm / np.max(np.abs(gradient(r.allvecs[0])))),
        ("f_target", 0.5, lambda r: r.history.f),
        ("xtol", 1e-2, steps),
        ("ftol", 1e-4, lambda r: -np.diff(f := [*map(value, r.allvecs)]) / np.maximum(f[:-1], 1)),
    ],
)
def test_a_stopping_test_ends_the_solve_when_it_first_holds(name, limit, measure, method):
    result = solve(method=method, history=True, return_all=True, **{"gtol": 0, name: limit})
    assert (result.success, result.status, result.reason) == (True, 0, name)
    assert list(np.flatnonzero(measure(result) <= limit)) == [result.nit - 1]


@pytest.mark.parametrize("norm", [1, 2, 3.5, np.inf, -np.inf])
def test_norm(norm):
    result = solve(norm=norm, gtol=1e-3)
    assert result.gnorm == pytest.approx(np.linalg.norm(result.jac, norm))
    assert result.gnorm <= 1e-3


@pytest.mark.parametrize(
    ("base", "change"),
    [
        ({}, {"memory": 0}),
        ({}, {"memory": 1}),
        ({}, {"line_search": "exact"}),
        ({"method": "prp+", "line_search": "armijo"}, {"c1": 0.45}),
        ({}, {"c2": 0.01}),
        ({"method": "prp+", "line_search": "armijo"}, {"shrink": 0.3}),
        ({"method": "prp+", "line_search": "armijo"}, {"nonmonotone": 5}),
        ({"method": "fr"}, {"direction": "projected"}),
        ({"method": "fr"}, {"restart": "powell"}),
        ({"method": "fr"}, {"accelerate": True}),
        ({"method": "fr", "restart": "powell"}, {"psi": 5.0}),
        ({"method": "fr", "restart": "periodic"}, {"restart_period": 3}),
        ({"method": "dl"}, {"t": 1.0}),
        ({"method": "chen-du-prp"}, {"mu": 2.0}),
        ({"method": "hz"}, {"eta": 1e6}),
        ({"method": "yt+"}, {"rho": 0.1}),
        *(({"method": "scaled-ba1"}, {weight: 0.9}) for weight in "uvw"),
    ],
    ids=str,
)
def test_option_changes_the_path(base, change):
    plain, changed = solve(maxiter=20, **base), solve(maxiter=20, **base, **change)
    assert not np.array_equal(plain.x, changed.x)
    assert changed.fun < value(np.array(START))


@pytest.mark.parametrize("method", ["auto", "prp+", "sun-liu"])
def test_initial_step_and_max_step_are_lengths(method):
    fun = Recorded(rosenbrock)
    result = solve(
        fun, method=method, initial_step=0.01, max_step=0.05, return_all=True, maxiter=50
    )
    assert np.linalg.norm(fun.points[1] - START) == pytest.approx(0.01)
    assert np.max(steps(result)) == pytest.approx(0.05)


def test_threads_change_no_bit():
    problem = cgcore.problems.get("ext-rosenbrock", n=200_000)
    one, two = (cgcore.minimize(problem, problem.x0, threads=n, maxiter=4) for n in (1, 2))
    assert_same_solve(one, two)


def test_history_describes_each_iteration():
    options = {"method": "fr", "restart": "periodic", "restart_period": 2, "maxiter": 600}
    options["line_search"] = "armijo"
    result = solve(history=True, return_all=True, gtol=0, **options)
    history, g = result.history, np.array([gradient(x) for x in result.allvecs])
    assert list(history) == ["f", "gnorm", "step", "beta", "slope", "nfev", "restarted"]
    assert {len(column) for column in history.values()} == {result.nit}
    assert_array_equal(history.gnorm, np.max(np.abs(g[1:]), axis=1))
    assert (history.nfev[-1], history.restarted.sum()) == (result.nfev, result.stats.nrestart)
    d = np.diff(result.allvecs[:5], axis=0) / history.step[:4, None]
    assert_allclose(history.slope[:4], np.sum(g[:4] * d, axis=1))
    assert_allclose(history.beta[:3], [0, g[1] @ g[1] / (g[0] @ g[0]), 0])
    assert solve().history is None


def test_disp_prints_a_summary_and_progress_a_bar(capsys):
    assert_same_solve(solve(progress=True), result := solve())
    output, bar = capsys.readouterr()
    assert output == "" and f"cgcore: {result.nit}it" in bar
    solve(disp=True)
    output, bar = capsys.readouterr()
    assert output.startswith(result.message) and f"Iterations: {result.nit}\n" in output
    assert bar == ""


def test_progress_without_tqdm_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    with pytest.raises(ImportError, match="pip install tqdm"):
        solve(never, progress=True)


@pytest.mark.parametrize("name", OPTIONS)
def test_nonsense_is_refused_by_name(name):
    for bad in np.nan, -2.5j, {}, "", [[1], [2, 3]], np.zeros(3):
        if name == "constraints" and isinstance(bad, dict):  # SciPy takes it for none.
            continue
        with pytest.raises((ValueError, TypeError), match=name):
            solve(never, **{name: bad})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"maxitr": 5}, "Did you mean 'maxiter'"),
        ({"line_search": "strong_wolfe"}, "Did you mean 'strong-wolfe'"),
        ({"gtol": -1}, "gtol must be a number >= 0"),
        ({"maxiter": 1.5}, "maxiter must be an integer"),
        ({"maxiter": True}, "maxiter must be an integer"),
        ({"memory": 10**400}, "memory must be an integer from"),
        ({"threads": 0}, "threads must be"),
        ({"c1": 0.5, "c2": 0.4}, "c1 must be less than c2"),
        ({"method": "sun-liu", "t": 1}, "> 1 for sun-liu"),
        ({"method": "fr", "t": 1}, "'fr' does not use t"),
        ({"method": "fr", "memory": 3}, "does not use memory"),
        ({"shrink": 0.5}, "does not use shrink"),
        ({"method": "fr", "psi": 0.5}, "only with restart='powell'"),
        ({"checkpoint_every": 5}, "only with the option checkpoint"),
    ],
)
def test_a_bad_option_says_what_is_accepted(options, words):
    solve(maxiter=1)  # A remembered 1 must not let True through.
    with pytest.raises(ValueError, match=words):
        solve(never, **options)


@pytest.mark.parametrize("seed", range(60))
def test_options_work_together(seed):
    rng = random.Random(seed)
    choices = {
        "line_search": list(SEARCHES),
        "restart": ["none", "powell", "periodic"],
        "memory": [0, 2],
        "direction": ["standard", "projected"],
        "nonmonotone": [4],
        "accelerate": [True],
        "max_step": [0.3],
        "norm": [1, 2],
        "maxfev": [40],
        "preconditioner": [[1, 2, 3, 4], np.eye(4) + 0.1, lambda g: 0.01 * g],
    }
    method, options = rng.choice([rng.choice(cgcore.METHODS), "auto"]), {"maxiter": 60}
    for name, values in choices.items():
        if rng.random() < 0.5 and applies(name, method, options):
            options[name] = rng.choice(values)
    result = solve(method=method, **options)
    assert result.fun == value(result.x) < value(np.array(START))
    assert_array_equal(result.jac, gradient(result.x))
    assert result.success == (result.gnorm <= 1e-5) or result.status == 1
    watched = solve(method=method, history=True, return_all=True, callback=len, **options)
    assert_same_solve(watched, result)
