"""Print digests of the kernels' outputs, for comparison between machines.

The inputs use + - * / and sums in order, so their bits depend on neither libm nor BLAS.
"""

import hashlib
import itertools
import math

import numpy as np
import pinned
from energies import EDGES, laplacian

import cgcore
from cgcore import kernels
from cgcore_c.drivers.grids import GridMetric

LENGTHS = [*range(1, 71), 1023, 1025, 5000, 100_003]
SHAPES = [(n,) for n in (*range(16, 80), 719, 2809, 3127, 4096)]
SHAPES += [(5 + i, 37 - i) for i in range(17)] + [(100, 53), (5, 7, 6), (9, 8, 2), (5, 5, 5, 5)]
SOLVES = [
    {},
    {"memory": 0},
    {"memory": 5, "norm": 2},
    {"memory": 7, "confirm": True},
    {"preconditioner": "callable"},
    {"norm": -math.inf},
    {"method": "hz", "direction": "projected"},
    {"method": "prp+", "accelerate": True, "preconditioner": "diagonal"},
]
BOUNDED_SOLVES = [options for options in SOLVES if "preconditioner" not in options]


def noise(*shape):
    return np.random.default_rng(shape).random(shape) - 0.5


def show(label, *outputs):
    numbers = np.concatenate([np.ravel(output) for output in outputs], dtype="<f8")
    assert np.isfinite(numbers).all(), label
    print(*label, hashlib.sha256(numbers.tobytes()).hexdigest()[:16])


def show_vector_kernels(n):
    g, g0, d = noise(3, n)
    show(("dot", n), kernels.dot(g, d), kernels.dot(g, g))
    show(("beta", n), [kernels.beta(name, g, g0, d, 0.7, 1.0, 2.0) for name in cgcore.METHODS])
    for form in "standard", "projected":
        show((form, n), kernels.update_direction(d, g, 0.3, form), d)


def show_search(search):
    x = noise(38)
    found = kernels.line_search(pinned.valley, x, -pinned.valley(x)[1], search)
    show(("line_search", search), found.step, found.fun, found.x, found.nfev)


def show_grid_kernels(shape):
    metric, (v, scales, *moves) = GridMetric(shape), noise(8, *shape)
    for edges in range(len(EDGES)):
        both_ways = [metric.transform(v.ravel(), [edges] * 3, way) for way in (True, False)]
        show(("transform", shape, edges), *both_ways)
    changes = [(1 + scales) * s + laplacian(s, EDGES[1 : 1 + len(shape)]) for s in moves]
    misfits = [metric.learn(s.ravel(), y.ravel()) for s, y in zip(moves, changes, strict=True)]
    show(("metric", shape), misfits, metric.apply(v.ravel()))


def show_solve(objective, n, options):
    print(objective, n, options, *pinned.fingerprint(pinned.solve(objective, n, options)))


for n in LENGTHS:
    show_vector_kernels(n)
for search in pinned.SEARCHES:
    show_search(search)
for shape in SHAPES:
    show_grid_kernels(shape)
# The passes over the pairs and under bounds are reached only through solves.
for options, n in itertools.product(SOLVES, [*range(1, 35), 2500, 8100]):
    show_solve("bowl", n, {"maxiter": 15, **options})
for options, objective in itertools.product(SOLVES, pinned.OBJECTIVES):
    show_solve(objective, 38, {"maxiter": 60, **options})
for options, n in itertools.product(BOUNDED_SOLVES, (2, 38, 2500)):
    show_solve("valley", n, {"maxiter": 30, "bounds": (-1.0, 0.9), **options})
for bounds, n in itertools.product((None, (-1.0, 0.9)), (38, 1030)):
    full = {"memory": "full", "metric": "diagonal", "gtol": 0, "threads": 3}
    show_solve("valley", n, {"maxiter": 45, "bounds": bounds, **full})
for options in SOLVES:
    show_solve("bowl", 250_006, {"maxiter": 4, "threads": 3, **options})
