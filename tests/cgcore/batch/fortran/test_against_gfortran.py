"""The readers agree with a gfortran program, except where it would silently misread."""

import random
import subprocess
from pathlib import Path

import numpy as np
import pytest

from cgcore.batch import InputError
from cgcore.batch._decks.keys import GroupSettings
from cgcore.batch._decks.vectors import PatchedVector
from cgcore.batch._errors import Place
from cgcore.batch._fortran.limits import Quota
from cgcore.batch._fortran.list_directed import format_vector, read_vector
from cgcore.batch._fortran.namelist import read_groups
from cgcore.batch._fortran.text import Text

UNSET = -7
KEYS = ["gtol", "maxiter", "accelerate", "label", "x0"]

VALID_GROUPS = [
    *["&run maxiter=1 /", "$run maxiter=1 $end", "&RUN MaxIter=1 $END", "$Run maxiter=1 /"],
    *["&run maxiter=1 &End", "&run/", "&run, maxiter=1, /", "&run\nmaxiter\n=\n1\n/ remark"],
    *["R&D run\n&run maxiter=1 /", "cost $5\n&run maxiter=1 /", "it's n=3\n&run maxiter=1 /"],
    *["! &run maxiter=2 /\n&run maxiter=1 /", "text &run maxiter=1/", "$HOME\n&run maxiter=1 /"],
]
VALID_BODIES = [
    *["x0=1 2\t3\n4", "x0=1 , 2 ,3,\n4", "x0=1;2;3", "gtol=1; maxiter=2", "x0=1 ! one, /\n 2"],
    *["x0=3*1.5", "x0=2*,3", "x0=2* 3", "x0=1,,3", "x0=,2", "maxiter=", "maxiter=, gtol=1*2"],
    *["x0(2:3)=1,2", "x0(1:4:2)=1,2", "x0(4:1:-1)=1,2,3", "x0(:2)=1,2", "x0(3:)=1", "x0(:)=4*2"],
    *[
        "x0=1,2,3 x0=4",
        "x0=1,2,\n 3,4",
        "x0=4*1, x0(2)=5",
        "x0(2)=1,2",
        "x0( 2 )=1",
        "gtol=1, gtol=2, gtol=",
    ],
    *(f"gtol={real}" for real in [".1d0", "1D-6", "5", "5.", "Inf", "-Infinity", "NaN", "nan(1)"]),
    *(f"gtol={real}" for real in ["1.0-100", "1.5+3", "1-3", "1.q-3", "+.5E+1", "1e-400", "-0"]),
    *(f"accelerate={word}," for word in ["T", ".t.", ".true", ".TRUE.", ".T", "true", "Fine"]),
    *(f"label={text}" for text in ["'a'", '"a"', "'it''s'", '"a""b"', "'a\nb'", "'a/b!c&d,e'"]),
    *["label='a   '", "label=1*'a'", "maxiter=+007", "maxiter=-3", "label='\"' maxiter=1"],
]
INVALID_BODIES = [
    *["x0=0*1", "gtol=1.0_8", "accelerate=1", "accelerate=yes", "label=word", "unknown=1"],
    *["x0=1,2,3,4,5", "x0=5*1", "x0(2:3)=1,2,3", "gtol=1 2", "gtol=2*1", "gtol=,1", "x0(0)=1"],
    *["maxiter=1.0", "maxiter=1e3", "maxiter=1\n# remark\n", "maxiter=1\nC remark\n", "gtol(1)=1"],
    *["x0(1,1)=1", "x0(1:2:0)=1", "gtol='1'", "gtol=1x", "label='a'b", "label='a", "gtol 1"],
]
INVALID_GROUPS = ["&run maxiter=1", "&run maxiter=1 $", "&run maxiter=1\n&run maxiter=2 /", "title"]

VALID_LISTS = [
    *["1 2 3 4", "1.,2.,3.,4.", "1\n\n2\n3\t4", "4*1.5", "2*,1,2", "1,,3,4", ",2,3,4", "1;2;3;4"],
    *["1 2 3 4 5", "1 2 3 4 remark\nmore", "1 2 /", "1 2/\n3 4", "1.0-100 1.5+3 1.q-3 .1d0"],
    *["9*2", "1,\n2,\n3,\n4,", "1 2 3 4 ! remark", "1,2,3,4", "1 /", "1,2,\n3,4"],
]
INVALID_LISTS = ["1 2 3", "0*1 1 1 1 1", "1 2 3 1.0_8", "1 2 3 ****", ""]


def described(x0, gtol=UNSET, maxiter=UNSET, accelerate=False, label="unset"):
    return [repr(float(real)) for real in (*x0, gtol)], int(maxiter), accelerate, label


def vector(patches):
    x = np.full(4, float(UNSET))
    PatchedVector((), tuple(patches), None, "").fill(x)
    return x


def our_group(content):
    try:
        groups = list(read_groups(Text(content, "deck"), ["run"], KEYS, {}))
        settings = GroupSettings(Place("deck")).updated(groups[0], Quota(100, "values"))
    except (InputError, IndexError):
        return "error"
    patches = [(patch.elements, patch.reals) for patch in settings.get("x0", [])]
    if any(max(elements) >= 4 for elements, _ in patches):  # Only a run knows its n.
        return "error"
    return described(vector(patches), **{k: settings.get(k) for k in KEYS[:-1] if k in settings})


def our_list(content):
    try:
        reals = read_vector(Text(content, "list"), 4, [])
    except InputError:
        return "error"
    return described(vector([(range(reals.size), reals)]))


@pytest.fixture
def gfortran_reads(fortran):
    def read(contents, suffix):
        names = [f"{i}{suffix}" for i in range(len(contents))]
        for name, content in zip(names, contents, strict=True):
            Path(name).write_text(content + "\n")
        output = subprocess.check_output([fortran("reader.f90"), *names], text=True)
        for words in (line.split(maxsplit=7) for line in output.splitlines()):
            yield (
                "error"
                if words == ["error"]
                else (described(words[:4], *words[4:6], words[6] == "T", words[7]))
            )

    return lambda contents, suffix: dict(zip(contents, read(contents, suffix), strict=True))


def test_valid_groups_give_the_same_values(gfortran_reads):
    theirs = gfortran_reads(VALID_GROUPS + [f"&run {body} /" for body in VALID_BODIES], ".nml")
    assert [content for content in theirs if theirs[content] == "error"] == []
    assert {content: our_group(content) for content in theirs} == theirs


def test_invalid_groups_are_errors_for_both(gfortran_reads):
    contents = INVALID_GROUPS + [f"&run {body} /" for body in INVALID_BODIES]
    errors = dict.fromkeys(contents, "error")
    assert gfortran_reads(contents, ".nml") == errors
    assert {content: our_group(content) for content in contents} == errors


def test_lists_give_the_same_values_and_errors(gfortran_reads):
    theirs = gfortran_reads(VALID_LISTS + INVALID_LISTS, ".dat")
    assert [content for content in theirs if theirs[content] == "error"] == INVALID_LISTS
    assert {content: our_list(content) for content in theirs} == theirs


def random_values(rng, count):
    reals = ["1.5", "-2.", ".5d1", "3.E-2", "1.0-100", "+4.q0", "2.5+3", "7.0"]
    words = []
    while count:
        repeat = rng.randint(1, count)
        words.append(f"{repeat}*" * (repeat > 1) + rng.choice(reals + [""] * (repeat > 1)))
        count -= repeat
    return rng.choice([" ", ",", " , ", "\t", " \n ", ",\n"]).join(words)


def random_group(rng):
    first = rng.randint(1, 4)
    choices = [
        f"x0={random_values(rng, rng.randint(1, 4))}",
        f"X0({first}:4) = {random_values(rng, 5 - first)}",
        f"x0({first})={random_values(rng, 1)}",
        f"GTol= {random_values(rng, 1)}",
        f"maxiter ={rng.randint(-99, 99)}",
        f"accelerate={rng.choice(['.true.', '.f.', 'T', 'F'])}",
        "label=" + rng.choice(["'a b'", '"x=1 /"', "'don''t'"]),
    ]
    return "&run " + rng.choice([", ", " ", "\n", " ! x\n"]).join(rng.sample(choices, 4)) + ", /"


def test_random_input_gives_the_same_values(gfortran_reads):
    rng = random.Random(5)
    groups = gfortran_reads([random_group(rng) for _ in range(400)], ".nml")
    assert {content: our_group(content) for content in groups} == groups
    lists = gfortran_reads([random_values(rng, rng.randint(3, 6)) for _ in range(200)], ".dat")
    assert {content: our_list(content) for content in lists} == lists


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("&run x0=1, ! remark\n 2 /", described([1, 2, UNSET, UNSET])),
        ("&run x0=1\n, 2 /", described([1, 2, UNSET, UNSET])),
        ("&run maxiter=1&end", described([UNSET] * 4, maxiter=1)),
        ("&run accelerate=true /", described([UNSET] * 4, accelerate=True)),
    ],
)
def test_gfortran_quirks_are_not_imitated(content, expected):
    assert our_group(content) == expected


def test_a_written_solution_reads_back_exactly(gfortran_reads):
    vectors = [[0.1, -1 / 3, 5e-324, -1.7976931348623157e308], [-0.0, 1e-100, np.pi, -2.5e-300]]
    contents = ["".join(format_vector(np.array(x))) for x in vectors]
    expected = [described(x) for x in vectors]
    assert list(gfortran_reads(contents, ".dat").values()) == expected
    assert [our_list(content) for content in contents] == expected
