"""The tables of Al-Bayati and Jameel (2013) on their three scaled rules."""

import csv
from collections.abc import Iterator, Mapping, Sequence

from cgcore._papers.layout import DECKS, paired_headings, solved_by_all, table, totals, verdict
from cgcore.batch import Row

_Counts = tuple[int, int]

# Our names for the paper's columns.
_COLUMNS = {
    "fr": "fr",
    "prp": "prp",
    "scaled-ba1": "new1",
    "scaled-ba2": "new2",
    "scaled-ba3": "new3",
}
_SCALED = tuple(_COLUMNS)[2:]
# Each claim, and the largest share of the cost of fr that still bears it out.
_CLAIMS = {"about 21% fewer iterations": 0.85, "half the evaluations": 0.6}


def report(rows: Sequence[Row]) -> Iterator[str]:
    published = _read_published()
    yield "Al-Bayati and Jameel: iterations/evaluations, summed over n = 100, 200, ..., 1000"
    yield "* marks a sum that includes runs which did not converge."
    yield ""
    lines = paired_headings("problem", list(_COLUMNS))
    for problem, figures in published.items():
        lines.append(_line(problem, [row for row in rows if row.problem == problem], figures))
    sums = {method: _column_sum(published, method) for method in _COLUMNS}
    yield from table([*lines, _line("TOTAL", rows, sums)])

    shared = solved_by_all(rows)
    ours = {method: totals(shared[method]) for method in _COLUMNS}
    yield f"Percent of fr; ours over the {len(shared['fr'])} cases that all solved"
    lines = [
        ["method", "solved", "iterations", "%", "published %", "evaluations", "%", "published %"]
    ]
    for method in _COLUMNS:
        line = [method, str(sum(row.success for row in rows if row.method == method))]
        for cost, count in enumerate(ours[method]):
            line += [str(count), *(f"{100 * _share(s, method, cost):.0f}" for s in (ours, sums))]
        lines.append(line)
    yield from table(lines)
    for cost, (claim, most) in enumerate(_CLAIMS.items()):
        shares = [_share(ours, method, cost) for method in _SCALED]
        evidence = f"they need {min(shares):.0%} to {max(shares):.0%} of those of fr"
        yield verdict(f"the scaled rules need {claim}", max(shares) <= most, evidence)
    yield ""


def _read_published() -> dict[str, dict[str, _Counts]]:
    with open(DECKS / "al-bayati.csv", encoding="utf-8", newline="") as stream:
        return {
            record["id"]: {
                method: (int(record[f"{column}_ni"]), int(record[f"{column}_nf"]))
                for method, column in _COLUMNS.items()
            }
            for record in csv.DictReader(stream)
        }


def _column_sum(published: Mapping[str, Mapping[str, _Counts]], method: str) -> _Counts:
    iterations, evaluations = zip(*(figures[method] for figures in published.values()), strict=True)
    return sum(iterations), sum(evaluations)


def _line(name: str, rows: Sequence[Row], published: Mapping[str, _Counts]) -> list[str]:
    line = [name]
    for method, figures in published.items():
        own = [row for row in rows if row.method == method]
        mark = "" if all(row.success for row in own) else "*"
        line += ["{}{}/{}".format(mark, *totals(own)), "{}/{}".format(*figures)]
    return line


def _share(counts: Mapping[str, _Counts], method: str, cost: int) -> float:
    return counts[method][cost] / counts["fr"][cost]
