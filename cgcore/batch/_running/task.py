"""What a worker process is asked, and how it answers."""

import contextlib
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from cgcore._objective.compiled import CompiledObjective
from cgcore._options.table import WATCHING
from cgcore._solver import Solver
from cgcore.batch._decks.objectives import PythonFunction
from cgcore.batch._decks.run import Run
from cgcore.batch._files import replace_file
from cgcore.batch._fortran.vectors import format_vector
from cgcore.batch._rows import NO_RESULT, Row
from cgcore.batch._running.checkpoints import claim_checkpoint, is_periodic, is_unfinished
from cgcore.problems import Problem


@dataclass(frozen=True)
class Task:
    run: Run
    directory: Path  # The working directory that the objective sees.
    checkpoint: Path | None = None
    shares_cores: bool = False
    load_only: bool = False


@dataclass
class Outcome:
    row: Row | None = None  # None after an interruption, or a load that went well.
    notes: list[str] = field(default_factory=list)


class Interrupted(BaseException):
    """Not an Exception, so that a Python objective's own handlers let it pass."""


class Interruption:
    """A signal handler that raises only where the solve can be saved afterwards."""

    def __init__(self) -> None:
        self._requested = False
        self._allowed = False

    def __call__(self, *_: object) -> None:
        self._requested = True
        # The batch repeats its signal, in case one is swallowed. Clean-up must not suffer for it.
        if self._allowed and sys.exception() is None:
            raise Interrupted

    def check(self) -> None:
        if self._requested:
            raise Interrupted

    @contextlib.contextmanager
    def allowed(self) -> Iterator[None]:
        try:
            self._allowed = True
            self.check()
            yield
        except Exception:
            self.check()  # Code that was cut short may fail in its clean-up, and hide the cause.
            raise
        finally:
            self._allowed = False


def perform(task: Task, interruption: Interruption) -> Outcome:
    run, outcome = task.run, Outcome()
    with contextlib.suppress(OSError):  # A cluster's node may not have it.
        os.chdir(task.directory)
    try:
        with interruption.allowed():
            objective = run.objective.load(run.n)
        if not task.load_only:
            _solve(task, objective, interruption, outcome)
    except Interrupted:
        pass
    except Exception as error:
        reason = "out_of_memory" if isinstance(error, MemoryError) else "exception"
        outcome.row = Row(*run.key, NO_RESULT, reason, message=_describe(error, run))
    return outcome


def _solve(
    task: Task, objective: Callable[..., Any], interruption: Interruption, outcome: Outcome
) -> None:
    run = task.run
    solver = _make_solver(task, objective, outcome)
    try:
        with interruption.allowed():
            if isinstance(objective, CompiledObjective):
                result = solver.run(objective)
            else:
                result = solver.run(_watched(objective, interruption), jac=True)
    except Interrupted:
        _save(solver, task, outcome)
        return
    row = Row(
        *run.key,
        status=int(result.status),
        reason=result.reason,
        nit=result.stats.nit,
        nfev=result.stats.nfev,
        njev=result.stats.njev,
        nrestart=result.stats.nrestart,
        nsearch=result.stats.nsearch,
        seconds=float(result.stats.seconds),
        f=float(result.fun),
        gnorm=float(result.gnorm),
        message=result.message,
    )
    try:
        if run.x_file and (old := replace_file(run.x_file, format_vector(result.x), keep_old=True)):
            outcome.notes.append(f"The earlier {run.x_file.name} is kept as {old.name}.")
    except OSError as error:
        message = f"{run.x_file} could not be written: {error.strerror or error}"
        row = replace(row, status=NO_RESULT, reason="write_error", message=message)
    outcome.row = row


def _watched(function: Callable[..., Any], interruption: Interruption) -> Callable[..., Any]:
    def call(x: object) -> Any:
        answer = function(x)
        interruption.check()  # A bare except may have turned it into a wrong answer.
        return answer

    return call


def _make_solver(task: Task, objective: object, outcome: Outcome) -> Solver:
    run, checkpoint = task.run, task.checkpoint
    options: dict[str, Any] = dict(run.options)
    if task.shares_cores:
        options.setdefault("threads", 1)
    if checkpoint and is_periodic(run):
        claim_checkpoint(run, checkpoint)
        options["checkpoint"] = checkpoint
    if checkpoint and is_unfinished(checkpoint):
        free = {name: options[name] for name in ("threads", *WATCHING) if name in options}
        try:
            return Solver.load(checkpoint, **free)
        except ValueError as error:
            outcome.notes.append(f"The run started again from x0. {error}")
    x0 = objective.x0 if isinstance(objective, Problem) else np.empty(run.n)
    if run.start:
        run.start.fill(x0)
    return Solver(x0, method=run.method, **options)


def _save(solver: Solver, task: Task, outcome: Outcome) -> None:
    if task.checkpoint:
        try:
            claim_checkpoint(task.run, task.checkpoint)
            solver.save(task.checkpoint)
        except OSError as error:
            outcome.notes.append(f"{task.checkpoint} could not be saved: {error.strerror or error}")


def _describe(error: Exception, run: Run) -> str:
    """One line in place of a traceback, with the last place in the user's own file."""
    if isinstance(run.objective, PythonFunction):
        path = run.objective.file.path
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        if frames or isinstance(error, SyntaxError):
            where = f" at {path.name}:{frames[-1].lineno}" if frames else ""
            return f"{type(error).__name__}{where}: {error}"
    return str(error) or type(error).__name__
