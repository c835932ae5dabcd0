"""The printed report."""

import math
import subprocess
from pathlib import Path

from cgcore.batch import Row, format_table
from cgcore.batch._reports.table import Report


def row(problem, n, method, nit, status=0):
    reason = "maxiter" if status else "gtol"
    return Row(problem, n, method, method, status, reason, nit, 2 * nit, nit, 1, 3, 0.5, -1.5, 1e-7)


ROWS = [
    *[row("a", 10, "fr", 10), row("a", 10, "hs", 5)],
    *[row("a", 20, "fr", 30), row("a", 20, "hs", 99, status=1)],
    *[row("b", 10, "fr", 30), row("b", 10, "hs", 25)],
]


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_each_problem_and_method_has_a_table_with_totals():
    assert words(format_table(ROWS))[6:11] == [
        "Problem a, method hs",
        "n iter restarts evals searches seconds f gnorm status reason",
        "10 5 1 10 3 0.5000 -1.5000000000000E+00 1.000E-07 0 gtol",
        "20 99 1 198 3 0.5000 -1.5000000000000E+00 1.000E-07 1 maxiter",
        "TOTAL 104 2 208 6 1.0000",
    ]


def test_percentages_count_only_what_all_solved():
    assert words(format_table([*ROWS, row("c", 10, "dy", 7)]))[-6:] == [
        "Percent of fr, over the 2 of 3 cases that all solved",
        "solved iter iter% evals evals% seconds seconds% method",
        "3 40 100.0 80 100.0 1.0000 100.0 fr",
        "2 30 75.0 60 75.0 1.0000 100.0 hs",
        "",
        "6 of 7 runs converged.",
    ]


def test_percentages_of_nothing_are_not_numbers():
    assert "0 0 NAN 0 NAN 0.0000 NAN hs" in words(format_table(ROWS[2:4]))


def test_a_table_is_given_out_once_it_is_complete():
    report = Report(row.key for row in ROWS)
    assert [report.add(row).count("TOTAL") for row in ROWS] == [0, 0, 1, 1, 1, 1]


def test_fortran_reads_back_values_that_overflow_their_columns(fortran):
    huge = 10**13
    rows = [
        Row("a", huge, "fr", "fr", 99, "callback", *[huge] * 5, 1e9, -1.25e-300, math.inf),
        Row("a", 1, "fr", "fr", 4, "crashed"),
    ]
    lines = format_table(rows).splitlines()[2:4]
    assert [len(line.split()) for line in lines] == [10, 10]
    for name, line in zip("ab", lines, strict=True):
        Path(name).write_text(line.split(maxsplit=4)[4] + "\n")
    output = subprocess.check_output([fortran("reader.f90"), "a", "b"], text=True)
    first, second = ([float(word) for word in line.split()[:4]] for line in output.splitlines())
    assert first == [huge, 1e9, -1.25e-300, math.inf]
    assert math.isnan(second[2])
