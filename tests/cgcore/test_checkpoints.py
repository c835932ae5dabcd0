"""A saved solve goes on with the same bits, and a bad file is refused by name."""

import copy
import errno
import json
import os
import pickle
import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from commands import PATIENCE, environment, run_python
from numpy.testing import assert_allclose, assert_array_equal
from objectives import (
    LEVER_START,
    START,
    Recorded,
    assert_same_solve,
    gradient,
    lever,
    never,
    rosenbrock,
    value,
)
from systems import needs_fork, windows_lacks

import cgcore
from cgcore import Solver
from cgcore._checkpoint import archive
from cgcore._options.methods import SEARCHES
from cgcore._system import files

WEIGHTS = np.arange(1.0, 9.0)
MATRIX = 0.01 * (np.eye(4) + 0.2)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # Only a power cut needs it.
    return tmp_path / "solve.npz"


@pytest.fixture
def saved(path):
    solver = Solver(START, history=True)
    solver.run(rosenbrock, True, maxiter=5)
    solver.save(path)
    return solver


def walled(x):
    return (np.nan, x * np.nan) if x[1] < -0.05 or x[0] > 1.05 else rosenbrock(x)


STYLES = [
    {},
    {"memory": 0},
    {"memory": 2, "accelerate": True},
    {"history": True, "return_all": True},
    *({"method": "prp+", "line_search": search} for search in SEARCHES),
    {"line_search": "armijo", "nonmonotone": 3},
    {"method": "hs", "line_search": "wolfe", "nonmonotone": 3},
    {"method": "scaled-ba1"},
    {"method": "sun-liu", "accelerate": True},
    {"method": "chen-du-prp", "restart": "periodic"},
    {"preconditioner": [1, 2, 3, 4]},
    {"preconditioner": MATRIX, "memory": 3},
    {"preconditioner": MATRIX.dot, "memory": 0},
    {"preconditioner": [1, 2, 3, 4], "method": "dl+"},
]


@pytest.mark.parametrize("options", STYLES, ids=lambda options: " ".join(options) or "auto")
def test_saving_and_loading_after_every_evaluation_changes_no_bit(options, path):
    options = {"maxfev": 30, **options}
    again = {name: given for name, given in options.items() if callable(given)}
    solver, fun = Solver(START, **options), Recorded(walled)
    while not solver.done:
        x = solver.ask()
        solver = copy.deepcopy(solver)  # Between ask and tell.
        solver.tell(*fun(x))
        solver.save(path)
        solver = Solver.load(path, **again)
    unbroken = Recorded(walled)
    expected = cgcore.minimize(unbroken, START, jac=True, **options)
    assert_array_equal(fun.points, unbroken.points)
    assert_same_solve(solver.result, expected)
    np.testing.assert_equal(solver.result.history, expected.history)
    np.testing.assert_equal(solver.result.get("allvecs"), expected.get("allvecs"))


@pytest.mark.parametrize(
    ("fun", "jac", "options"),
    [
        (value, None, {"gtol": 1e-3}),
        (lambda x: 1e40 + value(x), None, {}),
        (value, "3-point", {"method": "sun-liu", "maxiter": 10}),
        (value, "cs", {"maxiter": 10}),
        (value, gradient, {"method": "sun-liu", "maxiter": 10}),
        (value, gradient, {"preconditioner": MATRIX, "maxiter": 10}),
        (value, lambda x: gradient(x) + 50, {"maxiter": 30}),
    ],
)
def test_a_copy_from_inside_any_call_ends_with_the_same_bits(fun, jac, options):
    solver, copies = Solver(START, **options), []

    def copying(function):
        return lambda x: (copies.append(pickle.dumps(solver)), function(x))[1]

    expected = solver.run(copying(fun), jac, callback=copying(len))
    for pickled in copies[:: 1 + len(copies) // 15] + copies[-12:]:
        assert_same_solve(pickle.loads(pickled).run(fun, jac), expected)


@pytest.mark.parametrize(
    ("fun", "x0", "options"),
    [
        (lever, LEVER_START, {"gtol": 1e-3}),
        (lambda x: (x @ (WEIGHTS * x), 2 * WEIGHTS * x), np.ones(8), {"memory": 0}),
        (rosenbrock, np.resize(START, 8004), {"memory": 3}),
        (rosenbrock, np.resize(START, 8004), {"preconditioner": np.full(8004, 0.01)}),
    ],
    ids=["rounding", "probes", "packed pairs", "packed pairs on a diagonal"],
)
def test_a_copy_between_any_two_evaluations_changes_no_bit(fun, x0, options):
    solver = Solver(x0, **options)
    while not solver.done:
        solver.tell(*fun(solver.ask()))
        solver = copy.deepcopy(solver)
    assert solver.result.success
    assert_same_solve(solver.result, cgcore.minimize(fun, x0, jac=True, **options))


def test_shape_and_complex_type_survive_before_any_evaluation(path):
    x0 = np.arange(6).reshape(2, 3) * 1j
    Solver(x0, return_all=True).save(path)
    result = Solver.load(path).run(lambda z: (np.vdot(z - 1, z - 1), 2 * (z - 1)), True)
    assert_array_equal(result.allvecs[0], x0, strict=True)
    assert_allclose(result.x, np.ones((2, 3)))


def test_load_takes_new_limits_and_no_new_method(saved, path):
    assert Solver.load(path).done
    assert Solver.load(path).stats.seconds == saved.stats.seconds
    assert Solver.load(path, maxiter=None, threads=1).run(rosenbrock, True).success
    for options, words in [
        ({"memory": 2}, "no option 'memory'"),
        ({"maxiter": -1}, "^maxiter must be"),
        ({"preconditioner": MATRIX}, "saved without a preconditioner"),
    ]:
        with pytest.raises(ValueError, match=words):
            Solver.load(path, **options)


def test_a_callable_preconditioner_must_be_passed_again(path):
    solver = Solver(START, preconditioner=MATRIX.dot)
    solver.run(rosenbrock, True, maxiter=3)
    solver.save(path)
    with pytest.raises(ValueError, match="pass that again"):
        Solver.load(path)
    with pytest.raises(ValueError, match="another kind of preconditioner"):
        Solver.load(path, preconditioner=np.ones(4))


class TestPeriodic:
    @pytest.mark.parametrize(
        ("period", "expected"),
        [
            ({"checkpoint_every": 3}, {3, 6}),
            ({"checkpoint_seconds": 0}, {*range(1, 8)}),
            ({}, set()),
        ],
    )
    def test_files_appear_when_due_and_at_the_end(self, period, expected, path):
        seen = set()

        def peeking(x):
            if path.exists():
                seen.add(Solver.load(path).stats.nit)
            return rosenbrock(x)

        result = cgcore.minimize(peeking, START, jac=True, maxiter=8, checkpoint=path, **period)
        assert seen == expected
        assert_same_solve(Solver.load(path).result, result)

    def test_an_exception_saves_and_a_moved_file_is_saved_where_it_is(self, path):
        with pytest.raises(KeyboardInterrupt):
            fun = Recorded(rosenbrock, 9, KeyboardInterrupt)
            cgcore.minimize(fun, START, jac=True, checkpoint=path)
        moved = path.rename(path.with_name("moved"))
        result = Solver.load(moved).run(rosenbrock, True)
        assert_same_solve(result, cgcore.minimize(rosenbrock, START, jac=True))
        assert Solver.load(moved).done and not path.exists()

    def test_saving_can_be_turned_off_and_a_copy_does_not_save(self, path):
        solver = Solver(START, checkpoint=path, checkpoint_every=1)
        solver.step(rosenbrock, True)
        copy.deepcopy(solver).run(rosenbrock, True)
        Solver.load(path, checkpoint=None).run(rosenbrock, True)
        solver.run(rosenbrock, True, checkpoint=None)
        assert Solver.load(path).stats.nit == 1

    def test_the_path_stays_put_when_fun_changes_folder(self, path, monkeypatch):
        monkeypatch.chdir(path.parent)
        os.mkdir("elsewhere")

        def wandering(x):
            os.chdir(path.parent / "elsewhere")
            return rosenbrock(x)

        cgcore.minimize(wandering, START, jac=True, checkpoint=path.name)
        assert Solver.load(path).done

    def test_a_bad_path_is_refused_before_any_work(self, path):
        for bad in path / "below", path.parent, f"{path}/":
            with pytest.raises(OSError, match=path.parent.name):
                cgcore.minimize(never, START, checkpoint=bad)

    def test_a_read_only_file_is_loaded_but_never_replaced(self, path, monkeypatch):
        cgcore.minimize(rosenbrock, START, jac=True, checkpoint=path)
        monkeypatch.setattr(os, "access", lambda name, mode: name != str(path))  # Root may write.
        with pytest.raises(PermissionError, match="read-only"):
            Solver(START).save(path)
        assert Solver.load(path).result.success

    def test_a_full_disk_costs_neither_the_solve_nor_the_last_file(self, saved, path, monkeypatch):
        monkeypatch.setattr(os, "fsync", refusing(errno.ENOSPC))
        with pytest.warns(RuntimeWarning, match="could not be saved"):
            assert cgcore.minimize(rosenbrock, START, jac=True, checkpoint=path).success
        with pytest.raises(OSError, match="No space"):
            Solver(START).save(path)
        assert_same_solve(Solver.load(path).result, saved.result)
        assert os.listdir(path.parent) == [path.name]


def refusing(code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    return refuse


KILLER = """
import os, random, signal, sys, time
import numpy as np
import cgcore

path, drafts = sys.argv[1], 0
solver = cgcore.Solver(np.arange(20_000.0))
solver.save(path)
began = time.perf_counter()
solver.save(path)
duration = time.perf_counter() - began
random.seed(0)
for _ in range(100):
    delay = random.uniform(1e-5, 2 * min(duration, 0.01))
    if (child := os.fork()) == 0:
        signal.setitimer(signal.ITIMER_REAL, delay)  # Unhandled, it kills as SIGKILL does.
        while True:
            solver.save(path)
    assert os.WIFSIGNALED(os.waitpid(child, 0)[1])
    assert np.array_equal(cgcore.Solver.load(path).x, solver.x)
    others = len(os.listdir(os.path.dirname(path))) - 1
    assert others <= 1
    drafts += others
solver.save(path)
print(drafts)
"""


class TestSaving:
    def test_a_killed_writer_leaves_its_draft_to_the_next(self, saved, path):
        code = (
            "import os, cgcore; os.fsync = lambda _: os.kill(os.getpid(), 9); "
            f"cgcore.Solver([1.0]).save({str(path)!r})"
        )
        run_python(code)
        assert len(os.listdir(path.parent)) == 2
        assert_same_solve(Solver.load(path).result, saved.result)
        Solver([7.0]).save(path)
        assert os.listdir(path.parent) == [path.name] and Solver.load(path).x == 7

    def test_a_brief_reader_does_not_prevent_a_save(self, saved, path):
        with open(path, "rb") as reader:
            threading.Timer(0.1, reader.close).start()
            Solver([7.0]).save(path)
        assert Solver.load(path).x == 7

    @needs_fork
    def test_a_hundred_kills_leave_a_readable_file_and_at_most_one_draft(self, path):
        command, env = [sys.executable, "-c", KILLER, path], environment()
        env["OMP_NUM_THREADS"] = "1"
        drafts = subprocess.check_output(command, env=env, timeout=PATIENCE)
        assert int(drafts) > 0, "No kill came during a save."
        assert os.listdir(path.parent) == [path.name]

    @pytest.mark.parametrize("locks", [True, False])
    def test_writers_of_one_path_do_not_mix(self, locks, saved, path, monkeypatch):
        def interrupted(descriptor):  # As by a signal handler that saves.
            monkeypatch.setattr(os, "fsync", lambda descriptor: None)
            Solver(np.ones(100)).save(path)

        if not locks:
            monkeypatch.setattr(files, "lock", refusing(errno.ENOSYS))
        monkeypatch.setattr(os, "fsync", interrupted)
        saved.save(path)
        assert_same_solve(Solver.load(path).result, saved.result)
        assert os.listdir(path.parent) == [path.name]

    @windows_lacks("file modes, and symbolic links for ordinary users")
    def test_links_and_modes_are_respected(self, saved, path):
        link = path.with_name("link")
        link.symlink_to(path)
        path.chmod(0o600)
        Solver([7.0]).save(link)
        assert (Solver.load(path).x, path.stat().st_mode & 0o777) == (7, 0o600)

    def test_a_name_of_250_bytes_is_not_too_long(self, saved, path):
        saved.save(long := path.with_name("é" * 125))
        assert Solver.load(long).stats.nit == 5

    def test_another_thread_cannot_save_a_running_solver(self, path):
        solver = Solver(START)
        with ThreadPoolExecutor() as pool, pytest.raises(RuntimeError, match="another thread"):
            solver.run(lambda x: pool.submit(solver.save, path).result())


class TestBadFiles:
    def test_truncations_and_flipped_bits_are_refused_or_harmless(self, saved, path):
        whole, rng = path.read_bytes(), random.Random(0)
        for _ in range(60):
            damaged, at = bytearray(whole), rng.randrange(len(whole))
            path.write_bytes(whole[:at])
            with pytest.raises(ValueError, match=path.name):
                Solver.load(path)
            damaged[at] ^= 1 << rng.randrange(8)
            path.write_bytes(damaged)
            try:
                loaded = Solver.load(path)
            except ValueError as error:
                assert path.name in str(error)
            else:
                assert_same_solve(loaded.result, saved.result)

    @pytest.mark.parametrize(
        ("change", "words"),
        [
            ({"x": np.zeros(4)}, "altered"),
            ({"extra": np.zeros(4)}, "altered"),
            ({"version": np.array(archive.VERSION + 1)}, "newer cgcore"),
            ({"format": np.array("other")}, "did not write it"),
            ({"x": np.array([None])}, "allow_pickle"),
        ],
    )
    def test_an_altered_file(self, change, words, saved, path):
        with np.load(path) as stored:
            fields = {**stored, **change}
        np.savez(path, **fields)
        with pytest.raises(ValueError, match=words):
            Solver.load(path)

    def test_foreign_and_missing_files(self, saved, path):
        with pytest.raises(FileNotFoundError):
            Solver.load(path.with_name("missing"))
        path.write_bytes(pickle.dumps(saved))
        with pytest.raises(ValueError, match=r"not an \.npz file"):
            Solver.load(path)

    def test_any_field_changed_under_a_right_checksum_is_refused_or_safe(self, saved, path):
        setup, state, arrays = archive.read(str(path))
        original, rng = json.dumps([setup, state]), random.Random(0)
        refused = 0
        for _ in range(150):
            documents, vectors = json.loads(original), dict(arrays)
            node = rng.choice([*documents, documents[1], vectors])
            while isinstance(node[key := rng.choice(sorted(node))], dict):
                node = node[key]
            choices = [-1, 0, 1, 3, 6, 2**31 - 1, 2**70, np.nan, None, "x", [4]]
            node[key] = node[key][:-1] if node is vectors else rng.choice(choices)
            with path.open("wb") as file:
                archive.write(file, archive.Contents(*documents, vectors))
            try:
                solver = Solver.load(path)
            except ValueError as error:
                refused += path.name in str(error)
            else:
                fun = Recorded(rosenbrock)
                with np.errstate(all="ignore"):
                    solver.run(fun, True, maxiter=None, maxfev=30)
                assert len(fun.points) <= 30
        assert refused > 30

    def test_a_pickle_names_nothing_of_numpy_whose_modules_change(self, saved):
        assert b"numpy" not in pickle.dumps(saved)

    def test_a_newer_pickle(self, saved):
        with pytest.raises(ValueError, match="newer cgcore"):
            Solver.__new__(Solver).__setstate__(saved.__getstate__() | {"version": 99})
