"""The console, pipes and shell around a command."""

import errno
import io
import os
import signal
import sys

assert sys.platform == "win32"

TERMINATE = signal.SIGBREAK  # Ctrl-Break. No other program can send SIGTERM.


def choose_encoding() -> None:
    # A console takes any character, but a file or a pipe would get the ANSI code page.
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper) and not os.environ.get("PYTHONIOENCODING"):
            stream.reconfigure(encoding="utf-8", errors=stream.errors)


def is_broken_pipe(error: BaseException) -> bool:
    # The C library reports a write to a closed pipe as an invalid argument.
    if isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None and error.winerror is None
    return isinstance(error, BrokenPipeError)


def quote(word: str) -> str:
    return f'"{word}"'
