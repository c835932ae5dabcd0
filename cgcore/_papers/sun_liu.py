"""The three tables of Sun and Liu's paper on a linearly convergent method."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cgcore._papers.layout import paired_headings, table
from cgcore.batch import Row

_MOST_ITERATIONS = 100


class _Table(NamedTuple):
    title: str
    methods: tuple[str, ...]
    published: dict[tuple[str, int], str]


_TABLES = (
    _Table(
        "Table 1, Goldstein search",
        ("sun-liu", "prp", "prp+"),
        {
            ("sun-liu-1", 2): "12/57 11/44 13/53",
            ("sun-liu-1", 10): "10/48 17/74 18/79",
            ("sun-liu-1", 100): "14/69 17/72 17/73",
            ("sun-liu-1", 1000): "15/82 19/86 17/77",
            ("sun-liu-1", 5000): "14/74 21/99 20/95",
            ("sun-liu-1", 10000): "15/85 20/94 20/95",
        },
    ),
    _Table(
        "Table 2, Armijo search",
        ("sun-liu", "prp", "fr", "dy"),
        {
            ("sun-liu-2", 50): "6/13 7/14 9/18 9/18",
            ("sun-liu-2", 100): "7/14 7/14 9/18 9/18",
            ("sun-liu-2", 500): "8/16 7/14 10/20 10/20",
            ("sun-liu-2", 1000): "8/16 7/14 F 13/26",
            ("sun-liu-2", 5000): "9/18 7/14 F 13/26",
        },
    ),
    _Table(
        "Table 3, Armijo search",
        ("sun-liu", "prp", "fr", "hs"),
        {
            ("sun-liu-3", 2): "54/108 71/142 35/70 34/68",
            ("sun-liu-4", 2): "40/79 90/179 F 123/245",
            ("sun-liu-5", 2): "60/119 42/83 59/117 F",
            ("sun-liu-6", 3): "24/47 7/13 21/41 40/79",
        },
    ),
)


def report(rows: Sequence[Row]) -> Iterator[str]:
    ours = {(row.problem, row.n, row.method): row for row in rows}
    yield "Sun and Liu: iterations/evaluations"
    yield f"F is a failure, which in the paper means more than {_MOST_ITERATIONS} iterations."
    yield ""
    for title, methods, published in _TABLES:
        lines = paired_headings("problem, n", methods)
        for (problem, n), figures in published.items():
            line = [f"{problem}, {n}"]
            for method, figure in zip(methods, figures.split(), strict=True):
                line += [_cell(ours[problem, n, method]), figure]
            lines.append(line)
        yield title
        yield from table(lines)


def _cell(row: Row) -> str:
    if not row.success:
        return f"F ({row.reason})"
    counts = f"{row.nit}/{row.nfev}"
    return counts if row.nit <= _MOST_ITERATIONS else f"F ({counts})"
