"""C, Fortran and Python run one engine, and so give the same bits."""

import os
from pathlib import Path

import numpy as np
import pytest
from linking import config, output_of

import cgcore
from cgcore._options.methods import SEARCHES

HERE = Path(__file__).parent
NO_EDGE, EDGE = -1e9, -0.01
# The method, the rows, whether x is a grid and is bounded, the domain's edge, and one option.
CASES = [
    *[(m, 5, 0, bounded, NO_EDGE, "gtol", 1e-7) for m in cgcore.METHODS for bounded in (0, 1)],
    *[(m, 9, 1, 0, NO_EDGE, "metric", "grid") for m in cgcore.METHODS],
    *[(m, 5, 0, 0, EDGE, "gtol", 1e-7) for m in cgcore.METHODS],
    *[("PRP+", 5, 0, 0, NO_EDGE, "line_search", search) for search in SEARCHES],
    *[("auto", 40, grid, b, NO_EDGE, "max_change", 9.0) for grid in (0, 1) for b in (0, 1)],
    *[(m, 9000, 1, b, NO_EDGE, "threads", 3) for m in ("auto", "hz") for b in (0, 1)],
    *[(m, 30, 0, b, NO_EDGE, "metric", "sparse") for m in ("auto", "hz") for b in (0, 1)],
    ("auto", 1, 1, 0, NO_EDGE, "confirm", True),
    ("auto", 1, 1, 1, NO_EDGE, "metric", "grid"),
    *[("auto", 25, 0, b, NO_EDGE, "memory", "full") for b in (0, 1)],
    ("BFGS", 25, 0, 0, NO_EDGE, "metric", "scalar"),
    ("cg", 5, 0, 0, NO_EDGE, "memory", 0),
    ("auto", 5, 0, 1, NO_EDGE, "maxfev", 7),
    ("auto", 5, 0, 0, 0.5, "gtol", 1e-7),
]
INPUT = "".join(" ".join(map(str, case)) + "\n" for case in CASES)


def bits_of(numbers):
    bits = np.asarray(numbers, float).ravel().view(np.uint64)
    turns = (np.arange(bits.size)[::-1] % 64).astype(np.uint64)
    turned = bits << turns | bits >> (np.uint64(64) - turns) % np.uint64(64)
    return f"{np.bitwise_xor.reduce(turned):016X}"


@pytest.fixture(scope="module")
def sheet(build):
    return build("cc", "-O1 -shared -fPIC", HERE / "sheet.c")


@pytest.fixture(scope="module")
def from_python(sheet):
    lines = []
    for method, rows, is_grid, is_bounded, edge, option, value in CASES:
        index = np.arange(12 * rows).reshape((rows, 12) if is_grid else -1)
        objective = cgcore.CompiledObjective.from_library(sheet, "sheet", data=np.array([edge]))
        bounds = [(low, None) for low in -(index.ravel() % 3) / 16] if is_bounded else None
        options = {"maxiter": 12 if rows > 100 else 60, option: value}
        r = cgcore.minimize(objective, index % 5 / 4, method=method, bounds=bounds, **options)
        numbers = r.status, r.nit, r.nfev, r.stats.nactive, *map(bits_of, (r.fun, r.x, r.jac))
        lines.append(" ".join(map(str, (r.reason, r.stats.metric, *numbers))))
    return lines


@pytest.fixture(scope="module")
def programs(build):
    module, sheet = Path(config("--fortran-source")), HERE / "sheet.c"
    return {
        "C": build("cc", HERE / "solves.c", sheet, config("--cflags", "--libs")),
        "Fortran": build("gfortran", module, HERE / "solves.f90", sheet, config("--libs")),
    }


def test_the_cases_succeed_and_fail_in_many_ways(from_python):
    assert {line.split()[2] for line in from_python} == {"0", "1", "2", "3"}
    assert {line.split()[1] for line in from_python} >= {"scalar", "grid", "sparse"}


@pytest.mark.parametrize("way", ["callback", "reverse"])
@pytest.mark.parametrize("language", ["C", "Fortran"])
def test_a_program_gives_the_bits_of_python(programs, from_python, language, way):
    lines = output_of(programs[language], way, input=INPUT).splitlines()
    assert list(zip(CASES, lines, strict=True)) == list(zip(CASES, from_python, strict=True))


@pytest.mark.parametrize("name", ["baseline", "avx2", "nonsense"])
def test_the_library_gives_pythons_bits_on_each_instruction_set(
    programs, from_python, monkeypatch, name
):
    monkeypatch.setenv("CGCORE_ISA", name)
    assert output_of(programs["C"], "reverse", input=INPUT).splitlines() == from_python


@pytest.mark.skipif("CGCORE_FOREIGN_SOLVES" not in os.environ, reason=".ci/aarch64 runs this")
def test_the_library_gives_pythons_bits_on_another_processor(from_python):
    lines = output_of(*os.environ["CGCORE_FOREIGN_SOLVES"].split(), input=INPUT).splitlines()
    assert list(zip(CASES, lines, strict=True)) == list(zip(CASES, from_python, strict=True))


def test_fortran_runs_no_solve_after_a_refusal_and_keeps_the_first_cause(programs):
    lines = output_of(programs["Fortran"], "refusals", input="").splitlines()
    causes = ["Call init", "Unknown method 'nope'", "gtol must", "upper differs", "No value", "g "]
    for line, cause in zip(lines, causes, strict=True):
        assert line.startswith("F -2 bad_argument " + cause)
