"""cgcore profile, cgcore plot, and cgcore solve --plot."""

import errno
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from numpy.linalg import norm

import cgcore
from cgcore._cli.convergence import draw_convergence
from cgcore._options.table import resolve
from cgcore.batch._reports.result_file import HEADER

RESULTS = f"""{HEADER}\
a,2,fr,fr,0,gtol,4,10,10,0,0,0.1,0.0,0.0
a,2,hs,hs,0,gtol,2,30,30,0,0,0.1,0.0,0.0
b,2,fr,fr,1,maxiter,1,1,1,0,0,0.1,0.0,1.0
b,2,hs,hs,0,gtol,9,20,20,0,0,0.1,0.0,0.0
c,2,fr,fr,0,gtol,9,20,20,0,0,0.1,0.0,0.0
"""
DRAWING = ["profile r.csv --output", "solve mgh-beale --plot"]


@pytest.fixture(autouse=True)
def results(tmp_path):
    (tmp_path / "r.csv").write_text(RESULTS)


@pytest.mark.parametrize(
    ("name", "mark"), [("p.png", b"\x89PNG"), ("p.SVG", b"<?xml"), ("p.pdf", b"%PDF")]
)
def test_profile_writes_the_format_of_the_name(command, name, mark):
    status, output, errors = command(f"profile r.csv --output {name}")
    assert (status, Path(name).read_bytes()[: len(mark)]) == (0, mark)
    assert [line.split() for line in output.splitlines()[2:]] == [
        ["50.0", "50.0", "50.0", "50.0", "50.0", "50.0", "fr"],
        ["50.0", "50.0", "50.0", "100.0", "100.0", "100.0", "hs"],
    ]
    assert "hs has no row for c" in errors


def test_profile_passes_on_its_flags(command):
    Path("s.csv").write_text(HEADER + "d,2,fr,fr,1,maxiter,1,1,1,0,0,0.1,0.0,1.0\n")
    flags = "--metric NIT --missing fail --drop-unsolved --by-file --max-ratio 1024"
    status, output, _ = command(f"profile r.csv s.csv {flags} --output p.svg")
    assert status == 0
    assert "of 3 cases solved within a ratio of the least cost (iterations)" in output
    assert all(f">{text}<" in Path("p.svg").read_text() for text in ("fr [s.csv]", "512"))


def test_letters_that_the_font_lacks_give_one_warning(command):
    Path("r.csv").write_text(RESULTS.replace("fr,fr", "fr,\U00013000\U00013001"), encoding="utf-8")
    status, _, errors = command("profile r.csv --output p.png")
    assert (status, errors.count("font")) == (0, 1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("profile r.csv", "--output"),
        ("profile r.csv --output r.csv", ".png, .svg or .pdf"),
        ("profile r.csv --output no/p.png", "folder does not exist"),
        ("profile r.csv absent.csv --output p.png", "absent.csv: The file cannot be read"),
        ("profile r.csv --metric nfe --output p.png", "Did you mean 'nfev'"),
        ("profile r.csv --max-ratio 1 --output p.png", "--max-ratio must be"),
        ("profile r.csv --output p.png/", ".png, .svg or .pdf"),
        ("solve mgh-beale --plot p.jpg", ".png, .svg or .pdf"),
        ("solve mgh-beale --plot ''", ".png, .svg or .pdf"),
        ("solve mgh-beale --plot no/p.png", "folder does not exist"),
    ],
)
def test_bad_input_changes_nothing(command, line, cause):
    status, output, errors = command(line)
    assert (status, output, cause in errors) == (2, "", True)
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"r.csv": RESULTS}


@pytest.mark.parametrize("line", DRAWING)
def test_without_matplotlib_the_install_command_comes_first(command, monkeypatch, line):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    Path("r.csv").unlink()
    status, output, errors = command(f"{line} p.png")
    assert (status, output, "pip install matplotlib" in errors) == (2, "", True)


@pytest.mark.parametrize("line", DRAWING)
def test_a_full_disk_leaves_the_old_picture(command, monkeypatch, line):
    def fill_disk(figure, stream, **_):
        stream.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Figure, "savefig", fill_disk)
    Path("p.png").write_text("old")
    status, _, errors = command(f"{line} p.png")
    assert (status, "No space left" in errors, Path("p.png").read_text()) == (1, True, "old")
    assert len(list(Path().iterdir())) == 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("solve", "expected"),
    [("mgh-beale", 0), ("raydan1 --maxiter 0", 1), ("mgh-penalty2 --n 5000", 1)],
)
def test_solve_draws_however_it_ends(command, solve, expected):
    assert command(f"solve {solve} --plot c.svg")[0] == expected
    assert "gradient norm" in Path("c.svg").read_text()


@pytest.mark.parametrize(("id", "shifted"), [("ext-rosenbrock", False), ("hager", True)])
def test_convergence_runs_from_the_start_to_the_result(id, shifted):
    problem, options = cgcore.problems.get(id, 100), {"norm": 2, "history": True}
    end = cgcore.minimize(problem, problem.x0, method="hs", **options)
    upper, lower = draw_convergence(problem, resolve("hs", 100, options), end).axes
    f, g = problem(problem.x0)
    gnorms = lower.lines[0].get_ydata()
    assert (len(gnorms), gnorms[0], gnorms[-1]) == (end.nit + 1, pytest.approx(norm(g)), end.gnorm)
    assert upper.lines[0].get_ydata()[0] == pytest.approx(f - shifted * end.fun)
    assert upper.get_ylabel() == ("f - lowest f" if shifted else "f")


def test_the_histories_of_a_deck_are_plotted_from_its_checkpoints(command):
    Path("deck").write_text(
        "&run problem='hager', method='fr','hz', history=T, checkpoint='s.npz'/"
    )
    assert command("run deck")[::2] == (0, "")
    files = " ".join(map(str, Path().glob("s*.npz")))
    assert command(f"plot {files} --output c.svg --against calls") == (0, "", "")
    assert all(words in Path("c.svg").read_text() for words in (">fr<", ">hz<", "calls of the"))
    assert "try s.*.npz" in command("plot s.npz --output c.svg")[2]


def test_a_stored_history_gives_the_picture_that_python_gives(command):
    assert command("solve mgh-beale --history --checkpoint s.npz")[::2] == (0, "")
    assert command("plot s.npz --output stored.png")[0] == 0
    cgcore.plot_convergence({"auto": cgcore.Solver.load("s.npz").result}, "python.png")
    assert Path("stored.png").read_bytes() == Path("python.png").read_bytes()


@pytest.mark.parametrize(
    ("file", "cause"), [("s.npz", "no history"), ("r.csv", "not an .npz"), ("none", "No such file")]
)
def test_plot_refuses_a_file_without_a_history(command, file, cause):
    command("solve mgh-beale --checkpoint s.npz")
    status, _, errors = command(f"plot {file} --output c.png")
    assert (status, cause in errors, Path("c.png").exists()) == (2, True, False)
