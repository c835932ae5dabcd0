"""Draw the pictures of the docs: python bench/plot.py RESULTS.json [MORE.json ...] FOLDER"""

import json
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

COLOURS = {
    "cgcore": "#0072b2",
    "L-BFGS-B": "#009e73",
    "CG_DESCENT": "#e69f00",
    "SciPy CG": "#999999",
}
SUITES = {"andrei": "Andrei, n = 1200", "mgh": "Moré et al.", "cutest": "CUTEst A to L"}
SIZES = [10**3, 10**4, 10**5, 10**6]


def performance(found):
    figure, (calls, times) = plt.subplots(1, 2, figsize=(11, 3.6), layout="constrained")
    for place, (solver, colour) in enumerate(COLOURS.items()):
        rows = [found[f"test_calls[{suite}-{solver}]"]["extra_info"] for suite in SUITES]
        heights = [row["calls/CG_DESCENT"] for row in rows]
        bars = calls.bar(
            np.arange(3) + 0.21 * (place - 1.5), heights, 0.2, color=colour, label=solver
        )
        calls.bar_label(bars, fmt="%.2f", fontsize=8)
    calls.set_xticks(range(3), SUITES.values())
    calls.set(title="Calls of the objective, relative to CG_DESCENT", ylim=(0, 2.5))
    calls.legend(fontsize=8, frameon=False, loc="upper left")
    lines = [("plain CG", solver, "-") for solver in ("SciPy CG", "CG_DESCENT", "cgcore")]
    for kind, solver, style in [
        *lines,
        ("10 pairs", "L-BFGS-B", "--"),
        ("10 pairs", "cgcore", "--"),
    ]:
        best = [found[f"test_numpy_objective[{n}-{kind}-{solver}]"]["stats"]["min"] for n in SIZES]
        label = f"{solver}, {kind}"
        times.loglog(
            SIZES, 1e9 * np.divide(best, SIZES), style + "o", c=COLOURS[solver], label=label
        )
    times.set(title="Solver time per iteration", xlabel="n", ylabel="ns per variable")
    times.legend(
        handlelength=4, fontsize=8, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5)
    )
    return figure


def grids(found):
    def calls(solver):
        suites = [found[f"test_calls[{suite}-{solver}]"] for suite in ("minpack2", "grids")]
        return {name: n for row in suites for name, n in row["extra_info"]["calls"].items()}

    figure, axes = plt.subplots(figsize=(11, 3.6), layout="constrained")
    names = list(calls("cgcore"))
    for place, solver in enumerate(["cgcore", "L-BFGS-B", "CG_DESCENT"]):
        counts, places = calls(solver).values(), np.arange(len(names)) + 0.28 * (place - 1)
        heights = [count or 1 for count in counts]
        bars = axes.bar(places, heights, 0.27, color=COLOURS[solver], label=solver, log=True)
        labels = [count or "not solved" for count in counts]
        axes.bar_label(bars, labels, fontsize=7, rotation=90, padding=2)
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right", rotation_mode="anchor")
    axes.set(title="Energies on grids: calls to cut the gradient by 1e-5", ylim=(1, 2e5))
    axes.margins(x=0.01)
    axes.legend(fontsize=8, frameon=False, loc="upper left", ncols=3)
    return figure


def main(*results, folder):
    runs = [json.loads(Path(path).read_text())["benchmarks"] for path in results]
    found = {row["name"]: row for run in runs for row in run}
    for draw in (grids, performance):
        try:
            draw(found).savefig(Path(folder, f"{draw.__name__}.png"), dpi=90)
        except KeyError as missing:
            print(f"No {draw.__name__}.png, since the results lack {missing}.")


if __name__ == "__main__":
    main(*sys.argv[1:-1], folder=sys.argv[-1])
