"""The checks before a batch that reading the deck cannot make."""

import os
from dataclasses import replace
from pathlib import Path

from cgcore._support.capacity import check_capacity
from cgcore._support.extras import require
from cgcore._system import files
from cgcore.batch._decks.bounds import DeckBounds
from cgcore.batch._decks.deck import Deck
from cgcore.batch._decks.objectives import LibraryRoutine, Objective
from cgcore.batch._decks.run import Run
from cgcore.batch._files import check_writable
from cgcore.batch._running.checkpoints import check_checkpoint, checkpoint_path, is_periodic
from cgcore.batch._running.result_writer import check_results
from cgcore.batch._running.settings_file import settings_path
from cgcore.batch._running.stopping import StopRequest
from cgcore.batch._running.task import Task
from cgcore.batch._running.worker_handle import dismiss_workers, execute

_LEAST_VECTORS = 6  # That a solve of any method holds, its start included.


def check_deck(
    deck: Deck, *, csv: str | os.PathLike[str] | None = None, resume: bool = False
) -> None:
    """Raise whatever `run_deck` would before its first run, and write nothing.

    Each library and Python file is loaded in a separate process, which runs its start-up code.

    Parameters
    ----------
    deck : Deck
    csv, resume
        As in `run_deck`. A deck that needs `csv` to be run passes without it.

    Raises
    ------
    InputError
        If an objective cannot be loaded, a file cannot be written or resumed, or a run cannot
        fit in this machine's memory.
    """
    check_only(deck, csv, resume, solved_here=True)


def check_only(
    deck: Deck, csv: str | os.PathLike[str] | None, resume: bool, *, solved_here: bool
) -> None:
    require_deck(deck)
    stop = StopRequest()
    try:
        check_batch(deck, None if csv is None else Path(csv), resume, stop, solved_here=solved_here)
    finally:
        dismiss_workers(stop.batch_id)


def require_csv(deck: Deck, csv: object) -> None:
    for run in deck.runs:
        if csv is None and run.checkpoint is None and is_periodic(run):
            raise run.place.error("Periodic checkpoints need the key checkpoint, or --csv.")


def require_deck(deck: object) -> None:
    if not isinstance(deck, Deck):
        raise TypeError(f"deck must be a Deck, as read_deck returns, not {deck!r}.")


def check_batch(
    deck: Deck, path: Path | None, resume: bool, stop: StopRequest, *, solved_here: bool
) -> None:
    """Do the checks, and leave any worker that they needed to the batch of `stop`."""
    reserved = {files.canonical(each) for each in (path, settings_path(path))} if path else set()
    finished = check_results(path, deck.runs, resume=resume) if path else set()
    if not path and resume and not all(run.checkpoint for run in deck.runs):
        raise ValueError("Resuming needs the result file to go on with: give --csv.")
    for run in deck.runs:
        for output in run.x_file, run.checkpoint:
            if output and files.canonical(output) in reserved:
                raise run.place.error(f"{output.name!r} would overwrite the batch's results.")
        if run.x_file:
            check_writable(run.x_file, run.place)
        if checkpoint := checkpoint_path(run, path):
            check_checkpoint(run, checkpoint, resume=resume)
    waiting = [run for run in deck.runs if run.key not in finished]
    if solved_here and waiting:
        _check_memory(max(waiting, key=lambda run: run.n))
    if any(run.options.get("progress") for run in deck.runs):
        require("tqdm", "progress", "The option progress")
    _load_user_code(deck, stop)


def _check_memory(run: Run) -> None:
    try:
        check_capacity(run.n, _LEAST_VECTORS)
    except MemoryError:
        size = 8 * run.n * _LEAST_VECTORS / 2**30
        raise run.place.error(
            f"n = {run.n} needs at least {size:.0f} GiB of memory, more than there is here."
        ) from None


def _load_user_code(deck: Deck, stop: StopRequest) -> None:
    first_use: dict[Objective, Run] = {}
    for run in deck.runs:
        if (code := run.objective).is_user_code:
            code = replace(code, nexp=1) if isinstance(code, LibraryRoutine) else code
            first_use.setdefault(code, run)
    for run in first_use.values():
        bare = replace(run, start=None, bounds=DeckBounds(), constraints=None)
        task = Task(bare, Path.cwd(), load_only=True)
        if row := execute(task, stop).row:
            raise run.place.error(f"{run.problem} cannot be loaded. {row.message}")
