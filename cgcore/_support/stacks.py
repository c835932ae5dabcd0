"""Giving a thread that calls the objective as much stack as the main thread has."""

import contextlib
import resource
import threading
from collections.abc import Iterator

# Without a limit, glibc gives threads 2 MB, yet Fortran users lift it for their large local arrays.
_UNLIMITED = 2**30  # Address space, which costs no memory until it is used.
_SETTING = threading.Lock()


@contextlib.contextmanager
def main_stack_size() -> Iterator[None]:
    """Let the threads started in this block have the stack that `ulimit -s` promises."""
    limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
    size = _UNLIMITED if limit == resource.RLIM_INFINITY else limit
    if (space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        size = min(size, max(space // 256, 2**23))
    with _SETTING:
        before = threading.stack_size()
        threading.stack_size(max(before, -(-size // 2**16) * 2**16))
        try:
            yield
        finally:
            threading.stack_size(before)
