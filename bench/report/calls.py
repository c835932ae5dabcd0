"""The tables of calls on the test sets, grids and meshes."""

import numpy as np
from test_calls import DIAGONAL, LARGE, RIVALS
from test_sparse import POINTS

from .cells import (
    best_of,
    calls_on,
    count,
    gain,
    gain_and_solved,
    gain_over,
    gains,
    least_gain,
    mean_gain,
    names,
    number,
    result,
    solved,
    table,
)

TITLES = {
    "andrei": "Andrei",
    "mgh": "Moré, Garbow and Hillstrom",
    "cutest": "CUTEst",
    "fits": "Fits",
    "curves": "Curves in mixed units",
    "penalties": "Stiff penalties",
    "nongrids": "Arrays that are no grids",
    "atoms": "Atoms",
    "cutest-bounded": "CUTEst with bounds",
    "bounded-fits": "Fits with bounds",
    "minpack2": "MINPACK-2",
    "grids": "Other grids",
    "minpack2-bounded": "MINPACK-2 with bounds",
    "bounded-grids": "Other grids with bounds",
    "sparse": "Meshes and graphs",
}
ALL_GRIDS = "minpack2 grids minpack2-bounded bounded-grids"


def better_peer(suites):
    return best_of(*(calls_on(suites, peer) for peer in LARGE))


def _against_peers(suites, peers):
    rows = []
    for suite in suites.split():
        ours = calls_on(suite, "cgcore")
        cells = [
            gain_and_solved(calls_on(suite, peer), ours) if peer in RIVALS[suite] else ""
            for peer in peers
        ]
        rows.append([TITLES[suite], f"{solved(ours)} of {len(ours)}", *cells])
    return ["Set", "cgcore solves", *peers], rows


@table
def unbounded_sets():
    peers = [*LARGE, "L-BFGS-B, 30 pairs", "NLopt L-BFGS", "SciPy BFGS", "SciPy CG"]
    return _against_peers("andrei mgh cutest fits curves penalties nongrids atoms", peers)


@table
def bounded_sets():
    peers = ["L-BFGS-B", "L-BFGS-B, 30 pairs", "NLopt L-BFGS", "TNC"]
    return _against_peers("cutest-bounded bounded-fits", peers)


@table
def without_pairs():
    rows = []
    for suite in "andrei", "mgh", "cutest":
        ours = calls_on(suite, "cgcore, memory 0")
        peers = calls_on(suite, "CG_DESCENT"), calls_on(suite, "CG_DESCENT, memory 0")
        cells = [gain_and_solved(theirs, ours) for theirs in peers]
        rows.append([TITLES[suite], f"{solved(ours)} of {len(ours)}", *cells])
    return ["Set", "`memory=0` solves", "CG_DESCENT", "CG_DESCENT, memory 0"], rows


@table
def penalties():
    solvers = ["cgcore", *RIVALS["penalties"]]
    calls = [result("calls", "penalties", solver) for solver in solvers]
    return ["Largest penalty", *solvers], [
        [name.rpartition("-")[2], *(count(each[name]) for each in calls)]
        for name in calls[0]
        if name.startswith("three-constraints")
    ]


@table
def grids():
    return _against_peers(ALL_GRIDS, [*LARGE, "L-BFGS-B, 30 pairs", "NLopt L-BFGS"])


@table
def grid_metric():
    def row(suite, method, without, with_grid):
        without, with_grid = calls_on(suite, without), calls_on(suite, with_grid)
        return [
            TITLES[suite],
            method,
            gain_over(without, with_grid),
            least_gain(without, with_grid),
        ]

    rows = [
        row(suite, "default", DIAGONAL, "cgcore") for suite in ("minpack2", "grids", "nongrids")
    ]
    for method in "mdl+", "hz":
        rows.append(row("minpack2", f"`{method}`", f"cgcore, {method}", f"cgcore, {method}, grid"))
    return ["Set", "Method", "Gain from the grid metric", "Least gain"], rows


@table
def finer_grids():
    return ["Solver", "Calls at 300 by 300, over those at 100 by 100"], [
        [solver, number(mean_gain(calls_on("minpack2-300", solver), calls_on("minpack2", solver)))]
        for solver in ("cgcore", "L-BFGS-B")
    ]


@table
def flat_grids():
    rows = []
    for title, suite, shaped in [
        ("The grids above, in C order", "flat-grids", ALL_GRIDS),
        ("The same in Fortran order", "flat-grids-fortran", ALL_GRIDS),
        ("Random grids", "flat-random-grids", "random-grids"),
    ]:
        flat = result("calls", suite, "cgcore")
        by_name = {name: calls for (_, name), calls in calls_on(shaped, "cgcore").items()}
        shaped = {name: by_name[name] for name in flat}
        cells = gain_over(shaped, flat), gain(min(gains(shaped, flat).values()))
        rows.append([title, f"{solved(flat)} of {len(flat)}", *cells])
    return ["Set", "Solved flat", "Calls shaped, over calls flat", "Least"], rows


@table
def meshes():
    peers = best_of(*(result("calls", "sparse", peer) for peer in LARGE))
    diagonal = result("calls", "sparse", DIAGONAL)
    settings = {
        "Defaults": result("calls", "sparse", "cgcore"),
        "`hess_sparsity` given": result("sparse_calls", "pattern"),
        '`metric="diagonal"`, so no sparse metric': diagonal,
        '`method="mdl+", metric="sparse"`': result("sparse_calls", "mdl+, sparse"),
        '`method="mdl+"`, `hess_sparsity` given': result("sparse_calls", "mdl+, pattern"),
    }
    header = ["Options", "Solved", "Gain", "Least gain", 'Least gain over `metric="diagonal"`']
    return header, [
        [
            title,
            f"{solved(ours)} of {len(ours)}",
            gain_over(peers, ours),
            least_gain(peers, ours),
            "" if ours is diagonal else least_gain(diagonal, ours),
        ]
        for title, ours in settings.items()
    ]


@table
def finer_meshes():
    problems = {
        "inclusions": "Coefficients that jump",
        "p-laplacian": "The p-Laplacian",
        "soap-film": "A soap film",
    }
    return ["Problem", *(f"{n:,} points" for n in POINTS)], [
        [title, *(count(result("growth_with_the_mesh", name, n)) for n in POINTS)]
        for name, title in problems.items()
    ]


@table
def full_memory_on_fits():
    rows = []
    for suite in "fits", "curves":
        ours, bfgs, usual = (
            calls_on(suite, who) for who in ("cgcore, full", "SciPy BFGS", "cgcore")
        )
        cells = gain_and_solved(bfgs, ours), least_gain(bfgs, ours), gain_over(usual, ours)
        rows.append([TITLES[suite], f"{solved(ours)} of {len(ours)}", *cells])
    return ["Set", "Solved", "Gain over SciPy BFGS", "Least gain", "Gain over the defaults"], rows


@table
def losses():
    rows = []
    for suite, title in TITLES.items():
        peers = [peer for peer in RIVALS[suite] if not peer.startswith("cgcore")]
        ours, best = calls_on(suite, "cgcore"), best_of(*(calls_on(suite, peer) for peer in peers))
        lost = sum(bool(best[name] and best[name] < (ours[name] or np.inf)) for name in ours)
        failed = [name for name in ours if not ours[name]]
        unsolved = (
            names(name for name in failed if bool(best[name]) == by) for by in (True, False)
        )
        cells = gain_over(best, ours), f"{lost} of {len(ours)}", least_gain(best, ours)
        rows.append([title, *cells, *(cell.replace("none", "") for cell in unsolved)])
    header = ["Set", "Gain", "Problems lost", "Least gain"]
    return [*header, "Solved only by a peer", "Solved by none"], rows
