"""What a worker process is asked, and how it answers."""

import contextlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from cgcore.batch._decks.run import Run
from cgcore.batch._rows import Row

THE_OBJECTIVE = "The objective"


@dataclass(frozen=True)
class Task:
    run: Run
    directory: Path  # The working directory that the objective sees.
    checkpoint: Path | None = None
    shares_cores: bool = False
    load_only: bool = False


@dataclass
class Outcome:
    row: Row | None = None  # None after an interruption, or a load that went well.
    notes: list[str] = field(default_factory=list)
    # Set in a report from a worker that is still busy: whose code it is about to run.
    running: str = ""


class Interrupted(BaseException):
    """Not an Exception, so that a Python objective's own handlers let it pass."""


class Interruption:
    """A signal handler that raises only where the solve can be saved afterwards."""

    def __init__(self) -> None:
        self._requested = False
        self._allowed = False

    def __call__(self, *_: object) -> None:
        self._requested = True
        # The batch repeats its signal, in case one is swallowed. Clean-up must not suffer for it.
        if self._allowed and sys.exception() is None:
            raise Interrupted

    def check(self) -> None:
        if self._requested:
            raise Interrupted

    @contextlib.contextmanager
    def allowed(self) -> Iterator[None]:
        try:
            self._allowed = True
            self.check()
            yield
        except Exception:
            self.check()  # Code that was cut short may fail in its clean-up, and hide the cause.
            raise
        finally:
            self._allowed = False
