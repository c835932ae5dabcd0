"""Evaluations of the forces to relax a structure, against each optimiser of ASE.

A run counts until it evaluates any geometry that passes fmax, even a trial that it would reject.
"""

import contextlib
import functools
import io
import warnings

import numpy as np
import pytest
from ase import optimize
from ase.filters import FrechetCellFilter
from ase.optimize import precon, sciopt
from sets.relaxations import ALL
from store import kept_for_peers, scaled

from cgcore.adapters.ase import Optimizer

TOLERANCES = (0.05, 0.01)
BUDGET = 150


def cell_aware(target, **settings):
    if isinstance(target, FrechetCellFilter):
        return optimize.CellAwareBFGS(
            FrechetCellFilter(target.atoms, exp_cell_factor=1), **settings
        )
    raise Over


def gp_min(target, **settings):
    if len(target) <= 20:  # Its time grows as the cube of the atoms times the steps.
        return optimize.GPMin(target, **settings)
    raise Over


PLAIN = "BFGS LBFGS BFGSLineSearch LBFGSLineSearch GoodOldQuasiNewton FIRE FIRE2 MDMin ODE12r RFO"
OPTIMIZERS = {
    "cgcore": Optimizer,
    "cgcore, Exp": functools.partial(Optimizer, precon="Exp"),
    "cgcore, no precon": functools.partial(Optimizer, precon=None),
    **{name: getattr(optimize, name) for name in PLAIN.split()},
    "SciPyFminBFGS": sciopt.SciPyFminBFGS,
    "SciPyFminCG": sciopt.SciPyFminCG,
    "CellAwareBFGS": cell_aware,
    "GPMin": gp_min,
    "PreconLBFGS": precon.PreconLBFGS,
    "PreconLBFGS, Exp": functools.partial(precon.PreconLBFGS, precon="Exp"),
    "PreconLBFGS, Exp, long steps": functools.partial(
        precon.PreconLBFGS, precon="Exp", maxstep=0.2
    ),
    "PreconFIRE, Exp": lambda target, **more: precon.PreconFIRE(
        target, precon=precon.Exp(), **more
    ),
}


class Over(Exception):
    pass


def count_evaluations(make, target):
    """Return the evaluations that reached each tolerance, or None."""
    atoms = getattr(target, "atoms", target)
    if not atoms.cell.rank:  # Exp needs a cell.
        atoms.center(vacuum=8)
    calculate, seen, counts = atoms.calc.calculate, set(), {}

    def counted(*arguments):
        calculate(*arguments)
        seen.add(atoms.positions.tobytes() + atoms.cell.array.tobytes())
        largest = np.linalg.norm(target.get_forces(), axis=1).max()
        for fmax in TOLERANCES:
            if largest < fmax:
                counts.setdefault(fmax, len(seen))
        if len(counts) == len(TOLERANCES) or len(seen) == BUDGET:
            raise Over

    atoms.calc.calculate = counted
    quietly = contextlib.redirect_stderr(io.StringIO())
    with contextlib.suppress(Over, RuntimeError), warnings.catch_warnings(action="ignore"), quietly:
        make(target, logfile=None).run(fmax=1e-6, steps=BUDGET)
    return [counts.get(fmax) for fmax in TOLERANCES]


@kept_for_peers
def force_evaluations(who, name):
    return count_evaluations(OPTIMIZERS[who], ALL[name]())


@pytest.mark.counts
@pytest.mark.parametrize("who", OPTIMIZERS)
def test_force_evaluations(record, who):
    counts = {name: force_evaluations(who, name) for name in scaled(ALL, ["cluster_13"])}
    by_tolerance = zip(TOLERANCES, zip(*counts.values(), strict=True), strict=True)
    record({fmax: dict(zip(counts, row, strict=True)) for fmax, row in by_tolerance})
