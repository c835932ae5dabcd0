"""Drawing a performance profile."""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Ten colours and seven dashes tell 70 curves apart, and the first seven also in grey.
_DASHES = ("-", "--", "-.", ":", (0, (8, 2)), (0, (4, 1, 1, 1, 1, 1)), (0, (2, 3)))
_LEGEND_ROWS = 17
_LABEL_WIDTH = 40
_LABEL_LINES = 6
_WIDEST_RATIO = 1e30  # Matplotlib's ticks overflow on an axis that nears the largest double.


def draw_curves(
    axes: "Axes", solvers: Sequence[str], ratios: NDArray[np.float64], max_ratio: float | None
) -> None:
    largest = float(ratios[np.isfinite(ratios)].max(initial=1.0))
    end = min(max_ratio or max(min(largest, _WIDEST_RATIO) ** 1.05, 1.1), _WIDEST_RATIO)
    lines = []
    for index, column in enumerate(np.sort(ratios.T)):
        corners = np.unique([1.0, *column[column <= end], end])
        shares = np.searchsorted(column, corners, side="right") / column.size
        dashes = _DASHES[index % len(_DASHES)]
        lines += axes.step(corners, shares, where="post", color=f"C{index % 10}", linestyle=dashes)
    axes.set_xscale("log", base=2)
    axes.set_xlim(1.0, end)
    axes.set_ylim(-0.01, 1.01)
    ticks = _ticks(end)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.set_xlabel("ratio to the best")
    axes.set_ylabel(f"share of {len(ratios)} case{'s' * (len(ratios) > 1)}")
    axes.grid(alpha=0.3)
    # Labels are set afterwards, because a legend may drop those that begin with an underscore.
    legend = axes.legend(
        lines,
        ["solver"] * len(lines),
        loc="upper left",
        bbox_to_anchor=(1.0, 1.0),
        ncols=math.ceil(len(lines) / _LEGEND_ROWS),
        handlelength=3,
        frameon=False,
    )
    for line, text, solver in zip(lines, legend.get_texts(), solvers, strict=True):
        line.set_label(solver)
        text.set(text=_printable(solver), parse_math=False, usetex=False)


def _ticks(end: float) -> list[float]:
    if end < 4:
        spacing = 0.5 if end > 2.2 else 0.2 if end > 1.5 else 0.1 if end > 1.2 else 0.05
        return [1 + spacing * step for step in range(int((end - 1) / spacing) + 1)]
    base = 2.0 if end <= 1024 else 10.0
    powers = int(math.log(end, base))
    return [base**power for power in range(0, powers + 1, 1 if base == 2 else powers // 7 + 1)]


def _printable(label: str) -> str:
    """Fold a long label, and escape the control characters that an SVG file cannot hold."""
    text = "".join(c if c.isprintable() or c.isspace() else ascii(c)[1:-1] for c in label)
    lines = textwrap.wrap(" ".join(text.split()), _LABEL_WIDTH)
    if len(lines) > _LABEL_LINES:  # The end is kept, since it is often what differs.
        lines[_LABEL_LINES - 3 : -2] = ["..."]
    return "\n".join(lines)
