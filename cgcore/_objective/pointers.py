"""Find the address of a compiled function, and check its signature where it can be seen."""

import ctypes
import re
from typing import Any, NamedTuple

from cgcore_c.native import open_capsule

SIGNATURE = "int (ptrdiff_t n, const double *x, double *f, double *g, void *data)"
_INDEX_TYPES = {"ptrdiff_t", "Py_ssize_t", "ssize_t", "size_t", "intptr_t", "npy_intp"} | {
    name
    for kind, names in [
        (ctypes.c_int, ["int", "int32_t"]),
        (ctypes.c_long, ["long", "unsignedlong", "ulong"]),
        (ctypes.c_longlong, ["longlong", "unsignedlonglong", "ulonglong", "int64_t"]),
    ]
    if ctypes.sizeof(kind) == ctypes.sizeof(ctypes.c_ssize_t)
    for name in names
}
# Where long has 32 bits, ctypes knows int by that name alone.
_STATUS_TYPES = {"int", "int32_t", ctypes.c_int.__name__.removeprefix("c_")}
# The ctypes objects that stand for the address that they hold, and not for their own.
_POINTERS = (
    ctypes.c_void_p,
    ctypes.c_char_p,
    ctypes.c_wchar_p,
    ctypes._Pointer,
    ctypes._CFuncPtr,  # type: ignore[attr-defined]
)


class Pointer(NamedTuple):
    """A function's address, and that of the data which came with it (or 0)."""

    function: int
    data: int = 0


def function_pointer(function: Any) -> Pointer:
    """Unwrap a ctypes, cffi, numba, LowLevelCallable or capsule object."""
    if type(function).__name__ == "CFunc" and hasattr(function, "ctypes"):
        function = function.ctypes
    if isinstance(function, tuple) and hasattr(function, "signature"):
        function = tuple.__getitem__(function, 0)  # A LowLevelCallable starts with its capsule.
    if isinstance(function, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        _check_ctypes(function)
        return Pointer(ctypes.cast(function, ctypes.c_void_p).value or 0)
    if _is_cffi(function):
        _check(_ffi().getctype(_ffi().typeof(function)).replace("(*)", "", 1))
        return Pointer(data_address(function))
    if type(function).__name__ == "PyCapsule":
        name, address, context = open_capsule(function)
        if name is not None:
            _check(name)
        return Pointer(address, context)
    raise TypeError(
        "function must be a ctypes or cffi function pointer, a numba cfunc, a LowLevelCallable "
        f"or a capsule, not {type(function).__name__}. A Python function goes straight to minimize."
    )


def data_address(data: Any) -> int:
    """Return the address that an integer, a ctypes object or a cffi pointer stands for."""
    if isinstance(data, int) and not isinstance(data, bool):
        if not 0 <= data < 256 ** ctypes.sizeof(ctypes.c_void_p):
            raise ValueError(f"data is not an address: {data}.")
        return data
    if _is_cffi(data):
        return int(_ffi().cast("uintptr_t", data))
    if isinstance(data, _POINTERS) or type(data).__name__ == "CArgObject":
        return ctypes.cast(data, ctypes.c_void_p).value or 0
    if isinstance(data, ctypes.Array | ctypes.Structure | ctypes._SimpleCData):
        return ctypes.addressof(data)
    raise TypeError(
        "data must be a NumPy array, an address, or a ctypes or cffi object, "
        f"not {type(data).__name__}."
    )


def _is_cffi(value: object) -> bool:
    return type(value).__module__ == "_cffi_backend"


def _ffi() -> Any:
    import cffi

    return cffi.FFI()


def _check_ctypes(function: Any) -> None:
    # A function fresh from a library declares no arguments, and then nothing can be seen.
    arguments = function.argtypes
    shown = "?" if arguments is None else ", ".join(map(_c_name, arguments))
    signature = f"{_c_name(function.restype)} ({shown})"
    if arguments is not None or not signature.startswith("int ("):
        _check(signature)


def _c_name(kind: Any) -> str:
    if kind is None:
        return "void"
    if kind is ctypes.c_int:
        return "int"
    if kind is ctypes.c_void_p:
        return "void *"
    if hasattr(kind, "_dtype_"):  # numpy.ctypeslib.ndpointer
        return "double *" if kind._dtype_ in (None, "float64") else f"{kind._dtype_} *"
    if isinstance(kind, type) and issubclass(kind, ctypes._Pointer):
        return f"{_c_name(kind._type_)} *"
    return str(getattr(kind, "__name__", kind)).removeprefix("c_")


def _check(signature: str) -> None:
    # Qualifiers and the names of arguments say nothing about the call.
    bare = re.sub(r"\b(const|restrict)\b|(?<=\*)\s*\w+(?=\s*[,)])|\s+n(?=\s*,)", "", signature)
    # Cython spells NumPy's types in its own way.
    bare = re.sub(r"\w*(float64_t|npy_float64|npy_double)\b", "double", bare)
    bare = re.sub(r"__pyx_t_5numpy_intp_t\b", "npy_intp", bare)
    match = re.fullmatch(r"(\w+)\((\w+)(?:,(?:double|void)\*){3},\w+\*+\)", re.sub(r"\s", "", bare))
    if not match or match[1] not in _STATUS_TYPES or match[2] not in _INDEX_TYPES:
        raise TypeError(f"function has the signature {signature}, but must be {SIGNATURE}.")
