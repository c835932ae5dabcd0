"""However a batch is interrupted, resuming it gives the rows of an unbroken one."""

import csv
import io
import os
import random
import signal
import threading
import time
import unicodedata
from pathlib import Path

import pytest
from commands import finish, start, wait_until
from systems import WINDOWS, kill, press_ctrl_c, stop_gently, windows_lacks

import cgcore
from cgcore._cli import main
from cgcore._system import console
from cgcore.batch import InputError, read_results, run_deck
from cgcore.batch._running.settings_file import settings_path, write_settings

SMALL = "&run problem='hager', n=2, 3, 4, label='é, \"x\"', gtol=1e-6 /"
LONG = "&run objective='model.py:fg', n=50, 60, x0_cycle=3, method='prp+', {} /"
RESUME = ("run", "deck.nml", "--csv", "r.csv", "--resume")


def test_a_file_cut_anywhere_is_completed(deck_of):
    deck = deck_of(SMALL)
    rows = run_deck(deck, csv="r.csv")
    whole = Path("r.csv").read_bytes()
    for cut in 30, whole.index("é".encode()) + 1, -1:
        Path("r.csv").write_bytes(whole[:cut])
        assert run_deck(deck, csv="r.csv", resume=True) == read_results("r.csv") == rows
        assert Path("r.csv").read_bytes().startswith(whole[:cut].rpartition(b"\n")[0])


def quoted(text):
    cells = csv.reader(io.StringIO(text))
    csv.writer(stream := io.StringIO(), delimiter=";", quoting=csv.QUOTE_ALL).writerows(cells)
    return stream.getvalue()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: quoted(text).replace(".", ",").rstrip().encode("cp1252"),
        lambda text: ("Title\n" + text.replace("\n", ",remark\n") + "hager,4,auto,x,0").encode(),
        lambda text: unicodedata.normalize("NFD", text).encode("utf-16"),
    ],
)
def test_a_file_that_another_program_saved_is_resumed_and_kept(deck_of, saved):
    deck = deck_of(SMALL)
    rows = run_deck(deck, csv="r.csv")
    edited = saved("".join(Path("r.csv").read_text("utf-8").splitlines(keepends=True)[:-1]))
    Path("r.csv").write_bytes(edited)
    resumed = run_deck(deck, csv="r.csv", resume=True)
    assert resumed == read_results("r.csv") == rows
    assert [row.seconds for row in resumed[:2]] == [row.seconds for row in rows[:2]]
    assert Path("r.csv.~1~").read_bytes() == edited


def test_a_whole_row_without_its_line_end_is_not_solved_again(deck_of):
    rows = run_deck(deck_of(SMALL), csv="r.csv")
    whole = Path("r.csv").read_bytes()
    Path("r.csv").write_bytes(whole.rstrip())
    assert run_deck(deck_of(SMALL), csv="r.csv", resume=True) == rows
    assert Path("r.csv").read_bytes() == whole


def test_a_change_in_the_objectives_own_group_is_noticed(deck_of, calls):
    text = "&model a={} /\n&run objective='model.py:fg', x0=1 /"
    rows = run_deck(deck_of(text.format("1")), csv="r.csv")
    assert run_deck(deck_of(text.format("1\n")), csv="r.csv", resume=True) == rows
    with pytest.raises(InputError, match="own groups"):
        run_deck(deck_of(text.format("2")), csv="r.csv", resume=True)


@pytest.mark.parametrize(("n", "method"), [(7, "fr"), (6, "hz"), (6, "fr")])
def test_the_checkpoint_of_another_solve_is_set_aside(deck_of, caplog, n, method):
    deck = deck_of("&run problem='hager', n=6, method='fr', checkpoint='c.npz' /")
    expected = run_deck(deck)
    other = cgcore.problems.get("raydan1", n)
    foreign = cgcore.minimize(other, other.x0, method=method, checkpoint="c.npz")
    write_settings(settings_path(Path("c.npz")), deck.runs)
    assert run_deck(deck, resume=True) == expected
    assert "started again from x0" in caplog.text
    assert cgcore.Solver.load("c.npz.~1~").f == foreign.fun


def test_a_deck_may_grow_and_finished_runs_are_not_repeated(deck_of, calls):
    run_deck(deck_of(LONG.format("")), csv="r.csv")
    before = calls(50), calls(60)
    deck = deck_of(LONG.format("n=40, 50, 60, threads=1"))
    assert [row.n for row in run_deck(deck, csv="r.csv", resume=True)] == [40, 50, 60]
    assert [row.n for row in read_results("r.csv")] == [40, 50, 60]
    assert (calls(50), calls(60)) == before


def test_different_settings_are_refused_and_nothing_changes(deck_of, calls):
    run_deck(deck_of(LONG.format("gtol=1e-3")), csv="r.csv")
    original = Path("r.csv").read_bytes()

    def refused(settings, cause):
        with pytest.raises(InputError, match=cause):
            run_deck(deck_of(LONG.format(settings)), csv="r.csv", resume=True)
        assert Path("r.csv").read_bytes() == original

    refused("gtol=1e-4", "r.csv:2: .* had gtol 0.001, not 0.0001")
    refused("", "had gtol 0.001, not unset")
    refused("gtol=1e-3, x0(1)=0", "another starting point")
    refused("gtol=1e-3, method='fr'", "is not a run of this deck")
    Path("model.py").write_text("fg = print")
    refused("gtol=1e-3", "another Python file")
    Path("r.csv.settings").write_text('{"format": "cgcore-settings", "version": 2}')
    refused("gtol=1e-3", "newer cgcore")
    Path("r.csv.settings").write_text("[")
    refused("gtol=1e-3", "damaged")
    Path("r.csv.settings").unlink()
    refused("gtol=1e-3", "cannot be read")


def test_a_record_of_version_1_is_resumed(deck_of):
    Path("r.csv").write_text(
        "problem,n,method,label,status,reason,nit,nfev,njev,nrestart,nsearch,seconds,f,gnorm\n"
        "hager,2,fr,fr,0,gtol,77,9,8,1,2,0.001,-5.5,1e-07\n"
    )
    digest = "2f1191f21283c9eda783e14928cf2dc7ebb93c99cba926d5cb77a29313206118"
    Path("r.csv.settings").write_text(
        '{"format": "cgcore-settings", "version": 1, '
        '"groups": [{"runs": [["hager", 2, "fr", "fr"]], '
        f'"settings": {{"norm": "inf", "maxiter": 80, "start": "{digest}"}}}}]}}'
    )
    deck = deck_of("&run problem='hager', method='fr', norm=inf, maxiter=80, x0=2*0.5 /")
    assert run_deck(deck, csv="r.csv", resume=True)[0].nit == 77


def test_two_batches_cannot_share_a_file(deck_of):
    deck = deck_of(SMALL)

    def intrude(row):
        with pytest.raises(InputError, match="Another batch"):
            run_deck(deck, csv="r.csv", resume=True)

    assert run_deck(deck, csv="r.csv", on_row=intrude) == read_results("r.csv")


def test_a_batch_killed_at_random_moments_ends_with_the_same_rows(deck_of):
    deck = deck_of("&run problem='andrei35', n=100, method='auto','fr','hs', maxiter=100 /")
    expected = run_deck(deck)
    rng, path = random.Random(3), Path("r.csv")
    path.touch()
    for attempt in range(3):
        size = path.stat().st_size
        process = start(*RESUME, "--jobs", 1 + attempt % 2)
        wait_until(lambda p=process, s=size: path.stat().st_size > s + 90 or p.poll() is not None)
        time.sleep(rng.uniform(0, 0.01))
        if process.poll() is None:
            rng.choice([os.kill, getattr(os, "killpg", os.kill)])(process.pid, 9)
        finish(process)
    assert run_deck(deck, csv=path, resume=True) == read_results(path) == expected


@pytest.fixture(scope="module")
def unbroken():
    """The rows of the long deck, which the first test to need them supplies."""
    return []


@pytest.fixture
def held_batch(deck_of, calls, unbroken):
    """Start a batch, and return it once its runs are well under way, with their unbroken rows."""

    def begin(settings, sizes, *arguments):
        if not unbroken:
            unbroken.extend(run_deck(deck_of(LONG.format(""))))
            for log in Path().glob("calls-*"):
                log.unlink()
        deck = deck_of(LONG.format(settings))
        Path("hold").touch()
        process = start(*arguments, "--jobs", len(sizes))
        wait_until(lambda: all(len(calls(n)) > 20 for n in sizes))
        return process, deck, list(unbroken)

    return begin


def terminate_all(process):
    os.killpg(process.pid, signal.SIGTERM)


@pytest.mark.parametrize(
    ("send", "sizes", "expected_status"),
    [
        pytest.param(terminate_all, [50, 60], 143, marks=windows_lacks("SIGTERM")),
        (press_ctrl_c, [50, 60] if WINDOWS else [50], 130),
    ],
)
def test_a_signal_saves_and_the_solves_go_on_from_inside(
    held_batch, calls, send, sizes, expected_status
):
    process, deck, expected = held_batch("", sizes, *RESUME)
    send(process)
    status, _, errors = finish(process)
    assert status == expected_status
    assert errors.endswith("cgcore: Interrupted. Go on with --resume.\n")
    assert len(list(Path().glob("r.csv.*.npz"))) == len(sizes)
    Path("hold").unlink()
    assert run_deck(deck, csv="r.csv", resume=True) == expected
    assert all(len(calls(row.n)) <= row.nfev + 2 for row in expected)
    assert sorted(Path().glob("r.csv*")) == [Path("r.csv"), Path("r.csv.settings")]


def test_the_systems_signal_to_terminate_saves(deck_of, calls, capsys):
    def send():
        wait_until(lambda: len(calls(50)) > 20)
        signal.raise_signal(console.TERMINATE)

    deck_of(LONG.format(""))
    Path("hold").touch()
    threading.Thread(target=send).start()
    assert main(RESUME) == 143 and "--resume" in capsys.readouterr().err
    (checkpoint,) = Path().glob("r.csv.*.npz")
    assert cgcore.Solver.load(checkpoint).stats.nfev >= 20


def test_periodic_checkpoints_outlive_sigkill(held_batch, deck_of, calls):
    settings = "checkpoint='c.npz', checkpoint_every=1"
    process, deck, expected = held_batch(settings, [50], "run", "deck.nml")
    process.kill()
    finish(process)
    Path("hold").unlink()
    assert cgcore.Solver.load(deck.runs[0].checkpoint).stats.nit > 0
    with pytest.raises(InputError, match="unfinished solve"):
        run_deck(deck)
    with pytest.raises(InputError, match="had gtol unset"):
        run_deck(deck_of(LONG.format(f"{settings}, gtol=0.1")), resume=True)
    assert run_deck(deck, resume=True) == expected
    assert len(calls(50)) < expected[0].nfev + 10


def test_a_kill_between_the_last_checkpoint_and_the_row_changes_nothing(deck_of):
    deck = deck_of("""
        &defaults problem='mgh-meyer', 'mgh-beale', checkpoint='c.npz', method='auto', 'sun-liu' /
        &run gtol=0, maxfev=2000 /  &run maxiter=3 /
    """)
    rows = run_deck(deck)
    assert {row.status for row in rows} >= {1, 2}
    for run in deck.runs:
        write_settings(settings_path(run.checkpoint), [run])
    assert run_deck(deck, resume=True) == rows


def test_a_damaged_checkpoint_costs_only_time(held_batch, caplog):
    process, deck, expected = held_batch("", [50], *RESUME)
    stop_gently(process)
    finish(process)
    Path("hold").unlink()
    (checkpoint,) = Path().glob("*.npz")
    checkpoint.write_bytes(checkpoint.read_bytes()[:200])
    assert run_deck(deck, csv="r.csv", resume=True) == expected
    assert "started again" in caplog.text


def test_a_worker_killed_from_outside_is_replaced(held_batch, calls):
    process, _, expected = held_batch("", [50], *RESUME)
    os.kill(int(calls(50)[-1]), signal.SIGTERM)
    wait_until(lambda: len(set(calls(50))) == 2)
    kill(int(calls(50)[-1]))
    Path("hold").unlink()
    assert finish(process)[0] == 0
    assert read_results("r.csv") == expected
