"""Starts as pandas, NumPy, R and Octave write them are read rightly, or refused with the cause."""

from pathlib import Path

import numpy as np
import pytest
from frameworks import framework

from cgcore._cli import main
from cgcore.batch import InputError, run_deck

X = [1.5, -2.25, 3.125, 0.5]


def saved(kind, body):
    return f"# Created by Octave 7.3.0\n# name: x\n# type: {kind}\n{body}\n\n\n"


# Written by R 4.2.2 and Octave 7.3.0, with their defaults.
WRITTEN = {
    "write.csv": '"","x"\n"1",1.5\n"2",-2.25\n"3",3.125\n"4",0.5\n',
    "write.csv2": '"";"x"\n"1";1,5\n"2";-2,25\n"3";3,125\n"4";0,5\n',
    "write.table": '"x"\n"1" 1.5\n"2" -2.25\n"3" 3.125\n"4" 0.5\n',
    "write": "1.5 -2.25 3.125 0.5\n",
    "write.csv of a row": '"","V1","V2","V3","V4"\n"1",1.5,-2.25,3.125,0.5\n',
    "write.table of a row": '"V1" "V2" "V3" "V4"\n"1" 1.5 -2.25 3.125 0.5\n',
    "write.table of a matrix": '"V1" "V2"\n"1" 1.5 -2.25\n"2" 3.125 0.5\n',
    "write.csv2 of a matrix": '"";"V1";"V2"\n"1";1,5;-2,25\n"2";3,125;0,5\n',
    "write.csv with names": '"","x"\n"a",1.5\n"b",-2.25\n"c",3.125\n"d",0.5\n',
    "write.table with names": '"x"\n"a" 1.5\n"b" -2.25\n"c" 3.125\n"d" 0.5\n',
    "write.csv of a subset": '"","x"\n"5",1.5\n"2",-2.25\n"9",3.125\n"1",0.5\n',
    "save": saved("matrix", "# rows: 1\n# columns: 4\n 1.5 -2.25 3.125 0.5"),
    "save in 3-D": saved("matrix", "# ndims: 3\n 1 2 2\n 1.5\n -2.25\n 3.125\n 0.5"),
    "save -ascii": " 1.50000000e+00\n -2.25000000e+00\n 3.12500000e+00\n 5.00000000e-01\n",
    "csvwrite": "1.5,-2.25\n3.125,0.5\n",
}


@pytest.fixture
def read(deck_of):
    def read(content, n=None):
        Path("x0").write_text(content)
        size = "" if n is None else f"n={n},"
        (run,) = deck_of(f"&run problem='raydan1', {size} x0_file='x0' /").runs
        run.start.fill(x := np.full(run.n, np.nan))
        return x.tolist()

    return read


@pytest.mark.parametrize("n", [None, 4, 3])
@pytest.mark.parametrize("writer", WRITTEN)
def test_what_r_and_octave_write_is_read(read, writer, n):
    assert read(WRITTEN[writer], n) == X[:n]


def frames(x):
    pd = framework("pandas")
    yield from (pd.Series(x), pd.Series(x, name="x"), pd.Series(x, name=7))
    yield from (pd.DataFrame([x]), pd.DataFrame(np.reshape(x, (2, 2))))
    for index in [5, 2, 9, 1], list("abcd"), pd.date_range("2024-01-01", periods=4):
        yield pd.Series(x, index)
    yield pd.Series(x, pd.MultiIndex.from_product([[0, 1], ["a", "b"]]))
    yield pd.DataFrame({"Unnamed: 0": range(4), "x": x})  # Read and written once more.


@pytest.mark.parametrize("n", [None, 4, 3])
@pytest.mark.parametrize("x", [X, [0.0, 1.0, 2.0, 3.0], [0, 1, 2, 3], [7, -3, 9, 4]])
def test_what_pandas_and_numpy_write_is_read(read, x, n):
    for frame in frames(x):
        for separator in ",;\t":
            assert read(frame.to_csv(sep=separator), n) == x[:n], frame
    for shape in (4,), (2, 2):
        np.savetxt("saved", np.reshape(x, shape))
        assert read(Path("saved").read_text(), n) == x[:n]


@pytest.mark.parametrize(
    ("content", "n"),
    [
        ("0\n1.5\n-2.25\n3.125\n0.5\n", 4),
        ("0\n1.5\n-2.25\n3.125\n0.5\n", 3),
        ("0\n1.5\n-2.25\n3.125\n0.5\n", None),
        ("0,1,2,3\n1.5,-2.25,3.125,0.5\n", 4),
        ("0\n7\n3\n9\n4\n", 4),
        ('0\n1.5\n""\n3.125\n0.5\n', 4),
    ],
)
def test_a_header_that_could_be_values_is_refused(read, content, n):
    with pytest.raises(InputError, match=r"x0:1: .* header that pandas writes.*header=False"):
        read(content, n)


@pytest.mark.parametrize(
    ("content", "n", "x"),
    [
        ("0\n1.5\n-2.25\n", 3, [0, 1.5, -2.25]),
        ("0.0\n1.5\n-2.25\n", None, [0, 1.5, -2.25]),
        ("0\n1.5\n2\n", None, [0, 1.5, 2]),
        ("0\n0\n0\n", None, [0, 0, 0]),
        ("0,1.5\n1,-2.25\n", 4, [0, 1.5, 1, -2.25]),
        ("0,1.5\n1,-2.25\n", 2, [1.5, -2.25]),
        ("i,x\n0,1.5\n1,-2.25\n", 2, [1.5, -2.25]),
        ("3 0.5\n1 2.5\n", None, [3, 0.5, 1, 2.5]),
    ],
)
def test_the_size_or_the_form_of_the_numbers_settles_a_doubt(read, content, n, x):
    assert read(content, n) == x


@pytest.mark.parametrize(
    ("content", "n"),
    [
        ("i,x\n0,1.5\n1,-2.0\n2,30.0\n", None),
        ("0,1.5\n1,-2.0\n2,30.0\n", 2),
        ("i,x\n5,1.5\n2,-2.0\n9,30.0\n", 3),
        (",0\n0.1,1.5\n0.2,-2.0\n", 2),
        ("1 7\n2 3\n3 9\n", 3),
    ],
)
def test_a_column_that_could_be_an_index_or_values_is_refused(read, content, n):
    with pytest.raises(InputError, match="first column may be row numbers, or values"):
        read(content, n)


@pytest.mark.parametrize("content", [",0\n0,1.5\n1,\n2,3.0\n", '"x"\n"1" 1.5\n"2" NA\n"3" 3\n'])
def test_a_missing_value_does_not_move_the_others_up(read, content):
    with pytest.raises(InputError, match=r"x0:3: .* no value"):
        read(content)


def test_the_index_of_an_empty_column_is_not_the_start(read):
    with pytest.raises(InputError, match=r"x0:2: .* no value"):
        read(",0\n0,\n1,\n")


def test_lines_of_unusual_blanks_are_blank(read):
    assert read("1.5\n2.5\n\xa0\n\x0c") == [1.5, 2.5]


@pytest.mark.parametrize(
    ("content", "x"),
    [
        (
            saved("double_range", "# base, limit, increment\n0 0.29999999999999999 0.1"),
            [0, 0.1, 0.2, 0.3],
        ),
        (saved("range", "# base, limit, increment\n5 0 -2"), [5, 3, 1]),
        (saved("int32 matrix", "# ndims: 2\n 1 2\n 7\n 3"), [7, 3]),
    ],
)
def test_a_range_or_dimensions_of_octave_are_not_values(read, content, x):
    assert read(content) == x


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (saved("sparse matrix", "# nnz: 1\n# rows: 2\n# columns: 1\n2 1 1.5"), "sparse matrix"),
        (saved("diagonal matrix", "# rows: 2\n# columns: 2\n1\n1"), "diagonal matrix"),
        (saved("scalar", "2.5") + "# name: y\n# type: scalar\n1\n", "both x and y"),
        (saved("range", "# base, limit, increment\n0 inf 1"), "too long"),
    ],
)
def test_what_octave_saved_that_is_no_vector_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_run_deck_shows_the_warnings_of_the_deck_and_the_command_shows_each_once(
    deck_of, caplog, capsys
):
    Path("x0").write_text("1.5\n2.5\n3.5\n")
    Path("a.nml").write_text(text := "&run problem='raydan1', n=2, x0_file='x0' /")
    run_deck(deck_of(text))
    assert caplog.text.count("Only the first 2 of 3") == 1
    main(["run", "a.nml"])
    assert capsys.readouterr().err.count("Only the first 2 of 3") == 1
