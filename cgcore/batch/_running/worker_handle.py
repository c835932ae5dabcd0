"""The near side of a worker: performing a task in another process, whatever becomes of it."""

import contextlib
import os
import signal
import subprocess
import sys
import weakref
from collections.abc import Iterator
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

from cgcore.batch._decks.objectives import LibraryRoutine
from cgcore.batch._rows import NO_RESULT, Row
from cgcore.batch._running.stopping import StopRequest, Urgency
from cgcore.batch._running.task import THE_OBJECTIVE, Outcome, Task
from cgcore.batch._running.worker_process import STOP_SIGNALS

_BOOTSTRAP = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from cgcore.batch._running.worker_process import main; "
    "fds = map(int, sys.argv[1:3]); del sys.argv[1:]; main(*fds)"
)
_ATTEMPTS = 3
_FROM_OUTSIDE = (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGHUP)
_POLL_SECONDS = 0.1
_EXIT_SECONDS = 10.0

_idle: dict[str, list["Worker"]] = {}
os.register_at_fork(after_in_child=_idle.clear)


class Worker:
    """A host process; see worker_process.py. It ends with this object or this process."""

    def __init__(self) -> None:
        self._control, far_control = Pipe()
        self._channel, far_channel = Pipe()
        self._pid: int | None = None
        fds = far_control.fileno(), far_channel.fileno()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            with far_control, far_channel:
                process = subprocess.Popen(
                    [sys.executable, "-u", "-c", _BOOTSTRAP, *map(str, [*fds, *sys.path])],
                    pass_fds=fds,
                    stdin=subprocess.DEVNULL,
                    stdout=2,  # What an objective prints must not land in the table.
                )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self.close = weakref.finalize(
            self, _shut_down, os.getpid(), process, self._control, self._channel
        )

    def perform(self, task: Task, stop: StopRequest) -> tuple[Outcome, int]:
        """Return the last report and the exit code. The process died if that is not final."""
        self._pid = self._pid or _receive(self._control)
        if self._pid is None:
            self.close()
            raise OSError(f"A worker process could not be started with {sys.executable}.")
        with contextlib.suppress(ConnectionError):
            self._channel.send(task)
        outcome = Outcome(running=THE_OBJECTIVE)
        while outcome.running and (report := self._next_report(task, stop)):
            outcome = report
        has_ended = outcome.running or task.run.objective.is_user_code
        return outcome, self._await_exit() if has_ended else 0

    def _next_report(self, task: Task, stop: StopRequest) -> Outcome | None:
        while not wait([self._channel, self._control], _POLL_SECONDS):
            if urgency := stop.urgency:
                saves = urgency == Urgency.SAVE and task.checkpoint is not None
                self._signal(signal.SIGTERM if saves else signal.SIGKILL)
        return _receive(self._channel) if self._channel.poll() else None

    def _await_exit(self) -> int:
        if not self._control.poll(_EXIT_SECONDS):  # A thread of the user's holds it up.
            self._signal(signal.SIGKILL)
        code: int | None = _receive(self._control)
        if code is None and not self._channel.poll():  # The host was killed, but not its fork.
            self._signal(signal.SIGKILL)
        if code != 0:
            self.close()
        self._pid = None
        return -signal.SIGKILL if code is None else code

    def _signal(self, number: int) -> None:
        if self._pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._pid, number)


def _receive(connection: Connection) -> Any:
    try:
        return connection.recv()
    except (EOFError, OSError):
        return None


def _shut_down(
    owner: int, process: "subprocess.Popen[bytes]", control: Connection, channel: Connection
) -> None:
    if os.getpid() == owner:
        with contextlib.suppress(OSError):
            control.send(None)  # Closing is not enough if a fork of this process holds a copy.
        process.wait()
    control.close()
    channel.close()


def execute(task: Task, stop: StopRequest) -> Outcome:
    """Perform `task` in a worker of this process. This is what an executor is given to call."""
    for _ in range(_ATTEMPTS):
        if stop.urgency:
            break
        with _idle_worker(stop.batch_id) as worker:
            outcome, code = worker.perform(task, stop)
            if not outcome.running:
                if outcome.row or stop.urgency or task.load_only:
                    return outcome
                worker.close()  # SIGTERM reached it alone, or is still on its way to the batch.
            elif code not in _FROM_OUTSIDE and not stop.urgency:  # A queue may be the cause.
                return _after_death(task, outcome, code)
    return Outcome() if stop.urgency else _after_death(task, Outcome(), -signal.SIGKILL)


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
    if worker.close.alive:
        _idle.setdefault(batch_id, []).append(worker)


def dismiss_workers(batch_id: str) -> None:
    idle = _idle.pop(batch_id, [])
    with contextlib.suppress(IndexError):
        while True:  # Only pop is safe against a thread that is borrowing one.
            idle.pop().close()


def _after_death(task: Task, last: Outcome, code: int) -> Outcome:
    """The outcome of a run whose process ended with `code` after the report `last`."""
    if code == 0 and last.row:  # A finish routine may well end with STOP.
        return Outcome(last.row, last.notes)
    if code >= 0:
        reason = "stopped"
        message = f"{last.running} ended the program, as STOP does, with exit code {code}."
    elif code in _FROM_OUTSIDE:
        reason, message = "killed", "The process was killed from outside. Is memory short?"
    else:
        reason, message = "crashed", f"{last.running} crashed: {signal.strsignal(-code)}."
        if isinstance(routine := task.run.objective, LibraryRoutine):
            message += f" Check n, and that its arguments fit convention={routine.convention!r}."
    row = last.row or Row(*task.run.key, NO_RESULT, reason)
    return Outcome(replace(row, status=NO_RESULT, reason=reason, message=message), last.notes)
