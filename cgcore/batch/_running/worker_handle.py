"""The near side of a worker: performing a task in another process, whatever becomes of it."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from cgcore._system import processes
from cgcore._system.children import EXITED, KILLED, Channel, Ending, next_message
from cgcore.batch._decks.objectives import LibraryRoutine
from cgcore.batch._rows import NO_RESULT, Row
from cgcore.batch._running.stopping import StopRequest, Urgency
from cgcore.batch._running.task import THE_OBJECTIVE, Outcome, Task

_ATTEMPTS = 3
_POLL_SECONDS = 0.1

_idle: dict[str, list["Worker"]] = {}
processes.after_fork(_idle.clear)


class Worker(processes.Child):
    """The processes that perform one task after another; see worker_process.py."""

    def __init__(self) -> None:
        super().__init__("cgcore.batch._running.worker_process:serve")

    def perform(self, task: Task, stop: StopRequest) -> tuple[Outcome, Ending]:
        """Return the last report and how the process ended. It died if that is not final."""
        channel = self.connect()
        with contextlib.suppress(ConnectionError):
            channel.send(task)
        outcome = Outcome(running=THE_OBJECTIVE)
        while outcome.running and (report := self._next_report(channel, task, stop)):
            outcome = report
        has_ended = outcome.running or task.run.objective.is_user_code
        return outcome, self.await_exit() if has_ended else EXITED

    def _next_report(self, channel: Channel, task: Task, stop: StopRequest) -> Outcome | None:
        while not self.wait(_POLL_SECONDS):
            if (urgency := stop.urgency) == Urgency.SAVE and task.checkpoint is not None:
                self.ask_to_stop()
            elif urgency:
                self.kill()
        report: Outcome | None = next_message(channel)
        return report


def execute(task: Task, stop: StopRequest) -> Outcome:
    """Perform `task` in a worker of this process. This is what an executor is given to call."""
    for _ in range(_ATTEMPTS):
        if stop.urgency:
            break
        with _idle_worker(stop.batch_id) as worker:
            outcome, ending = worker.perform(task, stop)
            if not outcome.running:
                if outcome.row or stop.urgency or task.load_only:
                    return outcome
                worker.close()  # SIGTERM reached it alone, or is still on its way to the batch.
            elif not ending.is_killed and not stop.urgency:  # A queue may be the cause.
                return _after_death(task, outcome, ending)
    return Outcome() if stop.urgency else _after_death(task, Outcome(), KILLED)


@contextlib.contextmanager
def _idle_worker(batch_id: str) -> Iterator[Worker]:
    """A worker serves one batch, so that the next sees the environment as it is then."""
    for other in list(_idle):
        if other != batch_id:
            dismiss_workers(other)
    try:
        worker = _idle[batch_id].pop()
    except LookupError:
        worker = Worker()
    try:
        yield worker
    except BaseException:
        worker.close()
        raise
    if worker.is_open:
        _idle.setdefault(batch_id, []).append(worker)


def dismiss_workers(batch_id: str) -> None:
    idle = _idle.pop(batch_id, [])
    with contextlib.suppress(IndexError):
        while True:  # Only pop is safe against a thread that is borrowing one.
            idle.pop().close()


def _after_death(task: Task, last: Outcome, ending: Ending) -> Outcome:
    """The outcome of a run whose process ended after the report `last`."""
    if ending == EXITED and last.row:  # A finish routine may well end with STOP.
        return Outcome(last.row, last.notes)
    if ending.is_killed:
        reason, message = "killed", "The process was killed from outside. Is memory short?"
    elif not ending.crash:
        reason = "stopped"
        message = f"{last.running} ended the program, as STOP does, with exit code {ending.code}."
    else:
        reason, message = "crashed", f"{last.running} crashed: {ending.crash}."
        if isinstance(routine := task.run.objective, LibraryRoutine):
            message += f" Check n, and that its arguments fit convention={routine.convention!r}."
    row = last.row or Row(*task.run.key, NO_RESULT, reason)
    return Outcome(replace(row, status=NO_RESULT, reason=reason, message=message), last.notes)
