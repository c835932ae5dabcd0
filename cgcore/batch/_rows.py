"""The result of one run."""

import math
import re
import unicodedata
from dataclasses import dataclass, field, fields

Key = tuple[str, int, str, str]

NO_RESULT = 4  # The status of a run that did not end in the solver's hands.
WRITE_ERROR = "write_error"  # The reason of a run that resuming takes up again.

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """The result of one run, and one line of a result file.

    Attributes
    ----------
    problem : str
        A built-in problem's id, or ``file:routine`` for the user's code.
    n : int
        The number of variables.
    method, label : str
        The method, and the label that distinguishes its runs with different options.
    status : int
        As in `cgcore.Result`, or 4 if the run crashed, stopped or could not write its solution.
    reason : str
        One word for the cause of `status`.
    nit, nfev, njev, nrestart, nsearch : int
        The solver's counters, as in ``result.stats``.
    seconds : float
        The time spent solving. Comparisons of rows ignore it.
    f, gnorm : float
        The final value, and the gradient's norm as the option ``norm`` defines it.
    message : str
        The cause in a sentence. Result files do not keep it, and comparisons ignore it.
    """

    problem: str
    n: int
    method: str
    label: str
    status: int
    reason: str
    nit: int = 0
    nfev: int = 0
    njev: int = 0
    nrestart: int = 0
    nsearch: int = 0
    seconds: float = field(default=0.0, compare=False)
    f: float = math.nan
    gnorm: float = math.nan
    message: str = field(default="", compare=False, repr=False)

    def __eq__(self, other: object) -> bool:
        return self._identity() == other._identity() if isinstance(other, Row) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.key)

    def _identity(self) -> tuple[object, ...]:
        values = (getattr(self, each.name) for each in fields(self) if each.compare)
        return tuple(value if value == value else None for value in values)  # NaN equals NaN.

    @property
    def success(self) -> bool:
        """Whether the run converged."""
        return self.status == 0

    @property
    def key(self) -> Key:
        """``(problem, n, method, label)``, which no two runs of a deck share."""
        return self.problem, self.n, self.method, self.label

    @property
    def solver(self) -> str:
        """The method and the label as one name, for a heading or a legend."""
        return solver_name(self.method, self.label)


def printable(text: str) -> str:
    """Escape line breaks and terminal codes, which a result file may hold in any cell."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def plain_spelling(text: str) -> str:
    """One spelling for the forms of an accent or a blank that look alike."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def solver_name(method: str, label: str) -> str:
    label = plain_spelling(label)
    says_method = not label or label == method or label.startswith(f"{method} ")
    return printable((label or method) if says_method else f"{label} ({method})")


def describe_run(key: Key) -> str:
    problem, n, method, label = key
    return f"{printable(problem)}, n = {n}, {solver_name(method, label)}"
