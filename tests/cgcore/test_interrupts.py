"""An interrupt anywhere in the writing or reading of a file comes out as what it is."""

import gc
import itertools
import signal
import sys

import numpy as np
import pytest

import cgcore

# An archive that was interrupted complains when it is collected.
pytestmark = pytest.mark.filterwarnings(
    "ignore::pytest.PytestUnraisableExceptionWarning", "ignore::ResourceWarning"
)


def interrupt_each_call_of_zipfile(action, interrupt):
    """Run the action once for each call, interrupted there. Return how many there were."""
    for place in itertools.count():
        calls = itertools.count()

        def profile(frame, event, _, place=place, calls=calls):
            code = frame.f_code
            counts = event == "call" and "zipfile" in code.co_filename and code.co_name != "__del__"
            if counts and next(calls) == place:
                raise interrupt

        gc.disable()  # Or the interrupt may land in the cleanup of an earlier archive.
        sys.setprofile(profile)
        try:
            action()
        except interrupt:
            continue
        finally:
            sys.setprofile(None)
            gc.enable()
        if next(calls) <= place:
            gc.collect()
            return place


@pytest.mark.parametrize("interrupt", [KeyboardInterrupt, SystemExit])
def test_an_interrupt_in_a_save_stays_one_and_the_earlier_file_stays_whole(tmp_path, interrupt):
    path, solver = tmp_path / "solve.npz", cgcore.Solver(np.arange(3.0))
    solver.save(path)

    def save():
        try:
            solver.save(path)
        finally:
            assert list(tmp_path.iterdir()) == [path] and path.stat().st_size == size

    size = path.stat().st_size
    assert interrupt_each_call_of_zipfile(save, interrupt) > 60


def test_an_interrupt_in_a_load_is_not_taken_for_damage(tmp_path):
    cgcore.Solver(np.arange(3.0)).save(path := tmp_path / "solve.npz")
    assert interrupt_each_call_of_zipfile(lambda: cgcore.Solver.load(path), KeyboardInterrupt) > 60


def test_an_error_in_a_save_that_follows_an_interrupt_stays_an_error(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "savez", full)
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        with pytest.raises(OSError, match="No space"):
            cgcore.Solver(np.zeros(3)).save(tmp_path / "solve.npz")


@pytest.mark.parametrize(("presses", "saved"), [(1, [1, 1]), (2, [0, 0])])
def test_ctrl_c_waits_for_a_save_unless_it_is_pressed_again(tmp_path, monkeypatch, presses, saved):
    cgcore.Solver(np.zeros(2)).save(path := tmp_path / "solve.npz")
    savez, before = np.savez, signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupted(*args, **fields):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
        savez(*args, **fields)

    monkeypatch.setattr(np, "savez", interrupted)
    try:
        with pytest.raises(KeyboardInterrupt):
            cgcore.Solver(np.ones(2)).save(path)
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert cgcore.Solver.load(path).x.tolist() == saved
