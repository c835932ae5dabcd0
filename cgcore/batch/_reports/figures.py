"""Picture files. Matplotlib is imported at first use, and pyplot never, so no display is needed."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cgcore._support.atomic import replacing
from cgcore._support.extras import require
from cgcore.batch._errors import Place
from cgcore.batch._files import check_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without a date, the same numbers give the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "cgcore", "pdf.fonttype": 42}
_DOTS_PER_INCH = 120


def _require_matplotlib() -> Any:
    return require("matplotlib", "plot", "Plotting")


def check_picture(path: str | os.PathLike[str]) -> None:
    """Raise ValueError or ImportError unless `save_picture` can be expected to work."""
    if _format_of(path) not in _METADATA:
        raise ValueError(f"A picture's name must end in .png, .svg or .pdf, unlike {str(path)!r}.")
    check_writable(Path(path), Place(os.fspath(path)))
    _require_matplotlib()


def save_picture(path: str | os.PathLike[str], draw: Callable[[], "Figure"]) -> None:
    """Write the figure that `draw` makes. If that fails, an earlier file stays whole."""
    check_picture(path)
    kind = _format_of(path)
    with _require_matplotlib().rc_context(_STYLE), replacing(os.fspath(path)) as draft:
        draw().savefig(
            draft, format=kind, dpi=_DOTS_PER_INCH, bbox_inches="tight", metadata=_METADATA[kind]
        )


def new_figure(width: float, height: float) -> "Figure":
    _require_matplotlib()
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height))


def _format_of(path: str | os.PathLike[str]) -> str:
    return os.path.splitext(path)[1][1:].lower()
