"""Refusing a solve that cannot fit in memory, before the system kills it for trying."""

from cgcore._system import machine

_SURELY_FITS = 2**28


def fits(size: int) -> bool:
    return size <= _SURELY_FITS or size <= machine.memory_bytes()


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
