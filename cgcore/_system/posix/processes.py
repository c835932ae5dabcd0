"""Child processes, forked by a host process.

A fork costs a tenth of starting Python. The host itself never works, which keeps forking safe.
It reports each fork's id and exit code, and kills the fork if the parent disappears.
"""

import contextlib
import gc
import os
import pkgutil
import signal
import subprocess
import sys
import weakref
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe, wait

from cgcore._system.children import (
    EXIT_SECONDS,
    KILLED,
    Channel,
    Ending,
    failure_to_start,
    python_command,
    receive,
)

assert sys.platform != "win32"

_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}  # Blocked in the host, from before it starts.
_FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP)
# The system libraries of macOS, Accelerate among them, may crash in a fork that does not exec.
_MUST_EXEC = sys.platform == "darwin"


class Child:
    """Calls `serve(channel)` in one fresh process after another.

    `serve` is named as "module:function". The process reads nothing from standard input, writes
    its output to standard error, and ends with `close`, with this object or with this process.
    """

    def __init__(self, serve: str) -> None:
        self._control, far_control = Pipe()
        self._channel, far_channel = Pipe()
        self._pid: int | None = None
        fds = far_control.fileno(), far_channel.fileno()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        try:
            with far_control, far_channel:
                command = python_command(_host, serve, *fds, _MUST_EXEC)
                host = subprocess.Popen(command, pass_fds=fds, stdin=subprocess.DEVNULL, stdout=2)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self._close = weakref.finalize(
            self, _shut_down, os.getpid(), host, self._control, self._channel
        )

    @property
    def is_open(self) -> bool:
        return self._close.alive

    def close(self) -> None:
        self._close()

    def connect(self) -> Channel:
        """Return the channel to the present process, or to a fresh one if the last has ended."""
        self._pid = self._pid or receive(self._control)
        if self._pid is None:
            self.close()
            raise failure_to_start()
        return self._channel

    def wait(self, seconds: float) -> bool:
        """Wait for a message or the end of the process, and tell whether either came."""
        return bool(wait([self._channel, self._control], seconds))

    def ask_to_stop(self) -> None:
        """Have the process call the handler that it gave to `on_stop_request`."""
        self._signal(signal.SIGTERM)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)

    def await_exit(self) -> Ending:
        """Wait for the process to end. Any end but an exit with code 0 closes this object."""
        if not self._control.poll(EXIT_SECONDS):
            self.kill()
        code: int | None = receive(self._control)
        if code is None and not self._channel.poll():  # The host was killed, but not its fork.
            self.kill()
        if code != 0:
            self.close()
        self._pid = None
        if code is None or -code in _FROM_OUTSIDE:
            return KILLED
        return Ending(code) if code >= 0 else Ending(crash=str(signal.strsignal(-code)))

    def _signal(self, number: int) -> None:
        if self._pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._pid, number)


def on_stop_request(handler: Callable[..., None]) -> None:
    """In a child, make `handler` the signal handler for `ask_to_stop`, and ignore Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, handler)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)


def let_stop_interrupt_io(interrupts: bool) -> None:
    """In a child, choose whether a request to stop cuts short a read or a write."""
    signal.siginterrupt(signal.SIGTERM, interrupts)


def after_fork(action: Callable[[], object]) -> None:
    """Call `action` in any fork of this process."""
    os.register_at_fork(after_in_child=action)


def _shut_down(
    owner: int, host: "subprocess.Popen[bytes]", control: Connection, channel: Connection
) -> None:
    if os.getpid() == owner:
        with contextlib.suppress(OSError):
            control.send(None)  # Closing is not enough if a fork of this process holds a copy.
        host.wait()
    control.close()
    channel.close()


def _host(serve: str, control_fd: int, channel_fd: int, must_exec: bool) -> None:
    os.set_inheritable(control_fd, False)
    control = Connection(control_fd)
    if not must_exec:
        pkgutil.resolve_name(serve)  # Imported once, for all the forks.
    gc.freeze()  # A fork would spend most of its life collecting what it inherits.
    code: int | None = 0
    # After any other exit code, half a message may be left in the channel.
    while code == 0:
        sentinel, held_by_fork = os.pipe()
        pid = os.fork()
        if pid == 0:
            control.close()
            if must_exec:
                os.set_inheritable(held_by_fork, True)
                os.execv(sys.executable, python_command(_serve, serve, channel_fd, held_by_fork))
            _serve(serve, channel_fd, held_by_fork)
            sys.exit()  # Not os._exit: Fortran's units and Python's files must be flushed.
        os.close(held_by_fork)
        code = _supervise(pid, control, sentinel)
        os.close(sentinel)
    os._exit(0)


def _serve(serve: str, channel_fd: int, sentinel_fd: int) -> None:
    for fd in channel_fd, sentinel_fd:
        os.set_inheritable(fd, False)
    pkgutil.resolve_name(serve)(Connection(channel_fd))


def _supervise(pid: int, control: Connection, sentinel: int) -> int | None:
    """Wait for the fork and return its exit code, or None if the parent has let go."""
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
