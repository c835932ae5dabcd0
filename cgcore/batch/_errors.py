"""Errors that point into a user's file."""

from typing import NamedTuple


class InputError(ValueError):
    """A deck, start vector or result file cannot be used.

    Attributes
    ----------
    cause : str
        What is wrong, and how to put it right.
    file : str
        The file's name.
    line : int or None
        The line, counted from 1; None if the whole file is at fault.
    """

    def __init__(self, cause: str, file: str, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        return Place(self.file, self.line).describe(self.cause)


class Place(NamedTuple):
    file: str
    line: int | None = None

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line)

    def describe(self, text: str) -> str:
        return f"{self.file}: {text}" if self.line is None else f"{self.file}:{self.line}: {text}"


def excerpt(text: str) -> str:
    """Quote a user's text for a message, cut short and with control characters escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
