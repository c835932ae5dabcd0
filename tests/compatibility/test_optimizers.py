"""The release's state_dicts, pickled optimisers and restart files load, and their solves go on."""

import io
import json
import pickle

import numpy as np
import pinned
import pytest
import stored_optimizers as problems
from frameworks import framework


def read(member):
    return pinned.stored_archive("optimizers").read(member)


@pytest.mark.parametrize("name", problems.TORCH)
@pytest.mark.parametrize("form", ["state_dict", "pickle"])
def test_a_pytorch_solve_goes_on(form, name):
    torch = framework("torch")
    from cgcore.adapters.torch import Optimizer

    stored = torch.load(io.BytesIO(read(f"{name}.pt")), weights_only=True)
    params, closure = problems.valley(name)
    for parameter, value in zip(params, stored["before"], strict=True):
        parameter.data.copy_(value)
    if form == "pickle":
        optimizer = pickle.loads(read(f"{name}.pickle"))
        optimizer.param_groups[0]["params"] = params
    else:
        optimizer = Optimizer(params)
        optimizer.load_state_dict(stored["state"])
        assert optimizer.state[params[0]]["n_iter"] == 5
    optimizer.step(closure)
    assert optimizer._series.solver.stats.nit == optimizer.result.nit == 10  # Still one solve.
    if name == "named":
        assert all(map(torch.equal, params, stored["after"]))
        assert optimizer.result.nfev == stored["nfev"]
    optimizer.param_groups[0]["max_iter"] = 500
    optimizer.step(closure)
    assert np.allclose(params[1].detach(), 0.64 if "bounded" in name else 1, atol=1e-3)


@pytest.mark.parametrize("name", problems.ASE)
def test_a_relaxation_goes_on(name, tmp_path):
    framework("ase")
    from cgcore.adapters.ase import Optimizer

    (restart := tmp_path / "restart.json").write_bytes(read(f"{name}.json"))
    atoms = problems.cluster()
    atoms.positions, after = json.loads(read(f"{name}-positions.json"))
    optimizer = Optimizer(atoms, restart, None, **problems.ASE[name])
    optimizer.run(1e-4, 1)
    assert optimizer._series.solver.stats.nit == optimizer.result.nit == 4  # Still one solve.
    if name == "named":
        assert np.allclose(atoms.positions, after, rtol=0, atol=1e-9)
    assert optimizer.run(1e-4)
