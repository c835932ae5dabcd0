"""Writing files so that a kill at any moment loses nothing."""

import contextlib
import filecmp
import itertools
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from cgcore.batch._errors import Place


def check_writable(path: Path, place: Place) -> None:
    """Raise an error at `place` unless `replace_file` can be expected to work."""
    target = Path(os.path.realpath(path))
    try:
        if not target.parent.is_dir():
            fault = "its folder does not exist"
        elif path.exists() and not path.is_file():
            fault = "it is not a regular file"
        elif not os.access(target.parent, os.W_OK | os.X_OK):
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
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".cgcore-{secrets.token_hex(8)}")
    backup = None
    try:
        with open(draft, "x", encoding="utf-8", newline="") as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            with contextlib.suppress(OSError):  # Some file systems have no modes.
                shutil.copymode(target, draft)
            if keep_old and target.stat().st_size and not filecmp.cmp(target, draft, False):
                names = (Path(f"{target}.~{number}~") for number in itertools.count(1))
                backup = target.rename(next(name for name in names if not name.exists()))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    return backup
