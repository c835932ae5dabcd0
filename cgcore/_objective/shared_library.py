"""Finding a routine in a shared library."""

import ctypes
import mmap
import os
import re
from typing import Any

_WITH_SYMBOL = 1  # RTLD_DL_SYMENT
_VARIABLES = (1, 5, 6)  # The types of ELF symbols that are not code: OBJECT, COMMON and TLS.
# GCC adds crtstuff.c to every library.
_SOURCE = re.compile(
    rb"\0(?!crtstuff)[\w./-]{2,}\.(c|cc|cpp|f|for|f77|f90|f95|f03|f08)(?=\0)", re.I
)
_C_SUFFIXES = {b"c", b"cc", b"cpp"}


class _Origin(ctypes.Structure):
    _fields_ = (  # Dl_info
        ("file", ctypes.c_char_p),
        ("base", ctypes.c_void_p),
        ("symbol", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
    )


def load(path: str) -> ctypes.CDLL:
    # The loader does not look in the working directory for a bare name, but people do.
    exists = os.path.exists(path)
    if not exists and (os.path.dirname(path) or not path):
        raise FileNotFoundError(f"The library {path!r} does not exist.")
    try:
        return ctypes.CDLL(os.path.abspath(path) if exists else path)
    except OSError as error:
        raise OSError(f"The library {path!r} cannot be loaded: {error}") from None


def find_routine(library: ctypes.CDLL, name: str) -> Any:
    spellings = list(dict.fromkeys([name, name.lower(), name + "_", name.lower() + "_"]))
    for spelling in spellings:
        routine = _look_up(library, spelling)
        if routine is not None and _is_defined_in(library, routine) and not _is_variable(routine):
            return routine
    raise ValueError(
        f"The library {library._name!r} has no symbol {name!r} that is a routine (tried "
        f"{', '.join(spellings)}). List its symbols with 'nm -D'; a routine in a Fortran module "
        "needs bind(C)."
    )


def looks_like_fortran(library: ctypes.CDLL, routine: Any, asked: str) -> bool:
    """Recognise a routine that would crash on a C call, which passes n by value."""
    name = routine.__name__
    if not name.endswith("_"):
        return False
    if name == "evalfg_" or _look_up(library, "_gfortran_st_write") is not None:
        return True
    # A routine without I/O needs no run-time library, but its symbol table names its source.
    suffixes = _source_suffixes(routine)
    return bool(suffixes - _C_SUFFIXES) or not (suffixes or asked.endswith("_"))


def _source_suffixes(routine: Any) -> set[bytes]:
    origin = _Origin()
    ctypes.CDLL(None).dladdr(routine, ctypes.byref(origin))
    try:
        with (
            open(origin.file, "rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as image,
        ):
            return {suffix.lower() for suffix in _SOURCE.findall(image)}
    except OSError:
        return set()


def _look_up(library: ctypes.CDLL, name: str) -> Any:
    try:
        return library[name]
    except (AttributeError, ValueError):
        return None


def _is_defined_in(library: ctypes.CDLL, routine: Any) -> bool:
    # A look-up also searches the dependencies, where a Fortran routine called GAMMA or ERROR
    # would be mistaken for the C library's.
    origin = _Origin()
    if not ctypes.CDLL(None).dladdr(routine, ctypes.byref(origin)):
        return False
    try:
        return ctypes.CDLL(os.fsdecode(origin.file), os.RTLD_NOLOAD)._handle == library._handle
    except OSError:
        return False


def _is_variable(routine: Any) -> bool:
    """Recognise a COMMON block or a global, where the C library can tell."""
    describe = _look_up(ctypes.CDLL(None), "dladdr1")
    if describe is None or ctypes.sizeof(ctypes.c_void_p) != 8:
        return False
    entry = ctypes.POINTER(ctypes.c_ubyte)()  # An Elf64_Sym, whose fifth byte holds its type.
    describe(routine, ctypes.byref(_Origin()), ctypes.byref(entry), _WITH_SYMBOL)
    return bool(entry) and entry[4] & 15 in _VARIABLES
