"""What the tests need to know of the system. Each skip names a thing that it lacks."""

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
needs_posix_shell = windows_lacks("a POSIX shell")
needs_resource_limits = windows_lacks("resource limits (ulimit)")
needs_proc = only_linux_has("/proc")
