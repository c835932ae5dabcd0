"""A progress bar that shares a terminal with the results."""

import sys
import time

_WIDTH = 30
_REDRAW_SECONDS = 0.1


class ProgressBar:
    """Counts runs on standard error. It writes nothing unless that is a terminal."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._enabled = sys.stderr.isatty()
        self._drawn = ""
        self._time = 0.0

    def show(self, done: int) -> None:
        if self._enabled and not (self._drawn and time.monotonic() < self._time + _REDRAW_SECONDS):
            bar = "#" * (_WIDTH * done // self._total)
            self._drawn = f"[{bar:.<{_WIDTH}}] {done}/{self._total} runs"
            self._time = time.monotonic()
            print(f"\r{self._drawn}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._drawn:
            print(f"\r{' ' * len(self._drawn)}\r", end="", file=sys.stderr, flush=True)
            self._drawn = ""
