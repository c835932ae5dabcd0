"""What a solve on differences remembers, and the verdict that follows from it."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._options.checks import POSITIVE

TINY = 1e-3  # Unless all of x stays below this, its variables are taken to be of size 1 or more.

FAILURES = ("precision", "gradient_mismatch", "line_search")
OUTCOMES = ("", "gtol", "resolution", "precision", "line_search")


@dataclasses.dataclass
class Estimates:
    """Checkpoints store these fields by name, as JSON. Each new one needs a default."""

    typical: float  # The size of the start, if that was tiny.
    provisional: bool = False  # Forward differences on fixed steps are in use.
    refined: bool = False  # They have given way to central ones.
    doubted: int = 0  # 1 if a failure of those calls for a look at the noise, and 2 after it.
    uncertainty: float = 0.0  # Of the last projected gradient.
    count: int = 0  # Gradients so far.
    start: float = math.nan  # The first value of f.
    outcome: str = ""  # How the solve had ended, if a checkpoint of format 4 or earlier says so.

    # Of steps that follow the noise and the curvature.
    steps: list[float] = dataclasses.field(default_factory=list)  # The central ones.
    curvatures: list[float] = dataclasses.field(default_factory=list)
    diagonal: list[float] = dataclasses.field(default_factory=list)  # For the engine's restarts.
    fitted_at: int = 0  # The count when those were measured,
    noise: float = 0.0  # and the noise that was known then.
    rounding_of_x: float = 0.0  # The change in f by the last digits of x.

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):  # A file may hold anything.
            value, kind = getattr(self, field.name), field.type
            plain = kind(value) if isinstance(kind, type) else [float(item) for item in value]
            setattr(self, field.name, plain)
        POSITIVE("typical", self.typical)
        if self.outcome not in OUTCOMES:
            raise ValueError("the state of its differences is not valid")

    @classmethod
    def near(cls, x: NDArray[Any]) -> "Estimates":
        largest = float(np.max(np.abs(x)))
        return cls(largest if 1e-290 < largest < TINY else 1.0)

    @classmethod
    def stored(cls, fields: Mapping[str, Any]) -> "Estimates":
        """Read a checkpoint's fields. Those that only earlier formats have are not needed."""
        names = {field.name for field in dataclasses.fields(cls)}
        return cls(**{name: fields[name] for name in fields.keys() & names})

    def copy(self) -> "Estimates":
        """Return a copy, whose lists are to be replaced and not changed."""
        other = object.__new__(Estimates)
        vars(other).update(vars(self))
        return other

    def diagonal_array(self) -> NDArray[np.float64] | None:
        return np.array(self.diagonal) if self.diagonal else None

    def verdict(self, reason: str, gtol: float, confirm: bool) -> str:
        """Return the honest reason for an end, or "running" if it has yet to be checked."""
        if self.outcome:
            return self.outcome
        if reason not in ("gtol", "grtol", *FAILURES):
            return reason
        if self.provisional and not confirm:  # Trusted neither to end nor to give up.
            return "running"
        if reason == "gtol" and (self.provisional or not self.uncertainty <= gtol):
            return "resolution" if confirm else "precision"
        return "precision" if reason == "gradient_mismatch" else reason
