"""Loading shared libraries, and looking into them."""

import ctypes
import os
import sys
from typing import Any

assert sys.platform != "win32"

SYMBOL_LISTER = "nm -gU" if sys.platform == "darwin" else "nm -D"
FORTRAN_MAY_CAPITALISE = False  # Whether a compiler exports FG where gfortran exports fg_.

_WITH_SYMBOL = 1  # RTLD_DL_SYMENT
_VARIABLES = (1, 5, 6)  # The types of ELF symbols that are not code: OBJECT, COMMON and TLS.


class _Origin(ctypes.Structure):
    _fields_ = (  # Dl_info
        ("file", ctypes.c_char_p),
        ("base", ctypes.c_void_p),
        ("symbol", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
    )


def load(path: str) -> ctypes.CDLL:
    """Load the library at an absolute path, or search for one with a bare name."""
    return ctypes.CDLL(path)


def file_of(symbol: Any) -> str:
    """Return the path of the library that holds `symbol`, or "" if none does."""
    return os.fsdecode(_origin_of(symbol).file or b"")


def is_routine_of(library: ctypes.CDLL, symbol: Any) -> bool:
    """Tell whether `symbol` is code, and is the library's own."""
    # A look-up also searches the dependencies, where a Fortran routine called GAMMA or ERROR
    # would be mistaken for the C library's.
    if not (path := file_of(symbol)):
        return False
    try:
        is_own = ctypes.CDLL(path, os.RTLD_NOLOAD)._handle == library._handle
    except OSError:
        return False
    return is_own and not _is_variable(symbol)


def uses_fortran_runtime(library: ctypes.CDLL) -> bool:
    return hasattr(library, "_gfortran_st_write")


def call(routine: Any, *arguments: Any) -> None:
    """Call a routine. If it crashes, so does the process."""
    routine(*arguments)


def run_path_flags(folder: str) -> list[str]:
    """Return the linker's flags that let a program find its libraries in `folder`."""
    if "," in folder:  # At which -Wl would split it.
        return ["-Xlinker", "-rpath", "-Xlinker", folder]
    return [f"-Wl,-rpath,{folder}"]


def _origin_of(symbol: Any) -> _Origin:
    origin = _Origin()
    return origin if ctypes.CDLL(None).dladdr(symbol, ctypes.byref(origin)) else _Origin()


def _is_variable(symbol: Any) -> bool:
    """Recognise a COMMON block or a global, where the C library can tell."""
    system = ctypes.CDLL(None)
    if hasattr(system, "getsegmentdata"):  # macOS
        system.getsegmentdata.restype = ctypes.c_size_t
        header, size = ctypes.c_void_p(_origin_of(symbol).base), ctypes.c_ulong()
        start = system.getsegmentdata(header, b"__DATA", ctypes.byref(size))
        return bool(0 <= ctypes.cast(symbol, ctypes.c_void_p).value - start < size.value)
    if not hasattr(system, "dladdr1") or ctypes.sizeof(ctypes.c_void_p) != 8:
        return False
    entry = ctypes.POINTER(ctypes.c_ubyte)()  # An Elf64_Sym, whose fifth byte holds its type.
    system.dladdr1(symbol, ctypes.byref(_Origin()), ctypes.byref(entry), _WITH_SYMBOL)
    return bool(entry) and entry[4] & 15 in _VARIABLES
