"""Where full memory is chosen for the caller, and where it is refused."""

from collections.abc import Mapping
from typing import Any

from cgcore._support.capacity import fits

FULL = "full"


def with_full_memory(options: Mapping[str, Any], n: int, limit: int) -> dict[str, Any]:
    """Add full memory to auto's options if n is within the limit, and they leave that open."""
    is_open = all(options.get(name) is None for name in ("memory", "comm", "preconditioner"))
    if is_open and n <= limit and fits(4 * n * n):
        return {**options, "memory": FULL}
    return dict(options)


def check_full_memory(options: Mapping[str, Any], has_operator: bool) -> None:
    """`has_operator` says that the preconditioner is more than a diagonal."""
    if options["memory"] == FULL and options["comm"] is not None:
        raise ValueError(
            "memory='full' keeps a matrix over all of x, so it cannot be split over ranks. With "
            "comm, give a number of pairs."
        )
    if options["memory"] == FULL and has_operator:
        raise ValueError(
            "memory='full' can start from a preconditioner only if that is a diagonal. With any "
            "other, give a number of pairs."
        )
