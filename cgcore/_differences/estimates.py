"""What a solve on differences remembers, and the verdict that follows from it."""

import dataclasses
import math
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
    provisional: bool = False  # The forward scheme is in use.
    refined: bool = False  # It has given way to the central one.
    uncertainty: float = 0.0  # Of the last projected gradient.
    count: int = 0  # Gradients so far.
    start: float = math.nan  # The first value of f.
    # The caller's gtol and confirm, for which `settled` and `outcome` hold.
    gtol: float = math.nan
    confirm: bool = False
    adaptive: bool = False  # The solve may be led by more than its published method.
    settled: bool = True  # The last gradient, if it passes gtol, leaves f little to gain.

    # The watch for noise.
    last: list[float] = dataclasses.field(default_factory=list)  # f, x and the gradient.
    stiffness: float = 0.0  # The greatest curvature seen over a long step.
    doubts: int = 0  # Short steps over which f disagreed with the gradients.
    patience: int = 2  # So many call for a measurement.
    repaired: int = 0  # Gradients in a row whose repairs cost more than they did.

    # The reviews, and the steps that the last one chose.
    review: int = NOT_DUE
    reviews: int = 0  # One after a slow stretch counts as several.
    fruitless: int = 0  # Reviews since f last fell.
    reviewed_f: float = math.inf
    noise: float = 0.0
    jumpy: bool = False  # The noise is that of jumps between smooth pieces.
    steps: list[float] = dataclasses.field(default_factory=list)
    errors: list[float] = dataclasses.field(default_factory=list)
    strict: bool = False  # gtol has passed too early, so the engine must not stop there.
    lowest_f: float = math.inf
    least_slope: float = math.inf
    idle: int = 0  # Gradients since either of those fell.
    failure: str = ""  # What the engine last failed with.
    outcome: str = ""  # How a review ended the solve.

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):  # A file may hold anything.
            value, kind = getattr(self, field.name), field.type
            plain = kind(value) if isinstance(kind, type) else [float(item) for item in value]
            setattr(self, field.name, plain)
        POSITIVE("typical", self.typical)
        if self.outcome not in OUTCOMES or len(self.steps) != len(self.errors):
            raise ValueError("the state of its differences is not valid")

    @classmethod
    def near(cls, x: NDArray[Any]) -> "Estimates":
        largest = float(np.max(np.abs(x)))
        return cls(largest if 1e-290 < largest < TINY else 1.0)

    def copy(self) -> "Estimates":
        """Return a copy, whose lists are to be replaced and not changed."""
        other = object.__new__(Estimates)
        vars(other).update(vars(self))
        return other

    def aim_at(self, gtol: float, confirm: bool) -> None:
        if (gtol, confirm) != (self.gtol, self.confirm):
            self.gtol, self.confirm = gtol, confirm
            self.outcome, self.strict, self.fruitless = "", False, 0

    def verdict(self, reason: str, gtol: float) -> str:
        """Return the honest reason for an end, or "running" if the end has yet to be checked."""
        if self.outcome and gtol == self.gtol:
            return self.outcome
        if reason not in ("gtol", "grtol", *FAILURES):
            return reason
        if self.provisional:  # Forward differences are trusted neither to end nor to give up.
            return "running"
        if reason == "grtol":
            return reason
        passed = reason == "gtol" and self.uncertainty <= gtol
        doubted = (self.confirm and not self.settled) if passed else self.adaptive
        if self.steps or self.review or doubted:
            return "running"
        return reason if passed or reason == "line_search" else "precision"
