"""Locking, replacing and naming files."""

import errno
import msvcrt
import os
import re
import sys
import time
from collections.abc import Callable
from typing import BinaryIO

from cgcore._system.windows import kernel32

assert sys.platform == "win32"

_GENERIC_WRITE, _FILE_READ_ATTRIBUTES, _FILE_ADD_FILE = 0x40000000, 0x80, 0x2
_FILE_SHARE_ALL = 0x7  # Reading, writing and deleting. Renaming counts as deleting.
_CREATE_NEW, _OPEN_EXISTING, _OPEN_ALWAYS = 1, 3, 4
_FILE_FLAG_BACKUP_SEMANTICS = 0x02000000  # Needed to open a folder.
_ERROR_LOCK_VIOLATION = 33
# A lock keeps readers out too, so it covers one byte far beyond the end of any file.
_LOCKED_BYTE = 0, 2**30  # The low and high halves of its offset.
_PATIENCE = 2.0  # Seconds. Virus scanners and indexers open each new file for a moment.


def open_draft(path: str, flags: int = 0) -> int:
    if os.path.islink(path):
        raise OSError(errno.ELOOP, "The file is a link", path)
    access = _GENERIC_WRITE | _FILE_READ_ATTRIBUTES
    creation = _CREATE_NEW if flags & os.O_EXCL else _OPEN_ALWAYS
    try:
        handle = kernel32.CreateFile(path, access, _FILE_SHARE_ALL, None, creation, 0, None)
    except OSError as error:
        error.filename = path
        raise
    return msvcrt.open_osfhandle(handle, os.O_WRONLY | os.O_NOINHERIT)


def lock(descriptor: int) -> None:
    try:
        kernel32.LockFile(msvcrt.get_osfhandle(descriptor), *_LOCKED_BYTE, 1, 0)
    except OSError as error:
        code = errno.EAGAIN if error.winerror == _ERROR_LOCK_VIOLATION else errno.ENOLCK
        raise OSError(code, error.strerror) from None


def copy_permissions(source: str, descriptor: int) -> None:
    """A new file takes its folder's permissions."""


def allow_replacing(stream: BinaryIO) -> None:
    stream.close()  # If another process opens it meanwhile, the replacement fails and harms none.


def replace(source: str | os.PathLike[str], target: str | os.PathLike[str]) -> None:
    _once_closed(os.replace, source, target)


def remove(path: str | os.PathLike[str]) -> None:
    _once_closed(os.unlink, path)


def _once_closed(action: Callable[..., None], *paths: str | os.PathLike[str]) -> None:
    """Wait a little for other programs to close the files, since until then `action` fails."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            return action(*paths)
        except PermissionError:
            if time.monotonic() > deadline:
                cause = "The file is open in another program, or is protected"
                raise PermissionError(errno.EACCES, cause, os.fspath(paths[-1])) from None
        time.sleep(0.01)


def is_writable_folder(folder: str | os.PathLike[str]) -> bool:
    # os.access does not read a folder's permissions.
    how = _FILE_ADD_FILE, _FILE_SHARE_ALL, None, _OPEN_EXISTING, _FILE_FLAG_BACKUP_SEMANTICS, None
    try:
        kernel32.CloseHandle(kernel32.CreateFile(os.fspath(folder), *how))
    except OSError as error:
        return error.winerror != 5  # ERROR_ACCESS_DENIED
    return True


def forbidden_in(name: str) -> str:
    return "".join(dict.fromkeys(re.findall(r'[<>:"|?*\x00-\x1f]', name)))


def canonical(path: str | os.PathLike[str]) -> str:
    return os.path.normcase(os.path.realpath(path))
