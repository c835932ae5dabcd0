"""Rerun a paper's experiment, and compare with its published results."""

import argparse
import itertools
import os

from cgcore._cli.parsing import positive_integer
from cgcore._cli.progress import ProgressBar
from cgcore._cli.status import CONVERGED, NOT_CONVERGED, Failed, complain
from cgcore._papers import REPORTS, deck_path
from cgcore.batch import Deck, Row, read_deck, run_deck
from cgcore.batch._rows import NO_RESULT, describe_run


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paper", choices=REPORTS, type=str.lower, help="the paper")
    parser.add_argument("--csv", metavar="FILE", help="write a row to FILE as each run ends")
    parser.add_argument("--resume", action="store_true", help="skip the runs that are in FILE")
    parser.add_argument(
        "--jobs",
        metavar="J",
        type=positive_integer,
        default=min(2, os.cpu_count() or 1),
        help="solve J runs at once; default %(default)s",
    )
    parser.add_argument("--deck", action="store_true", help="print the deck, and solve nothing")


def execute(arguments: argparse.Namespace) -> int:
    path = deck_path(arguments.paper)
    if arguments.deck:
        if arguments.csv is not None or arguments.resume:
            raise ValueError("--deck solves nothing, so it takes neither --csv nor --resume.")
        print(path.read_text(encoding="utf-8"), end="")
        return CONVERGED
    if arguments.csv in ("", "-"):
        raise ValueError("--csv needs a file's name; standard output holds the comparison.")
    rows = _run(read_deck(path), arguments)
    # A run that was killed says nothing about its method, and would falsify the comparison.
    if lost := [row for row in rows if row.status == NO_RESULT]:
        for row in lost:
            complain(f"{describe_run(row.key)}: {row.message or row.reason}")
        raise Failed("Nothing is compared, because some runs have no result.")
    for line in REPORTS[arguments.paper](rows):
        print(line)
    solved = sum(row.success for row in rows)
    print(f"{solved} of {len(rows)} runs converged.")
    return CONVERGED if solved == len(rows) else NOT_CONVERGED


def _run(deck: Deck, arguments: argparse.Namespace) -> list[Row]:
    bar, done = ProgressBar(len(deck.runs)), itertools.count(1)
    try:
        return run_deck(
            deck,
            csv=arguments.csv,
            resume=arguments.resume,
            jobs=arguments.jobs,
            on_row=lambda _: bar.show(next(done)),
        )
    except OSError as error:
        raise Failed(f"The batch broke off: {error}") from None
    finally:
        bar.clear()
