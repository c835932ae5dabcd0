"""The plot of a solve's convergence."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cgcore._support.extras import require
from cgcore.batch._reports.figures import check_picture, new_figure, save_picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Columns = Mapping[str, NDArray[Any]]  # nit, nfev, f and gnorm, with an element for each point.

AGAINST = {"iterations": ("nit", "iteration"), "calls": ("nfev", "calls of the objective")}
_INCHES = 6.0, 5.0
_MOST_MARKERS = 60


def plot_convergence(
    results: Mapping[str, Any] | Sequence[Mapping[str, Any]],
    path: str | os.PathLike[str] | None = None,
    *,
    against: str = "iterations",
    axes: "Sequence[Axes] | None" = None,
) -> "tuple[Axes, Axes]":
    """Plot f and the gradient norm after each iteration of one solve, or of several.

    Both scales are logarithmic where the values allow it. If the minimum is not near zero, the
    upper plot shows f minus the lowest f of all the solves. This needs Matplotlib, which the extra
    ``plot`` installs.

    Parameters
    ----------
    results : Result, list of Result, or dict of Result
        Solves that were run with ``history=True``. The keys of a dict label the curves.
    path : path, optional
        A ``.png``, ``.svg`` or ``.pdf`` file to write, which needs no display. With neither `path`
        nor `axes`, the plot is a new pyplot figure, for ``plt.show()`` or a notebook.
    against : {"iterations", "calls"}
        The horizontal axis. Calls are those of the objective, as `nfev` counts them.
    axes : pair of matplotlib.axes.Axes, optional
        Where to draw f and the gradient norm. With `path`, their whole figure is written.

    Returns
    -------
    tuple of matplotlib.axes.Axes
        The axes of f and of the gradient norm.

    Raises
    ------
    ValueError
        If a result has no history, or if `path`, `against` or `axes` is not as described.
    TypeError
        If `results` holds something that is not a result.
    ImportError
        If Matplotlib is not installed.
    """
    if not isinstance(against, str) or against not in AGAINST:
        raise ValueError(
            f"against must be 'iterations' or 'calls', not {against!r}. A history records no times."
        )
    curves = {label: _columns_of(label, result) for label, result in _labelled(results).items()}
    if path is not None:
        check_picture(path)
    if axes is not None:
        upper, lower = _pair(axes)
    elif path is not None:
        upper, lower = new_axes()
    else:
        pyplot = require("matplotlib.pyplot", "plot", "Plotting")
        upper, lower = pyplot.subplots(2, sharex=True, figsize=_INCHES, layout="constrained")[1]
    draw(curves, against, upper, lower)
    if path is not None:
        save_picture(path, lambda: figure_of(upper))
    return upper, lower


def new_axes() -> "tuple[Axes, Axes]":
    upper, lower = new_figure(*_INCHES).subplots(2, sharex=True)
    return upper, lower


def figure_of(axes: "Axes") -> "Figure":
    figure: Figure = axes.figure.figure  # The first may be a subfigure.
    return figure


def draw(curves: Mapping[str, Columns], against: str, upper: "Axes", lower: "Axes") -> None:
    """Draw a curve for each label. An empty label stays out of the legend."""
    column, title = AGAINST[against]
    f = np.concatenate([curve["f"] for curve in curves.values()])
    f = f[np.isfinite(f)]
    lowest = f.min(initial=np.inf)
    # A minimum far from zero would hide all but the first steps, even on a log scale.
    shifts = np.count_nonzero(f > lowest) > 1 and not 0 <= lowest < 1e-3 * f.max()
    for label, curve in curves.items():
        values = curve["f"]
        if shifts:
            values = np.where(values > lowest, values - lowest, np.nan)
        marker = "." if values.size <= _MOST_MARKERS else ""
        (line,) = upper.plot(curve[column], values, marker=marker, label=label)
        lower.plot(curve[column], curve["gnorm"], marker=marker, color=line.get_color())
    for axes, name in (upper, "f - lowest f" if shifts else "f"), (lower, "gradient norm"):
        drawn = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
        if np.any(np.isfinite(drawn) & (drawn > 0)) and not np.any(drawn < 0):
            axes.set_yscale("log")
        axes.set_ylabel(name)
        axes.grid(True, alpha=0.3)
        if axes.get_xscale() == "linear":
            axes.locator_params(axis="x", integer=True)
        if (place := axes.get_subplotspec()) is None or place.is_last_row():
            axes.set_xlabel(title)
    if any(curves):
        upper.legend(loc="upper right")


def columns_of(history: Columns) -> Columns:
    return {**history, "nit": np.arange(1, len(history["f"]) + 1)}


def _labelled(results: Any) -> dict[str, Any]:
    if isinstance(results, list | tuple):
        results = {f"solve {number}": result for number, result in enumerate(results, 1)}
    elif _is_result(results) or not isinstance(results, Mapping):
        return {"": results}
    if not results:
        raise ValueError("results is empty, so there is nothing to plot.")
    return {str(label): result for label, result in results.items()}


def _is_result(value: Any) -> bool:
    return isinstance(value, Mapping) and {"x", "fun", "nit"} <= value.keys()


def _columns_of(label: str, result: Any) -> Columns:
    name = f"The result {label!r}" if label else "The result"
    if not _is_result(result):
        raise TypeError(
            f"{name} must be what minimize returns, or a Solver's result, not "
            f"{type(result).__name__!r}."
        )
    if result.get("history") is None:
        raise ValueError(f"{name} has no history. Solve with the option history=True.")
    return columns_of(result["history"])


def _pair(axes: Any) -> "tuple[Axes, Axes]":
    pair = np.ravel(axes)
    if pair.size != 2 or not all(hasattr(each, "set_yscale") for each in pair):
        raise ValueError("axes must be two Axes, for f and the gradient norm; see plt.subplots(2).")
    return pair[0], pair[1]
