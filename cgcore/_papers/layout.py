"""What the reports share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from cgcore.batch import Row

DECKS = Path(__file__).with_name("decks")


def table(lines: Sequence[Sequence[str]]) -> Iterator[str]:
    """Align the first column left and the others right, and end with a blank line."""
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    for name, *cells in lines:
        yield "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
    yield ""


def paired_headings(first: str, methods: Sequence[str]) -> list[list[str]]:
    return [
        ["", *(cell for method in methods for cell in (method, ""))],
        [first, *["ours", "published"] * len(methods)],
    ]


def totals(rows: Iterable[Row]) -> tuple[int, int]:
    """Return the iterations and the evaluations."""
    rows = list(rows)
    return sum(row.nit for row in rows), sum(row.nfev for row in rows)


def solved_by_all(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """Return each method's rows for the cases that no method failed."""
    rows = list(rows)
    failed = {(row.problem, row.n) for row in rows if not row.success}
    shared = defaultdict(list)
    for row in rows:
        if (row.problem, row.n) not in failed:
            shared[row.method].append(row)
    return shared


def verdict(claim: str, holds: bool, evidence: str) -> str:
    return f"Claim: {claim}.\n  {'Holds' if holds else 'Does not hold'}: {evidence}."
