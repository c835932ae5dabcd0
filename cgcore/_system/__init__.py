"""All of the Python that depends on the operating system. Nothing else asks which it is on.

`posix` (Linux and macOS) and `windows` hold the same modules with the same names in them, and
``from cgcore._system import files`` imports the right one. `posix` documents the interface.

console     the signal to terminate, the output's encoding, broken pipes, quoting for a shell
files       locks, replacing files, and which names are valid or mean the same file
libraries   loading shared libraries, and what their symbols are
machine     memory, stacks, and the size of a process pool
processes   child processes that can be asked to stop, and that end with their parent
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["console", "files", "libraries", "machine", "processes"]

if TYPE_CHECKING:
    if sys.platform == "win32":
        from cgcore._system.windows import console, files, libraries, machine, processes
    else:
        from cgcore._system.posix import console, files, libraries, machine, processes


def __getattr__(name: str) -> ModuleType:
    """Import a module at its first use, so that a solve does not pay for a batch's."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    family = "windows" if sys.platform == "win32" else "posix"
    return importlib.import_module(f"{__name__}.{family}.{name}")
