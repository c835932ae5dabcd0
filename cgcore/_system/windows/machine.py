"""What the machine allows a process."""

import ctypes
import sys

from cgcore._system.windows import kernel32

assert sys.platform == "win32"

MAX_POOL_SIZE = 61


class _MemoryStatus(ctypes.Structure):
    _fields_ = (  # MEMORYSTATUSEX
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical", ctypes.c_uint64),
        ("free_physical", ctypes.c_uint64),
        ("commit_limit", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 4),
    )


def memory_bytes() -> int:
    status = _MemoryStatus(ctypes.sizeof(_MemoryStatus))
    kernel32.GlobalMemoryStatusEx(ctypes.byref(status))
    return int(max(status.physical, status.commit_limit))


def main_stack_bytes() -> int:
    return 0  # The default, which python.exe sets for all its threads alike.
