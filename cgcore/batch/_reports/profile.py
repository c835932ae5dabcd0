"""Performance profiles: Dolan and Moré, Math. Program. 91 (2002) 201-213."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cgcore._options import checks
from cgcore.batch._reports.comparison import Case, Comparison, Source, SourcedRow, gather
from cgcore.batch._reports.curves import draw_curves
from cgcore.batch._reports.figures import new_figure, save_picture
from cgcore.batch._rows import describe_run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

METRICS = {"nfev": "evaluations", "nit": "iterations", "seconds": "time"}
MISSING = ("drop", "fail")
_SUMMARY_RATIOS = (1, 1.3, 2, 4, 10)

check_ratio = checks.real("a finite number > 1", lambda ratio: 1 < ratio < math.inf)


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """A performance profile. A case is one problem at one size. Print it to get a table.

    Attributes
    ----------
    metric : str
        The cost that is compared.
    solvers : tuple of str
        Their names, as `Row.solver` gives them.
    cases : tuple of (problem, n, repeat)
        `repeat` is 1, or the number in a label such as ``fr #2``.
    ratios : ndarray of shape (cases, solvers)
        Each cost divided by the lowest cost for its case; infinite for a failure.
    notes : tuple of str
        What was left out, merged or adjusted.
    """

    metric: str
    solvers: tuple[str, ...]
    cases: tuple[Case, ...]
    ratios: NDArray[np.float64]
    notes: tuple[str, ...]

    def within(self, ratio: float) -> dict[str, float]:
        """Return the height of each solver's curve.

        Parameters
        ----------
        ratio : float
            1 asks how often a solver is best or tied, and infinity how often it converges.

        Returns
        -------
        dict
            For each solver, the fraction of cases solved within `ratio` times the lowest cost.
        """
        ratio = checks.real("a number >= 1", lambda value: value >= 1)("ratio", ratio)
        shares = np.mean(np.isfinite(self.ratios) & (self.ratios <= ratio), axis=0)
        return dict(zip(self.solvers, shares.tolist(), strict=True))

    def plot(self, axes: "Axes | None" = None, *, max_ratio: float | None = None) -> "Axes":
        """Draw the curves with Matplotlib.

        Parameters
        ----------
        axes : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure, which pyplot does not manage.
        max_ratio : float, optional
            The end of the horizontal axis; by default just beyond the last step.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if max_ratio is not None:
            max_ratio = check_ratio("max_ratio", max_ratio)
        if axes is None:
            axes = new_figure(6.0, 4.0).add_subplot()
        draw_curves(axes, self.solvers, self.ratios, max_ratio)
        axes.set_title(f"Performance profile of {METRICS[self.metric]}")
        return axes

    def save(self, path: str | os.PathLike[str], *, max_ratio: float | None = None) -> None:
        """Write the plot to a file, replacing any that is there.

        Parameters
        ----------
        path : path
            Its ending chooses the format: ``.png``, ``.svg`` or ``.pdf``.
        max_ratio : float, optional
            As for `plot`.
        """

        def draw() -> "Figure":
            figure = new_figure(6.0, 4.0)
            self.plot(figure.add_subplot(), max_ratio=max_ratio)
            return figure

        save_picture(checks.path("path", path), draw)

    def __str__(self) -> str:
        columns = {f"{ratio:g}": self.within(ratio) for ratio in _SUMMARY_RATIOS}
        columns["solved"] = self.within(math.inf)
        count = f"{len(self.cases)} case{'s' * (len(self.cases) > 1)}"
        lines = [
            f"Percent of {count} solved within a ratio of the least cost ({METRICS[self.metric]})",
            " ".join(f"{title:>7}" for title in columns) + " method",
        ]
        for solver in self.solvers:
            cells = (f"{100 * shares[solver]:7.1f}" for shares in columns.values())
            lines.append(" ".join([*cells, solver]))
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Profile of {self.metric}: {len(self.solvers)} solvers, {len(self.cases)} cases>"


def performance_profile(
    results: Source | Iterable[Source],
    metric: str = "nfev",
    *,
    missing: str = "drop",
    drop_unsolved: bool = False,
    by_file: bool = False,
) -> Profile:
    """Compare solvers case by case. Only drawing the result needs Matplotlib.

    Parameters
    ----------
    results : path, or iterable of paths or of Row
        Result files, or the rows of `run_deck`.
    metric : {"nfev", "nit", "seconds"}
        The cost of a run. A run that did not converge has an infinite cost.
    missing : {"drop", "fail"}
        Whether to leave out a case that some solver did not run, or to count a failure.
    drop_unsolved : bool
        Leave out the cases that no solver solved.
    by_file : bool
        Count one method in two files as two solvers.

    Returns
    -------
    Profile

    Raises
    ------
    ValueError
        If no case is left. An `InputError` if a file is unreadable, if a run has two different
        results, or if a cost is negative or not finite.
    """
    metric = checks.one_of(METRICS)("metric", metric)
    missing = checks.one_of(MISSING)("missing", missing)
    drop_unsolved = checks.flag("drop_unsolved", drop_unsolved)
    comparison = gather(results, checks.flag("by_file", by_file))
    if not comparison.cases:
        raise ValueError("The results hold no runs.")
    if len(comparison.solvers) == 1:
        comparison.notes.append("There is only one solver, so nothing is compared.")
    _handle_gaps(comparison, drop=missing == "drop")
    if drop_unsolved:
        _drop_unsolved(comparison)
    costs = np.array(
        [
            [_cost(entries.get(solver), metric) for solver in comparison.solvers]
            for entries in comparison.cases.values()
        ]
    )
    ratios = _ratios(_without_zeros(costs, metric, comparison.notes))
    ratios.flags.writeable = False
    return Profile(
        metric, tuple(comparison.solvers), tuple(comparison.cases), ratios, tuple(comparison.notes)
    )


def _handle_gaps(comparison: Comparison, drop: bool) -> None:
    gaps = [case for case, runs in comparison.cases.items() if len(runs) < len(comparison.solvers)]
    if not gaps:
        return
    absent = next(
        solver for solver in comparison.solvers if solver not in comparison.cases[gaps[0]]
    )
    example = f"{absent} has no row for {gaps[0]}"
    if drop and len(gaps) == len(comparison.cases):
        raise ValueError(
            f"No case was run by every solver: {example}. Give one solver the same label "
            "everywhere, or count such gaps as failures with --missing fail."
        )
    outcome = "They are left out" if drop else "The gaps count as failures"
    comparison.notes.append(
        f"Cases that some solver did not run: {len(gaps)} of {len(comparison.cases)} ({example}). "
        f"{outcome}."
    )
    if drop:
        for case in gaps:
            del comparison.cases[case]


def _drop_unsolved(comparison: Comparison) -> None:
    cases = comparison.cases.items()
    solved = {case: runs for case, runs in cases if any(run.row.success for run in runs.values())}
    if not solved:
        raise ValueError("No run converged, so no case is left.")
    if unsolved := len(cases) - len(solved):
        comparison.notes.append(f"Cases that no solver solved: {unsolved}. They are left out.")
    comparison.cases = solved


def _cost(entry: SourcedRow | None, metric: str) -> float:
    if entry is None or not entry.row.success:
        return math.inf
    cost = float(getattr(entry.row, metric))
    if not 0 <= cost < math.inf:
        raise entry.place.error(
            f"{describe_run(entry.row.key)} has {metric} = {cost}, which is not a cost."
        )
    return cost


def _without_zeros(
    costs: NDArray[np.float64], metric: str, notes: list[str]
) -> NDArray[np.float64]:
    """Add a unit where the best cost is zero. That keeps order and ties, and makes no failure."""
    free = costs.min(axis=1) == 0
    if not free.any():
        return costs
    measured = costs[(costs > 0) & np.isfinite(costs)]
    unit = measured.min() if metric == "seconds" and measured.size else 1.0
    notes.append(
        f"Cases whose best {metric} is 0: {free.sum()}. Their costs are raised by {unit:g}."
    )
    return np.where(free[:, None], costs + unit, costs)


def _ratios(costs: NDArray[np.float64]) -> NDArray[np.float64]:
    ratios, solved = np.full_like(costs, np.inf), np.isfinite(costs)
    with np.errstate(over="ignore"):
        np.divide(costs, costs.min(axis=1, keepdims=True), out=ratios, where=solved)
    return ratios
