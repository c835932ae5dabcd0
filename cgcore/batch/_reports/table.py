"""The printed report: a table per problem and method, then the methods side by side."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

from cgcore.batch._rows import Key, Row, printable, solver_name

# Heading, width and format of each column. A blank always parts them, however wide a value is.
_COLUMNS = {
    "n": ("n", 9, "d"),
    "nit": ("iter", 8, "d"),
    "nrestart": ("restarts", 8, "d"),
    "nfev": ("evals", 8, "d"),
    "nsearch": ("searches", 8, "d"),
    "seconds": ("seconds", 10, ".4f"),
    "f": ("f", 21, ".13E"),
    "gnorm": ("gnorm", 10, ".3E"),
    "status": ("status", 6, "d"),
}
_SUMMED = ("nit", "nrestart", "nfev", "nsearch", "seconds")
_COMPARED = ("nit", "nfev", "seconds")


def format_table(rows: Iterable[Row]) -> str:
    """Return the report that ``cgcore run`` prints.

    Parameters
    ----------
    rows : iterable of Row

    Returns
    -------
    str
        A table for each problem and method, then each method as a percentage of the first.
    """
    rows = list(rows)
    report = Report(row.key for row in rows)
    return "".join(map(report.add, rows))


class Report:
    """Gives out each table as soon as it and those before it are complete."""

    def __init__(self, keys: Iterable[Key]) -> None:
        self._sizes = Counter((problem, solver_name(*names)) for problem, _, *names in keys)
        self._due = deque(self._sizes)
        self._tables: defaultdict[tuple[str, str], list[Row]] = defaultdict(list)
        self._rows: list[Row] = []

    def add(self, row: Row) -> str:
        self._rows.append(row)
        self._tables[row.problem, row.solver].append(row)
        lines: list[str] = []
        while self._due and len(self._tables[self._due[0]]) == self._sizes[self._due[0]]:
            lines.extend(_table(self._tables.pop(self._due.popleft())))
        if not self._due:
            lines.extend(_comparisons(self._rows))
            solved = sum(row.success for row in self._rows)
            lines.append(f"{solved} of {len(self._rows)} runs converged.")
        return "".join(f"{line}\n" for line in lines)


def _cell(name: str, value: float) -> str:
    _, width, style = _COLUMNS[name]
    return f"{value:{width}{style}}"


def _table(rows: Sequence[Row]) -> Iterator[str]:
    yield f"Problem {printable(rows[0].problem)}, method {rows[0].solver}"
    yield " ".join(f"{title:>{width}}" for title, width, _ in _COLUMNS.values()) + " reason"
    for row in rows:
        yield " ".join(
            [*(_cell(name, getattr(row, name)) for name in _COLUMNS), printable(row.reason)]
        )
    yield " ".join(["TOTAL    ", *(_cell(name, _total(rows, name)) for name in _SUMMED)])
    yield ""


def _total(rows: Iterable[Row], name: str) -> float:
    total: float = sum(getattr(row, name) for row in rows)
    return total


def _comparisons(rows: Iterable[Row]) -> Iterator[str]:
    """Compare methods only on the cases that just these methods ran."""
    cases: defaultdict[tuple[str, int], dict[str, Row]] = defaultdict(dict)
    for row in rows:
        cases[row.problem, row.n][row.solver] = row
    by_solvers = defaultdict(list)
    for case in cases.values():
        if len(case) > 1:
            by_solvers[frozenset(case)].append(case)
    for same_solvers in by_solvers.values():
        yield from _comparison(same_solvers)


def _comparison(cases: Sequence[dict[str, Row]]) -> Iterator[str]:
    solvers = list(cases[0])
    shared = [case for case in cases if all(row.success for row in case.values())]
    yield f"Percent of {solvers[0]}, over the {len(shared)} of {len(cases)} cases that all solved"
    titles = [f"{_COLUMNS[name][0]}{unit}" for name in _COMPARED for unit in ("", "%")]
    yield " ".join(f"{title:>10}" for title in ["solved", *titles]) + " method"
    baselines = {name: _total((case[solvers[0]] for case in shared), name) for name in _COMPARED}
    for solver in solvers:
        cells = [str(sum(case[solver].success for case in cases))]
        for name, baseline in baselines.items():
            total = _total((case[solver] for case in shared), name)
            percent = _percent(total, baseline) if shared else math.nan
            cells += [_cell(name, total).strip(), f"{percent:.1F}"]
        yield " ".join(f"{cell:>10}" for cell in cells) + f" {solver}"
    yield ""


def _percent(total: float, baseline: float) -> float:
    if baseline == 0:
        return 100.0 if total == 0 else math.inf
    return 100 * total / baseline
