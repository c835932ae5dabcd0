"""Which runs a deck stands for."""

import io
import subprocess
from pathlib import Path

import numpy as np
import pytest
from input_fuzzing import fuzz

from cgcore import problems
from cgcore.batch import read_deck

SAMPLE = "Résumé\n&defaults gtol=1.d-3 /\n&run problem='raydan1', n=4, 6,\n method='fr' /\n"


def keys(deck):
    return [run.key for run in deck.runs]


def test_a_group_runs_every_problem_at_every_size_with_every_method(deck_of):
    deck = deck_of("&run problem='raydan1','Hager', n=4, 6, method='FR','pr+' /")
    assert keys(deck) == [
        (problem, n, method, method)
        for problem in ("raydan1", "hager")
        for n in (4, 6)
        for method in ("fr", "prp+")
    ]


def test_suites_and_ranges_expand(deck_of):
    deck = deck_of("&run problem='andrei35', n_first=100, n_last=1050, n_step=100 /")
    sizes = range(100, 1001, 100)
    assert keys(deck) == [
        (p, n, "auto", "auto") for p in problems.SUITES["andrei35"] for n in sizes
    ]


def test_problems_of_fixed_size_run_once_under_shared_sizes(deck_of):
    deck = deck_of("&defaults n=10, 20 / &run problem='sun-liu' / &run problem='mgh-beale' /")
    assert [run.n for run in deck.runs] == [10, 20, 10, 20, 2, 2, 2, 3, 2]


def test_defaults_accumulate_and_a_run_changes_only_itself(deck_of):
    deck = deck_of("""
        &defaults problem='raydan1', gtol=0.5, method='fr','hs', n_first=2, n_last=2, n_step=1 /
        &run method='dy', gtol=0.25, n=7 /
        &defaults maxiter=9 /
        &run method(2)='cd' /
    """)
    assert [(run.n, run.method, run.options) for run in deck.runs] == [
        (7, "dy", {"gtol": 0.25}),
        (2, "fr", {"gtol": 0.5, "maxiter": 9}),
        (2, "cd", {"gtol": 0.5, "maxiter": 9}),
    ]


def test_a_parameter_goes_to_the_methods_that_use_it(deck_of):
    deck = deck_of("&defaults mu=0.7 / &run problem='raydan1', method='fr','dl', t=0.3 /")
    assert [run.options for run in deck.runs] == [{}, {"t": 0.3}]


def test_a_library_gives_a_problem_for_each_nexp(deck_of):
    Path("a.so").touch()
    deck = deck_of("""
        &defaults library='./a.so', symbol='evalfg', convention='EvalFG', nexp=1, 3 /
        &run x0=3*1 /  &run problem='mgh-gulf', m=10 /
    """)
    names = ["a.so:evalfg(1)", "a.so:evalfg(3)", "mgh-gulf(m=10)"]
    assert [(run.problem, run.n) for run in deck.runs] == [(name, 3) for name in names]


def test_labels_tell_runs_of_one_method_apart(deck_of):
    deck = deck_of("""
        &defaults problem='raydan1', gtol=1e-3, method='dl' /
        &run t=0.1, method='dl', 'fr' /
        &run t=0.5, accelerate=T /
        &run t=0.5, accelerate=T /
        &run label='mine  ' /
        &run label='mine #2' /
        &run label='mine', t=2 /
    """)
    assert [run.label for run in deck.runs] == [
        *["dl t=0.1", "fr", "dl accelerate=T t=0.5", "dl accelerate=T t=0.5 #2"],
        *["mine", "mine #2", "mine #2 #2"],
    ]


def test_paths_are_relative_to_the_deck_and_each_run_has_its_own(folder):
    Path("sub").mkdir()
    text = (
        "&run problem='hager', n=4, 6, label='../a b', x_file='{label}-{N}.x', checkpoint='c.npz'/"
    )
    Path("sub/deck").write_text(text)
    first, second = read_deck("sub/deck").runs
    assert (first.x_file, second.x_file) == (folder / "sub/.._a_b-4.x", folder / "sub/.._a_b-6.x")
    assert first.checkpoint != second.checkpoint
    assert first.checkpoint.match("sub/c.*.npz")
    assert read_deck(io.BytesIO(text.encode())).runs[0].x_file.parent == folder


@pytest.mark.parametrize(
    "data",
    [
        *(SAMPLE.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]),
        *(SAMPLE.encode(name) for name in ["utf-32", "cp1252", "cp850", "mac-roman"]),
        *(SAMPLE.replace("\n", end).encode() for end in ["\r\n", "\r", "\n\n", "  \n\f"]),
        *(SAMPLE.replace(" ", blank).encode() for blank in ["\t", "\xa0", "  "]),
        SAMPLE.upper().encode(),
        SAMPLE.replace("'fr'", "'fr      '").encode(),
        SAMPLE.rstrip().encode(),
        SAMPLE.rstrip().encode() + b"\x1a",
        SAMPLE.encode("utf-16") + b"\x1a",
        SAMPLE.replace("&run", "\ufeff&run").encode(),
        SAMPLE.encode() + b"!&run problem='hager',\n n=3 /\n&end\nRuns with n=4 & 6, Q&A, 1/2 done",
    ],
)
def test_a_deck_reads_the_same_however_it_was_saved(deck_of, data):
    deck = deck_of(data)
    assert keys(deck) == [("raydan1", 4, "fr", "fr"), ("raydan1", 6, "fr", "fr")]
    assert deck.runs[0].options == {"gtol": 1e-3}
    assert deck.notes == ()


def test_doubtful_input_gets_a_note(deck_of):
    deck = deck_of("&run problem='hager', label='été' /\n&defaults gtol=1 /".encode("cp1252"))
    assert deck.runs[0].label == "été"
    assert deck.notes == (
        "deck.nml:1: The deck is not UTF-8, so label was read as Windows-1252: 'été'.",
        "deck.nml:2: &defaults has no effect after the last &run.",
    )


@pytest.mark.parametrize(
    "setting", ["eps=1d-9", "finite_diff_rel_step=.1", "history=T", "iprint=5,2"]
)
def test_a_key_without_effect_gets_a_note(deck_of, setting):
    (note,) = deck_of(f"&run problem='hager',\n {setting} /").notes
    assert note.startswith("deck.nml:2: ") and "effect" in note
    assert ("gtol" in note) == setting.startswith("eps")


def test_the_groups_of_another_program_are_skipped(deck_of):
    deck = deck_of("""\
        &model n=7, file='a/b &run', ! it's a remark /
          mass(1,2)=1.5 /
        &run problem='raydan1', n=4 /
        $mesh gtol=3 $end
    """)
    assert keys(deck) == [("raydan1", 4, "auto", "auto")] and deck.runs[0].options == {}
    assert [note.partition(",")[0] for note in deck.notes] == [
        "deck.nml:1: Skipped the group &model",
        "deck.nml:4: Skipped the group &mesh",
    ]


def test_a_deck_that_gfortran_wrote_is_read(fortran, deck_of):
    deck = deck_of(subprocess.check_output([fortran("writer.f90")]))
    assert keys(deck) == [("raydan1", n, method, method) for n in (2, 3) for method in ("fr", "hz")]
    x = np.empty(3)
    deck.runs[-1].start.fill(x)
    assert x.tolist() == [1.5, 0, 0] and deck.runs[0].options == {"gtol": 1e-6}


def test_damaged_input_gives_a_result_or_a_clear_error(folder):
    outcomes = fuzz(range(500), folder)
    assert min(outcomes["read"], outcomes["refused"]) > 40
