"""Small objectives, and comparisons of results, that the tests of the interface share."""

import contextlib
import os
import signal
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

START = (-1.2, 1.0, -0.5, 0.8)
LEVER_START = (1.0, 2.0, 3.0)


def value(x):
    """Rosenbrock's function of pairs, whose only minimiser is all ones."""
    return np.sum(100 * (x[1::2] - x[::2] ** 2) ** 2 + (1 - x[::2]) ** 2)


def gradient(x):
    valley = x[1::2] - x[::2] ** 2
    g = np.empty_like(x)
    g[::2], g[1::2] = -400 * x[::2] * valley - 2 * (1 - x[::2]), 200 * valley
    return g


def rosenbrock(x):
    return value(x), gradient(x)


def lever(x):
    """A bowl so stiff across one plane that a last digit of x moves the gradient by 1e-4."""
    gap = (x[0] - 0.3) + np.e * (x[1] - 0.7) + np.pi * (x[2] - 0.9) - 1e-17 * np.sqrt(2)
    pull = x - [0.3, 0.7, 0.9]
    return (3e11 * gap * gap + sum(pull**2)) / 2, 3e11 * gap * np.array([1, np.e, np.pi]) + pull


def levers(x):
    f, g = zip(*map(lever, x.reshape(-1, 3)), strict=True)
    return sum(f), np.concatenate(g)


def never(*arguments):
    raise AssertionError("Bad input must be refused before any evaluation.")


def exit_in_a_child(x, parent):
    return value(x) if os.getpid() == parent else os._exit(1)


class Recorded:
    """A function that keeps a copy of each point, and may raise at one call."""

    def __init__(self, function, fail_at=None, error=None):
        self.function, self.fail_at, self.error = function, fail_at, error
        self.points = []

    def __call__(self, x):
        self.points.append(x.copy())
        if len(self.points) == self.fail_at:
            raise self.error
        return self.function(x)


@contextlib.contextmanager
def stopped_by_ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs lack it.
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            yield
    finally:
        timer.cancel()
        timer.join()
        signal.signal(signal.SIGINT, previous)


def assert_same_solve(result, expected):
    for name in "x", "fun", "jac", "reason":
        assert_array_equal(result[name], expected[name], err_msg=name)
    assert {**result.stats, "seconds": 0} == {**expected.stats, "seconds": 0}


def membrane(u):
    """A membrane on a grid, held at 1 around its edges."""
    p = np.pad(u - 1, 1)
    pull = 4 * p[1:-1, 1:-1] - p[2:, 1:-1] - p[:-2, 1:-1] - p[1:-1, 2:] - p[1:-1, :-2]
    return np.sum((u - 1) * pull / 2 + (u - 1) ** 4), pull + 4 * (u - 1) ** 3
