"""One run, in the process that solves it."""

import contextlib
import os
import sys
import tempfile
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cgcore._objective.compiled import CompiledObjective
from cgcore._options.domain import domain_of
from cgcore._options.table import WATCHING
from cgcore._result import Result
from cgcore._solver import Solver
from cgcore.batch._decks.objectives import LibraryRoutine, PythonFunction
from cgcore.batch._decks.run import Run, short_name
from cgcore.batch._files import move_aside, replace_file
from cgcore.batch._fortran.list_directed import format_vector
from cgcore.batch._rows import NO_RESULT, WRITE_ERROR, Row, describe_run
from cgcore.batch._running.checkpoints import (
    belongs_to,
    claim_checkpoint,
    is_periodic,
    is_unfinished,
)
from cgcore.batch._running.gradient_verdict import judge_gradient
from cgcore.batch._running.settings_file import identity
from cgcore.batch._running.task import THE_OBJECTIVE, Interrupted, Interruption, Outcome, Task
from cgcore.problems import Problem

_NO_PROGRESS = 2  # The status of gradient_mismatch.
_COUNTERS = "nit", "nfev", "njev", "nrestart", "nsearch"


def perform(task: Task, interruption: Interruption, report: Callable[[Outcome], None]) -> Outcome:
    """Do the task. `report` hears what is known so far, before code that may end the process."""
    with contextlib.suppress(OSError):  # A cluster's node may not have it.
        os.chdir(task.directory)
    run, outcome = task.run, Outcome()
    try:
        with interruption.allowed():
            objective = run.objective.load(run.n)
        if not task.load_only:
            _Attempt(task, objective, interruption, outcome, report).carry_out()
    except Interrupted:
        pass
    except Exception as error:
        reason = "out_of_memory" if isinstance(error, MemoryError) else "exception"
        outcome.row = Row(*run.key, NO_RESULT, reason, message=_describe(error, run))
    return outcome


class _Attempt:
    """Solves a run, from its start or its checkpoint, and fills in `outcome`."""

    def __init__(
        self,
        task: Task,
        objective: Callable[..., Any],
        interruption: Interruption,
        outcome: Outcome,
        report: Callable[[Outcome], None],
    ) -> None:
        self._task, self._run = task, task.run
        self._objective = objective
        self._interruption = interruption
        self._outcome = outcome
        self._report = report

    def carry_out(self) -> None:
        run, outcome = self._run, self._outcome
        solver = self._make_solver()
        if solver is None:
            return
        solver._session.owner = identity(run)
        is_compiled = isinstance(self._objective, CompiledObjective)
        fun, jac = (self._objective, None) if is_compiled else (self._evaluate, True)
        try:
            with self._interruption.allowed():
                # Solver.run would bring back a problem's bounds where the deck has lifted them.
                callback = self._print if run.iprint > 0 else None
                result = solver._session.run(fun, jac, (), callback, {})
        except Interrupted:
            self._save(solver)
            return
        outcome.row = _row_of(run, result)
        if run.x_file and (fault := self._write_solution(run.x_file, solver, result.x)):
            outcome.row = replace(outcome.row, status=NO_RESULT, reason=WRITE_ERROR, message=fault)
        if isinstance(routine := run.objective, LibraryRoutine):
            if result.nit == 0 and not np.any(result.jac) and not routine.setup:
                outcome.notes.append(
                    "The gradient is zero at the start. If a main program used to fill the "
                    "routine's COMMON blocks, name a routine that does so in the key setup."
                )
            if routine.finish:
                self._announce("The finish routine")
                f = np.array([result.fun])
                routine.call(routine.finish, run.n, result.x, f, result.jac, int(result.status))

    def _announce(self, running: str) -> None:
        self._report(replace(self._outcome, running=running))

    def _evaluate(self, x: object) -> Any:
        answer = self._objective(x)
        self._interruption.check()  # A bare except may have turned it into a wrong answer.
        if isinstance(answer, float):  # The solver's own message would speak of jac=True.
            raise TypeError("A deck's objective must return (f, gradient), not f alone.")
        return answer

    def _print(self, intermediate_result: Result) -> None:
        now = intermediate_result
        if now.nit % self._run.iprint == 0:
            figures = (
                f"iter {now.nit:6d} evals {now.nfev:6d} f {now.fun:20.13E} gnorm {now.gnorm:.3E}"
            )
            sys.stderr.write(f"{describe_run(self._run.key)}: {figures}\n")

    def _make_solver(self) -> Solver | None:
        """Return None if the run is refused for its gradient."""
        run, checkpoint, problem = self._run, self._task.checkpoint, self._objective
        options: dict[str, Any] = dict(run.options)
        if self._task.shares_cores:
            options.setdefault("threads", 1)
        x0 = self._set_up()
        if checkpoint and is_periodic(run):
            claim_checkpoint(run, checkpoint)
            options["checkpoint"] = checkpoint
        if (
            checkpoint
            and is_unfinished(checkpoint)
            and (solver := self._resume(checkpoint, options))
        ):
            return solver
        box = run.bounds.box(run.n, problem.bounds if isinstance(problem, Problem) else None)
        if run.check_gradient:
            with self._interruption.allowed():
                is_right, verdict = judge_gradient(self._evaluate, x0, box)
            if not is_right:
                self._outcome.row = Row(
                    *run.key, _NO_PROGRESS, "gradient_mismatch", message=verdict
                )
                return None
            self._outcome.notes.append(verdict)
        options["bounds"] = box
        options["constraints"] = run.constraints and [run.constraints.linear]
        return Solver(x0, method=run.method, **options | domain_of(problem, options))

    def _set_up(self) -> NDArray[np.float64]:
        """Return the start, as the setup routine leaves it."""
        run, problem = self._run, self._objective
        x0 = problem.x0 if isinstance(problem, Problem) else np.full(run.n, np.nan)
        if run.start:
            run.start.fill(x0)
        if isinstance(routine := run.objective, LibraryRoutine) and routine.setup:
            self._announce("The setup routine")
            with self._interruption.allowed():
                routine.call(routine.setup, run.n, x0, routine.nexp)
            self._announce(THE_OBJECTIVE)
            if not np.isfinite(x0).all():
                raise ValueError(
                    f"x({np.argmin(np.isfinite(x0)) + 1}) has no finite value after setup. Give "
                    "x0, x0_cycle or x0_file, or set x in subroutine setup(n, x)."
                )
        return x0

    def _resume(self, checkpoint: Path, options: dict[str, Any]) -> Solver | None:
        free = {name: options[name] for name in ("threads", *WATCHING) if name in options}
        try:
            if belongs_to(self._run, checkpoint):
                return Solver.load(checkpoint, **free)
            kept = move_aside(checkpoint)
            cause = f"{checkpoint.name} held another solve, which is kept as {kept.name}."
        except ValueError as error:
            cause = str(error)
        self._outcome.notes.append(f"The run started again from x0. {cause}")
        return None

    def _save(self, solver: Solver) -> bool:
        if (path := self._task.checkpoint) is None:
            return False
        try:
            claim_checkpoint(self._run, path)
            solver.save(path)
        except OSError as error:
            self._outcome.notes.append(f"{path} could not be saved: {error.strerror or error}")
            return False
        return True

    def _write_solution(self, path: Path, solver: Solver, x: NDArray[np.float64]) -> str:
        """Write x. If that fails, keep the solve some other way and say what happened."""
        try:
            if old := replace_file(path, format_vector(x), keep_old=True):
                self._outcome.notes.append(f"The earlier {path.name} is kept as {old.name}.")
            return ""
        except OSError as error:
            fault = f"{path} could not be written: {str(error.strerror or error).rstrip('.')}."
        if self._save(solver):
            return f"{fault} The solve is kept in {self._task.checkpoint}, and --resume writes it."
        for folder in Path.cwd, tempfile.gettempdir:
            with contextlib.suppress(OSError):
                name = f"cgcore-x-{short_name(self._run.key)}-"
                descriptor, spare = tempfile.mkstemp(".dat", name, folder())
                os.close(descriptor)
                try:
                    replace_file(Path(spare), format_vector(x))
                except OSError:
                    os.unlink(spare)
                    raise
                return f"{fault} The solution is in {spare} instead."
        return fault


def _row_of(run: Run, result: Result) -> Row:
    return Row(
        *run.key,
        status=int(result.status),
        reason=result.reason,
        **{name: result.stats[name] for name in _COUNTERS},
        seconds=float(result.stats.seconds),
        f=float(result.fun),
        gnorm=float(result.gnorm),
        message=result.message,
    )


def _describe(error: Exception, run: Run) -> str:
    """One line in place of a traceback, with the last place in the user's own file."""
    if isinstance(run.objective, PythonFunction):
        path = run.objective.file.path
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        if frames or isinstance(error, SyntaxError):
            where = f" at {path.name}:{frames[-1].lineno}" if frames else ""
            return f"{type(error).__name__}{where}: {error}"
    if isinstance(error, MemoryError) and (type(error) is not MemoryError or not str(error)):
        return f"There is not enough memory for the vectors of n = {run.n}."  # In NumPy's place.
    return str(error) or type(error).__name__
