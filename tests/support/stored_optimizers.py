"""The problems on which the release's optimiser objects were saved, halfway through."""

import numpy as np

TORCH = {
    "auto": {"max_iter": 5},
    "bounded-float32": {"max_iter": 5, "bounds": (-1.5, 0.8), "tolerance_change": 1e-12},
    "named": {"max_iter": 5, "method": "hz"},
}
ASE = {"springs": {}, "plain": {"precon": None}, "named": {"method": "hz", "precon": None}}


def valley(name):
    """Return the parameters and the closure for one of TORCH."""
    import torch

    dtype = torch.float32 if "float32" in name else torch.float64
    a, b = (torch.tensor(v, dtype=dtype, requires_grad=True) for v in ([-1.2, -1.0], [0.7, 0.5]))

    def closure():
        across, along = b - a * a, 1 - a
        loss = (100 * across * across + along * along).sum()
        loss.backward()
        return loss

    return [a, b], closure


def cluster():
    from ase.calculators.emt import EMT
    from ase.cluster import Icosahedron

    atoms = Icosahedron("Cu", 2)
    atoms.positions += 0.15 * np.sin(np.arange(39.0) ** 2).reshape(13, 3)
    atoms.calc = EMT()
    return atoms
