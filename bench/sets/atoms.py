"""Relaxations of metal atoms under ASE's effective medium theory. x has a row for each atom."""

import numpy as np


def _relaxation(atoms, moving=slice(None)):
    from ase.calculators.emt import EMT

    atoms.calc = EMT()
    start = atoms.positions[moving]

    def fg(positions):
        atoms.positions[moving] = positions
        return atoms.get_potential_energy(), -atoms.get_forces()[moving]

    return fg, start + 0.08 * np.random.default_rng(0).standard_normal(start.shape)


def cluster():
    from ase.cluster import Octahedron

    return _relaxation(Octahedron("Au", 4, cutoff=1))


def vacancy():
    from ase.build import bulk

    return _relaxation(bulk("Cu", cubic=True).repeat(2)[1:])


def adsorbate():
    """Carbon monoxide on a slab of platinum, whose lowest layer is held."""
    from ase.build import add_adsorbate, fcc111, molecule

    slab = fcc111("Pt", (3, 3, 3), vacuum=8.0)
    add_adsorbate(slab, molecule("CO"), 1.9, "fcc", mol_index=1)
    return _relaxation(slab, slice(9, None))


def alloy():
    from ase.cluster import Icosahedron

    atoms = Icosahedron("Ag", 3)
    atoms.symbols = np.random.default_rng(0).choice(["Ag", "Cu", "Ni", "Au"], len(atoms))
    return _relaxation(atoms)


ALL = [cluster, vacancy, adsorbate, alloy]
