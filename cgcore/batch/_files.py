"""Writing files so that a kill at any moment loses nothing."""

import contextlib
import hashlib
import itertools
import os
from collections.abc import Iterable
from pathlib import Path

from cgcore._support.atomic import replacing
from cgcore._system import files
from cgcore.batch._errors import Place


def check_writable(path: Path, place: Place) -> None:
    """Raise an error at `place` unless `replace_file` can be expected to work."""
    target = Path(os.path.realpath(path))
    try:
        if forbidden := files.forbidden_in(path.name):
            fault = f"a name cannot contain {forbidden!r}"
        elif not target.parent.is_dir():
            fault = "its folder does not exist"
        elif path.exists() and not path.is_file():
            fault = "it is not a regular file"
        elif not files.is_writable_folder(target.parent):
            fault = "its folder is read-only"
        elif target.exists() and not os.access(target, os.W_OK):
            fault = "it is read-only"
        else:
            return
    except OSError as error:
        fault = str(error.strerror).lower()
    raise place.error(f"{os.fspath(path)!r} cannot be written: {fault}.")


def replace_file(path: Path, chunks: Iterable[str], *, keep_old: bool = False) -> Path | None:
    """Write `path` all at once. With `keep_old`, return where different old contents went."""
    digest = hashlib.sha256()
    with replacing(os.fspath(path)) as stream:
        for data in map(str.encode, chunks):
            stream.write(data)
            digest.update(data)
        stream.flush()
        os.fsync(stream.fileno())
        return move_aside(path) if keep_old and _differs(path, digest.digest()) else None


def _differs(path: Path, new_digest: bytes) -> bool:
    if not (path.exists() and path.stat().st_size):
        return False
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest() != new_digest


def move_aside(path: Path) -> Path:
    """Rename a file to the first free NAME.~1~, NAME.~2~ and so on."""
    path = Path(os.path.realpath(path))
    names = (Path(f"{path}.~{number}~") for number in itertools.count(1))
    free = next(name for name in names if not name.exists())
    files.replace(path, free)
    return free


def remove_file(path: Path) -> None:
    with contextlib.suppress(FileNotFoundError):
        files.remove(path)
