"""Grids that are passed as flat vectors, and seeded grids of every shape and layout."""

import functools

import numpy as np
from counting import Box, reals, relative_case

from .fields import difference, dirichlet, nodes, smooth_noise

SIDES = {2: [16, 20, 24, 30, 32, 37, 40, 48, 50, 60, 64, 75, 80, 100], 3: [10, 12, 13, 15, 16, 20]}


def flattened(build, order):
    """Build a case, and return it with x as a real vector in C or Fortran order."""
    case = build()

    def flat(values):
        return reals(np.ravel(values, order)) if np.ndim(values) else values

    def fg(v):
        x = np.ascontiguousarray(v).view(case.x0.dtype).reshape(case.x0.shape, order=order)
        f, g = case.fg(np.ascontiguousarray(x))
        return f, flat(g)

    box = case.bounds and Box(*map(flat, case.bounds))
    return case._replace(fg=fg, x0=flat(case.x0), bounds=box)


def each_flattened(builders, order):
    return {name: functools.partial(flattened, build, order) for name, build in builders.items()}


def _load(kind, shape, field, rng):
    if kind == "uniform":
        return np.full(shape, 1.0 + field)
    if kind == "smooth":
        return smooth_noise(shape, 4, rng.integers(1000)) - 0.3
    if kind == "noise":
        return 5 * rng.standard_normal(shape)
    if kind == "sine":
        x, y, *_ = nodes(*shape)
        return np.full(shape, 3.0) * np.sin(np.pi * x * (1 + field)) * np.sin(2 * np.pi * y)
    point = np.zeros(shape)
    point[tuple(rng.integers(shape))] = 100
    return point


def random_grid(seed):
    """Up to three fields, stacked or interleaved, with random edges, loads and coefficients."""
    rng = np.random.default_rng(seed)
    axes = rng.choice([2, 2, 2, 3])
    shape, count = tuple(rng.choice(SIDES[axes], axes)), rng.choice([1, 1, 1, 2, 3])
    edges, axis = rng.choice(["fixed", "fixed", "free", "periodic"], axes), rng.choice([0, -1])
    kind = rng.choice(["uniform", "smooth", "noise", "point", "sine"])
    loads = 0.01 * np.array([_load(kind, shape, field, rng) for field in range(count)])
    contrast = rng.choice([1.0, 1.0, 10.0])
    links = [difference(loads[0], k, edge).shape for k, edge in enumerate(edges)]
    weights = [
        [
            stiffness * rng.choice([1, 1, 1, 5]) * contrast ** smooth_noise(link, 5, seed)
            for link in links
        ]
        for stiffness in rng.choice([1, 1, 3, 10], count)
    ]

    def arranged(u):
        return np.ascontiguousarray(np.moveaxis(u, 0, axis) if count > 1 else u[0])

    def fg(x):
        u = np.moveaxis(x, axis, 0) if count > 1 else x[None]
        mass, cube = 2e-4 * (u + u.sum(0)), 1e-4 * u * u * u
        f, g = np.vdot(u, mass / 2 + cube / 4 - loads), mass + cube - loads
        for field in range(count):
            energy, pull = dirichlet(u[field], edges, weights[field])
            f += energy
            g[field] += pull
        return f, arranged(g)

    starts = [0 * loads] * 3 + [1 + 0 * loads, rng.random(loads.shape)]
    return relative_case(seed, fg, arranged(starts[rng.integers(5)]), cut=1e-6)
