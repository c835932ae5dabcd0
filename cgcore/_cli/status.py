"""How a command ends."""

import contextlib
import sys
from collections.abc import Iterator

CONVERGED = 0
NOT_CONVERGED = 1
BAD_INPUT = 2
INTERRUPTED, BROKEN_PIPE, TERMINATED = 130, 141, 143  # As a shell reports these three signals.


class Failed(Exception):
    """The work broke off after it had begun, so the input was not at fault."""


class Terminated(BaseException):
    """SIGTERM arrived."""


@contextlib.contextmanager
def writing(path: str) -> Iterator[None]:
    """Report an error in writing this file as a failure, and not as bad input."""
    try:
        yield
    except OSError as error:
        raise Failed(f"{path} could not be written: {error}") from None


def complain(text: str) -> None:
    print(f"cgcore: {text}", file=sys.stderr)
