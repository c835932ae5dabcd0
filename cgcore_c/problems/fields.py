"""Starts and bounds on the inner nodes of a square grid, as flat vectors."""

import math
from collections.abc import Callable

import numpy as np

from cgcore_c.problems.starts import Start, Vector, grid


def distance_to_edge(n: int) -> Vector:
    """Return each node's distance to the nearest edge of the unit square."""
    t = grid(math.isqrt(n))
    nearest = np.minimum(t, t[::-1])
    distances: Vector = np.minimum.outer(nearest, nearest)
    return distances.ravel()


def half_wave(n: int) -> Vector:
    """Return max(sin(2 pi s), 0), where s runs along the first axis."""
    side = math.isqrt(n)
    return np.repeat(np.maximum(np.sin(2 * np.pi * grid(side)), 0), side)


def hollow(n: int) -> Vector:
    """Return minus the squared distance to the edge."""
    x = distance_to_edge(n)
    x *= x
    x *= -1
    return x


def dome(n: int) -> Vector:
    """Return 5/6 of the root of the distance to the edge."""
    x = distance_to_edge(n)
    np.sqrt(x, out=x)
    x *= 5 / 6
    return x


def between_edges(edge: Callable[[float, float], float]) -> Start:
    """Return the start that averages the linear interpolants of edge(s, t) along the two axes."""

    def start(n: int) -> Vector:
        x = np.empty((math.isqrt(n),) * 2)
        t = grid(len(x))
        top, bottom = (np.array([edge(end, along) for along in t]) for end in (0, 1))
        for row, s in zip(x, t, strict=True):
            row[:] = ((1 - s) * top + s * bottom + (1 - t) * edge(s, 0) + t * edge(s, 1)) / 2
        return x.ravel()

    return start


def within_distance_to_edge(n: int) -> tuple[Vector, Vector]:
    """Return the bounds of a function that is 0 on the edges and has slopes of at most 1."""
    upper = distance_to_edge(n)
    return -upper, upper


def nonnegative(n: int) -> tuple[float, float]:
    """Return the bounds x >= 0."""
    return 0.0, math.inf
