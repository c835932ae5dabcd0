"""Keeping Ctrl-C what it is, in code whose cleanup fails once it has been interrupted."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType


@contextlib.contextmanager
def unmasked() -> Iterator[None]:
    """If the block raises an error while it handles an interrupt or an exit, raise that instead.

    zipfile, for one, raises ValueError on closing an archive with a member that is half written.
    """
    handled_outside = sys.exc_info()[1]
    try:
        yield
    except Exception as error:
        earlier = error.__context__
        while isinstance(earlier, Exception) and earlier is not handled_outside:
            earlier = earlier.__context__
        if earlier is None or earlier is handled_outside:
            raise
        try:
            raise earlier from None
        finally:
            del earlier  # Or a cycle through this frame keeps the interrupted objects alive.


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Let Ctrl-C take effect when the block has ended, or at once if it is pressed again."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    is_pending = False

    def defer(number: int, frame: FrameType | None) -> None:
        nonlocal is_pending
        if not (is_pending := not is_pending):
            handler(number, frame)

    try:
        signal.signal(signal.SIGINT, defer)
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if is_pending:
            handler(signal.SIGINT, None)
