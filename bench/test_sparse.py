"""The sparse metric's calls on the shuffled meshes, graphs and time series, by its options."""

import functools

import pytest
from counting import count_calls
from sets import BUDGETS, shuffled
from solvers import ours
from store import sampled, scaled

pytestmark = pytest.mark.counts

POINTS = [10_000, 50_000, 250_000]
# The options, and whether the pattern is given.
SETTINGS = {
    "pattern": ({}, True),
    "mdl+, pattern": ({"method": "mdl+"}, True),
    "mdl+, sparse": ({"method": "mdl+", "metric": "sparse"}, False),
}


def calls(setting, name, *size):
    (case, pattern), (options, is_given) = shuffled.with_pattern(name, *size), SETTINGS[setting]
    solve = functools.partial(ours, hess_sparsity=pattern if is_given else None, **options)
    return count_calls(solve, case, BUDGETS["sparse"])


@pytest.mark.parametrize("setting", SETTINGS)
def test_sparse_calls(record, setting):
    record({name: calls(setting, name) for name in sampled(shuffled.PROBLEMS)})


@pytest.mark.parametrize("points", POINTS)
@pytest.mark.parametrize("name", ["soap-film", "inclusions", "p-laplacian"])
def test_growth_with_the_mesh(record, name, points):
    record(calls("pattern", name, scaled(points, 1000)))
