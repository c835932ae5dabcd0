"""The pictures of the README and of performance.md."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from .cells import calls_on, name_of, number
from .summary import comparisons

VERDICT_COLOURS = {"wins": "#0072b2", "ties": "#777777", "loses": "#d55e00"}
SOLVER_COLOURS = {"cgcore": "#0072b2", "L-BFGS-B": "#009e73", "CG_DESCENT": "#e69f00"}


def summary():
    rows, figure = comparisons(), Figure(figsize=(9, 5.2), layout="constrained")
    axes = figure.subplots()
    for place, row in enumerate(rows):
        colour = VERDICT_COLOURS[row.verdict]
        axes.barh(place, row.mean - 1, 0.62, left=1, color=colour, alpha=0.45)
        heights = place + np.random.default_rng(0).uniform(-0.2, 0.2, len(row.each))
        dots = np.where(np.less(row.each, 1), VERDICT_COLOURS["loses"], VERDICT_COLOURS["wins"])
        axes.scatter(row.each, heights, s=9, c=dots, linewidths=0, zorder=3)
        beside = {"transform": axes.get_yaxis_transform(), "clip_on": False}
        axes.text(-0.01, place, row.problems, ha="right", va="bottom", size=10.5, **beside)
        against = f"{row.cost}, against {row.peer}"
        axes.text(-0.01, place + 0.04, against, ha="right", va="top", size=8, c="#555555", **beside)
        axes.text(1.01, place, number(row.mean), va="center", c=colour, weight="bold", **beside)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", yticks=[], ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(axis="x", alpha=0.25)
    axes.set_xlabel(
        "Their cost over cgcore's. A dot is a problem; a bar is the geometric mean.", size=9
    )
    above = {"transform": axes.get_xaxis_transform(), "weight": "bold"}
    axes.text(0.9, 1.01, "← loses", ha="right", c=VERDICT_COLOURS["loses"], **above)
    axes.text(1.1, 1.01, "cgcore wins →", c=VERDICT_COLOURS["wins"], **above)
    axes.spines[["left", "top", "right"]].set_visible(False)
    return figure


def grids():
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.subplots()
    for place, (solver, colour) in enumerate(SOLVER_COLOURS.items()):
        calls = calls_on("minpack2 grids", solver)
        places = np.arange(len(calls)) + 0.28 * (place - 1)
        heights = [count or 1 for count in calls.values()]
        bars = axes.bar(places, heights, 0.27, color=colour, label=solver, log=True)
        labels = [count or "not solved" for count in calls.values()]
        axes.bar_label(bars, labels, fontsize=7, rotation=90, padding=2)
    slanted = {"rotation": 30, "ha": "right", "rotation_mode": "anchor", "size": 8}
    axes.set_xticks(range(len(calls)), list(map(name_of, calls)), **slanted)
    axes.set(ylabel="Calls (fewer is better)", ylim=(1, 3e5))
    axes.margins(x=0.01)
    axes.legend(fontsize=8, frameon=False, loc="upper left", ncols=3)
    return figure


ALL = {"summary.png": summary, "grids.png": grids}
