"""What the machine allows a process."""

import contextlib
import os
import resource
import sys

from cgcore_c import core

assert sys.platform != "win32"

MAX_POOL_SIZE = sys.maxsize  # The most processes in a ProcessPoolExecutor.

# Without a limit, glibc gives threads 2 MB, yet Fortran users lift it for their large local arrays.
_UNLIMITED_STACK = 2**30  # Address space, which costs no memory until it is used.


def memory_bytes() -> int:
    """Return the most memory that a process can use, swap included."""
    # Linux lends more than it has, so an allocation that succeeds proves little.
    size = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    size = int(min(size, core.group_limit(True, b"/sys/fs/cgroup", b"/proc/self/cgroup")))
    with contextlib.suppress(OSError), open("/proc/meminfo", "rb") as lines:
        size += sum(1024 * int(line.split()[1]) for line in lines if line.startswith(b"SwapTotal"))
    return size


def main_stack_bytes() -> int:
    """Return the stack that a thread must ask for to have as much as the main thread."""
    limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
    size = _UNLIMITED_STACK if limit == resource.RLIM_INFINITY else limit
    if (space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        size = min(size, max(space // 256, 2**23))
    return -(-size // 2**16) * 2**16
