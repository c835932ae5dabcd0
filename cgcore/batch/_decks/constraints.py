"""The linear constraints of a deck: a file with a row of lower, coefficients, upper for each."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cgcore._constraints.forms import Linear
from cgcore._constraints.rows import check_count
from cgcore.batch._errors import InputError, Place
from cgcore.batch._fortran.limits import MAX_DATA_BYTES
from cgcore.batch._fortran.list_directed import read_rows
from cgcore.batch._fortran.text import read_text


@dataclass(frozen=True, eq=False)
class DeckConstraints:
    table: NDArray[np.float64]
    digest: str

    @property
    def linear(self) -> Linear:
        return Linear(self.table[:, 1:-1], self.table[:, 0], self.table[:, -1])


def read_constraints(path: Path, n: int, place: Place, notes: list[str]) -> DeckConstraints:
    """Read the rows for n variables. `place` is that of the key that names the file."""
    try:
        text = read_text(path, MAX_DATA_BYTES)
    except InputError as error:
        raise place.error(f"constraints_file {error}") if error.line is None else error from None
    try:
        table, lines = read_rows(text, n + 2, notes, check_count)
    except ValueError as error:
        raise error if isinstance(error, InputError) else place.error(str(error)) from None
    for row, line in zip(table, lines, strict=True):
        lower, upper = row[0], row[-1]
        if not np.isfinite(row[1:-1]).all():
            raise Place(text.name, line).error("The coefficients of a constraint must be finite.")
        if not (lower <= upper and lower < np.inf and upper > -np.inf):
            raise Place(text.name, line).error(
                f"No value lies between lower = {lower} and upper = {upper}, which are the first "
                "and the last number of this row."
            )
    return DeckConstraints(table, hashlib.sha256(table.astype("<f8").tobytes()).hexdigest())
