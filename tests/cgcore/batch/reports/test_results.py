"""The result file's format."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import pytest

from cgcore.batch import InputError, Row, format_table, performance_profile, read_results
from cgcore.batch._reports.result_file import HEADER, format_row

# A file as the first release wrote it. It must open for ever.
TEXT = """\
problem,n,method,label,status,reason,nit,nfev,njev,nrestart,nsearch,seconds,f,gnorm
hager,10,dl,dl t=0.5,0,gtol,5,9,8,1,2,0.001,-5.5,1e-07
lib.so:fg,3,fr,'=é,4,crashed,0,0,0,0,0,0.0,nan,nan
"""
ROWS = [
    Row("hager", 10, "dl", "dl t=0.5", 0, "gtol", 5, 9, 8, 1, 2, 0.001, -5.5, 1e-7),
    Row("lib.so:fg", 3, "fr", "=é", 4, "crashed"),
]


def read(content):
    Path("r.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_results("r.csv")


def test_rows_are_written_in_the_documented_form():
    assert HEADER + "".join(map(format_row, ROWS)) == TEXT


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.rstrip(),
        TEXT.replace(",", "\t"),
        TEXT.replace(",", ", "),
        TEXT.replace(",", ";").replace("0.001,", "0,001").replace("-5.5", "-5,5"),
        "Results of May\n\n" + TEXT + ",,,,\n",
        TEXT.replace("problem,n", "Problem,N").replace("\n", ",more\n"),
        TEXT.replace("nan", ""),
        TEXT.replace("nan", "#N/A"),
        TEXT.replace("0.001", '"0,001"').replace("-5.5", '"-5,5"'),
        TEXT.replace(",", "\t").replace("0.001", "0,001").replace("-5.5", "-5,5"),
        TEXT.replace("lib.so", HEADER + "lib.so"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(content):
    rows = read(content)
    assert rows == ROWS
    assert rows[0].seconds == 0.001


@pytest.mark.parametrize(
    ("content", "warning"),
    [(TEXT + "Total,13,,,4,,5,9\n", "r.csv:4: Skipped 'Total"), (TEXT.encode("cp1252"), "1252")],
)
def test_what_is_skipped_or_guessed_gets_a_warning(content, warning, caplog):
    assert read(content) == ROWS and warning in caplog.text


@pytest.mark.parametrize(
    "cells", ["12,345|1,234.5|0.5", "12.345|1.234,5|0,5", "12 345|1 234,5|0,5", "12'345|1'234.5|.5"]
)
def test_thousands_are_read_where_the_file_shows_its_decimal_mark(cells):
    n, f, seconds = cells.split("|")
    (row,) = read(HEADER + f'p,"{n}",fr,fr,0,gtol,1,1,1,0,0,"{seconds}","{f}",0\n')
    assert (row.n, row.f, row.seconds) == (12345, 1234.5, 0.5)


def test_no_cell_can_send_a_code_to_the_terminal():
    rows = read(HEADER + format_row(replace(ROWS[0], problem="a\nb", label="\x1b[1m", reason="\a")))
    printed = format_table(rows) + str(performance_profile(rows))
    assert all(line.isprintable() for line in printed.split("\n"))
    assert "a\\nb" in printed and "\\x1b[1m" in printed


@pytest.mark.parametrize("text", ["=1+1", "+a", "-a", "@a", "'=a", "'", 'a,"b";=c', "\uff1da"])
def test_text_is_never_a_formula_and_comes_back_unchanged(text):
    row = replace(ROWS[0], problem=text, label=text, f=-math.inf, gnorm=5e-324)
    (cells,) = csv.reader([format_row(row)])
    assert not any(cell.startswith(tuple("=+-@\uff1d")) for cell in cells[:4])
    assert read(HEADER + format_row(row)) == [row]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "r.csv:1: This is not a result file"),
        (TEXT.replace("nfev", "evals"), "r.csv:1: .* no column nfev"),
        (TEXT.replace("gnorm", "gnorm,f"), "r.csv:1: .* column f twice"),
        (TEXT[:-15], "r.csv:3: .*--resume"),
        (TEXT.replace("-5.5", "-5,5"), "r.csv:2: The row has 15 cells"),
        (TEXT.replace("-5.5", '"1,234"'), "r.csv:2: f must be a number"),
        (TEXT.replace(",10,", ",1.000,"), "r.csv:2: n must be a count"),
        (TEXT.replace("gtol,5,9,8,1,2,0.001,-5.5,1e-07", "gtol,5,,,,,,,"), "r.csv:2: .*ends early"),
    ],
)
def test_a_damaged_file_is_named_at_its_line(content, message):
    with pytest.raises(InputError, match=message):
        read(content)
