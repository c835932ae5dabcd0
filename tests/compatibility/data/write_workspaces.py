"""Write workspaces.zip.xz: the arguments of setulb in mid-solve, which must always resume.

Only the release at commit bbce433 may run it, with tests/support on the path, and with
OMP_NUM_THREADS=2.
"""

import copy
import io
import lzma
import zipfile
from pathlib import Path

import numpy as np
from stored_workspaces import ARRAYS, CASES, name_of, new_caller, step_elsewhere

with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
    for case in CASES:
        caller = new_caller(case)
        caller.step()
        if case.has_copy:
            step_elsewhere(caller)
        while caller.task != case.task or caller.isave[29] < case.nit:
            assert caller.step()
        assert caller.isave[9] == case.has_copy
        stored = {name: copy.deepcopy(getattr(caller, name)) for name in ARRAYS}
        while caller.step() and caller.task == "NEW_X":
            pass
        stored["next_trial"] = caller.x.copy()
        stored |= {"calls": caller.solve().isave[33], "minimum": caller.f, "answer": caller.x}
        np.savez(file := io.BytesIO(), **stored)
        archive.writestr(zipfile.ZipInfo(name_of(case)), file.getvalue())
Path(__file__).with_name("workspaces.zip.xz").write_bytes(lzma.compress(packed.getvalue()))
