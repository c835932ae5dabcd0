"""Giving a thread that calls the objective as much stack as the main thread has."""

import contextlib
import threading
from collections.abc import Iterator

from cgcore._system import machine

_SETTING = threading.Lock()


@contextlib.contextmanager
def main_stack_size() -> Iterator[None]:
    """Let the threads started in this block have the stack that the main thread has."""
    with _SETTING:
        before = threading.stack_size()
        threading.stack_size(max(before, machine.main_stack_bytes()))
        try:
            yield
        finally:
            threading.stack_size(before)
