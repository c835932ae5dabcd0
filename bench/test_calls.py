"""Calls of the objective until it is solved, by the rule in counting.py."""

import pytest
from sets import SETS
from store import sampled
from tally import calls

pytestmark = pytest.mark.counts

DIAGONAL = "cgcore, diagonal"
LARGE = ["CG_DESCENT", "L-BFGS-B"]
CLASSIC = [*LARGE, "SciPy CG", "cgcore, memory 0", "CG_DESCENT, memory 0"]
STRONGER = ["L-BFGS-B, 30 pairs", "NLopt L-BFGS"]
SMALL = [*LARGE, *STRONGER, "SciPy BFGS"]
BOUNDED = ["L-BFGS-B", "TNC"]
NAMED = [f"cgcore, {method}{metric}" for method in ("mdl+", "hz") for metric in ("", ", grid")]
RIVALS = {
    "andrei": CLASSIC,
    "mgh": CLASSIC,
    "cutest": CLASSIC,
    "minpack2": [DIAGONAL, *LARGE, *STRONGER, *NAMED],
    "minpack2-300": ["L-BFGS-B"],
    "grids": [DIAGONAL, *LARGE, "L-BFGS-B, 30 pairs"],  # NLopt would take minutes.
    "nongrids": [DIAGONAL, *LARGE],
    "fits": [*SMALL, "cgcore, full"],
    "curves": [*SMALL, "cgcore, full"],
    "atoms": SMALL,
    "penalties": [*LARGE, "NLopt L-BFGS"],
    "cutest-bounded": [*BOUNDED, *STRONGER],
    "bounded-fits": [*BOUNDED, *STRONGER],
    "bounded-grids": ["L-BFGS-B"],
    "minpack2-bounded": ["L-BFGS-B"],
    "sparse": [DIAGONAL, *LARGE],
    "random-grids": [],
    "flat-grids": [],
    "flat-grids-fortran": [],
    "flat-random-grids": [],
}


@pytest.mark.parametrize(
    ("suite", "solver"),
    [(suite, solver) for suite in RIVALS for solver in ["cgcore", *RIVALS[suite]]],
)
def test_calls(record, suite, solver):
    record({name: calls(solver, suite, name) for name in sampled(SETS[suite])})
