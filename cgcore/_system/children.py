"""What the child processes of every system have in common."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol


class Channel(Protocol):
    """One end of a `multiprocessing.Pipe`."""

    def send(self, message: Any, /) -> None: ...
    def recv(self) -> Any: ...
    def poll(self) -> bool: ...


class Ending(NamedTuple):
    """How a process ended: by its own exit with `code`, by a `crash`, or killed from outside."""

    code: int = 0
    crash: str = ""
    is_killed: bool = False


EXITED, KILLED = Ending(), Ending(is_killed=True)
EXIT_SECONDS = 10.0  # A process that takes longer to exit is held up by a thread, and is killed.


def python_command(function: Callable[..., object], *arguments: int | str) -> list[str]:
    """Return the command that calls `function` in a new Python with this one's search path."""
    code = (
        "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
        f"from {function.__module__} import {function.__name__} as main; main(*{arguments!r})"
    )
    return [sys.executable, "-u", "-c", code, *map(str, sys.path)]


def receive(channel: Channel) -> Any:
    """Return the next message, or None if the other end is gone."""
    try:
        return channel.recv()
    except (EOFError, OSError):
        return None


def next_message(channel: Channel) -> Any:
    """Return a message that has already come, or else None."""
    try:
        return receive(channel) if channel.poll() else None
    except OSError:
        return None


def failure_to_start() -> OSError:
    return OSError(f"A worker process could not be started with {sys.executable}.")
