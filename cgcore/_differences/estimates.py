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
# How far a review has come: the engine must first be made to begin again from its answer.
NOT_DUE, DUE, BEGUN = range(3)


@dataclasses.dataclass
class Estimates:
    """Checkpoints store these fields by name, as JSON. Each new one needs a default."""

    typical: float  # The size of the start, if that was tiny.
    provisional: bool = False  # Forward differences on fixed steps are in use.
    refined: bool = False  # They have given way to central ones.
    uncertainty: float = 0.0  # Of the last projected gradient.
    count: int = 0  # Gradients so far.
    start: float = math.nan  # The first value of f.
    outcome: str = ""  # How a review ended the solve.

    # Of steps that follow the noise and the curvature.
    steps: list[float] = dataclasses.field(default_factory=list)  # The central ones.
    curvatures: list[float] = dataclasses.field(default_factory=list)
    diagonal: list[float] = dataclasses.field(default_factory=list)  # For the engine's restarts.
    fitted_at: int = 0  # The count when those were measured,
    noise: float = 0.0  # and the noise that was known then.
    rounding_of_x: float = 0.0  # The change in f by the last digits of x.

    # Of a named method's watch for noise.
    last: list[float] = dataclasses.field(default_factory=list)  # f, x and the gradient.
    stiffness: float = 0.0  # The greatest curvature seen over a long step.
    doubts: int = 0  # Short steps over which f disagreed with the gradients.
    patience: int = 2  # So many call for a measurement.

    # Of its reviews, which set `steps` and `noise` too.
    review: int = NOT_DUE
    reviews: int = 0  # One after a slow stretch counts as several.
    fruitless: int = 0  # Reviews since f last fell.
    reviewed_f: float = math.inf
    jumpy: bool = False  # The noise is that of jumps between smooth pieces.
    errors: list[float] = dataclasses.field(default_factory=list)  # Of the slopes on those steps.
    lowest_f: float = math.inf
    least_slope: float = math.inf
    idle: int = 0  # Gradients since either of those fell.
    failure: str = ""  # What the engine last failed with.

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

    def begin_again(self, reason: str) -> None:
        """Prepare to check, at the engine's answer, the end or interruption that it has come to."""
        if not self.provisional or self.review:
            self.review, self.failure = BEGUN, self.failure if reason == "running" else reason
        if self.provisional:
            self.provisional, self.refined = False, True

    def verdict(self, reason: str, gtol: float, confirm: bool) -> str:
        """Return the honest reason for an end, or "running" if it has yet to be checked."""
        if self.outcome:
            return self.outcome
        if reason not in ("gtol", "grtol", *FAILURES):
            return reason
        if self.provisional and not confirm:  # Trusted neither to end nor to give up.
            return "running"
        if (self.errors or self.review) and reason != "grtol":  # The next review decides.
            return "running"
        if reason == "gtol" and (self.provisional or not self.uncertainty <= gtol):
            return "resolution" if confirm else "precision"
        return "precision" if reason == "gradient_mismatch" else reason
