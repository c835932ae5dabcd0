"""Draw the README's picture: python bench/plot.py RESULTS.json PICTURE.png"""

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


def main(results, picture):
    found = {row["name"]: row for row in json.loads(Path(results).read_text())["benchmarks"]}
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
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
