"""Bounded problems on one axis whose active set has many short stretches.

The tests use them too, so they stand outside `sets`, which needs the benchmarks' packages.
"""

import numpy as np
from counting import Box
from scipy import ndimage


def string():
    force = np.random.default_rng(0).normal(-0.002, 0.01, 8000)

    def fg(u):
        tension = -np.diff(np.pad(u, 1), 2)
        return u @ (tension / 2 - force), tension - force

    return fg, np.ones(force.size), Box(0.0)


def cable():
    ground = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=4000), 5)

    def fg(u):
        rises = np.diff(u)
        lengths = np.hypot(1, rises)
        return lengths.sum() + 1e-3 * u.sum(), 1e-3 - np.diff(np.pad(rises / lengths, 1))

    return fg, np.ones(ground.size), Box(ground)


def isotonic_dual():
    data = np.linspace(0, 10, 4000) + np.random.default_rng(0).normal(size=4000)

    def fg(u):
        fit = data - np.diff(np.pad(u, 1))
        return fit @ fit / 2, np.diff(fit)

    return fg, np.zeros(data.size - 1), Box(0.0)


ALL = [string, cable, isotonic_dual]
