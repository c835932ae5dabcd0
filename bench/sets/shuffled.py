"""The sparse problems with their variables in a random order, so that no grid is left to find."""

import numpy as np
from counting import Box, relative_case
from scipy import sparse

from . import graphs, meshes

PROBLEMS = {build.__name__.replace("_", "-"): build for build in meshes.ALL + graphs.ALL}


def with_pattern(name, *size):
    """Return the case, and its pattern as (rows, columns)."""
    problem = PROBLEMS[name](*size)
    order = np.random.default_rng(0).permutation(problem.x0.size)
    place = np.argsort(order)

    def fg(x):
        f, g = problem.fg(x[place])
        return f, g[order]

    bounds = problem.bounds and Box(
        *(np.broadcast_to(side, order.shape)[order] for side in problem.bounds)
    )
    entries = sparse.coo_array(problem.pattern)
    pattern = place[entries.row], place[entries.col]
    return relative_case(name, fg, problem.x0[order], bounds, problem.cut), pattern


def case(name):
    return with_pattern(name)[0]
