"""Structures to relax under ASE's effective medium theory, as users would set them up.

Each function returns what an optimiser takes: atoms with a calculator, or a cell filter on them.
"""

import numpy as np
from ase.build import add_adsorbate, bulk, fcc100, fcc110, fcc111, fcc211, molecule
from ase.calculators.emt import EMT
from ase.cluster import Decahedron, Icosahedron, Octahedron
from ase.constraints import FixAtoms
from ase.filters import FrechetCellFilter, UnitCellFilter


def _shaken(atoms, spread):
    atoms.rattle(spread, seed=len(atoms))
    atoms.calc = EMT()
    return atoms


def _on_held_layers(slab, count, spread):
    slab.set_constraint(FixAtoms(np.argsort(slab.positions[:, 2], kind="stable")[:count]))
    return _shaken(slab, spread)


def _mixed(atoms, *symbols):
    atoms.symbols = np.random.default_rng(0).choice(symbols, len(atoms))
    return atoms


def _strained(atoms, strain, spread):
    atoms.set_cell(atoms.cell @ (np.eye(3) + strain), scale_atoms=True)
    return _shaken(atoms, spread)


def slab_co_on_pt():
    slab = fcc111("Pt", (3, 3, 4), vacuum=8.0)
    add_adsorbate(slab, molecule("CO"), 3.0, "fcc")
    return _on_held_layers(slab, 18, 0.03)


def slab_adatom():
    slab = fcc100("Al", (3, 3, 4), vacuum=8.0)
    add_adsorbate(slab, "Au", 1.9, "hollow")
    return _on_held_layers(slab, 9, 0.0)


def slab_thick():
    return _on_held_layers(fcc110("Cu", (3, 4, 10), vacuum=8.0), 24, 0.05)


def slab_stepped():
    return _on_held_layers(fcc211("Au", (6, 3, 4), vacuum=8.0), 18, 0.05)


def slab_free_alloy():
    return _shaken(_mixed(fcc111("Pd", (4, 4, 5), vacuum=8.0), "Pd", "Ag", "Cu"), 0.05)


def defect_vacancy():
    return _shaken(bulk("Cu", cubic=True).repeat(3)[1:], 0.05)


def defect_divacancy():
    return _shaken(bulk("Al", cubic=True).repeat((4, 4, 3))[2:], 0.1)


def defect_interstitial():
    atoms = bulk("Ni", cubic=True).repeat(3)
    atoms.append("Ni")
    atoms.positions[-1] = 1.76
    return _shaken(atoms, 0.02)


def defect_impurities():
    atoms = bulk("Cu", cubic=True).repeat((3, 2, 2))
    atoms.symbols[[0, 13, 30]] = "Au"
    atoms.append("H")
    atoms.positions[-1] = 1.8
    return _shaken(atoms, 0.03)


def cluster_13():
    return _shaken(Icosahedron("Cu", 2), 0.1)


def cluster_38():
    return _shaken(Octahedron("Au", 4, cutoff=1), 0.1)


def cluster_alloy():
    return _shaken(_mixed(Icosahedron("Ag", 3), "Ag", "Cu", "Ni", "Au"), 0.08)


def cluster_decahedron():
    return _shaken(Decahedron("Pt", 2, 1, 1), 0.05)


def cluster_147():
    return _shaken(Icosahedron("Ag", 4), 0.1)


_SHEAR = np.array([[0.03, 0.02, 0.0], [0.02, -0.02, 0.01], [0.0, 0.01, 0.04]])


def cell_small():
    return FrechetCellFilter(_strained(bulk("Ni", cubic=True), 1.5 * _SHEAR, 0.05))


def cell_sheared():
    return FrechetCellFilter(_strained(bulk("Cu", cubic=True).repeat(2), _SHEAR, 0.05))


def cell_alloy():
    atoms = _mixed(bulk("Cu", a=3.8, cubic=True).repeat(3), "Cu", "Au")
    return FrechetCellFilter(_shaken(atoms, 0.03))


def cell_hexagonal():
    atoms = bulk("Ag", "hcp", a=2.95, c=4.6).repeat((3, 3, 2))[1:]
    return UnitCellFilter(_shaken(atoms, 0.05), scalar_pressure=0.02)


KINDS = ("slab", "defect", "cluster", "cell")
ALL = {name: build for name, build in globals().items() if name.startswith(KINDS)}
