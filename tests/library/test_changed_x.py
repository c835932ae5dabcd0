"""Callers of the legacy routines who clip, normalise or wrap x, as the originals let them."""

import itertools

import numpy as np
import pytest
import scipy.optimize
from linking import Original, Setulb, call, needs_original
from numpy.testing import assert_allclose
from stored_workspaces import step_elsewhere

N = 20
RANDOM = np.random.default_rng(0)
MATRIX = np.cov(RANDOM.normal(size=(N, 2 * N))) * N
TARGET, WEIGHTS = 2 * RANDOM.normal(size=N), np.linspace(1, 30, N)
START = np.linspace(0.1, 0.9, N)
SILENT = np.array([-1, 0], np.intc)


def quotient(x):
    f = x @ MATRIX @ x / (x @ x)
    return f, 2 * (MATRIX @ x - f * x) / (x @ x)


def springs(x):
    gaps = np.diff(x) - TARGET[1:]
    forces = WEIGHTS[1:] * (gaps + gaps**3)
    return WEIGHTS[1:] @ (gaps**2 / 2 + gaps**4 / 4), -np.diff(forces, prepend=0, append=0)


def rotors(x):
    gaps = np.diff(x, prepend=0) - TARGET
    return WEIGHTS @ (1 - np.cos(gaps)), -np.diff(WEIGHTS * np.sin(gaps), append=0)


def capped(x):
    g = 2 * WEIGHTS * (x - TARGET)
    return WEIGHTS @ (x - TARGET) ** 2, g * ((x < 1) | (g > 0))


def rosenbrock(x):
    return scipy.optimize.rosen(x), scipy.optimize.rosen_der(x)


# The objective, the caller's change, and the least value.
HARMLESS = {
    "normalised": (quotient, lambda x: x / np.linalg.norm(x), np.linalg.eigvalsh(MATRIX)[0]),
    "recentred": (springs, lambda x: x - x[0], 0.0),
    "wrapped": (rotors, lambda x: x % (2 * np.pi), 0.0),
}
CLIPPED = capped, lambda x: np.minimum(x, 1), capped(np.minimum(TARGET, 1))[0]
BOUNDED = {
    "simplex": (quotient, lambda x: x / x.sum(), 1e-8, 1.0),
    "float32": (rosenbrock, lambda x: x.astype(np.float32), -1.0, 0.7),
}


class Changer:
    """An objective that changes x at trials, at iterates or at both, and remembers its points."""

    def __init__(self, fg, change, when):
        self.fg, self.change, self.when, self.seen = fg, change, when, {}

    def __call__(self, x):
        if self.when != "iterates":
            x[:] = self.change(x)
        f, g = self.fg(x)
        self.seen[x.tobytes()] = f
        return f, g

    def at_iterate(self, x):
        if self.when != "trials":
            x[:] = self.change(x)


def by_setulb(objective, *bounds, kind=Setulb, step=Setulb.step):
    caller = kind(objective, START, 10, *bounds, factr=1e5)
    while step(caller):
        assert caller.calls < 2000
        if caller.task == "NEW_X":
            objective.at_iterate(caller.x)
    return caller.task.startswith("CONV"), caller.x, float(caller.f), caller.calls


def by_lbfgs(objective):
    x, f, g, iflag, calls = START.copy(), np.array(0.0), np.empty(N), np.array(0, np.intc), 0
    diag, w, asks = np.full(N, 0.03), np.empty(11 * N + 10), objective.when != "trials"
    while not calls or (iflag > 0 and calls < 2000):
        if iflag == 2:
            objective.at_iterate(x)
        else:
            (f[...], g[:]), calls = objective(x), calls + 1
        call("lbfgs", N, 5, x, f, g, asks, diag, SILENT, 1e-6, 1e-16, w, iflag)
    return iflag == 0, x, float(f), calls


def by_cgfam(objective):
    x, f, g, iflag, calls = START.copy(), np.array(0.0), np.empty(N), np.array(0, np.intc), 0
    d, gold, w = np.empty((3, N))
    while not calls or (iflag > 0 and calls < 2000):
        finish = bool(iflag == 2 and abs(g).max() < 1e-5)
        if iflag != 2:
            (f[...], g[:]), calls = objective(x), calls + 1
        elif not finish:
            objective.at_iterate(x)
        call("cgfam", N, x, f, g, d, gold, SILENT, 0.0, w, iflag, 0, 3, finish)
    return iflag == 0, x, float(f), calls


@pytest.mark.parametrize("when", ["trials", "iterates", "both"])
@pytest.mark.parametrize("name", HARMLESS)
@pytest.mark.parametrize("solve", [by_setulb, by_lbfgs, by_cgfam])
def test_a_change_that_leaves_f_alone_keeps_the_speed_of_the_method(solve, name, when):
    fg, change, least = HARMLESS[name]
    converged, x, f, calls = solve(objective := Changer(fg, change, when))
    assert converged and objective.seen[x.tobytes()] == f
    assert_allclose(f, least, atol=1e-7)
    if when != "iterates":
        assert_allclose(change(x), x, atol=1e-14)
    unchanged = solve(Changer(fg, lambda x: x, when))[3]
    assert calls <= (2.5 if when == "trials" else 5) * unchanged  # A changed iterate is evaluated.


@pytest.mark.parametrize("when", ["trials", "iterates", "both"])
def test_a_caller_who_clips_reaches_the_least_value_under_the_cap(when):
    converged, x, f, _ = by_setulb(objective := Changer(*CLIPPED[:2], when))
    assert converged and objective.seen[x.tobytes()] == f
    assert_allclose(f, CLIPPED[2], rtol=1e-6)


@needs_original
@pytest.mark.parametrize("name", BOUNDED)
def test_a_bound_that_the_caller_rounds_stays_active_as_in_the_original(require, name):
    require("lbfgsb-examples_driver1_77")
    fg, change, *bounds = BOUNDED[name]
    converged, x, f, calls = by_setulb(objective := Changer(fg, change, "trials"), *bounds)
    *_, original_calls = by_setulb(Changer(fg, change, "trials"), *bounds, kind=Original)
    assert converged and objective.seen[x.tobytes()] == f and calls < 2 * original_calls
    assert_allclose(np.clip(x - fg(x)[1], *bounds), x, atol=1e-3)


def test_a_caller_who_keeps_leaving_the_box_gets_a_failure_at_a_point_it_has_seen():
    objective = Changer(quotient, lambda x: 3 * x / np.linalg.norm(x), "trials")
    converged, x, f, _ = by_setulb(objective, -0.3, 0.3)
    assert not converged and objective.seen[x.tobytes()] == f


@pytest.mark.parametrize("when", ["trials", "iterates"])
def test_a_changed_x_is_adopted_by_a_solve_that_has_only_its_workspace(when):
    fg, change, least = HARMLESS["wrapped"]
    converged, x, f, _ = by_setulb(objective := Changer(fg, change, when), step=step_elsewhere)
    assert converged and objective.seen[x.tobytes()] == f
    assert_allclose(f, least, atol=1e-7)


def test_the_start_is_the_x_of_the_first_evaluation():
    caller = Setulb(Changer(lambda x: (x @ x, 2 * x), np.zeros_like, "trials"), [3, 4]).solve()
    assert caller.task.startswith("CONV") and caller.calls == 1 and not caller.x.any()


@pytest.mark.parametrize("index", [0, 7, 8, 15, N - 1])
def test_a_change_to_the_last_bit_of_any_variable_is_noticed(index):
    caller = Setulb(springs, START)
    while caller.task != "NEW_X":
        caller.step()
    caller.x[index] = np.nextafter(caller.x[index], 9)
    changed = caller.x.copy()
    assert caller.step() and caller.task == "FG_LNSRCH" and (caller.x == changed).all()


def test_changes_of_sign_and_of_order_are_noticed():
    for i, j in itertools.combinations(range(N), 2):
        for flips in False, True:
            caller = Setulb(springs, START)
            while caller.task != "NEW_X":
                caller.step()
            caller.x[[i, j]] = -caller.x[[i, j]] if flips else caller.x[[j, i]]
            changed = caller.x.copy()
            assert caller.step() and (caller.x == changed).all()


def test_an_objective_that_changes_at_an_iterate_is_the_one_minimised():
    caller = Setulb(rosenbrock, START, factr=1e7)
    while caller.task != "NEW_X" or caller.isave[29] < 5:
        caller.step()
    caller.fg = lambda x: (1e3 + x @ x, 2 * x)
    caller.f[...], caller.g[:] = caller.fg(caller.x)
    assert caller.solve().task.startswith("CONV")
    assert_allclose(caller.x, 0, atol=1e-5)


def test_a_trial_that_the_caller_makes_infinite_is_never_the_answer():
    def spoil(x):
        return np.where(x < 0, np.inf, x)

    caller = Setulb(Changer(lambda x: (np.exp(-x).sum(), np.ones(1)), spoil, "trials"), [1.0])
    assert caller.solve().task.startswith("ABNORMAL") and np.isfinite(caller.x).all()
