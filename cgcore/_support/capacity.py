"""Refusing a solve that cannot fit in memory, before the system kills it for trying."""

import contextlib
import os

from cgcore_c import core

_SURELY_FITS = 2**28


def fits(size: int) -> bool:
    return size <= _SURELY_FITS or size <= _machine_bytes()


def check_capacity(n: int, vectors: int, has_matrix: bool = False) -> None:
    if not fits(8 * n * vectors):
        raise too_large(n, vectors, has_matrix)


def too_large(n: int, vectors: int, has_matrix: bool = False) -> MemoryError:
    size = 8 * n * vectors
    advice = " A smaller memory option needs less." if vectors > 10 else ""
    held = "matrix" if has_matrix else f"{vectors} vectors"
    return MemoryError(
        f"A solve in {n} variables needs {size / 2**30:.1f} GiB ({size} bytes) for its "
        f"{held}, which cannot be allocated.{advice}"
    )


def _machine_bytes() -> int:
    # Linux lends more than it has, so an allocation that succeeds proves little.
    size = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    size = int(min(size, core.group_limit(True, b"/sys/fs/cgroup", b"/proc/self/cgroup")))
    with contextlib.suppress(OSError), open("/proc/meminfo") as lines:
        size += sum(1024 * int(line.split()[1]) for line in lines if line.startswith("SwapTotal"))
    return size
