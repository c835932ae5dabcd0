"""Debian's SciPy, whose L-BFGS-B is a shared library, runs on cgcore's when that is preloaded."""

import os
import re
import subprocess

import pytest
from commands import PATIENCE
from linking import LIBDIR, SANITIZED
from systems import only_linux_has

PYTHON = "/usr/bin/python3"
# These hold the trial points of the original.
PINNED = {"test_l_bfgs_b", "test_initial_step_scaling", "test_setulb_floatround"}


@only_linux_has("LD_PRELOAD")
@pytest.mark.skipif(SANITIZED, reason="the checked libraries need the sanitizers")
def test_scipy_passes_its_own_tests_but_for_those_of_trial_points(require, tmp_path):
    env = {name: value for name, value in os.environ.items() if not name.startswith("PY")}
    probe = [require(PYTHON), "-c", "import pytest, scipy.optimize._lbfgsb as m; print(m.__file__)"]
    found = subprocess.run(probe, env=env, capture_output=True, text=True, timeout=PATIENCE)
    if found.returncode or "liblbfgsb" not in subprocess.getoutput(f"ldd {found.stdout}"):
        pytest.skip("needs Debian's python3-scipy, linked with liblbfgsb, and python3-pytest")
    names = "optimize", "lbfgsb_hessinv", "lbfgsb_setulb"
    modules = [f"scipy.optimize.tests.test_{name}" for name in names]
    command = [PYTHON, "-m", "pytest", "-p", "no:cacheprovider", "--pyargs", *modules]
    output = subprocess.run(
        [*command, "-k", "bfgs or initial_step"],
        env=env | {"LD_PRELOAD": str(LIBDIR / "libcgcore_legacy.so")},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    ).stdout
    failed = set(re.findall(r"^(?:FAILED|ERROR) \S*::([^:\s]+)", output, re.M))
    assert "test_setulb_floatround" in failed and failed <= PINNED, output
    assert int(re.search(r"(\d+) passed", output)[1]) > 60
