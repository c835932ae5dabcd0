"""Child processes, each a new Python.

A job object kills the child if the parent disappears. One event carries requests to stop, and
another tells the child's own exit from a kill, which its exit code cannot.
"""

import contextlib
import ctypes
import os
import pkgutil
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from multiprocessing import connection
from multiprocessing.connection import Pipe, wait

from cgcore._system.children import (
    EXIT_SECONDS,
    EXITED,
    KILLED,
    Channel,
    Ending,
    failure_to_start,
    python_command,
    receive,
)
from cgcore._system.windows import console, kernel32

assert sys.platform == "win32"

_CRASHES = {
    0x80000003: "Breakpoint",
    0xC0000005: "Access violation",
    0xC000001D: "Illegal instruction",
    0xC000008E: "Floating-point division by zero",
    0xC0000090: "Invalid floating-point operation",
    0xC0000091: "Floating-point overflow",
    0xC0000094: "Integer division by zero",
    0xC00000FD: "Stack overflow",
    0xC0000374: "Heap corruption",
    0xC0000409: "Aborted",
}
_ERROR_STATUSES = range(0xC0000000, 0xF0000000)  # Those above are small negative exit codes.
_STATUS_CONTROL_C_EXIT = 0xC000013A  # The console was closed.
_INFINITE = 0xFFFFFFFF
_NO_ERROR_DIALOGS = 0x3  # SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX
_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE, _SILENT_BREAKAWAY_OK = 0x2000, 0x1000  # What the child starts is its own.


class _JobLimits(ctypes.Structure):
    _fields_ = (  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, for 64 bits
        ("times", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("others", ctypes.c_uint64 * 15),
    )


class Child:
    def __init__(self, serve: str) -> None:
        self._serve = serve
        self._has_process = False
        self._resources = contextlib.ExitStack()  # Those of the present process.
        self._close = weakref.finalize(self, self._resources.close)

    @property
    def is_open(self) -> bool:
        return self._close.alive

    def close(self) -> None:
        self._close()

    def connect(self) -> Channel:
        if not self._has_process:
            self._start()
            if receive(self._channel) is None:
                self.close()
                raise failure_to_start()
            self._has_process = True
        return self._channel

    def wait(self, seconds: float) -> bool:
        return bool(wait([self._channel, self._handle], seconds))

    def ask_to_stop(self) -> None:
        kernel32.SetEvent(self._stop)

    def kill(self) -> None:
        self._process.kill()

    def await_exit(self) -> Ending:
        if not wait([self._handle], EXIT_SECONDS):
            self.kill()
        ending = _ending(self._process.wait(), bool(wait([self._exited], 0)))
        self._resources.close()
        self._has_process = False
        if ending != EXITED:
            self.close()
        return ending

    def _start(self) -> None:
        job = self._owned(kernel32.CreateJobObject(None, None))
        limits = _JobLimits(flags=_KILL_ON_JOB_CLOSE | _SILENT_BREAKAWAY_OK)
        kernel32.SetInformationJobObject(
            job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        self._stop = self._owned(kernel32.CreateEvent(None, False, False, None))
        self._exited = self._owned(kernel32.CreateEvent(None, True, False, None))
        self._channel, far_channel = Pipe()
        self._resources.enter_context(self._channel)
        with far_channel:
            self._process = _spawn(self._serve, [far_channel.fileno(), self._stop, self._exited])
        self._resources.callback(self._process.wait)
        self._resources.callback(self._process.kill)
        self._handle = int(self._process._handle)  # type: ignore[attr-defined]
        # Until now the child has no work, and ends by itself if the channel closes.
        with contextlib.suppress(PermissionError):  # It has ended already.
            kernel32.AssignProcessToJobObject(job, self._handle)

    def _owned(self, handle: int) -> int:
        self._resources.callback(kernel32.CloseHandle, handle)
        return handle


def on_stop_request(handler: Callable[..., None]) -> None:
    # A request arrives as SIGINT, the only signal that wakes time.sleep. The console's Ctrl-C
    # does not reach a new process group, but its Ctrl-Break does.
    for number in signal.SIGINT, console.TERMINATE:
        signal.signal(number, handler)


def let_stop_interrupt_io(interrupts: bool) -> None:
    """No signal cuts short a read or a write."""


def after_fork(action: Callable[[], object]) -> None:
    """There are no forks."""


def _spawn(serve: str, handles: list[int]) -> "subprocess.Popen[bytes]":
    for handle in handles:
        os.set_handle_inheritable(handle, True)
    try:
        os.fstat(errors := 2)
    except OSError:  # A program without a console.
        errors = subprocess.DEVNULL
    return subprocess.Popen(
        python_command(_serve, serve, *handles),
        stdin=subprocess.DEVNULL,
        stdout=errors,
        stderr=errors,
        startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles}),
        creationflags=subprocess.CREATE_NEW_PROCESS_GROUP,
    )


def _ending(code: int, has_exited: bool) -> Ending:
    if code == _STATUS_CONTROL_C_EXIT:
        return KILLED
    if code in _CRASHES or code in _ERROR_STATUSES:
        return Ending(crash=f"{_CRASHES.get(code, 'Exception')} (0x{code:08X})")
    return Ending(ctypes.c_int(code).value) if has_exited or code == 0 else KILLED


def _serve(serve: str, channel_handle: int, stop: int, exited: int) -> None:
    for handle in channel_handle, stop, exited:
        os.set_handle_inheritable(handle, False)
    kernel32.SetErrorMode(_NO_ERROR_DIALOGS)  # A crash must not wait for a click.
    # Windows calls the destructor of a fiber-local value at any exit, but not at a kill.
    kernel32.FlsSetValue(kernel32.FlsAlloc(kernel32.SetEvent), exited)
    console.choose_encoding()
    function, channel = pkgutil.resolve_name(serve), connection.PipeConnection(channel_handle)
    on_stop_request(lambda *_: None)  # Requests are repeated, so an early one may be dropped.
    threading.Thread(target=_relay_requests, args=(stop,), daemon=True).start()
    with contextlib.suppress(OSError):  # The parent is gone, as `function` will find.
        channel.send(os.getpid())
    function(channel)


def _relay_requests(stop: int) -> None:
    while True:
        kernel32.WaitForSingleObject(stop, _INFINITE)
        signal.raise_signal(signal.SIGINT)
