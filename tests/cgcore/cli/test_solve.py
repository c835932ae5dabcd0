"""cgcore solve."""

import math
from pathlib import Path

import pytest

import cgcore
from cgcore._options.table import OPTIONS


def fields(output):
    return dict(line.split(maxsplit=1) for line in output.splitlines())


def test_flags_reach_the_solver(command):
    status, output, errors = command(
        "solve Ext-Rosenbrock --n 20 --method MDL+ --t 0.2 --gtol 1.d-7 --line-search wolfe "
        "--max_step=10 --accelerate --norm inf --f-target -1e-3"
    )
    problem = cgcore.problems.get("ext-rosenbrock", 20)
    options = {"t": 0.2, "gtol": 1e-7, "line_search": "wolfe", "max_step": 10, "accelerate": True}
    result = cgcore.Solver(problem.x0, method="mdl+", **options).run(problem)
    printed = fields(output)
    assert (status, errors, printed["status"]) == (0, "", "converged (gtol)")
    assert (float(printed["f"]), int(printed["evaluations"])) == (result.fun, result.nfev)


@pytest.mark.parametrize(
    "flags", ["--lower 0.5", "--lower-file one", "--lower_file each --upper inf"]
)
def test_bounds_come_from_flags_and_files(command, flags):
    Path("one").write_text("0.5")
    Path("each").write_text("! floor\n3*0.5\n.5")
    status, output, _ = command(f"solve raydan2 --n 4 {flags} --plot p.svg")
    assert (status, fields(output)["active"]) == (0, "4")
    assert float(fields(output)["f"]) == pytest.approx(4 * (math.exp(0.5) - 0.5))


@pytest.mark.parametrize(
    ("flags", "options"),
    [("", {}), ("--grid 50x8 --metric grid", {"grid": (50, 8), "metric": "grid"})],
)
def test_a_problem_keeps_its_own_bounds_and_grid(command, flags, options):
    printed = fields(command(f"solve torsion-bounded --n 400 {flags}")[1])
    problem = cgcore.problems.get("torsion-bounded", 400)
    result = cgcore.minimize(problem, problem.x0, **options)
    assert (float(printed["f"]), printed["metric"]) == (result.fun, result.stats.metric)
    assert int(printed["active"]) == result.stats.nactive > 0


def test_a_flag_without_effect_gets_a_warning(command):
    status, _, errors = command("solve hager --eps 1e-9")
    assert status == 0 and "set gtol" in errors


def test_a_limit_gives_status_1(command):
    status, output, _ = command("solve mgh-jennrich-sampson --m 5 --maxiter 2")
    assert (status, fields(output)["status"]) == (1, "not converged (maxiter)")


def test_every_scalar_option_is_a_flag(command):
    status, output, _ = command("solve --help")
    assert status == 0
    for name, option in OPTIONS.items():
        assert (f"--{name}" in output.replace(",", " ").split()) == bool(
            option.kind or name == "grid"
        )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "required: PROBLEM"),
        ("hagr", "Did you mean 'hager'?"),
        ("mgh", "is a suite"),
        ("ext-rosenbrock --n 3", "n must be even"),
        ("hager --n 1e3", "not an integer"),
        ("hager --method frr", "Did you mean 'fr'?"),
        ("hager --gtoll 1", "Did you mean '--gtol'?"),
        ("hager --gto=1", "unknown option --gto."),
        ("hager --gtol 0,5", "not a number"),
        ("hager --gtol -1", "gtol"),
        ("hager --lower 2 --upper 1", "greater than the upper"),
        ("hager --lower nan", "NaN"),
        ("hager --lower 0 --lower-file x", "not allowed with"),
        ("hager --upper-file absent", "cannot be read"),
        ("hager --n 12 --grid 3x5", "grid"),
        ("hager --n 12 --grid 3.4", "not a shape"),
        ("hager --method fr --mu 1", "mu"),
        ("hager --n 100000000000000000", "allocate"),
    ],
)
def test_bad_input_gives_status_2_and_the_cause(command, arguments, cause):
    status, output, errors = command(f"solve {arguments}")
    assert (status, output) == (2, "")
    assert cause in errors
