"""The starting points that x0, x0_cycle and x0_file describe."""

from pathlib import Path

import numpy as np
import pytest

from cgcore.batch import InputError

OWN = 9.0  # Stands for the problem's own start.


def starts(deck):
    vectors = [np.full(run.n, OWN) for run in deck.runs]
    for run, x in zip(deck.runs, vectors, strict=True):
        run.start.fill(x)
    return [x.tolist() for x in vectors]


@pytest.mark.parametrize(
    ("defaults", "settings", "expected"),
    [
        ("", "x0=1, 2*2", [[1, 2, 2]]),
        ("", "x0=1,2", [[1, 2]]),
        ("", "x0=1,2,\n 3,4", [[1, 2, 3, 4]]),
        ("", "n=2, x0=1, 5*0", [[1, 0]]),
        ("", "n=4, x0=1,2 3,4", [[1, 2, 3, 4]]),
        ("", "n=2, 3, x0=1 2 3", [[1, 2], [1, 2, 3]]),
        ("", "n=3, x0(2)=5", [[OWN, 5, OWN]]),
        ("", "n=3, x0=5, 2*", [[5, OWN, OWN]]),
        ("", "n=2, 4, x0(4:1:-2)=1 2", [[OWN, 2], [OWN, 2, OWN, 1]]),
        ("", "n=2, 5, x0_cycle=-1.2, 1, 3", [[-1.2, 1], [-1.2, 1, 3, -1.2, 1]]),
        ("x0_cycle=1", "n=3, x0(3)=0", [[1, 1, 0]]),
        ("x0=3*1", "x0(2)=0", [[1, 0, 1]]),
        ("x0=3*1", "x0=2*4", [[4, 4]]),
        ("x0=3*1", "n=2, x0_cycle=7", [[7, 7]]),
    ],
)
def test_a_start_in_the_deck(deck_of, defaults, settings, expected):
    deck = deck_of(f"&defaults problem='raydan1', {defaults} / &run {settings} /")
    assert starts(deck) == expected


def test_a_long_start_is_not_expanded_while_reading(deck_of):
    (run,) = deck_of("&run problem='raydan1', x0=100000000*1.0 /").runs
    assert run.n == 10**8
    assert [reals.values.size for _, reals in run.start.patches] == [1]


@pytest.mark.parametrize("size", ["n=3,", ""])
@pytest.mark.parametrize(
    "data",
    [
        b"1.5 -2 3d2",
        b"1.5,\r\n-2,\r\n300,\r\n\x1a",
        b"Start of 3 May\n1.5\t-2\t3+2\n",
        b"Start,,\n,,\n1.5,-2,300\n",
        b"# x\n1.5;-2;300 /\n",
        b"# start\n# run 3.1\n1.5\n-2 ! second\n% third:\n300\n# end\n",
        b"Start\nExported on 3 May 2024\n\n1.5\n-2\n300\nEnd of list\n",
        b'"x"\r\n"1.5"\r\n"-2"\r\n"300"\r\n',
        b'Report\n""\nMade by model 2.1\nx\n1.5\n-2\n300\n',
        b'"1,5";"-2,0";"300"',
        b"x,,\r\n1.5,,\r\n-2,,\r\n300,,\r\n,,\r\n",
        b";x\n;1.5\n;-2\n;300\n",
        b"x,name\n1.5,alpha\n-2,beta\n300,gamma\n",
        b",0\n0,1.5\n1,-2.0\n2,300.0\n",
        b'"","x"\n"1",1.5\n"2",-2\n"3",300\n',
        "1.5\n-2\n300\n".encode("utf-16"),
        "1.5\n-2\n300\n".encode("utf-8-sig"),
    ],
)
def test_a_start_file_reads_the_same_however_it_was_saved(deck_of, data, size):
    Path("x0").write_bytes(data)
    assert starts(deck_of(f"&run problem='raydan1', {size} x0_file='x0' /")) == [[1.5, -2, 300]]


def test_what_a_start_file_skips_is_noted(deck_of):
    Path("x0").write_text("x\n,2\n3 4\n")
    deck = deck_of("&run problem='raydan1', n=3, x0_file='x0', x0(1)=7 /")
    assert starts(deck) == [[7, 2, 3]]
    assert [note.partition("x0:")[2] for note in deck.notes] == [
        "1: Skipped 'x' as a title.",
        "3: Only the first 3 of 4 values are used.",
        " A null value or '/' leaves some elements unset.",
    ]


@pytest.mark.parametrize(
    ("content", "n", "pattern"),
    [
        ("1 1.5\n2 -2\n3 300\n", 6, "row numbers"),
        ("0\n7\n3\n", 3, "header that pandas writes"),
        ("1.0E+00 7 8\n2.0E+00 7 8\n", 6, "row numbers"),
        ("3\n1\n-2\n300\n", 4, "a count"),
        ("3 1.5 -2 300\n", 4, "a count"),
        ("3 1\n1.5\n-2\n300\n", 5, "dimensions"),
        ('1.5\n""\n300\n', 2, "empty cells"),
        ("1\n2\n3\n", 3, ""),
        ("3 1 4 1", 4, ""),
        ("1 1\n1 1\n", 4, ""),
    ],
)
def test_numbers_that_may_not_be_values_are_read_with_a_warning(deck_of, content, n, pattern):
    Path("x0").write_text(content)
    deck = deck_of("&run problem='raydan1', x0_file='x0' /")
    assert deck.runs[0].n == n
    assert "x0:" in deck.notes[-1] and pattern in deck.notes[-1] if pattern else not deck.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,5\n2,5\n3,5\n", "x0:1: '1,5' may be one number with a decimal comma"),
        ("1.5\n1,234.5\n3\n", "x0:2: .* thousands separator"),
        ("1\n2\n1/3\n", "x0:3: '/' ends the list"),
        ("1\n2\n", "x0:2: The file has 2 values, but n is 3"),
        ("1\n2\nNaN\n", "x0:3: Each value must be finite"),
        ("1\n2\n1e999\n", "x0:3: Each value must be finite"),
        ("1\n******\n3", "x0:2: .* does not fit its field"),
        ("#N/A\n2\n3\n4", "x0:1: .* '#N/A'. The cell has no value"),
        ("NA,2,3,4", "x0:1: .* 'NA'. The cell has no value"),
        ("x\n1\nn/a\n3", "x0:3: .* 'n/a'. The cell has no value"),
        ("1\n2\n#DIV/0!", "x0:3: .* '#DIV/0!'. The cell has no value"),
        ("x\nabout 1.5\n2\n3\n4", "x0:2: .* 'about'"),
        (" 0.15E+01-0.22E+01 0.12E+02 1", "x0:1: .* run together"),
        ("1.50012.500 2 3", "x0:1: .* run together"),
        ('"1,234"\n2\n3', "x0:1: .* decimal point"),
        ("[1.0, 2.0, 3.0]", "x0:1: .* no quotes or brackets"),
        ("\u22121\n2\n3\n4", "x0:1: .* MINUS SIGN"),
    ],
)
def test_a_bad_start_file_is_named_at_its_line(deck_of, content, message):
    Path("x0").write_bytes(content.encode())
    with pytest.raises(InputError, match=message):
        deck_of("&run problem='raydan1', n=3, x0_file='x0' /")
