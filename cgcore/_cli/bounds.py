"""The flags that bound the variables."""

import argparse
import math

from cgcore._cli.parsing import real
from cgcore._cli.status import complain
from cgcore.batch._decks.bounds import DeckBounds
from cgcore.batch._decks.vectors import PatchedVector
from cgcore.batch._fortran.limits import MAX_DATA_BYTES
from cgcore.batch._fortran.list_directed import read_vector
from cgcore.batch._fortran.text import read_text


def add_bounds(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("bounds, in place of the problem's own")
    for side in DeckBounds._fields:
        either = group.add_mutually_exclusive_group()
        either.add_argument(f"--{side}", metavar="X", type=real, help=f"one {side} bound for all")
        flags = f"--{side}-file", f"--{side}_file"
        either.add_argument(*flags, metavar="FILE", help=f"a file with n {side} bounds")


def read_bounds(arguments: argparse.Namespace, n: int) -> DeckBounds:
    given = vars(arguments)
    return DeckBounds(
        *(_side(given[side], given[f"{side}_file"], n) for side in DeckBounds._fields)
    )


def _side(number: float | None, path: str | None, n: int) -> PatchedVector | None:
    if path is None:
        return None if number is None else PatchedVector((number,), (), None, "")
    notes: list[str] = []
    reals = read_vector(read_text(path, MAX_DATA_BYTES), n, notes, bound=True)
    for note in notes:
        complain(note)
    if reals.size == 1 and not math.isnan(reals.values[0]):
        return _side(float(reals.values[0]), None, n)
    return PatchedVector((), ((range(reals.size), reals),), None, "")
