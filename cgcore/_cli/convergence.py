"""The picture of one solve."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cgcore._cli.status import Failed
from cgcore._minimize import minimize
from cgcore._options.bounds import Box
from cgcore._options.table import Resolved
from cgcore._result import Result
from cgcore.batch._reports.figures import new_figure, save_picture
from cgcore.problems import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKERS = 60


def save_convergence(
    path: str, problem: Problem, box: Box | None, settings: Resolved, end: Result
) -> None:
    try:
        save_picture(path, lambda: draw_convergence(problem, settings, end, box))
    except OSError as error:
        raise Failed(f"{path} could not be written: {error}") from None


def draw_convergence(
    problem: Problem, settings: Resolved, end: Result, box: Box | None = None
) -> "Figure":
    """Plot f and the gradient's norm by iteration."""
    # A history leaves out the start. Steepest descent needs the least memory to evaluate it.
    norm = settings.values["norm"]
    start = minimize(problem, problem.x0, method="sd", bounds=box, maxiter=0, norm=norm)
    figure = new_figure(6.0, 5.0)
    upper, lower = figure.subplots(2, sharex=True)
    f = np.append(start.fun, end.history.f)
    lowest = f.min()
    # A minimum far from zero would hide all but the first steps, even on a log scale.
    if np.count_nonzero(f > lowest) > 1 and not 0 <= lowest < 1e-3 * f.max():
        _draw(upper, np.where(f > lowest, f - lowest, np.nan), "f - lowest f")
    else:
        _draw(upper, f, "f")
    _draw(lower, np.append(start.gnorm, end.history.gnorm), "gradient norm")
    if 0 < (gtol := settings.values["gtol"]) < np.inf:
        lower.axhline(gtol, color="gray", linestyle="--", linewidth=1, label="gtol")
        lower.legend(loc="upper right")
    upper.set_title(f"{problem.id}, n = {problem.n}, {settings.method.name} ({end.reason})")
    lower.set_xlabel("iteration")
    last = max(end.nit, 1)
    lower.set_xlim(-0.02 * last, 1.02 * last)
    lower.locator_params(axis="x", integer=True)
    return figure


def _draw(axes: "Axes", values: NDArray[np.float64], label: str) -> None:
    axes.plot(values, marker="." if values.size <= _MOST_MARKERS else "")
    if np.any(np.isfinite(values) & (values > 0)) and not np.any(values < 0):
        axes.set_yscale("log")
    axes.set_ylabel(label)
    axes.grid(alpha=0.3)
