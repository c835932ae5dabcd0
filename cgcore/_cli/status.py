"""How a command ends."""

import sys

CONVERGED = 0
NOT_CONVERGED = 1
BAD_INPUT = 2
INTERRUPTED, BROKEN_PIPE, TERMINATED = 130, 141, 143  # As a shell reports these three signals.


class Failed(Exception):
    """The work broke off after it had begun, so the input was not at fault."""


class Terminated(BaseException):
    """SIGTERM arrived."""


def complain(text: str) -> None:
    print(f"cgcore: {text}", file=sys.stderr)
