"""Running a deck: handing its runs to an executor and collecting their rows."""

import contextlib
import itertools
import logging
import math
import os
import queue
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

from cgcore.batch._decks.deck import Deck
from cgcore.batch._decks.run import Run
from cgcore.batch._rows import NO_RESULT, WRITE_ERROR, Key, Row, describe_run
from cgcore.batch._running.checkpoints import checkpoint_path, release_checkpoint
from cgcore.batch._running.early_checks import check_batch, require_csv, require_deck
from cgcore.batch._running.result_writer import open_results
from cgcore.batch._running.stopping import StopRequest, Urgency, deferring_signals
from cgcore.batch._running.task import Outcome, Task
from cgcore.batch._running.worker_handle import dismiss_workers, execute

_log = logging.getLogger("cgcore.batch")

_EXECUTOR_BACKLOG = 1000  # An executor does not tell how many workers it has.
_EXECUTOR_PATIENCE = 30.0  # Seconds. Its workers may be gone, or unable to see a stop request.
_QUIET_SECONDS = 3.0


def run_deck(
    deck: Deck,
    *,
    csv: str | os.PathLike[str] | None = None,
    resume: bool = False,
    jobs: int = 1,
    executor: Executor | None = None,
    on_row: Callable[[Row], object] | None = None,
) -> list[Row]:
    """Check a deck as `check_deck` does, then solve each of its runs in a separate process.

    Called from the main thread, it holds back SIGTERM and Ctrl-C until the running solves are
    saved. Warnings, the deck's `notes` among them, go to the logger ``cgcore.batch``.

    Parameters
    ----------
    deck : Deck
    csv : path, optional
        A new file that receives each row as soon as it is known.
    resume : bool
        Go on with `csv` and the checkpoints, where they exist, and skip the finished runs.
    jobs : int
        How many runs to solve at once on this machine.
    executor : concurrent.futures.Executor, optional
        Solves the runs in place of `jobs`. It is left open.
    on_row : callable, optional
        Called with each row in the deck's order, those of an earlier attempt included.

    Returns
    -------
    list of Row
        One for each of ``deck.runs``, the same however they were run.

    Raises
    ------
    InputError
        Before any run; see `check_deck`.
    InterruptedError
        If a signal stopped the batch and its handler raised nothing.
    """
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise ValueError(f"jobs must be an integer of at least 1, not {jobs!r}.")
    if executor is not None and jobs != 1:
        raise ValueError("Give either jobs or executor, not both.")
    require_deck(deck)
    for note in deck.notes:
        _log.warning("%s", note)
    require_csv(deck, csv)
    path = None if csv is None else Path(csv)
    stop = StopRequest(None if executor is None else _shared_folder(deck, path))
    with contextlib.ExitStack() as stack:
        stack.callback(dismiss_workers, stop.batch_id)
        check_batch(deck, path, resume, stop, solved_here=executor is None)
        stack.enter_context(deferring_signals(stop))
        writer = path and stack.enter_context(open_results(path, deck.runs, resume=resume))
        collector = _Collector(deck, path, writer.append if writer else None, on_row)
        collector.start_with(writer.rows.values() if writer else ())
        directory, shares_cores = Path.cwd(), executor is not None or jobs > 1
        tasks = (
            Task(run, directory, checkpoint_path(run, path), shares_cores)
            for run in collector.unfinished()
        )
        if executor is None:
            # These threads only wait for their worker processes.
            pool = stack.enter_context(ThreadPoolExecutor(jobs, "cgcore-batch"))
            _Dispatcher(pool, stop, collector.add).run(tasks, 2 * jobs, math.inf)
        else:
            dispatcher = _Dispatcher(executor, stop, collector.add)
            dispatcher.run(tasks, _EXECUTOR_BACKLOG, _EXECUTOR_PATIENCE)
        if writer and not collector.unfinished():
            writer.sort(deck.runs)
    if collector.unfinished():
        raise InterruptedError("The batch was stopped by a signal.")
    return collector.in_order


def _shared_folder(deck: Deck, csv: Path | None) -> Path:
    """A folder that the workers see if they can save at all."""
    file = csv or next((run.checkpoint for run in deck.runs if run.checkpoint), None)
    return file.absolute().parent if file else Path(tempfile.gettempdir())


class _Collector:
    """Stores each row at once, and announces the rows in the deck's order."""

    def __init__(
        self,
        deck: Deck,
        csv: Path | None,
        store: Callable[[Row], None] | None,
        announce: Callable[[Row], object] | None,
    ) -> None:
        self.in_order: list[Row] = []
        self._runs = deck.runs
        self._csv = csv
        self._store = store
        self._announce = announce
        self._rows: dict[Key, Row] = {}

    def unfinished(self) -> list[Run]:
        return [run for run in self._runs if run.key not in self._rows]

    def start_with(self, rows: Iterable[Row]) -> None:
        self._rows.update((row.key, row) for row in rows)
        for run in self._runs:
            if run.key in self._rows:
                self._release(run)
        self._announce_next()

    def add(self, run: Run, outcome: Outcome) -> None:
        for note in outcome.notes:
            _log.warning("%s: %s", describe_run(run.key), note)
        if outcome.row:
            if self._store:
                self._store(outcome.row)
            self._rows[run.key] = outcome.row
            if outcome.row.reason != WRITE_ERROR:
                self._release(run)
            self._announce_next()

    def _release(self, run: Run) -> None:
        if path := checkpoint_path(run, self._csv):
            release_checkpoint(run, path)

    def _announce_next(self) -> None:
        while len(self.in_order) < len(self._runs):
            row = self._rows.get(self._runs[len(self.in_order)].key)
            if row is None:
                return
            self.in_order.append(row)
            announce, self._announce = self._announce, None
            if announce:
                announce(row)
            self._announce = announce  # Not reached if it raised, so it is never called again.


def _outcome_of(future: Future[Outcome], run: Run) -> Outcome:
    # Dask gives up a task that was running on several workers when they died.
    killed_worker = getattr(sys.modules.get("distributed"), "KilledWorker", ())
    if isinstance(future.exception(), killed_worker):
        message = "The Dask workers that ran it died, one after another. Is memory short?"
        return Outcome(Row(*run.key, NO_RESULT, "killed", message=message))
    return future.result()


class _Dispatcher:
    """Keeps an executor busy. After an error or a signal it lets the running solves save."""

    def __init__(
        self, executor: Executor, stop: StopRequest, collect: Callable[[Run, Outcome], None]
    ) -> None:
        self._executor = executor
        self._stop = stop
        self._collect = collect
        self._pending: dict[Future[Outcome], Run] = {}
        self._done: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()

    def run(self, tasks: Iterator[Task], backlog: int, patience: float) -> None:
        try:
            while not self._stop.urgency:
                for task in itertools.islice(tasks, backlog - len(self._pending)):
                    future = self._executor.submit(execute, task, self._stop)
                    self._pending[future] = task.run
                    future.add_done_callback(self._done.put)
                if not self._pending:
                    break
                self._collect_one()
        finally:
            self._wind_down(patience)

    def _collect_one(self) -> None:
        try:
            future = self._done.get(timeout=0.1)
        except queue.Empty:
            return
        run = self._pending.pop(future)
        self._collect(run, _outcome_of(future, run))

    def _wind_down(self, patience: float) -> None:
        if self._pending:
            self._stop.raise_to(Urgency.SAVE)
        began, explained = time.monotonic(), False
        while self._pending and self._stop.urgency < Urgency.ABANDON:
            waited = time.monotonic() - began
            if waited > patience:
                break
            if waited > _QUIET_SECONDS and not explained:
                _log.warning("Waiting for the running solves to be saved. Ctrl-C gives them up.")
                explained = True
            with contextlib.suppress(Exception):  # The first error is the one to report.
                self._collect_one()
        if not self._pending:
            self._stop.remove_flag()
        for future in self._pending:
            future.cancel()
