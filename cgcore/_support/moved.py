"""The one table of names that stored pickles use and that have since moved."""

import importlib
import sys
import types

MOVED = {
    "_checks": {"OptionTypeError": "_options.checks.OptionTypeError"},
}


class _FormerModule(types.ModuleType):
    """Stands in for a module, and imports nothing until a pickle asks for one of its names."""

    def __getattr__(self, name: str) -> object:
        homes = MOVED[self.__name__.removeprefix("cgcore.")]
        if name not in homes:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module, _, new_name = homes[name].rpartition(".")
        return getattr(importlib.import_module(f"cgcore.{module}"), new_name)


def register() -> None:
    for module in MOVED:
        sys.modules[f"cgcore.{module}"] = _FormerModule(f"cgcore.{module}")
