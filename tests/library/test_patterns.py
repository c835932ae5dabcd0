"""The sparse metric from Fortran, and through setulb."""

from pathlib import Path

import numpy as np
import pytest
from linking import Setulb, config, output_of
from sparse_problems import energy, laplacian

import cgcore


def test_fortran_gives_a_pattern_from_index_1(build):
    module, source = Path(config("--fortran-source")), Path(__file__).with_name("network.f90")
    lines = output_of(build("gfortran", module, source, config("--libs"))).splitlines()
    metrics, calls, tips = zip(*(line.split() for line in lines[:3]), strict=True)
    assert metrics == ("diagonal", "sparse", "sparse")
    assert 50 * int(calls[2]) < 10 * int(calls[1]) < int(calls[0])
    assert list(map(float, tips)) == pytest.approx([1010 / 2018] * 3, abs=1e-4)
    causes = ["but n is 1009", "differ in number", "not used with the metric 'grid'"]
    assert all(cause in line for cause, line in zip(causes, lines[3:], strict=True))


def test_setulb_finds_the_pattern_as_python_does():
    fg = energy(laplacian(3000))
    result = cgcore.minimize(fg, np.zeros(3000), jac=True, gtol=1e-6)
    caller = Setulb(fg, np.zeros(3000), m=20).solve()
    assert result.stats.metric == "sparse"
    assert np.array_equal(caller.x, result.x)
