"""What the tests need to know of the system. Each skip names a thing that it lacks."""

import ctypes
import os
import signal
import subprocess
import sys

import pytest

WINDOWS = sys.platform == "win32"
LINUX = sys.platform == "linux"


def windows_lacks(thing):
    return pytest.mark.skipif(WINDOWS, reason=f"Windows lacks {thing}")


def only_linux_has(thing):
    return pytest.mark.skipif(
        not LINUX, reason=f"{'Windows' if WINDOWS else 'macOS'} lacks {thing}"
    )


needs_fork = windows_lacks("fork")
needs_mpich = windows_lacks("MPICH, the MPI that the tests use")
needs_posix_shell = windows_lacks("a POSIX shell")
needs_resource_limits = windows_lacks("resource limits (ulimit)")
needs_proc = only_linux_has("/proc")

# The C compiler's name, and the flags of a library that needs no other that the compiler brings.
CC = "gcc" if WINDOWS else "cc"
SHARED = ["-shared", "-static"] if WINDOWS else ["-shared", "-fPIC"]

# Settings of Popen that give a command a terminal, as it were, of its own.
if WINDOWS:
    OWN_TERMINAL = {"creationflags": subprocess.CREATE_NO_WINDOW}
else:
    OWN_TERMINAL = {"start_new_session": True}

_PRESS_CTRL_C = """
import ctypes, sys
console = ctypes.windll.kernel32
console.FreeConsole()
assert console.AttachConsole(int(sys.argv[1]))
console.SetConsoleCtrlHandler(None, True)
assert console.GenerateConsoleCtrlEvent(0, 0)
"""


def hear_ctrl_c():
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if WINDOWS:
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)


def press_ctrl_c(process):
    """Interrupt a command that was started with OWN_TERMINAL, and all the processes there."""
    if WINDOWS:
        subprocess.run([sys.executable, "-S", "-c", _PRESS_CTRL_C, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)


def kill(pid):
    """End a process at once. On Windows any signal does."""
    os.kill(pid, 9)


def stop_gently(process):
    """Ask a command alone to end, or else press Ctrl-C. Return the status that it should give."""
    if WINDOWS:
        press_ctrl_c(process)
        return 130
    process.terminate()
    return 143
