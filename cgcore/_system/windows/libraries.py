"""Loading DLLs, and looking into them."""

import ctypes
import mmap
import os
import re
import sys
from typing import Any

from cgcore._system.windows import kernel32

assert sys.platform == "win32"

SYMBOL_LISTER = "objdump -p"
FORTRAN_MAY_CAPITALISE = True  # Intel's does.

_LOAD_WITH_ALTERED_SEARCH_PATH = 0x8
_PAGE_EXECUTE_ANY = 0xF0
_MAX_PATH = 2**15
_ACCESS_VIOLATION = 0xC0000005
_FORTRAN_RUNTIME = re.compile(rb"libgfortran|_gfortran_st_write|libifcore")


class _Region(ctypes.Structure):
    _fields_ = (  # MEMORY_BASIC_INFORMATION
        ("start", ctypes.c_void_p),
        ("module", ctypes.c_void_p),
        ("first_protection", ctypes.c_uint32),
        ("size", ctypes.c_size_t),
        ("state", ctypes.c_uint32),
        ("protection", ctypes.c_uint32),
        ("type", ctypes.c_uint32),
    )


def load(path: str) -> ctypes.CDLL:
    is_absolute = os.path.isabs(path)
    try:
        return ctypes.CDLL(path)
    except FileNotFoundError:
        pass
    try:  # Python does not search PATH, which is where compilers keep their run-time libraries.
        return ctypes.CDLL(path, winmode=_LOAD_WITH_ALTERED_SEARCH_PATH if is_absolute else 0)
    except FileNotFoundError:
        missing = "A DLL that it needs" if is_absolute else "It, or a DLL that it needs,"
        raise OSError(f"{missing} is neither in its folder nor on PATH.") from None


def file_of(symbol: Any) -> str:
    return _path_of(_region_of(symbol).module)


def is_routine_of(library: ctypes.CDLL, symbol: Any) -> bool:
    region = _region_of(symbol)  # An export may be forwarded to another DLL.
    return region.module == library._handle and bool(region.protection & _PAGE_EXECUTE_ANY)


def uses_fortran_runtime(library: ctypes.CDLL) -> bool:
    # A look-up does not search the dependencies, but the file names them.
    with (
        open(_path_of(library._handle), "rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as image,
    ):
        return _FORTRAN_RUNTIME.search(image) is not None


def call(routine: Any, *arguments: Any) -> None:
    try:
        routine(*arguments)
    except OSError as error:  # ctypes catches a crash here, but the process is not fit to go on.
        os._exit(ctypes.c_int(error.winerror or _ACCESS_VIOLATION).value)


def run_path_flags(folder: str) -> list[str]:
    return []  # A program finds a DLL beside itself or on PATH.


def _region_of(symbol: Any) -> _Region:
    region = _Region()
    kernel32.VirtualQuery(symbol, ctypes.byref(region), ctypes.sizeof(region))
    return region


def _path_of(module: int) -> str:
    path = ctypes.create_unicode_buffer(_MAX_PATH)
    kernel32.GetModuleFileName(module, path, _MAX_PATH)
    return str(path.value)
