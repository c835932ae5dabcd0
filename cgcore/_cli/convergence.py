"""The picture of `cgcore solve --plot`, which also shows the start and gtol."""

from typing import TYPE_CHECKING

import numpy as np

from cgcore._cli.status import writing
from cgcore._convergence import columns_of, draw, figure_of, new_axes
from cgcore._minimize import minimize
from cgcore._options.bounds import Box
from cgcore._options.table import Resolved
from cgcore._result import Result
from cgcore.batch._reports.figures import save_picture
from cgcore.problems import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_convergence(
    path: str, problem: Problem, box: Box | None, settings: Resolved, end: Result
) -> None:
    with writing(path):
        save_picture(path, lambda: draw_convergence(problem, settings, end, box))


def draw_convergence(
    problem: Problem, settings: Resolved, end: Result, box: Box | None = None
) -> "Figure":
    # A history leaves out the start. Steepest descent needs the least memory to evaluate it.
    norm = settings.values["norm"]
    start = minimize(problem, problem.x0, method="sd", bounds=box, maxiter=0, norm=norm)
    first, rest = {"nit": 0, "f": start.fun, "gnorm": start.gnorm}, columns_of(end.history)
    upper, lower = new_axes()
    curve = {name: np.append(value, rest[name]) for name, value in first.items()}
    draw({"": curve}, "iterations", upper, lower)
    if 0 < (gtol := settings.values["gtol"]) < np.inf:
        lower.axhline(gtol, color="gray", linestyle="--", linewidth=1, label="gtol")
        lower.legend(loc="upper right")
    upper.set_title(f"{problem.id}, n = {problem.n}, {settings.method.name} ({end.reason})")
    last = max(end.nit, 1)
    lower.set_xlim(-0.02 * last, 1.02 * last)
    return figure_of(upper)
