"""Workspaces that the release's setulb saved in mid-solve go on."""

import io

import numpy as np
import pinned
import pytest
from linking import LIBDIR, Setulb
from numpy.testing import assert_allclose
from stored_workspaces import ARRAYS, CASES, name_of, new_caller, step_elsewhere

pytestmark = pytest.mark.skipif((LIBDIR / "unavailable.txt").exists(), reason="no library")


def load(case):
    stored = dict(np.load(io.BytesIO(pinned.stored_archive("workspaces").read(name_of(case)))))
    caller = new_caller(case)
    for name in ARRAYS:
        setattr(caller, name, stored[name].copy())
    return caller, stored


@pytest.mark.parametrize("case", [case for case in CASES if case.has_copy], ids=name_of)
def test_a_solve_with_a_copy_takes_the_step_that_the_release_would(case):
    caller, stored = load(case)
    while caller.step() and caller.task == "NEW_X":
        pass
    step = abs(stored["next_trial"] - stored["x"]).max()
    assert_allclose(caller.x, stored["next_trial"], rtol=0, atol=0.01 * step)


@pytest.mark.parametrize("step", [Setulb.step, step_elsewhere])
@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_it_reaches_the_releases_minimum_and_counts_on(case, step):
    caller, stored = load(case)
    while step(caller):
        assert caller.isave[9]  # Its copy still fits.
    assert caller.task.endswith("PGTOL") and caller.isave[33] == stored["isave"][33] + caller.calls
    assert_allclose(caller.x, stored["answer"], atol=1e-4)
    assert caller.isave[33] <= (1.5 if case.has_copy else 4) * stored["calls"]
