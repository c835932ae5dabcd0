"""Plot the convergence of solves from their checkpoints."""

import argparse
import glob
import os
from pathlib import Path

import numpy as np

from cgcore._checkpoint import archive
from cgcore._cli.status import writing
from cgcore._convergence import AGAINST, Columns, columns_of, draw, figure_of, new_axes
from cgcore.batch._reports.figures import check_picture, save_picture
from cgcore_c.drivers.loop import HISTORY_COLUMNS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        metavar="CHECKPOINT",
        nargs="+",
        help="an .npz file from a deck with history=T, checkpoint='FILE', or from "
        "'cgcore solve --history --checkpoint FILE'",
    )
    parser.add_argument(
        "--output", metavar="FILE", required=True, help="the picture to write: .png, .svg or .pdf"
    )
    parser.add_argument(
        "--against",
        choices=AGAINST,
        type=str.lower,
        default="iterations",
        help="the horizontal axis; default %(default)s",
    )


def execute(arguments: argparse.Namespace) -> int:
    check_picture(arguments.output)
    solves = {path: _read(path) for path in arguments.files}
    methods = {method for method, _ in solves.values()}
    names = {Path(path).stem for path in solves}
    curves = {}
    for path, (method, columns) in solves.items():
        name = Path(path).stem if len(names) == len(solves) else path
        name = name.replace("$", r"\$")  # Matplotlib reads text between two as a formula.
        curves[method if len(methods) == len(solves) else f"{method}, {name}"] = columns
    upper, lower = new_axes()
    draw(curves, arguments.against, upper, lower)
    with writing(arguments.output):
        save_picture(arguments.output, lambda: figure_of(upper))
    return 0


def _read(path: str) -> tuple[str, Columns]:
    """Return the method and the history. Unlike Solver.load, this needs none of the user's code."""
    if not os.path.exists(path):
        stem, suffix = os.path.splitext(path)
        is_shared = glob.glob(f"{glob.escape(stem)}.*{glob.escape(suffix)}")
        hint = f" Runs that share a checkpoint's name add a hash: try {stem}.*{suffix}"
        raise FileNotFoundError(f"{path}: No such file.{hint if is_shared else ''}")
    setup, _, arrays = archive.read(path)
    if "history" not in arrays:
        raise ValueError(
            f"{path!r} has no history. Solve with history=True, with --history, or with history=T "
            "in a deck."
        )
    with archive.damage_report(path):
        rows = np.asarray(arrays["history"], float).reshape(-1, len(HISTORY_COLUMNS))
        return str(setup["method"]), columns_of(dict(zip(HISTORY_COLUMNS, rows.T, strict=True)))
