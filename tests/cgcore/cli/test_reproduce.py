"""cgcore reproduce. The two long experiments are reported from made-up rows."""

import io
import re

import pytest

import cgcore
from cgcore._papers import REPORTS, deck_path
from cgcore.batch import Row, read_deck, read_results


def report(paper, costs, status=lambda run: 0):
    """Report on the paper's own runs, as if each had cost what `costs` gives for its method."""
    runs = read_deck(deck_path(paper)).runs
    rows = [Row(*run.key, status(run), "", *costs[run.method], seconds=1.0) for run in runs]
    return "\n".join(REPORTS[paper](rows))


def cells(output, start):
    return next(line for line in output.splitlines() if line.startswith(start))[
        len(start) :
    ].split()


def verdicts(output):
    return [word == "Holds" for word in re.findall(r"^  (Holds|Does not hold):", output, re.M)]


def test_sun_liu_sets_real_solves_beside_the_tables(command):
    status, output, errors = command("reproduce Sun-Liu")
    problem = cgcore.problems.get("sun-liu-6")
    options = {"line_search": "armijo", "c1": 0.38, "gtol": 1e-6, "norm": 2}
    result = cgcore.minimize(problem, problem.x0, method="prp", **options)
    assert (status, errors) == (0, "")
    assert cells(output, "sun-liu-6, 3")[2:4] == [f"{result.nit}/{result.nfev}", "7/13"]
    assert re.fullmatch(r"F \(\d{4}/\d+\) 40/79", " ".join(cells(output, "sun-liu-4, 2")[:3]))


def test_chen_du_keeps_its_rows_and_resumes(command):
    status, output, _ = command("reproduce chen-du --csv r.csv --jobs 1")
    gulf = read_results("r.csv")[0]
    counts = f"{gulf.nit}/{gulf.nfev}/{gulf.njev}"
    assert status == 0
    assert cells(output, "GULF (mgh-gulf)")[1:4] == [counts, "2/52/3", f"{gulf.f:.6e}"]
    assert command("reproduce chen-du --csv r.csv")[0] == 2
    assert command("reproduce chen-du --csv r.csv --resume") == (0, output, "")


@pytest.mark.parametrize(
    ("ending", "compared"), [(",1,maxiter,", True), (",4,killed,", False)], ids=["failed", "lost"]
)
def test_a_failed_run_is_reported_but_a_lost_one_is_not(command, tmp_path, ending, compared):
    command("reproduce chen-du --csv r.csv")
    path = tmp_path / "r.csv"
    path.write_text(path.read_text().replace(",0,gtol,", ending, 1))
    status, output, errors = command("reproduce chen-du --csv r.csv --resume")
    assert status == 1
    assert ("14 of 15 runs" in output, "killed" in errors) == (compared, not compared)


@pytest.mark.parametrize(
    ("paper", "count"), [("sun-liu", 54), ("chen-du", 15), ("mdl", 2940), ("al-bayati", 1750)]
)
def test_the_printed_deck_has_the_papers_runs(command, paper, count):
    status, output, _ = command(f"reproduce {paper} --deck")
    deck = read_deck(io.BytesIO(output.encode()))
    assert (status, len(deck.runs), deck.notes) == (0, count, ())
    assert {run.options["norm"] for run in deck.runs} == {2}


def test_mdl_verdicts_follow_the_rows():
    as_claimed = {"hs": (10, 30), "dl": (20, 30), "mdl+": (13, 20)}
    assert verdicts(report("mdl", as_claimed)) == [True] * 4
    otherwise = {"hs": (10, 19), "dl": (9, 30), "mdl+": (13, 20)}
    assert verdicts(report("mdl", otherwise)) == [False, False, False, True]


def test_al_bayati_sums_and_verdicts_follow_the_rows():
    def costs(scaled):
        return {"fr": (10, 20), "prp": (10, 20), **{f"scaled-ba{k}": scaled for k in (1, 2, 3)}}

    assert verdicts(report("al-bayati", costs((8, 10)))) == [True, True]
    output = report("al-bayati", costs((8, 30)), lambda run: run.key[:3] == ("hager", 100, "prp"))
    assert verdicts(output) == [True, False]
    assert cells(output, "hager")[:4] == ["100/200", "687/1318", "*100/200", "703/1342"]
    published = ["9366/20900", "9478/21097", "7325/10096", "7351/10052", "7234/9834"]
    assert cells(output, "TOTAL")[1::2] == published
    assert cells(output, "scaled-ba1") == ["350", "2792", "80", "78", "10470", "150", "48"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("albayati", "Did you mean 'al-bayati'"),
        ("mdl --csv no/r.csv", "folder does not exist"),
        ("mdl --csv -", "needs a file's name"),
        ("mdl --deck --csv r.csv", "--deck solves nothing"),
    ],
)
def test_bad_input_is_refused_before_any_run(command, line, cause):
    status, output, errors = command(f"reproduce {line}")
    assert (status, output, cause in errors) == (2, "", True)
