"""Replacing a file whole or not at all."""

import contextlib
import itertools
import os
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from cgcore._support.interrupts import deferred, unmasked
from cgcore._system import files


def check_writable(path: str) -> None:
    if forbidden := files.forbidden_in(os.path.basename(path)):
        raise OSError(f"The name of {path!r} cannot contain {forbidden!r}.")
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise FileNotFoundError(f"The folder of {path!r} does not exist.")
    if path.endswith(("/", os.sep)) or (os.path.exists(path) and not os.path.isfile(path)):
        raise IsADirectoryError(f"{path!r} is not a regular file.")
    if not files.is_writable_folder(folder):
        raise PermissionError(f"The folder of {path!r} is not writable.")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise PermissionError(f"{path!r} is read-only.")


def draft_of(path: str, tag: str = "") -> str:
    """Return where the next contents of `path` are written first."""
    folder, name = os.path.split(os.path.realpath(path))
    if len(os.fsencode(name)) > 200:
        name = f"{zlib.crc32(os.fsencode(name)):08x}"
    return os.path.join(folder, f".{name}{tag}.partial")


@contextlib.contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` if the block succeeds. Ctrl-C waits for it."""
    with deferred(), _replacing(path) as file:
        yield file


@contextlib.contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    check_writable(path)
    target = os.path.realpath(path)
    draft, descriptor = _claim_draft(target)
    with open(descriptor, "wb") as file:  # Closing releases the lock, so it comes last.
        try:
            file.truncate()
            with contextlib.suppress(OSError):
                files.copy_permissions(target, descriptor)
            with unmasked():
                yield file
            file.flush()
            files.replace(draft, target)
        except BaseException:
            with contextlib.suppress(OSError):
                if _is_at(descriptor, draft):
                    os.unlink(draft)
            raise


def _claim_draft(path: str) -> tuple[str, int]:
    """Lock the first draft that no other writer holds.

    A killed writer loses its lock, so the next save reuses its draft and none pile up.
    """
    tags = itertools.chain([""], (f".{number}" for number in itertools.count(1)))
    while True:
        draft = draft_of(path, next(tags))
        try:
            descriptor = files.open_draft(draft)
        except OSError:
            if not os.path.lexists(draft):
                raise
            continue  # Another user's, or a link.
        try:
            files.lock(descriptor)
            if _is_at(descriptor, draft):  # Its last holder may have just moved it into place.
                return draft, descriptor
        except (BlockingIOError, FileNotFoundError):
            pass
        except OSError:  # A file system without locks, where only a new name is safe.
            os.close(descriptor)
            with contextlib.suppress(OSError):
                os.unlink(draft)
            draft = draft_of(path, f".{os.urandom(8).hex()}")
            return draft, files.open_draft(draft, os.O_EXCL)
        os.close(descriptor)


def _is_at(descriptor: int, path: str) -> bool:
    return os.path.samestat(os.fstat(descriptor), os.stat(path))
