"""Relaxing atoms: an optimiser for the Atomic Simulation Environment."""

import math
import os
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._options import checks
from cgcore._options.table import CHANGEABLE
from cgcore._result import Result
from cgcore._solver import Solver
from cgcore._support import atomic
from cgcore._support.extras import require
from cgcore.adapters._series import LIMITS, Series, ended_by

_VERSION = require("ase", "ase", "cgcore.adapters.ase").__version__
if [int(part) for part in _VERSION.split(".")[:2]] < [3, 27]:  # Its gradient had the other sign.
    raise ImportError(f"cgcore.adapters.ase needs ASE 3.27 or later, not {_VERSION}.")

from ase.optimize import optimize

from cgcore.adapters._readings import Readings
from cgcore.adapters._restart import Restart
from cgcore.adapters._structure import Metric, Place, Structure

__all__ = ["Optimizer"]

Array = NDArray[Any]

# Tuned on the relaxations of the benchmarks.
_STALE = 1.0  # The move of an atom, in A, after which the preconditioner is built again.
_PLAIN_STIFFNESS = 10.0  # In eV/A^2. It sets the first step where there is no preconditioner.
_SAME_FORCES = 0.02  # Of the largest. A calculator that is run again may differ by its tolerance.
_PATIENCE = 200  # Steps and evaluations, after which a run ends unless
_GAIN = 0.9  # the largest force has fallen to this share of its lowest, or
_FAR = 0.2  # an atom has moved this many A.

_OF_ASE = ("append_trajectory", "master", "comm", "loginterval")


class _Point(NamedTuple):
    """A point as the solver knows it. x and f start from zero, so their origins cannot matter."""

    x: Array
    f: float
    g: Array


def _plain(g: Array) -> Array:
    # A learned diagonal would depend on how the structure is turned.
    return g / _PLAIN_STIFFNESS


class Optimizer(optimize.Optimizer):
    """An ASE optimiser that needs few evaluations of the forces.

    Parameters
    ----------
    atoms : Atoms
        Or a filter on them, or anything else that ASE's optimisers take.
    restart : path, optional
        A file that keeps what has been learned. It is read if it exists, and written every step.
    logfile, trajectory
        As for ASE's optimisers.
    maxstep : float
        The furthest that an atom may move in one step, in Angstrom. It holds for trial points too.
    precon : str or ase.optimize.precon.Precon or None
        The preconditioner. ``"auto"`` is a model of springs between neighbouring atoms, ``"Exp"``
        is ASE's own, and None is none.
    **options
        `method`, and the options of `cgcore.minimize`. Limits count from the start of each run.
        Also ASE's own `append_trajectory`, `loginterval`, `master` and `comm`.

    Examples
    --------
    >>> from ase.calculators.emt import EMT
    >>> from ase.cluster import Icosahedron
    >>> atoms = Icosahedron("Cu", 2)
    >>> atoms.calc = EMT()
    >>> Optimizer(atoms, logfile=None).run(fmax=0.01)
    True
    """

    def __init__(
        self,
        atoms: Any,
        restart: str | os.PathLike[str] | None = None,
        logfile: Any = "-",
        trajectory: Any = None,
        maxstep: float | None = 0.2,
        precon: Any = "auto",
        **options: Any,
    ) -> None:
        # All is checked first, because ASE begins by deleting the trajectory.
        self._structure = Structure(atoms)
        maxstep = self.defaults["maxstep"] if maxstep is None else maxstep
        self.maxstep = checks.real("a number > 0", lambda value: value > 0)("maxstep", maxstep)
        of_ase = {name: options.pop(name) for name in _OF_ASE if name in options}
        for name in ("bounds", "constraints"):
            if options.get(name) is not None:
                raise ValueError(f"Atoms take no {name} here. Use those of ase.constraints.")
        options = {name: value for name, value in options.items() if value is not None}
        tol = checks.NOT_NEGATIVE("tol", options.pop("tol", 0.0))
        self._options: dict[str, Any] = {"gtol": tol} | options
        Solver(np.zeros(self._structure.optimizable.ndofs()), **self._options)
        self._precon = self._structure.checked_precon(
            None if "preconditioner" in options else precon
        )
        self._series, self._constraints = Series(), self._structure.constraints()
        self._point: _Point | None = None
        self._energy: tuple[Array, float] | None = None  # The last, after its gradient.
        self._metric: Metric | None = None
        self._ending: dict[str, Any] | None = None  # Of a run that was given up.
        if restart is not None:
            restart = checks.path("restart", restart)
            atomic.check_writable(restart)
            if os.path.isfile(restart):
                self._restore(restart)
        super().__init__(atoms, restart, logfile, trajectory, **of_ase)
        self.optimizable: Readings = Readings(self.optimizable, self._structure)

    def irun(self, fmax: float = 0.05, steps: int = optimize.DEFAULT_MAX_STEPS) -> Iterator[bool]:
        """Yield whether the forces are below `fmax`, at the start and after each step."""
        fmax = checks.NOT_NEGATIVE("fmax", fmax)
        self._series.allow(self._options)
        return self._reading_once(self._until_stopped(super().irun(fmax, steps)))

    def run(self, fmax: float = 0.05, steps: int = optimize.DEFAULT_MAX_STEPS) -> bool:
        """Relax the atoms until the force on each is below `fmax`.

        Parameters
        ----------
        fmax : float
            The tolerance on the force, in eV per Angstrom.
        steps : int
            The limit on iterations in this run.

        Returns
        -------
        bool
            Whether the forces are below `fmax`.
        """
        with self.optimizable.keeping():
            return list(self.irun(fmax, steps))[-1]

    def call_observers(self) -> None:
        """Call the observers, which may change anything."""
        if self.observers:
            with self.optimizable.keeping(False):
                super().call_observers()

    def _reading_once(self, steps: Iterator[bool]) -> Iterator[bool]:
        while True:
            with self.optimizable.keeping():
                converged = next(steps, None)
            if converged is None:
                return
            yield converged

    def _until_stopped(self, steps: Iterator[bool]) -> Iterator[bool]:
        """Pass on ASE's steps, which by themselves would go on for ever."""
        lowest, place, since = math.inf, self._structure.place(), 0
        self._ending = None
        for done, converged in enumerate(steps):
            yield bool(converged)
            if converged:
                return
            work = done + self._series.total("nfev")
            largest = self.optimizable.gradient_norm(self.optimizable.get_gradient())
            if largest < _GAIN * lowest or not self._structure.is_near(place, _FAR):
                lowest, place, since = min(lowest, largest), self._structure.place(), work
            if done and self._series.status in (0, 1):  # A test or a limit among the options.
                return
            if not math.isfinite(largest) or work - since > _PATIENCE:
                self._ending = ended_by("precision" if math.isfinite(largest) else "not_finite")
                self._ending["message"] = message = (
                    f"The forces cannot be brought below fmax: the largest stays at {largest:.3g}. "
                    "Raise fmax, or make the calculator more precise."
                )
                warnings.warn(message, RuntimeWarning, stacklevel=4)
                return

    @property
    def result(self) -> Result:
        """The outcome so far. `x` is the positions, and `gnorm` the largest force on an atom."""
        with self.optimizable.keeping():
            if self._series.solver is None:
                self._begin()
            g, energy = self.optimizable.get_gradient(), self.optimizable.get_value()
        result = self._series.result()
        shape = (-1, 3) if g.size % 3 == 0 else -1
        result.update(x=self.optimizable.get_x().reshape(shape), jac=g.reshape(shape))
        result.update(fun=energy, gnorm=self.optimizable.gradient_norm(g))
        if self.fmax is not None and self.optimizable.converged(g, self.fmax):
            result.update(ended_by("gtol"), message="Converged: the forces are below fmax.")
        elif self._ending is not None:
            result.update(self._ending)
        elif result.reason == "running" and self.nsteps >= self.max_steps > 0:
            result.update(ended_by("maxiter"), message="Reached the limit on steps.")
        return result

    def step(self, forces: Any = None) -> None:
        """Make one iteration from where the atoms are."""
        with self.optimizable.keeping():
            self._iterate()
        self._save()

    def _iterate(self) -> None:
        if not self._is_unchanged():
            self._begin()
        solver, structure = self._series.solver, self._structure
        assert solver is not None and self._point is not None
        start, place, energy = self._point, structure.place(), self._read()[1]
        point, nit = start, solver.stats.nit
        try:
            while solver.stats.nit == nit and not solver.done:
                point = self._evaluate(self._move_to_trial(solver, start, place), start, energy)
                solver.tell(point.f, point.g)
        finally:
            self._point = _Point(solver.x, solver.f, solver.g)
            if np.array_equal(self._point.x, start.x):
                structure.put(place)
            elif not np.array_equal(self._point.x, point.x):
                structure.move(place, self._point.x - start.x)

    def _read(self) -> tuple[Array, float]:
        """Return the gradient and the energy, which is asked for again only if that has changed."""
        # Forces come first, since a calculator that is asked for the energy may leave them out.
        g = np.array(self.optimizable.get_gradient())
        if self._energy is None or not np.array_equal(g, self._energy[0]):
            self._energy = g, self.optimizable.get_value()
        return self._energy

    def _is_unchanged(self) -> bool:
        """Tell whether the solve still fits. It outlives a move that changes no force."""
        known, g = self._point, self.optimizable.get_gradient()
        if known is None or known.g.shape != g.shape or self._series.status > 1:
            return False
        if self._constraints != self._structure.constraints():
            return False
        if self._metric is not None and self._structure.length(known.x) > _STALE:
            return False
        return bool(np.abs(g - known.g).max() <= _SAME_FORCES * np.abs(g).max())

    def _begin(self) -> None:
        self._energy = None
        g, energy = self._read()
        f = 0.0 if math.isfinite(energy) else math.nan
        if self._precon is not None:
            self._metric = Metric(self._structure, self._precon, self._structure.place())
        solver = self._new_solver()
        solver.ask()
        solver.tell(f, g)
        if self._series.solver is not None and np.array_equal(g, self._series.solver.g):
            self._series.count_calls(-1)  # The last solve has counted this one.
        self._series.go_on_with(solver)
        self._point, self._constraints = _Point(solver.x, f, g), self._structure.constraints()

    def _preconditioner(self) -> Any:
        return self._metric or self._options.get("preconditioner", _plain)

    def _new_solver(self) -> Solver:
        options = {name: value for name, value in self._options.items() if name not in LIMITS}
        options["preconditioner"] = self._preconditioner()
        return Solver(np.zeros(self._structure.optimizable.ndofs()), **options)

    def _move_to_trial(self, solver: Solver, start: _Point, place: Place) -> Array:
        """Move the atoms to the solver's next point, shortened to `maxstep`, and return that."""
        x, last, inside = solver.ask(), math.inf, 0.999 * self.maxstep
        if (length := self._structure.length(x - start.x)) > inside:
            x = solver.shorten(inside / length)
        while True:
            self._structure.move(place, x - start.x)
            distance = self._structure.distance(place)
            # A constraint that the start violates moves atoms however short the step is.
            if distance <= self.maxstep or distance > 0.9995 * last:
                return x
            x, last = solver.shorten(max(0.1, inside / distance)), distance

    def _evaluate(self, x: Array, start: _Point, energy: float) -> _Point:
        self._energy = None
        g, reached = self._read()
        change = reached - energy
        before, after = start.g @ (x - start.x), g @ (x - start.x)
        # Energies are often noisier than forces, and a band has none. If the slopes cannot
        # explain the change, their trapezoid takes its place.
        if math.isfinite(change) and abs(2 * change - before - after) > abs(before) + abs(after):
            change = (before + after) / 2
        return _Point(x, start.f + change, g)

    def read(self) -> None:
        """Do nothing, since the restart file was read before ASE touched the trajectory."""

    def _restore(self, path: str) -> None:
        """Take up the file's solve, unless it was set up otherwise than this optimiser."""
        blank = Series()
        blank.solver = self._new_solver()
        try:
            stored = Restart.read(path)
            if stored.arrays["x"].size != self._structure.optimizable.ndofs():
                raise ValueError("it is for another number of atoms")
            if (stored.place is None) != (self._precon is None):
                return
            if not stored.is_set_up_as(self._stored(blank)):
                return
            if stored.place is not None:
                self._metric = Metric(self._structure, self._precon, Place(*stored.place))
            self._series = Series.restored(stored.solver, stored.arrays, self._preconditioner())
        except Exception as error:
            raise optimize.RestartError(f"Cannot restart from {path!r}: {error}") from error
        self._series.change({name: self._options.get(name) for name in CHANGEABLE})
        solver = self._series.solver
        assert solver is not None
        self._point = _Point(solver.x, solver.f, solver.g)

    def _stored(self, series: Series) -> Restart:
        place = None if self._metric is None else list(self._metric.place)
        name = self._precon if isinstance(self._precon, str) else type(self._precon).__name__
        return Restart(*series.stored(), place, name)

    def _save(self) -> None:
        if self.restart is not None and self.comm.rank == 0:
            self._stored(self._series).write(os.fspath(self.restart))
