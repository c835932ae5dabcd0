"""One solve of a deck."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path

from cgcore.batch._decks.bounds import DeckBounds
from cgcore.batch._decks.constraints import DeckConstraints
from cgcore.batch._decks.objectives import Objective
from cgcore.batch._decks.variants import Setting
from cgcore.batch._decks.vectors import PatchedVector
from cgcore.batch._errors import Place
from cgcore.batch._rows import Key


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """One problem at one size with one method.

    Attributes
    ----------
    problem, n, method, label
        As in the run's `Row`. No two runs of a deck agree in all four.
    options : mapping
        The solver's options, as far as the deck sets them, without the bounds.
    x_file, checkpoint : Path or None
        Where the deck wants the solution and the checkpoints.
    """

    problem: str
    n: int
    method: str
    label: str
    options: Mapping[str, Setting]
    x_file: Path | None
    checkpoint: Path | None
    objective: Objective = field(repr=False)
    start: PatchedVector | None = field(repr=False)
    place: Place = field(repr=False)
    bounds: DeckBounds = field(default=DeckBounds(), repr=False)
    iprint: int = field(default=0, repr=False)
    check_gradient: bool = field(default=False, repr=False)
    foreign_groups: str = field(default="", repr=False)  # A digest; the objective may read them.
    constraints: DeckConstraints | None = field(default=None, repr=False)

    @property
    def key(self) -> Key:
        """``(problem, n, method, label)``."""
        return self.problem, self.n, self.method, self.label


def _restore(run: Run, state: list[object]) -> None:
    """Unpickle a run. One from an earlier release lacks the last fields."""
    for i, each in enumerate(fields(run)):
        object.__setattr__(run, each.name, state[i] if i < len(state) else each.default)


Run.__setstate__ = _restore  # type: ignore[attr-defined]  # Early 3.11 replaces one in the class.


def short_name(key: Key) -> str:
    """Tells a run from the others in a file's name, whatever its label contains."""
    return hashlib.sha256(json.dumps(key).encode()).hexdigest()[:12]
