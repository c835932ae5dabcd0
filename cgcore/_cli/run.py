"""Run the solves of a NAMELIST deck."""

import argparse
import contextlib
import dataclasses
import logging
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor

from cgcore._cli.cluster import dask_executor
from cgcore._cli.parsing import positive_integer
from cgcore._cli.progress import ProgressBar
from cgcore._cli.status import CONVERGED, NOT_CONVERGED, Failed, Terminated, complain
from cgcore._system import console
from cgcore.batch import Deck, Row, read_deck, run_deck
from cgcore.batch._reports.table import Report
from cgcore.batch._rows import NO_RESULT, describe_run
from cgcore.batch._running.early_checks import check_only, require_csv


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "deck",
        metavar="DECK",
        help="a file with groups such as &run problem='mgh' /, or - for standard input",
    )
    parser.add_argument("--csv", metavar="FILE", help="write a row to FILE as each run ends")
    parser.add_argument("--resume", action="store_true", help="go on with an interrupted batch")
    parser.add_argument("--check", action="store_true", help="check the deck, and solve nothing")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", metavar="J", type=positive_integer, help="solve in J processes at once"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="solve on this Dask cluster")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.csv in ("", "-"):
        raise ValueError("--csv needs a file's name; standard output holds the table.")
    if arguments.deck == "-" and sys.stdin is None:
        raise ValueError("The deck is to come from standard input, which is closed.")
    deck = read_deck(sys.stdin.buffer if arguments.deck == "-" else arguments.deck)
    for note in deck.notes:
        complain(note)
    deck = dataclasses.replace(deck, notes=())  # So that run_deck does not repeat them.
    try:
        require_csv(deck, arguments.csv)
    except ValueError as error:
        if not arguments.check:
            raise
        complain(str(error))
    if arguments.check or arguments.scheduler is not None:
        check_only(deck, arguments.csv, arguments.resume, solved_here=arguments.scheduler is None)
    if arguments.check:
        print(f"{deck.name}: {len(deck.runs)} run{'s' * (len(deck.runs) > 1)}, no errors.")
        return CONVERGED
    with contextlib.ExitStack() as stack:
        stack.enter_context(_raising_on_sigterm())
        executor = None
        if arguments.scheduler is not None:
            executor = stack.enter_context(dask_executor(arguments.scheduler))
        rows = _run(deck, arguments, executor)
    return CONVERGED if all(row.success for row in rows) else NOT_CONVERGED


def _run(deck: Deck, arguments: argparse.Namespace, executor: Executor | None) -> list[Row]:
    resumable = arguments.csv is not None or all(run.checkpoint for run in deck.runs)
    advice = " Go on with --resume." if resumable else ""
    try:
        with contextlib.closing(_Display(deck)) as display:
            return run_deck(
                deck,
                csv=arguments.csv,
                resume=arguments.resume,
                jobs=arguments.jobs or 1,
                executor=executor,
                on_row=display.add,
            )
    except (KeyboardInterrupt, Terminated):
        if resumable:
            complain(f"Interrupted.{advice}")
        raise
    except Exception as error:  # A full disk, or whatever a cluster's client raises.
        if isinstance(error, ValueError) or console.is_broken_pipe(error):
            raise
        cause = "the cluster dropped a run" if isinstance(error, CancelledError) else error
        raise Failed(f"The batch broke off: {str(cause).rstrip('.')}.{advice}") from None


@contextlib.contextmanager
def _raising_on_sigterm() -> Iterator[None]:
    def terminate(*_: object) -> None:
        signal.signal(console.TERMINATE, signal.SIG_IGN)
        raise Terminated

    previous = signal.signal(console.TERMINATE, terminate)
    try:
        yield
    finally:
        signal.signal(console.TERMINATE, previous)


class _Display(logging.Handler):
    """Tables to standard output; progress, warnings and causes of failure to standard error."""

    def __init__(self, deck: Deck) -> None:
        super().__init__()
        logging.getLogger("cgcore.batch").addHandler(self)
        self._report = Report(run.key for run in deck.runs)
        self._bar = ProgressBar(len(deck.runs))
        self._done = 0
        self._explained: set[str] = set()
        self._bar.show(0)

    def add(self, row: Row) -> None:
        # The solver's advice is the same for every run with one reason.
        is_news = row.status == NO_RESULT or row.reason not in self._explained
        if row.message and not row.success and is_news:
            self._explained.add(row.reason)
            self._bar.clear()
            complain(f"{describe_run(row.key)}: {row.message}")
        if text := self._report.add(row):
            self._bar.clear()
            print(text, end="", flush=True)
        self._done += 1
        self._bar.show(self._done)

    def emit(self, record: logging.LogRecord) -> None:
        self._bar.clear()
        complain(record.getMessage())

    def close(self) -> None:
        logging.getLogger("cgcore.batch").removeHandler(self)
        super().close()
        self._bar.clear()
