"""Telling a batch's runs to stop, wherever they are."""

import contextlib
import enum
import secrets
import signal
import threading
from collections.abc import Iterator
from pathlib import Path

from cgcore._system import console


class Urgency(enum.IntEnum):
    GO_ON = 0
    SAVE = 1
    ABANDON = 2


class StopRequest:
    """Threads share this object. Copies of it in other processes watch for a file instead."""

    def __init__(self, shared_folder: Path | None = None) -> None:
        self.batch_id = secrets.token_hex(8)
        self._urgency = Urgency.GO_ON
        self._flag = shared_folder and shared_folder / f".cgcore-stop-{self.batch_id}"

    @property
    def urgency(self) -> Urgency:
        if not self._urgency and self._flag and self._flag.exists():
            return Urgency.SAVE
        return self._urgency

    def raise_to(self, urgency: Urgency) -> None:
        self._urgency = max(self._urgency, urgency)
        if self._flag:
            with contextlib.suppress(OSError):
                self._flag.touch()

    def remove_flag(self) -> None:
        if self._flag:
            self._flag.unlink(missing_ok=True)


@contextlib.contextmanager
def deferring_signals(stop: StopRequest) -> Iterator[None]:
    """Turn SIGTERM and Ctrl-C into a request to stop, and deliver them once all is saved."""
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        # Queues and `timeout` send SIGTERM more than once, so only Ctrl-C shows impatience.
        stop.raise_to(Urgency.ABANDON if received and number == signal.SIGINT else Urgency.SAVE)
        received.append(number)

    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in signal.SIGINT, console.TERMINATE:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                previous[number] = signal.signal(number, handle)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
