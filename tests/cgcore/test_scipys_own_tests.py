"""The installed SciPy's tests of CG and of L-BFGS-B's bounds, run with cgcore in their place."""

import os
import re
import subprocess
import sys

import pytest
from commands import environment

PLUGIN = """
import pytest
from scipy import optimize

import cgcore

theirs = optimize.minimize


def minimize(fun, x0, args=(), method=None, *more, **named):
    if isinstance(method, str) and method.lower() == "{method}":
        method = cgcore.scipy_method
        used.append(None)
    return theirs(fun, x0, args, method, *more, **named)


used = []
optimize.minimize, optimize.{function} = minimize, cgcore.{function}


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(f"{{len(used)}} solves")
"""
# The tests that loop over methods do not name CG.
LOOPING = (
    "finite_differences_jac or minimize_tol_parameter or initial_step_scaling or result_x_shape"
)
SUITES = {
    "cg": ("fmin_cg", f"(cg or {LOOPING} or invalid_c1_c2) and not (newton or ncg)"),
    "l-bfgs-b": ("fmin_l_bfgs_b", "TestLBFGSBBounds or (test_equal_bounds and l-bfgs-b)"),
}
PINNED = {"test_cg", "test_initial_step_scaling"}  # They assert the trial points of SciPy's CG.


@pytest.mark.parametrize("method", SUITES)
def test_they_pass(method, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    function, chosen = SUITES[method]
    (tmp_path / "swap.py").write_text(PLUGIN.format(method=method, function=function))
    command = [sys.executable, "-m", "pytest", "-q", "-rf", "--tb=line", "-p", "swap", "-k", chosen]
    command += ["-p", "no:cacheprovider", "--pyargs", "scipy.optimize.tests.test_optimize"]
    output = subprocess.run(
        command, cwd=tmp_path, env=environment(), capture_output=True, text=True, check=False
    ).stdout
    assert set(re.findall(r"^FAILED \S*::(\w+)", output, re.MULTILINE)) <= PINNED, output
    assert not re.search(r"\d+ errors?\b", output), output
    for counted in "passed", "solves":
        assert int(re.search(rf"(\d+) {counted}", output)[1]) >= 20, output
