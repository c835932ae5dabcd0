"""Solves that the release saved in mid-course go on, from checkpoints and from pickles."""

import pickle

import pinned
import pytest
from numpy.testing import assert_allclose
from objectives import lever

from cgcore import Solver

SAVED = pinned.stored_json("checkpoints")


def load(member, options, folder):
    archive = pinned.stored_archive("checkpoints")
    if member.endswith(".pickle"):
        return pickle.loads(archive.read(member))
    again = {"preconditioner": pinned.smoothing} if "callable" in options.values() else {}
    return Solver.load(archive.extract(member, folder), **again)


@pytest.mark.parametrize("form", ["npz", "pickle"])
@pytest.mark.parametrize("name", SAVED)
def test_a_saved_solve_goes_on(name, form, tmp_path):
    saved = SAVED[name]
    options, fg = saved["options"], {**pinned.OBJECTIVES, "lever": lever}[saved["objective"]]
    solver = load(f"{name}.{form}", options, tmp_path)
    assert solver.stats.nit == saved["nit"]
    if "asked" in name:
        solver.tell(*fg(load(f"{name}.{form}", options, tmp_path).ask()))
    jac = options.get("jac", True)
    result = solver.run(fg if jac is True else lambda x: fg(x)[0], jac)
    if "method" in options:
        assert pinned.fingerprint(result) == saved["outcome"]
    elif fg is lever:  # Rounding hides its gradient, so that only x can be judged.
        assert result.reason in ("gtol", "resolution", "precision")
        assert_allclose(result.x, [0.3, 0.7, 0.9], atol=1e-3)
    else:
        assert result.success and result.nit <= 2 * saved["outcome"][1]
        assert_allclose(result.x, 1, atol=1e-3)
    if options.get("history"):
        assert len(result.history["f"]) == result.nit
    if options.get("return_all"):
        assert len(result.allvecs) == result.nit + 1
