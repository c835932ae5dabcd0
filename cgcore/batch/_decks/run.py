"""One solve of a deck."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from cgcore.batch._decks.objectives import Objective
from cgcore.batch._decks.starts import Start
from cgcore.batch._errors import Place
from cgcore.batch._fortran.constants import Scalar
from cgcore.batch._rows import Key


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """One problem at one size with one method.

    Attributes
    ----------
    problem, n, method, label
        As in the run's `Row`. No two runs of a deck agree in all four.
    options : mapping
        The solver's options, as far as the deck sets them.
    x_file, checkpoint : Path or None
        Where the deck wants the solution and the checkpoints.
    """

    problem: str
    n: int
    method: str
    label: str
    options: Mapping[str, Scalar]
    x_file: Path | None
    checkpoint: Path | None
    objective: Objective = field(repr=False)
    start: Start | None = field(repr=False)
    place: Place = field(repr=False)

    @property
    def key(self) -> Key:
        """``(problem, n, method, label)``."""
        return self.problem, self.n, self.method, self.label


def short_name(key: Key) -> str:
    """Tells a run from the others in a file's name, whatever its label contains."""
    return hashlib.sha256(json.dumps(key).encode()).hexdigest()[:12]
