"""Locking, replacing and naming files."""

import fcntl
import os
import sys
import unicodedata
from typing import BinaryIO

assert sys.platform != "win32"


def open_draft(path: str, flags: int = 0) -> int:
    """Open or create a file, but not a link, that can be renamed while it is being written."""
    return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW | flags, 0o666)


def lock(descriptor: int) -> None:
    """Lock a file until it is closed. Others can still read it.

    Raise BlockingIOError if it is locked already, and another OSError if there are no locks.
    """
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def copy_permissions(source: str, descriptor: int) -> None:
    os.fchmod(descriptor, os.stat(source).st_mode)


def allow_replacing(stream: BinaryIO) -> None:
    """Close a file if it could not be replaced otherwise. Here it stays open and locked."""


def replace(source: str | os.PathLike[str], target: str | os.PathLike[str]) -> None:
    os.replace(source, target)


def remove(path: str | os.PathLike[str]) -> None:
    os.unlink(path)


def is_writable_folder(folder: str | os.PathLike[str]) -> bool:
    return os.access(folder, os.W_OK | os.X_OK)


def forbidden_in(name: str) -> str:
    """Return the characters of a file's name that the system does not allow."""
    return ""


def canonical(path: str | os.PathLike[str]) -> str:
    """Return a text that all the paths of one file share, whether or not it exists."""
    real = os.path.realpath(path)
    if sys.platform == "darwin":  # Its disks ignore case unless they are formatted otherwise.
        return unicodedata.normalize("NFD", real).casefold()
    return real
