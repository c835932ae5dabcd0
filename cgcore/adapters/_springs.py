"""A model of the Hessian of atoms and their cell: a spring between each two that are near.

The stiffness falls with distance as in ASE's Exp preconditioner (Packwood et al., J. Chem. Phys.
144 (2016) 164109). Here a spring is also stiffer along its bond than across it, is stiffer between
small atoms, and is stretched by the cell's strain. As in an embedded-atom potential, each atom also
resists the swelling of its shell of neighbours. No forces are evaluated to build the model.
"""

import itertools
from typing import Any

import numpy as np
from ase import Atoms, constraints, filters
from ase.data import covalent_radii
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import KDTree

Array = NDArray[Any]

# Tuned on the relaxations of the benchmarks, and on silicon, water and Lennard-Jones clusters.
STIFFNESS = 2.0  # In eV/A^2, of a bond of
LENGTH = 2.6  # this many A. It grows as the inverse cube of the length: Badger's rule.
DECAY = 6.0  # Of its logarithm, as the distance doubles.
REACH = 1.5  # In bond lengths.
ACROSS = 0.06  # A spring's stiffness across its bond, as a share of that along it.
SWELLING = 0.5  # That against the sum of an atom's stretches, which metals resist most.
TETHER = 0.04  # That of each atom to its place, as a share of a typical bond's.
SHORTEST = 0.7  # In bond lengths. Atoms that overlap more are no stiffer.

_ON_ONE_ATOM = (
    constraints.FixAtoms,
    constraints.FixCartesian,
    constraints.FixedLine,
    constraints.FixedPlane,
    constraints.FixScaled,
)


class Springs:
    """The inverse of the model, in the coordinates of atoms or of a filter on them."""

    def __init__(self, target: Any) -> None:
        atoms: Any = getattr(target, "atoms", target)
        hessian, swelling, typical = _hessian(atoms)
        motion, self._free = _motion(target, atoms)
        moved = motion @ self._free
        held = sparse.identity(motion.shape[1]) - self._free
        # Directions that are held only need to keep the matrix definite.
        matrix = (moved.T @ hessian @ moved + typical * (held.T @ held)).tocsr()
        rows = (swelling @ moved).tocsr()
        columns = rows.T
        self._model = LinearOperator(matrix.shape, lambda v: matrix @ v + columns @ (rows @ v))
        self._jacobi = sparse.diags(1 / matrix.diagonal())

    @staticmethod
    def suits(target: Any) -> bool:
        """Tell whether the meaning of the target's coordinates is known."""
        known = isinstance(target, Atoms | filters.UnitCellFilter | filters.StrainFilter)
        return (known or type(target) is filters.Filter) and isinstance(
            getattr(target, "atoms", target), Atoms
        )

    def __call__(self, g: Array) -> Array:
        # Factors would fill in badly for a large crystal, and the tether bounds the condition.
        z = cg(self._model, self._free.T @ g, rtol=1e-6, M=self._jacobi)[0]
        # The last term keeps it definite, should a filter's forces lie outside the free directions.
        return np.asarray(self._free @ z + 1e-9 * g)


def _images(atoms: Any, reach: float) -> tuple[Array, Array]:
    """Return the positions in the cell, and those of all the copies within reach of them."""
    cell = atoms.cell.complete()
    periodic = atoms.pbc & (atoms.cell.lengths() > 0)
    scaled = cell.scaled_positions(atoms.positions)
    inside = atoms.positions - (np.floor(scaled) * periodic) @ cell.array
    counts = periodic * np.ceil(reach * cell.reciprocal().lengths()).astype(int)
    shifts = np.array(list(itertools.product(*(range(-count, count + 1) for count in counts))))
    return inside, (inside + (shifts @ cell.array)[:, None]).reshape(-1, 3)


def _bonds(atoms: Any) -> tuple[Array, Array, Array, Array, float]:
    """Return each spring's two atoms, vector and stiffness, and the stiffness of a typical one."""
    n, radii = len(atoms), covalent_radii[atoms.numbers]
    inside, copies = _images(atoms, 1e-9)
    distances, nearest = KDTree(copies).query(inside, [2])
    gaps = distances[:, 0] / (radii + radii[nearest[:, 0] % n])
    gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
    # Radii give only the proportions, so that noble gases and reduced units have bonds too.
    unit = float(np.median(gaps)) if gaps.size else 1.0
    reach = REACH * unit * 2 * radii.max()
    inside, copies = _images(atoms, reach)
    pairs = KDTree(inside).sparse_distance_matrix(KDTree(copies), reach, output_type="ndarray")
    first, second = pairs["i"], pairs["j"] % n
    lengths = radii[first] + radii[second]
    stretch = pairs["v"] / (unit * lengths)
    kept = (stretch > 0) & (stretch < REACH) & (first <= second)
    falls = np.exp(-DECAY * (np.maximum(stretch, SHORTEST) - 1))
    # An atom meets each of its own copies twice.
    stiffness = STIFFNESS * (LENGTH / lengths) ** 3 * falls / (1 + (first == second))
    vectors = copies[pairs["j"][kept]] - inside[first[kept]]
    typical = STIFFNESS * (LENGTH / (2 * radii.max())) ** 3
    return first[kept], second[kept], vectors, stiffness[kept], typical


def _hessian(atoms: Any) -> tuple[Any, Any, float]:
    """Return A, B and a typical stiffness, where the Hessian in positions and strains is A + B'B.

    B has a row for each atom's swelling. Multiplied out, it would join neighbours of neighbours.
    """
    first, second, vectors, stiffness, typical = _bonds(atoms)
    count, eye = len(first), np.eye(3)
    ends = sparse.identity(len(atoms), format="csr")
    by_strain = np.einsum("ai,kj->kaij", eye, vectors)
    by_strain = (by_strain + by_strain.swapaxes(2, 3)).reshape(3 * count, 9) / 2
    change = sparse.hstack([sparse.kron(ends[second] - ends[first], eye), by_strain], "csr")
    change = sparse.diags(np.repeat(np.sqrt(stiffness), 3)) @ change
    units = (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).ravel()
    rows = units, np.arange(3 * count), 3 * np.arange(count + 1)
    stretch = sparse.csr_matrix(rows, (count, 3 * count)) @ change
    hessian = stretch.T @ stretch + ACROSS * (change.T @ change)

    touching = (ends[first] + ends[second]).T
    neighbours = np.maximum(touching @ np.sqrt(stiffness / STIFFNESS), 1)
    swelling = sparse.diags(np.sqrt(SWELLING / neighbours)) @ touching @ stretch

    # Turning the cell costs nothing and gains nothing, so it must not look like an easy way down.
    turning = np.eye(9) - np.eye(9)[np.arange(9).reshape(3, 3).T.ravel()]
    of_cell = (hessian.diagonal()[-9:].mean() + typical) * (turning + TETHER * np.eye(9))
    of_atoms = TETHER * typical * sparse.identity(3 * len(atoms))
    return hessian + sparse.block_diag([of_atoms, of_cell]), swelling, typical


def _block_diagonal(blocks: Array) -> Any:
    places = np.arange(len(blocks) + 1)
    return sparse.bsr_matrix((blocks, places[:-1], places), (3 * len(blocks),) * 2).tocsr()


def _motion(target: Any, atoms: Any) -> tuple[Any, Any]:
    """Return the positions and strains per coordinate, and the projector on the free ones."""
    n = len(atoms)
    everything = sparse.identity(3 * n + 9, format="csc")
    if isinstance(target, filters.StrainFilter):
        voigt = np.eye(6)[[0, 5, 4, 5, 1, 3, 4, 3, 2]] * (1 + np.eye(3).reshape(9, 1)) / 2
        return everything[:, 3 * n :] @ sparse.csr_matrix(voigt), sparse.diags(1.0 * target.mask)
    blocks = _free_directions(atoms)
    if isinstance(target, filters.UnitCellFilter):
        factor = getattr(target, "exp_cell_factor", target.cell_factor)
        motion = sparse.diags(np.repeat([1, 1 / factor], [3 * n, 9]))
        return motion, sparse.block_diag([_block_diagonal(blocks), _free_strains(target)], "csr")
    index = np.arange(n)[getattr(target, "index", slice(None))]
    columns = (3 * index[:, None] + np.arange(3)).ravel()
    return everything[:, columns], _block_diagonal(blocks[index])


def _free_directions(atoms: Any) -> Array:
    """Return each atom's projector. Constraints that join atoms act when the positions are set."""
    forces = np.repeat(np.eye(3)[:, None], len(atoms), axis=1)
    for constraint, along_axis in itertools.product(atoms.constraints, forces):
        if isinstance(constraint, _ON_ONE_ATOM):
            constraint.adjust_forces(atoms, along_axis)
    return np.ascontiguousarray(forces.swapaxes(0, 1))


def _free_strains(cell_filter: Any) -> Array:
    mask = (np.asarray(cell_filter.mask) != 0).ravel()
    swelling = np.eye(3).ravel() * mask
    along = np.outer(swelling, swelling) / max(swelling.sum(), 1)
    free: Array = along if cell_filter.hydrostatic_strain else np.diag(1.0 * mask)
    return free - along if cell_filter.constant_volume else free
