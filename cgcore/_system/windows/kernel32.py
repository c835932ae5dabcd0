"""The functions of the Windows API that this package calls."""

import ctypes
import sys
from ctypes import c_size_t
from ctypes.wintypes import BOOL, DWORD, HANDLE, LPCWSTR, LPVOID, UINT
from typing import Any

assert sys.platform == "win32"

_LIBRARY = ctypes.WinDLL("kernel32", use_last_error=True)  # Our own, so its types are too.


def _declare(name: str, result: Any, *arguments: Any, failure: int | None = 0) -> Any:
    """Return a function that raises OSError where it would return `failure`."""

    def check(value: Any, *_: object) -> Any:
        if (value or 0) == failure:
            raise ctypes.WinError(ctypes.get_last_error())
        return value

    function = _LIBRARY[name]
    function.restype, function.argtypes, function.errcheck = result, arguments, check
    return function


_NO_HANDLE, _NO_INDEX = HANDLE(-1).value, DWORD(-1).value

AssignProcessToJobObject = _declare("AssignProcessToJobObject", BOOL, HANDLE, HANDLE)
CloseHandle = _declare("CloseHandle", BOOL, HANDLE)
CreateEvent = _declare("CreateEventW", HANDLE, LPVOID, BOOL, BOOL, LPCWSTR)
CreateFile = _declare(
    "CreateFileW", HANDLE, LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE, failure=_NO_HANDLE
)
CreateJobObject = _declare("CreateJobObjectW", HANDLE, LPVOID, LPCWSTR)
FlsAlloc = _declare("FlsAlloc", DWORD, LPVOID, failure=_NO_INDEX)
FlsSetValue = _declare("FlsSetValue", BOOL, DWORD, LPVOID)
GetModuleFileName = _declare("GetModuleFileNameW", DWORD, HANDLE, LPVOID, DWORD)
GlobalMemoryStatusEx = _declare("GlobalMemoryStatusEx", BOOL, LPVOID)
LockFile = _declare("LockFile", BOOL, HANDLE, DWORD, DWORD, DWORD, DWORD)
SetErrorMode = _declare("SetErrorMode", UINT, UINT, failure=None)
SetEvent = _declare("SetEvent", BOOL, HANDLE)
SetInformationJobObject = _declare("SetInformationJobObject", BOOL, HANDLE, UINT, LPVOID, DWORD)
VirtualQuery = _declare("VirtualQuery", c_size_t, LPVOID, LPVOID, c_size_t)
WaitForSingleObject = _declare("WaitForSingleObject", DWORD, HANDLE, DWORD, failure=_NO_INDEX)
