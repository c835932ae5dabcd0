"""The far side of a worker: a host process that forks the processes that solve.

The user's code is loaded in a fresh fork for each run, so that no COMMON block, SAVE variable or
crash carries over, at a tenth of the cost of starting Python. The host itself never solves, which
keeps forking safe. It reports each fork's id and exit code, and kills it if the batch disappears.
"""

import gc
import os
import signal
import sys
from multiprocessing.connection import Connection, wait

from cgcore.batch._decks.objectives import PythonFunction
from cgcore.batch._running.solving import perform
from cgcore.batch._running.task import Interruption, Task

STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}  # Blocked in the host, from before it starts.


def main(control_fd: int, channel_fd: int) -> None:
    for fd in control_fd, channel_fd:
        os.set_inheritable(fd, False)
    control, channel = Connection(control_fd), Connection(channel_fd)
    gc.freeze()  # A fork would spend most of its life collecting what it inherits.
    code: int | None = 0
    # After any other exit code, half a message may be left in the channel.
    while code == 0:
        sentinel, held_by_fork = os.pipe()
        pid = os.fork()
        if pid == 0:
            control.close()
            _serve(channel)
            sys.exit()  # Not os._exit: Fortran's units and Python's files must be flushed.
        os.close(held_by_fork)
        code = _supervise(pid, control, sentinel)
        os.close(sentinel)
    os._exit(0)


def _supervise(pid: int, control: Connection, sentinel: int) -> int | None:
    """Wait for the fork and return its exit code, or None if the batch has let go."""
    code = None
    try:
        control.send(pid)
        # The sentinel closes when the fork ends, unless a child of its own still holds it.
        while control not in (ready := wait([control, sentinel], timeout=0.25)):
            ended, status = os.waitpid(pid, 0 if ready else os.WNOHANG)
            if ended:
                code = os.waitstatus_to_exitcode(status)
                control.send(code)
                return code
    except ConnectionError:
        pass
    if code is None:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
    return None


def _serve(channel: Connection) -> None:
    interruption = Interruption()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The batch hears Ctrl-C too, and decides.
    signal.signal(signal.SIGTERM, interruption)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    try:
        while True:
            task: Task = channel.recv()
            # Compiled code would take an interrupted read or write for a failed one.
            signal.siginterrupt(signal.SIGTERM, isinstance(task.run.objective, PythonFunction))
            channel.send(perform(task, interruption, channel.send))
            if task.run.objective.is_user_code:
                return
    except (EOFError, OSError):  # The batch is gone.
        return
