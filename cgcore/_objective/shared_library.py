"""Finding a routine in a shared library."""

import ctypes
import mmap
import os
import re
from typing import Any

from cgcore._system import libraries

# A source's name in a symbol table, ELF's or COFF's. GCC adds crtstuff.c to every library.
_SOURCE = re.compile(
    rb"(?:\0|g\x01)(?!crtstuff)[\w./-]{2,}\.(c|cc|cpp|f|for|f77|f90|f95|f03|f08)(?=\0)", re.I
)
_C_SUFFIXES = {b"c", b"cc", b"cpp"}


def load(path: str) -> ctypes.CDLL:
    # The loader does not look in the working directory for a bare name, but people do.
    exists = os.path.exists(path)
    if not exists and (os.path.dirname(path) or not path):
        raise FileNotFoundError(f"The library {path!r} does not exist.")
    try:
        return libraries.load(os.path.abspath(path) if exists else path)
    except OSError as error:
        is_source = path.lower().endswith((".c", ".cpp", ".f", ".f90"))
        hint = ". Compile the source first, with -shared -fPIC." if is_source else ""
        raise OSError(f"The library {path!r} cannot be loaded: {error}{hint}") from None


def find_routine(library: ctypes.CDLL, name: str) -> Any:
    capitals = [name.upper()] if libraries.FORTRAN_MAY_CAPITALISE else []
    spellings = dict.fromkeys([name, name.lower(), name + "_", name.lower() + "_", *capitals])
    for spelling in spellings:
        routine = _look_up(library, spelling)
        if routine is not None and libraries.is_routine_of(library, routine):
            return routine
    raise ValueError(
        f"The library {library._name!r} has no symbol {name!r} that is a routine (tried "
        f"{', '.join(spellings)}). List its symbols with {libraries.SYMBOL_LISTER!r}; a routine "
        "in a Fortran module needs bind(C)."
    )


def looks_like_fortran(library: ctypes.CDLL, routine: Any, asked: str) -> bool:
    """Recognise a routine that would crash on a C call, which passes n by value."""
    name = routine.__name__
    if libraries.FORTRAN_MAY_CAPITALISE and name.isupper():
        return name != asked or name == "EVALFG" or libraries.uses_fortran_runtime(library)
    if not name.endswith("_"):
        return False
    if name == "evalfg_" or libraries.uses_fortran_runtime(library):
        return True
    # A routine without I/O needs no run-time library, but its symbol table names its source.
    suffixes = _source_suffixes(routine)
    return bool(suffixes - _C_SUFFIXES) or not (suffixes or asked.endswith("_"))


def _source_suffixes(routine: Any) -> set[bytes]:
    try:
        with (
            open(libraries.file_of(routine), "rb") as file,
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
