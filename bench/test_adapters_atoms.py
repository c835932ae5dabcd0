"""Evaluations of the forces to relax a structure, against each optimiser of ASE.

A run counts until it evaluates any geometry that passes fmax, even a trial that it would reject.
A ratio is the geometric mean of cgcore's counts over the peer's, where the peer succeeds.
"""

import contextlib
import functools
import io
import warnings
from time import perf_counter

import numpy as np
import pytest
from ase import optimize
from ase.filters import FrechetCellFilter
from ase.optimize import precon, sciopt
from counting import ratio, worst
from sets.relaxations import ALL, KINDS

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


@functools.cache
def tally(who):
    """Return the counts by tolerance and structure, and the time, which is no measure."""
    start = perf_counter()
    counts = [count_evaluations(OPTIMIZERS[who], build()) for build in ALL.values()]
    return dict(zip(TOLERANCES, zip(*counts, strict=True), strict=True)), perf_counter() - start


@pytest.mark.calls
@pytest.mark.parametrize("who", OPTIMIZERS)
@pytest.mark.parametrize("fmax", TOLERANCES)
def test_force_evaluations(record, fmax, who):
    ours, theirs = tally("cgcore")[0][fmax], tally(who)[0][fmax]
    notes = {
        "solved": f"{sum(map(bool, theirs))}/{len(ALL)}",
        "ratio": f"{ratio(ours, theirs):.2f}",
    }
    for kind in KINDS:
        of_kind = [
            count if name.startswith(kind) else None
            for name, count in zip(ALL, theirs, strict=True)
        ]
        notes[kind] = f"{ratio(ours, of_kind):.2f}"
    notes["worst"] = f"{worst(ours, theirs):.2f}"
    record(f"calls to relax atoms, fmax = {fmax}", lambda: tally(who)[1], **notes)
