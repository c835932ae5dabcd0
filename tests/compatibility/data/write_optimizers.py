"""Write optimizers.zip.xz: state_dicts and restart files that every later release must load.

Only the release at commit bbce433 may run it, with tests/support on the path.
"""

import io
import json
import lzma
import pickle
import tempfile
import zipfile
from pathlib import Path

import stored_optimizers as problems
import torch

from cgcore.adapters.ase import Optimizer as AseOptimizer
from cgcore.adapters.torch import Optimizer

members = {}
for name, options in problems.TORCH.items():
    params, closure = problems.valley(name)
    optimizer = Optimizer(params, **options)
    optimizer.step(closure)
    members[f"{name}.pickle"] = pickle.dumps(optimizer, 4)
    stored = {"state": optimizer.state_dict(), "before": [p.detach().clone() for p in params]}
    optimizer.step(closure)
    stored |= {"after": [p.detach() for p in params], "nfev": optimizer.result.nfev}
    torch.save(stored, file := io.BytesIO())
    members[f"{name}.pt"] = file.getvalue()

for name, options in problems.ASE.items():
    with tempfile.TemporaryDirectory() as folder:
        atoms, restart = problems.cluster(), Path(folder, "restart.json")
        relaxation = AseOptimizer(atoms, restart, None, **options)
        relaxation.run(1e-4, 3)
        members[f"{name}.json"], before = restart.read_bytes(), atoms.positions.tolist()
        relaxation.run(1e-4, 1)
        members[f"{name}-positions.json"] = json.dumps([before, atoms.positions.tolist()])

with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
    for member, data in members.items():
        archive.writestr(zipfile.ZipInfo(member), data)
Path(__file__).with_name("optimizers.zip.xz").write_bytes(lzma.compress(packed.getvalue()))
