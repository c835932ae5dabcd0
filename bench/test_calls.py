"""Calls of the objective until it is solved, by the rule in counting.py."""

import pytest
from counting import least, ratio, worst
from sets import SETS
from tally import seconds, tally

pytestmark = pytest.mark.calls

DIAGONAL = "cgcore, diagonal"
CLASSIC = ["CG_DESCENT", "CG_DESCENT, memory 0", "L-BFGS-B", "SciPy CG"]
LARGE = ["CG_DESCENT", "L-BFGS-B"]
STRONGER = ["L-BFGS-B, 30 pairs", "NLopt L-BFGS"]
SMALL = [*LARGE, *STRONGER, "SciPy BFGS"]
BOUNDED = ["L-BFGS-B", "TNC"]
CONTESTS = {
    "andrei": ["cgcore", "cgcore, memory 0", *CLASSIC],
    "mgh": ["cgcore", "cgcore, memory 0", *CLASSIC],
    "cutest": ["cgcore", "cgcore, memory 0", *CLASSIC],
    "minpack2": ["cgcore", DIAGONAL, *LARGE, *STRONGER],
    "grids": ["cgcore", DIAGONAL, *LARGE, "L-BFGS-B, 30 pairs"],  # NLopt would take minutes.
    "nongrids": ["cgcore", DIAGONAL, *LARGE],
    "fits": ["cgcore", *SMALL],
    "curves": ["cgcore", *SMALL],
    "atoms": ["cgcore", *SMALL],
    "penalties": ["cgcore", *LARGE, "NLopt L-BFGS"],
    "cutest-bounded": ["cgcore", *BOUNDED, *STRONGER],
    "bounded-fits": ["cgcore", *BOUNDED, *STRONGER],
    "bounded-grids": ["cgcore", DIAGONAL, *BOUNDED],
    "minpack2-bounded": ["cgcore", DIAGONAL, *BOUNDED],
}
LONGEST_LISTED = 20


def summary(names, calls):
    figures = {"solved": f"{sum(map(bool, calls))}/{len(calls)}"}
    if len(names) <= LONGEST_LISTED:
        figures["calls"] = dict(zip(names, calls, strict=True))
    return figures


def comparisons(solver, counts):
    """Return the solver's mean ratios: of cgcore to all, and of the others to the first peer."""
    calls = counts[solver]
    peers = {name: theirs for name, theirs in counts.items() if not name.startswith("cgcore")}
    if solver != "cgcore":
        first = next(iter(peers))
        return {f"calls/{first}": round(ratio(calls, peers[first]), 3)}
    rivals = {name: theirs for name, theirs in counts.items() if name != solver}
    rivals["best peer on each"] = least(*peers.values())
    if len(peers) > 2 and peers.keys() >= {*LARGE}:
        rivals["better of CG_DESCENT and L-BFGS-B"] = least(*map(peers.get, LARGE))
    figures = {f"calls/{name}": round(ratio(calls, theirs), 3) for name, theirs in rivals.items()}
    for name in {DIAGONAL, "CG_DESCENT"} & counts.keys():
        figures[f"worst/{name}"] = round(worst(calls, counts[name]), 2)
    return figures


@pytest.mark.parametrize(
    ("suite", "solver"), [(suite, solver) for suite in CONTESTS for solver in CONTESTS[suite]]
)
def test_calls(record, suite, solver):
    counts = tally(suite, CONTESTS[suite])
    figures = comparisons(solver, counts) | summary(SETS[suite], counts[solver])
    if solver.startswith("cgcore"):
        outcomes = zip(SETS[suite], counts[solver], strict=True)
        figures["failed"] = [name for name, calls in outcomes if not calls]
    record(f"calls, {suite}", lambda: seconds(suite, solver), **figures)


@pytest.mark.parametrize("solver", ["cgcore", *SMALL])
def test_fits_and_atoms_together(record, solver):
    fits, atoms = tally("fits", CONTESTS["fits"]), tally("atoms", CONTESTS["atoms"])
    figures = comparisons(solver, {name: fits[name] + atoms[name] for name in fits})
    taken = seconds("fits", solver) + seconds("atoms", solver)
    record("calls, fits and atoms", lambda: taken, **figures)


@pytest.mark.parametrize("solver", ["cgcore", "L-BFGS-B"])
def test_growth_with_the_grid(record, solver):
    small, large = (tally(suite, [solver])[solver] for suite in ("minpack2", "minpack2-300"))
    figures = {"side 300/side 100": round(ratio(large, small), 2)}
    figures |= summary(SETS["minpack2-300"], large)
    record("calls, minpack2, side 300", lambda: seconds("minpack2-300", solver), **figures)


@pytest.mark.parametrize("method", ["mdl+", "hz"])
def test_named_method_with_the_grid_metric(record, method):
    without, with_grid = tally("minpack2", [method, f"{method}, grid"]).values()
    figures = {"gain": round(ratio(without, with_grid), 1), "without": without}
    figures |= summary(SETS["minpack2"], with_grid)
    taken = seconds("minpack2", f"{method}, grid")
    record("calls, minpack2, named methods with metric grid", lambda: taken, **figures)


@pytest.mark.parametrize("suite", ["flat-grids", "flat-grids-fortran", "flat-random-grids"])
def test_flat_grids_against_shaped_ones(record, suite):
    on_grids = ("minpack2", "grids", "minpack2-bounded", "bounded-grids")
    sets = ["random-grids"] if "random" in suite else on_grids
    shaped = [calls for name in sets for calls in tally(name, ["cgcore"])["cgcore"]]
    calls = tally(suite, ["cgcore"])["cgcore"]
    figures = {"flat/shaped": round(ratio(calls, shaped), 2)}
    figures |= {"worst": round(worst(calls, shaped), 1)} | summary(SETS[suite], calls)
    record(f"calls, {suite}", lambda: seconds(suite, "cgcore"), **figures)
