"""The tables of calls, verdicts and memory."""

import statistics
from collections import Counter

import numpy as np
from sets.random_problems import VERDICTS
from test_adapters_atoms import OPTIMIZERS, TOLERANCES
from test_calls import DIAGONAL, LARGE, RIVALS
from test_setulb import PROGRAMS
from test_verdicts import COUNT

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
NETWORKS = {
    "curve": "A curve",
    "surface": "A surface",
    "poisson": "Poisson's equation",
    "burgers": "Burgers' equation",
    "pendulum": "A pendulum",
    "volume": "A function of 3 variables",
}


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
    sizes = 10**4, 10**5, 10**6
    problems = {
        "inclusions": "Coefficients that jump",
        "p-laplacian": "The p-Laplacian",
        "soap-film": "A soap film",
    }
    return ["Problem", *(f"{n:,} points" for n in sizes)], [
        [title, *(count(result("growth_with_the_mesh", name, n)) for n in sizes)]
        for name, title in problems.items()
    ]


def likelihood_calls(kind, solver):
    """Return the calls on each fit, with None where it does not end at the minimum."""
    runs = (fit[solver] for fit in result("likelihoods", kind))
    return {f"fit {i}": run["calls"] if run["solved"] else None for i, run in enumerate(runs)}


@table
def likelihoods():
    rows = []
    for kind in "closed forms", "through odeint":
        ours = likelihood_calls(kind, "cgcore")
        for solver in "cgcore", "Minuit", "L-BFGS-B":
            theirs = likelihood_calls(kind, solver)
            right = sum(fit[solver]["error"] <= 0.02 for fit in result("likelihoods", kind))
            cells = gain_over(theirs, ours), gain(min(gains(theirs, ours).values(), default=np.nan))
            cells = ("", "") if solver == "cgcore" else cells
            rows.append(
                [kind.capitalize(), solver, f"{solved(theirs)} of {len(ours)}", right, *cells]
            )
    header = ["Fits", "Solver", "At the minimum", "Standard errors right to 2%"]
    return [*header, "Gain in calls", "Least gain"], rows


def column(outcomes, *keys):
    """Return {problem: outcome[key][key]...}."""
    for key in keys:
        outcomes = {name: outcome[key] for name, outcome in outcomes.items()}
    return outcomes


@table
def small_constrained():
    outcomes = result("hock_and_schittkowski")
    ours, theirs = (column(outcomes, "calls", who) for who in ("cgcore", "SLSQP"))
    to_the_end = {name: ours[name] and outcomes[name]["calls to the end"] for name in ours}
    return ["Measure", "Result"], [
        ["Solved by cgcore", f"{solved(ours)} of {len(ours)}"],
        ["Solved by SLSQP", f"{solved(theirs)} of {len(ours)}"],
        ["Gain in calls", gain_over(theirs, ours)],
        ["The same, with cgcore's calls counted until it returns", gain_over(theirs, to_the_end)],
        ["Least gain", least_gain(theirs, ours)],
        ["cgcore misses the best value", names(name for name in ours if not ours[name])],
        ["cgcore reports a failure", names(n for n in ours if not outcomes[n]["success"])],
        [
            "cgcore reports success at a point that is infeasible or not stationary",
            names(name for name in ours if outcomes[name]["false success"]),
        ],
    ]


def calls_to_the_loss_of_pytorch(name):
    """Return the calls in which PyTorch's LBFGS, and full memory, reach the former's last loss."""
    losses = result("least_loss", name)["losses"]
    target = losses["PyTorch LBFGS"][-1]
    return [
        next((call for call, loss in enumerate(losses[who], 1) if loss <= target), None)
        for who in ("PyTorch LBFGS", "cgcore, full")
    ]


@table
def networks():
    rows = []
    for name, title in NETWORKS.items():
        run, (theirs, ours) = result("least_loss", name), calls_to_the_loss_of_pytorch(name)
        cells = [f"{losses[-1]:.0e}" for losses in run["losses"].values()]
        cells[-1] += f" in {len(run['losses']['SciPy BFGS']):,} calls"
        rows.append([title, f"{run['n']:,}", *cells, gain(theirs / ours) if ours else "**fails**"])
    header = ["Network", "n", '`memory="full"`', "Defaults", "PyTorch LBFGS", "SciPy BFGS"]
    return [*header, "Gain in calls"], rows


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
def relinked_programs():
    titles = {
        "membrane": "A membrane on a grid",
        "obstacle": "The same above a floor",
        "mesh": "A soap film on a mesh",
    }
    rows = []
    for program in PROGRAMS:
        (name, n), (ours, theirs) = program.split("-"), result("relinked_program", program).values()
        cell = gain(theirs / ours) if ours and theirs else ""
        rows.append([titles[name], f"{int(n):,}", count(ours), count(theirs), cell])
    return ["Program", "n", "cgcore", "L-BFGS-B 3.0", "Gain"], rows


@table
def ase():
    def forces(who):
        return [result("force_evaluations", who)[str(fmax)] for fmax in TOLERANCES]

    ours = forces("cgcore")
    peers = {who: forces(who) for who in OPTIMIZERS if not who.startswith("cgcore")}
    ranked = sorted(
        peers, key=lambda who: np.nan_to_num(mean_gain(peers[who][1], ours[1]), nan=1e9)
    )
    shown = {
        f"`{who}`": peers[who] for who in dict.fromkeys([*ranked[:3], "BFGS", "LBFGS", "FIRE"])
    }
    shown[f"The best of all {len(peers)} on each structure"] = [
        best_of(*counts) for counts in zip(*peers.values(), strict=True)
    ]
    shown['cgcore with `precon="Exp"`'] = forces("cgcore, Exp")
    shown["cgcore with `precon=None`"] = forces("cgcore, no precon")
    rows = [["cgcore solves", *(f"{solved(each)} of {len(each)}" for each in ours), ""]]
    rows += [
        [title, *map(gain_and_solved, theirs, ours), least_gain(theirs[1], ours[1])]
        for title, theirs in shown.items()
    ]
    return ["Optimiser", *(f"fmax = {fmax}" for fmax in TOLERANCES), "Least gain at 0.01"], rows


@table
def peak_memory():
    settings = {
        "default": "Defaults, ending on the measured-curvature test",
        "bounds": "The same with `bounds=(-2, 2)`",
        "no pairs": "The same with `memory=0` and no bounds",
        "gtol": "`gtol=1e-5`, which turns that test off",
        "grid": "On a square grid, for 20 iterations",
    }
    sizes = 10**6, 2 * 10**7
    return ["Solve", *(f"n = {n:,}" for n in sizes)], [
        [title, *(f"{result('peak_memory', setting, n):.1f}" for n in sizes)]
        for setting, title in settings.items()
    ]


@table
def memory_of_peers():
    solvers = ["cgcore", "cgcore, memory 0", *LARGE, "CG_DESCENT, memory 0", "SciPy CG"]
    return solvers, [[f"{result('peak_memory_on_a_grid', solver):.1f}" for solver in solvers]]


@table
def verdicts():
    rows = []
    for first in 0, COUNT:
        solves = result("verdicts", first)
        found = Counter(verdict for verdict, *_ in solves)
        calls = (
            statistics.geometric_mean(calls for _, given, calls in solves if given == has_gradient)
            for has_gradient in (True, False)
        )
        seeds = f"{first} to {first + len(solves) - 1}"
        rows.append([seeds, *(found[verdict] for verdict in VERDICTS), *map(number, calls)])
    header = ["Seeds", "Successes", "False successes", "False failures", "Failures"]
    return [*header, "Calls with a gradient", "Calls without"], rows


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
