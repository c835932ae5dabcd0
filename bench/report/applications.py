"""The tables of calls and verdicts for fits, constraints, networks, Fortran and ASE."""

import statistics
from collections import Counter

import numpy as np
from sets.random_problems import VERDICTS
from test_adapters_atoms import OPTIMIZERS, TOLERANCES
from test_setulb import PROGRAMS
from test_verdicts import COUNT

from .cells import (
    best_of,
    column,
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

NETWORKS = {
    "curve": "A curve",
    "surface": "A surface",
    "poisson": "Poisson's equation",
    "burgers": "Burgers' equation",
    "pendulum": "A pendulum",
    "volume": "A function of 3 variables",
}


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
