"""What the catalogue records about a problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from cgcore_c.problems.starts import Start, Vector


@dataclass(frozen=True)
class Count:
    """The values that a size, n or m, may take."""

    default: int
    least: int
    most: int | None = None
    multiple_of: int = 1
    square: bool = False  # The variables then fill a square grid.

    @property
    def fixed(self) -> bool:
        """Whether only one value is allowed."""
        return self.least == self.most

    def allows(self, value: int) -> bool:
        """Tell whether `value` obeys the rule."""
        below_limit = self.most is None or value <= self.most
        if value < self.least or not below_limit or value % self.multiple_of:
            return False
        return not self.square or math.isqrt(value) ** 2 == value

    def __str__(self) -> str:
        if self.fixed:
            return f"exactly {self.least}"
        if self.square:
            return "a positive square"
        if self.most is not None:
            return f"from {self.least} to {self.most}"
        if self.multiple_of == 1:
            return f"at least {self.least}"
        kind = "even" if self.multiple_of == 2 else f"a multiple of {self.multiple_of}"
        return kind if self.least == self.multiple_of else f"{kind} and at least {self.least}"


def exactly(value: int) -> Count:
    """Return the rule that allows `value` alone."""
    return Count(value, value, value)


class Code(NamedTuple):
    """A compiled problem: the objective in `capsule` takes the words (`formula`, m) as its data."""

    capsule: object
    formula: int


class Entry(NamedTuple):
    """One row of the catalogue. `m` maps n to the rule for the number of residuals."""

    id: str
    title: str
    code: Code
    start: Start
    n: Count
    m: Callable[[int], Count] | None = None
    bounds: Callable[[int], tuple[Vector | float, Vector | float]] | None = None
