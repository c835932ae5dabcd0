"""Linear constraints from C and Fortran."""

from pathlib import Path

import numpy as np
import pytest
from linking import config, output_of
from scipy.optimize import LinearConstraint

import cgcore

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def from_python():
    point = np.arange(1.0, 4.0)

    def fg(x):
        g = point * (x - point)
        return sum(0.5 * g * (x - point)), g

    rows = LinearConstraint([[1, 1, 1], [1, -1, 0]], [1, 0.5], [1, np.inf])
    result = cgcore.minimize(fg, np.zeros(3), jac=True, constraints=rows)
    assert result.x == pytest.approx([-0.2, -0.7, 1.9])
    return [result.reason, *result.x]


def solution(line):
    reason, *x = line.split()
    return [reason, *map(float, x)]


def test_c_gives_the_bits_of_python_and_a_refused_call_changes_nothing(build, from_python):
    program = build("cc", HERE / "constrained.c", config("--cflags", "--libs"))
    refusals, solved, contradictory, lifted = output_of(program).splitlines()
    assert refusals.split() == ["-2"] * 6
    assert solution(solved) == from_python
    assert (contradictory, lifted) == ("2 infeasible 0.75", "1.000 2.000 3.000")


def test_fortran_takes_the_matrix_in_its_own_order(build, from_python):
    module = Path(config("--fortran-source"))
    program = build("gfortran", module, HERE / "constrained.f90", config("--libs"))
    solved, refusal = output_of(program).splitlines()
    assert solution(solved) == from_python
    assert "a(m, n)" in refusal
