"""The optimiser for ASE."""

import doctest
import io

import numpy as np
import pytest
from ase import Atoms, constraints, filters, optimize
from ase.build import add_adsorbate, bulk, fcc100, molecule
from ase.calculators.calculator import BaseCalculator
from ase.calculators.emt import EMT
from ase.calculators.lj import LennardJones
from ase.cluster import Icosahedron
from ase.io import read
from ase.mep import NEB
from ase.optimize.basin import BasinHopping
from ase.optimize.precon import Exp

import cgcore
from cgcore.adapters.ase import Optimizer


class Watched(EMT):
    """Keeps each geometry that it was run on, and lets a test spoil the results."""

    def __init__(self, spoil=None):
        super().__init__()
        self.seen, self.spoil = [], spoil

    def calculate(self, atoms=None, *arguments):
        if not (self.seen and np.array_equal(self.seen[-1], atoms.positions)):
            self.seen.append(atoms.get_positions())
        super().calculate(atoms, *arguments)
        if self.spoil:
            self.spoil(self.results, len(self.seen))


def shaken(atoms, spread=0.1, spoil=None):
    atoms.rattle(spread, seed=1)
    atoms.calc = Watched(spoil)
    return atoms


def cluster(**settings):
    return shaken(Icosahedron("Cu", 2), **settings)


def slab():
    atoms = fcc100("Al", (2, 2, 3), vacuum=5.0)
    add_adsorbate(atoms, "Au", 1.9, "hollow")
    atoms.set_constraint(constraints.FixAtoms(range(4)))
    return shaken(atoms)


def crystal():
    atoms = bulk("Cu", cubic=True).repeat((2, 1, 1))
    atoms.set_cell(atoms.cell @ [[1.05, 0.03, 0], [0, 0.97, 0], [0, 0, 1.02]], scale_atoms=True)
    return shaken(atoms, 0.05)


def longest(rows):
    return np.linalg.norm(rows, axis=1).max()


def relax(target, fmax=0.01, **options):
    optimizer = Optimizer(target, logfile=None, **options)
    assert optimizer.run(fmax, 200) is True and longest(target.get_forces()) < fmax
    return optimizer


def test_the_example_runs():
    names = {"Optimizer": Optimizer}
    test = doctest.DocTestParser().get_doctest(Optimizer.__doc__, names, "", None, 0)
    assert test.examples and doctest.DocTestRunner().run(test).failed == 0


def held(constraint):
    atoms = cluster()
    atoms.set_constraint(constraint)
    return atoms


TARGETS = {
    "cluster": cluster,
    "slab": slab,
    "plane": lambda: held(constraints.FixedPlane([0, 1, 2], (1, 1, 0))),
    "line": lambda: held(constraints.FixedLine([1, 5], (1, 2, 0))),
    "axes": lambda: held(constraints.FixCartesian([1, 2, 3], (True, False, True))),
    "centre": lambda: held(constraints.FixCom()),
    "centre of some": lambda: held(constraints.FixSubsetCom([1, 2, 4])),
    "bonds": lambda: held(constraints.FixBondLengths([(0, 1), (0, 2)])),
    "spring": lambda: held(constraints.Hookean(1, 2, 5.0, 1.0)),
    "some atoms": lambda: filters.Filter(cluster(), [7, 2, 3]),
    "frechet": lambda: filters.FrechetCellFilter(crystal()),
    "pressure": lambda: filters.UnitCellFilter(crystal(), scalar_pressure=0.05),
    "mask": lambda: filters.FrechetCellFilter(crystal(), mask=[1, 1, 0, 0, 0, 1]),
    "hydrostatic": lambda: filters.UnitCellFilter(crystal(), hydrostatic_strain=True),
    "volume": lambda: filters.FrechetCellFilter(crystal(), constant_volume=True),
    "strain": lambda: filters.StrainFilter(crystal(), mask=[1, 1, 1, 0, 0, 1]),
}


@pytest.mark.parametrize("make", TARGETS.values(), ids=TARGETS)
def test_it_finds_the_minimum_of_bfgs_in_fewer_calls_and_short_steps(make):
    ours, theirs = make(), make()
    optimize.BFGS(theirs, logfile=None).run(0.001)
    optimizer = relax(ours, 0.001)
    assert ours.get_potential_energy() == pytest.approx(theirs.get_potential_energy(), abs=1e-4)
    assert optimizer.result.nfev == len(ours.calc.seen) < len(theirs.calc.seen)

    target = make()
    atoms, seen = getattr(target, "atoms", target), target.calc.seen
    iterate, moves = atoms.get_positions(), []
    for _ in Optimizer(target, logfile=None, maxstep=0.03).irun(0.01, 200):
        moves += [longest(trial - iterate) for trial in seen]
        iterate, seen[:] = atoms.get_positions(), []
    assert 0.01 < max(moves) <= 0.03 and longest(target.get_forces()) < 0.01


@pytest.mark.parametrize("name", ["cluster", "slab", "frechet"])
@pytest.mark.parametrize("precon", ["auto", None])
def test_the_origin_and_the_zero_of_energy_do_not_matter(name, precon):
    def lower(results, _):
        results["energy"] = results["free_energy"] = results["energy"] - 1e4

    near, far = TARGETS[name](), TARGETS[name]()
    getattr(far, "atoms", far).translate([130, -70, 300])
    far.calc.spoil = lower
    assert relax(near, precon=precon).result.nfev == relax(far, precon=precon).result.nfev
    assert np.allclose(near.get_forces(), far.get_forces(), atol=1e-5)


@pytest.mark.parametrize(
    "options",
    [{"precon": "Exp"}, {"precon": Exp()}, {"method": "prp+"}, {"preconditioner": 0.1}],
)
def test_other_preconditioners_and_methods_work(options):
    relax(slab(), **options)


@pytest.mark.parametrize(
    "atoms",
    [
        Atoms("Cu"),
        Atoms("Cu2", [(0, 0, 0), (0, 0, 0.8)]),
        Atoms("Cu3", [(0, 0, 0), (0, 0, 2), (0, 0, 30)]),
        Atoms("Au2", [(0, 0, 0), (0.3, 0, 2)], cell=[0, 0, 5], pbc=[0, 0, 1]),
        molecule("CH4"),
    ],
    ids=["alone", "overlapping", "apart", "wire", "molecule"],
)
def test_odd_structures_relax(atoms):
    relax(shaken(atoms, 0.01))


def test_reduced_units_relax():
    atoms = shaken(Icosahedron("Ar", 2, latticeconstant=1.6), 0.05)
    atoms.calc = LennardJones(rc=100)
    assert relax(atoms).result.fun == pytest.approx(-44.326801, abs=1e-4)  # Hoare and Pal (1971).


def test_log_trajectory_observers_and_result_follow_the_steps(tmp_path):
    atoms, log, energies = slab(), io.StringIO(), []
    with Optimizer(atoms, None, log, tmp_path / "a.traj", append_trajectory=False) as optimizer:
        assert isinstance(optimizer, optimize.optimize.Optimizer)
        optimizer.attach(lambda: energies.append(atoms.get_potential_energy()))
        assert optimizer.run(0.01, steps=2) is False and optimizer.nsteps == 2
        assert optimizer.result.reason == "maxiter" and not optimizer.result.success
        flags = list(optimizer.irun(0.01))
    assert flags == [False] * (optimizer.nsteps - 2) + [True]
    assert [image.get_potential_energy() for image in read(tmp_path / "a.traj", ":")] == energies
    assert energies == sorted(energies, reverse=True)
    assert len(log.getvalue().splitlines()) == len(energies) + 1 == optimizer.nsteps + 2
    result = optimizer.result
    assert result.success and result.fun == energies[-1] and result.gnorm < 0.01
    assert np.array_equal(result.x, atoms.positions) and result.nit == optimizer.nsteps
    assert result.nfev == relax(slab()).result.nfev


@pytest.mark.parametrize("precon", ["auto", "Exp", None])
def test_a_restart_goes_on_as_if_unbroken(tmp_path, precon):
    whole, first = slab(), slab()
    steps = relax(whole, 1e-3, precon=precon).nsteps
    Optimizer(first, tmp_path / "r.json", None, tmp_path / "a.traj", precon=precon).run(1e-3, 3)
    second = read(tmp_path / "a.traj")
    second.calc = EMT()
    assert relax(second, 1e-3, restart=tmp_path / "r.json", precon=precon).nsteps == steps - 3
    assert np.allclose(second.positions, whole.positions, rtol=0, atol=1e-9)


def test_a_restart_serves_other_positions_and_a_new_filter(tmp_path):
    atoms = crystal()
    Optimizer(filters.FrechetCellFilter(atoms), tmp_path / "r.json", None).run(steps=2)
    relax(filters.FrechetCellFilter(atoms), restart=tmp_path / "r.json")
    relax(filters.UnitCellFilter(crystal()), restart=tmp_path / "r.json")
    relax(filters.UnitCellFilter(crystal()), restart=tmp_path / "r.json", precon=None)


def test_a_file_that_does_not_fit_is_refused_and_nothing_is_lost(tmp_path):
    theirs, ours, cut, trajectory = (tmp_path / name for name in ("a", "b", "c", "d.traj"))
    optimize.BFGS(cluster(), restart=theirs, trajectory=trajectory).run(steps=1)
    relax(crystal(), restart=ours)
    cut.write_bytes(ours.read_bytes()[:500])
    for path, words in [(theirs, "did not write"), (ours, "number of atoms"), (cut, "restart")]:
        with pytest.raises(optimize.RestartError, match=words):
            Optimizer(cluster(), path, trajectory=trajectory)
    assert len(read(trajectory, ":")) == 2


@pytest.mark.parametrize("steps", [2, 50])
@pytest.mark.parametrize(
    "change",
    [
        lambda atoms: atoms.rattle(0.1, seed=7),
        lambda atoms: atoms.set_constraint(),
        lambda atoms: atoms.append("Cu") or atoms.positions[-1].__iadd__([1, 1, 12.5]),
        lambda atoms: atoms.set_chemical_symbols(["Ag"] * len(atoms)),
    ],
    ids=["moved", "released", "added", "replaced"],
)
def test_a_change_by_the_caller_begins_a_new_solve(change, steps):
    atoms = slab()
    optimizer = Optimizer(atoms, logfile=None)
    optimizer.run(0.01, steps)
    change(atoms)
    twin = atoms.copy()
    atoms.calc, twin.calc = EMT(), EMT()
    relax(twin, 1e-3)
    assert optimizer.run(1e-3) and np.allclose(atoms.positions, twin.positions, atol=1e-8)


def test_a_move_that_changes_no_force_loses_nothing():
    atoms = cluster()
    optimizer = Optimizer(atoms, logfile=None)
    optimizer.attach(atoms.translate, 1, [5, 0, 0])
    assert optimizer.run(1e-3) and optimizer.nsteps == relax(cluster(), 1e-3).nsteps


def test_ctrl_c_leaves_the_iterate_and_the_run_goes_on():
    def interrupt(results, calls):
        if calls == 4:
            results.clear()
            raise KeyboardInterrupt

    atoms, whole = cluster(spoil=interrupt), cluster()
    optimizer = Optimizer(atoms, logfile=None)
    with pytest.raises(KeyboardInterrupt):
        optimizer.run(0.01)
    assert np.array_equal(atoms.positions, atoms.calc.seen[2])
    relax(whole)
    assert optimizer.run(0.01) and np.allclose(atoms.positions, whole.positions, atol=1e-9)


@pytest.mark.parametrize("noise", [1e-3, 1.0])
def test_noisy_energies_cost_few_calls(noise):
    def spoil(results, calls):
        results["free_energy"] += noise * np.random.default_rng(calls).normal()

    assert relax(cluster(spoil=spoil), 1e-4).result.nfev <= 3 + relax(cluster(), 1e-4).result.nfev


def test_a_trial_that_is_not_finite_is_shortened():
    relax(cluster(spoil=lambda results, calls: calls == 2 and results["forces"].fill(np.nan)))


@pytest.mark.parametrize("noise", [0.0, 1e-3, np.nan])
def test_an_fmax_out_of_reach_ends_the_run(noise):
    def spoil(results, calls):
        results["forces"] += noise * np.random.default_rng(calls).normal(size=(13, 3))

    atoms = cluster(spoil=spoil)
    optimizer = Optimizer(atoms, logfile=None)
    with pytest.warns(RuntimeWarning, match="cannot be brought below fmax"):
        assert optimizer.run(1e-20) is False
    assert len(atoms.calc.seen) < 1000 and not optimizer.result.success
    assert not optimizer.result.gnorm > max(10 * noise, 1e-10)


def test_limits_count_from_the_start_of_each_run():
    atoms = cluster()
    optimizer = Optimizer(atoms, logfile=None, maxfev=3)
    for calls in (3, 6):
        assert optimizer.run(1e-6) is False and optimizer.result.reason == "maxfev"
        assert len(atoms.calc.seen) == calls


@pytest.mark.parametrize("climb", [False, True])
def test_a_band_finds_the_barrier_that_bfgs_does(climb):
    ends = [slab(), slab()]
    ends[1].positions[-1, 0] += ends[1].cell[0, 0] / 2
    for end in ends:
        relax(end)

    def band():
        images = [ends[0], *(shaken(ends[0].copy(), 0) for _ in range(3 + climb)), ends[1]]
        neb = NEB(images, climb=climb, method="improvedtangent")
        neb.interpolate(apply_constraint=True)
        return neb

    ours, theirs = band(), band()
    relax(ours, 0.02)
    optimize.BFGS(theirs, logfile=None).run(0.02)
    assert ours.get_potential_energy() == pytest.approx(theirs.get_potential_energy(), abs=3e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"maxstep": 0}, "maxstep"),
        ({"precon": "exp"}, "Exp"),
        ({"memroy": 5}, "memory"),
        ({"bounds": (0, 1)}, "constraint"),
        ({"restart": "no/such/folder"}, "folder"),
    ],
)
def test_bad_input_is_named_before_the_trajectory_is_touched(tmp_path, options, words):
    (tmp_path / "a.traj").write_text("kept")
    with pytest.raises((ValueError, OSError), match=words):
        Optimizer(cluster(), trajectory=tmp_path / "a.traj", **options)
    assert (tmp_path / "a.traj").read_text() == "kept"


def test_plain_minimize_points_here():
    with pytest.raises((TypeError, ValueError), match=r"cgcore\.adapters\.ase"):
        cgcore.minimize(len, cluster())


def alloy(constraint):
    atoms = held(constraint)
    atoms.symbols[[1, 2, 7]] = "Au"
    return atoms


def under(constraint, atoms):
    atoms.set_constraint([*atoms.constraints, constraint])
    return atoms


@pytest.mark.parametrize(
    "make",
    [
        lambda: alloy(constraints.FixCom()),
        lambda: alloy([constraints.FixSubsetCom([1, 2, 4]), constraints.FixSubsetCom([8])]),
        lambda: alloy(constraints.FixedMode(np.sin(np.arange(39.0)).reshape(13, 3))),
        lambda: under(constraints.FixSubsetCom([11, 12]), slab()),
        lambda: filters.FrechetCellFilter(under(constraints.FixSubsetCom([1, 2]), crystal())),
        lambda: filters.Filter(held(constraints.FixSubsetCom([1, 2, 4])), [1, 2, 4, 5, 6]),
    ],
)
def test_the_springs_help_under_a_constraint_on_several_atoms(make):
    springs, plain = relax(make()).result, relax(make(), precon=None).result
    assert springs.nfev < plain.nfev and springs.fun == pytest.approx(plain.fun, abs=2e-3)


@pytest.mark.parametrize("name", ["slab", "frechet"])
@pytest.mark.parametrize("precon", ["auto", "Exp"])
def test_an_optimizable_is_relaxed_as_what_it_stands_for(name, precon):
    plain, wrapped = TARGETS[name](), TARGETS[name]()
    relax(plain, precon=precon)
    assert Optimizer(wrapped.__ase_optimizable__(), logfile=None, precon=precon).run(0.01)
    assert np.array_equal(wrapped.calc.seen, plain.calc.seen)


def test_basin_hopping_gets_the_springs():
    atoms, twin = cluster(), cluster()
    quiet = {"logfile": None, "trajectory": None, "optimizer_logfile": None}
    BasinHopping(atoms, optimizer=Optimizer, fmax=0.01, local_minima_trajectory=None, **quiet)
    assert len(atoms.calc.seen) == relax(twin).result.nfev


@pytest.mark.parametrize("name", ["cluster", "strain", "some atoms"])
@pytest.mark.parametrize("precon", ["Exp", Exp()])
def test_a_preconditioner_of_ase_that_cannot_serve_is_refused_before_any_call(name, precon):
    target = TARGETS[name]()
    with pytest.raises(ValueError, match="Exp cannot precondition"):
        Optimizer(target, precon=precon)
    assert not target.calc.seen


@pytest.mark.parametrize(
    ("old", "new", "goes_on"),
    [
        ({"gtol": 0.5}, {}, True),
        ({"tol": 0.5, "maxiter": 2}, {"tol": 1e-9}, True),
        ({"ftol": 1.0}, {}, True),
        ({"method": "fr"}, {}, False),
        ({}, {"memory": 1}, False),
        ({"precon": "Exp"}, {}, False),
        ({"preconditioner": 1e-3}, {"preconditioner": 0.1}, False),
        ({"precon": None}, {"preconditioner": 0.1}, False),
    ],
)
def test_the_options_of_the_new_optimiser_rule_over_a_restart_file(tmp_path, old, new, goes_on):
    atoms = slab()
    Optimizer(atoms, tmp_path / "r.json", None, **old).run(1e-3, 2)
    twin = shaken(atoms.copy(), 0)
    restarted = relax(atoms, 1e-3, restart=tmp_path / "r.json", **new)
    assert (restarted.result.nit > restarted.nsteps) == goes_on
    if not goes_on:
        relax(twin, 1e-3, **new)
        assert np.allclose(atoms.positions, twin.positions, rtol=0, atol=1e-9)


class Uncached(BaseCalculator):
    """Is run at each request, as one is that the images of a band share."""

    implemented_properties = ("energy", "forces")

    def __init__(self):
        super().__init__(use_cache=False)
        self.calls, self.scale, self.inner = 0, 1.0, EMT()

    def calculate(self, atoms, properties, system_changes):
        self.calls += 1
        energy, forces = self.inner.get_potential_energy(atoms), self.inner.get_forces(atoms)
        self.results = {"energy": self.scale * energy, "forces": self.scale * forces}


@pytest.mark.parametrize(("watched", "per_step"), [(False, 0), (True, 2)])
def test_a_point_costs_one_request_for_the_forces_and_one_for_the_energy(watched, per_step):
    atoms = cluster()
    atoms.calc = Uncached()
    optimizer = Optimizer(atoms, logfile=None)
    if watched:  # After the caller's code has run, the forces must be read again.
        optimizer.attach(lambda: None)
    assert list(optimizer.irun(0.01))[-1] if watched else optimizer.run(0.01)
    calls = atoms.calc.calls
    assert calls <= 2 * optimizer.result.nfev + per_step * (optimizer.nsteps + 1)


def test_a_change_of_the_calculator_by_an_observer_is_seen():
    atoms = cluster()
    atoms.calc = Uncached()
    optimizer = Optimizer(atoms, logfile=None)
    optimizer.attach(lambda: setattr(atoms.calc, "scale", 0.0), -2)
    assert optimizer.run(1e-9) and optimizer.nsteps == 2
