"""What ASE asks to have relaxed: moving it, measuring the move, and preconditioning it."""

import copy
import itertools
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms
from ase.constraints import FixCom, FixedMode
from ase.filters import Filter, StrainFilter, UnitCellFilter
from ase.optimize import precon as ase_precon
from numpy.typing import NDArray

from cgcore._support.spelling import suggestion
from cgcore.adapters._springs import Springs

Array = NDArray[Any]

_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_NAMED = ("Exp", "C1", "Pfrommer")


class Place(NamedTuple):
    """The optimiser's coordinates, and the positions and cell that they stand for, if known."""

    x: Array
    positions: Array | None
    cell: Array | None


class Structure:
    """Atoms, a filter on them, or anything else that ASE can optimise, such as a band."""

    def __init__(self, target: Any) -> None:
        if not hasattr(target, "__ase_optimizable__"):
            raise TypeError(f"atoms must be ASE's Atoms or a filter on them, not {target!r}.")
        self.target, self.optimizable = _unwrapped(target), target.__ase_optimizable__()
        inner = self.target
        while isinstance(inner, Filter):
            inner = inner.atoms
        self.atoms: Any = inner if isinstance(inner, Atoms) else None

    def place(self) -> Place:
        x = np.array(self.optimizable.get_x())
        if self.atoms is None:
            return Place(x, None, None)
        return Place(x, self.atoms.get_positions(), self.atoms.cell.array.copy())

    def geometry(self) -> list[Array]:
        """Return what tells one place from another, without the work that a cell filter's x is."""
        if self.atoms is None:
            return [np.array(self.optimizable.get_x())]
        return [self.atoms.get_positions(), self.atoms.cell.array.copy()]

    def held_directions(self) -> Array:
        """Return a row for each direction that a linear constraint on several atoms forbids."""
        rows = []
        for constraint in self.constraints():
            if isinstance(constraint, FixCom):
                masses = np.zeros(len(self.atoms))
                masses[constraint.index] = self.atoms.get_masses()[constraint.index]
                rows += [np.outer(masses, axis) for axis in np.eye(3)]
            elif isinstance(constraint, FixedMode):
                rows.append(constraint.mode.reshape(-1, 3))
        if not rows or isinstance(self.target, StrainFilter) or not Springs.suits(self.target):
            return np.empty((0, self.optimizable.ndofs()))
        if isinstance(self.target, UnitCellFilter):
            return np.array([np.append(row, np.zeros(9)) for row in rows])
        return np.array([row[getattr(self.target, "index", slice(None))].ravel() for row in rows])

    def constraints(self) -> list[Any]:
        return list(getattr(self.atoms, "constraints", ()))

    def put(self, place: Place) -> None:
        """Go back to a place exactly, whatever the constraints would make of the move."""
        if self.atoms is None or isinstance(self.target, StrainFilter):  # It keeps its own x.
            self.optimizable.set_x(place.x)
        if self.atoms is not None:
            self.atoms.positions[:], self.atoms.cell[:] = place.positions, place.cell

    def move(self, place: Place, step: Array) -> None:
        self.put(place)  # A constraint on bonds starts from where the atoms are.
        self.optimizable.set_x(place.x + step)

    def length(self, step: Array) -> float:
        """Return the longest move of an atom in a step, leaving out the cell's part."""
        if isinstance(self.target, UnitCellFilter | StrainFilter):
            return _longest(step.reshape(-1, 3)[:-3])
        return float(self.optimizable.gradient_norm(step))

    def distance(self, place: Place) -> float:
        """Return how far any atom now is from a place, after the constraints and the strain."""
        if place.positions is None or place.cell is None:
            return self.length(self.optimizable.get_x() - place.x)
        positions, cell = self.atoms.positions, self.atoms.cell.array
        if np.array_equal(cell, place.cell):
            return _longest(positions - place.positions)
        # Strain moves an atom of the cell no more than a corner, wherever the origin may be.
        carried = place.positions @ np.linalg.solve(place.cell, cell)
        return _longest(positions - carried) + _longest(_CORNERS @ (cell - place.cell))

    def is_near(self, place: Place, distance: float) -> bool:
        return place.x.size == self.optimizable.ndofs() and self.distance(place) <= distance

    def checked_precon(self, precon: Any) -> Any:
        """Return None, "auto" for the springs, or one of ASE's preconditioners."""
        if precon is None or precon == "auto":
            return precon if Springs.suits(self.target) else None
        if precon in _NAMED:
            precon = _unscaled(getattr(ase_precon, precon)())
        elif not (hasattr(precon, "make_precon") and hasattr(precon, "solve")):
            hint = suggestion(precon, _NAMED) if isinstance(precon, str) else ""
            raise ValueError(
                f"precon must be 'auto', None, one of {', '.join(_NAMED)}, or an object from "
                f"ase.optimize.precon, not {precon!r}.{hint}"
            )
        if type(precon).__module__.startswith(ase_precon.__name__):
            self._try_out(_unscaled(copy.copy(precon)))
        return precon

    def _try_out(self, precon: Any) -> None:
        """Refuse now, before any evaluation, one of ASE's that cannot model this structure."""
        try:
            precon.make_precon(self.target)
            precon.solve(np.ones(self.optimizable.ndofs()))
        except Exception as error:
            raise ValueError(
                f"ASE's {type(precon).__name__} cannot precondition this "
                f"{type(self.target).__name__} ({error!r}). Use precon='auto' or None."
            ) from error


class Metric:
    """The preconditioner of a structure at one place, built when it is first applied."""

    def __init__(self, structure: Structure, precon: Any, place: Place) -> None:
        self._structure, self._precon, self.place = structure, precon, place

    @cached_property
    def _solve(self) -> Callable[[Array], Any]:
        structure, now = self._structure, self._structure.place()
        try:
            structure.put(self.place)
            if self._precon == "auto":
                return _restricted(Springs(structure.target), structure.held_directions())
            self._precon.make_precon(structure.target)
            return _restricted(self._precon.solve, structure.held_directions())
        finally:
            structure.put(now)

    def __call__(self, g: Array) -> Any:
        return self._solve(g)


def _restricted(solve: Callable[[Array], Any], held: Array) -> Callable[[Array], Any]:
    """Return the inverse of the model among the steps with held @ step = 0.

    That is H - H A' (A H A')^-1 A H. Other steps would mislead the search: a fixed centre of mass
    corrects them by a shift of all the atoms, which the forces that it reports do not describe.
    """
    if not held.size:
        return solve
    responses = np.array([solve(row) for row in held])
    weights = np.linalg.pinv(held @ responses.T, 1e-10) @ held

    def restricted(g: Array) -> Any:
        z = solve(g)
        # The last term keeps it definite, should another constraint undo this one's forces.
        return z - (weights @ z) @ responses + 1e-9 * g

    return restricted


def _unwrapped(target: Any) -> Any:
    """Return the atoms or the filter that an Optimizable stands for, as BasinHopping passes one."""
    for name in ("filterobj", "atoms"):
        inner = getattr(target, name, None)
        if isinstance(inner, Atoms | Filter) and type(inner.__ase_optimizable__()) is type(target):
            return inner
    return target


def _unscaled(precon: Any) -> Any:
    """The solver finds the scale without the evaluation that ASE would spend on it."""
    precon.mu, precon.mu_c, precon.reinitialize = 1.0, 1.0, False
    return precon


def _longest(rows: Array) -> float:
    return float(np.linalg.norm(rows, axis=1).max(initial=0.0))
