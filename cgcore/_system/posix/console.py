"""The terminal, pipes and shell around a command."""

import shlex
import signal

TERMINATE = signal.SIGTERM  # How another program asks this one to end.


def choose_encoding() -> None:
    """Set the encoding of standard output and error. Here the locale has rightly chosen it."""


def is_broken_pipe(error: BaseException) -> bool:
    """Tell whether `error` says that the reader of standard output has gone."""
    return isinstance(error, BrokenPipeError)


def quote(word: str) -> str:
    """Keep a word with blanks whole in a shell."""
    return shlex.quote(word)
