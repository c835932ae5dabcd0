"""The ``cgcore`` command.

A subcommand is a module with a one-line docstring, ``configure(parser)`` and
``execute(arguments) -> int``, and a row in `COMMANDS`. It reports bad input by raising ValueError,
OSError or ImportError.
"""

import contextlib
import io
import os
import sys
from collections.abc import Sequence

from cgcore._cli import config, listing, plot, profile, reproduce, run, solve
from cgcore._cli.parsing import Parser
from cgcore._cli.status import (
    BAD_INPUT,
    BROKEN_PIPE,
    INTERRUPTED,
    NOT_CONVERGED,
    TERMINATED,
    Failed,
    Terminated,
    complain,
)
from cgcore._system import console
from cgcore._version import __version__

COMMANDS = {
    "solve": solve,
    "run": run,
    "plot": plot,
    "profile": profile,
    "reproduce": reproduce,
    "list": listing,
    "config": config,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    console.choose_encoding()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A label must not end a batch.
    try:
        status = _dispatch(argv)
        print(end="", flush=True)  # Unlike sys.stdout.flush(), this allows a closed output.
    except KeyboardInterrupt:
        return INTERRUPTED
    except Terminated:
        return TERMINATED
    except (Failed, MemoryError, ValueError, OSError, ImportError) as error:
        if console.is_broken_pipe(error):
            _discard_output()
            return BROKEN_PIPE
        complain(str(error) or type(error).__name__)
        _discard_output()
        return NOT_CONVERGED if isinstance(error, Failed) else BAD_INPUT
    return status


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = Parser(prog="cgcore", description="Minimise smooth functions by L-BFGS or CG methods.")
    parser.add_argument("--version", action="version", version=f"cgcore {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        module.configure(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    try:
        arguments = parser.parse_args(argv)
    except SystemExit as finished:  # After the help, the version or a usage error.
        return int(finished.code or 0)
    status: int = COMMANDS[arguments.command].execute(arguments)
    return status


def _discard_output() -> None:
    """Keep Python from failing once more, and aloud, when it flushes at exit."""
    try:
        print(end="", flush=True)
    except OSError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
