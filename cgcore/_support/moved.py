"""The one table of names that stored pickles use and that have since moved."""

import importlib
import sys
import types

# The former module, its present place, and the names that pickles take from it.
MOVED = {
    "_checks": ("_options.checks", "OptionTypeError"),
    "batch._checks": ("batch._running.early_checks", "check_deck"),
    "batch._contest": ("batch._reports.comparison", "Case"),
    "batch._deck": ("batch._decks.deck", "Deck read_deck"),
    "batch._objectives": (
        "batch._decks.objectives",
        "BuiltIn LibraryRoutine PythonFunction SourceFile",
    ),
    "batch._profile": ("batch._reports.profile", "Profile performance_profile"),
    "batch._results": ("batch._reports.result_file", "read_results"),
    "batch._run": ("batch._decks.run", "Run"),
    "batch._runner": ("batch._running.dispatch", "run_deck"),
    "batch._starts": ("batch._decks.vectors", "Start"),
    "batch._table": ("batch._reports.table", "format_table"),
    "batch._vectors": ("batch._fortran.list_directed", "Reals"),
}
_RENAMED = {"Start": "PatchedVector"}


class _FormerModule(types.ModuleType):
    """Stands in for a module, and imports nothing until a pickle asks for one of its names."""

    def __getattr__(self, name: str) -> object:
        module, names = MOVED[self.__name__.removeprefix("cgcore.")]
        if name not in names.split():
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"cgcore.{module}"), _RENAMED.get(name, name))


def register() -> None:
    for module in MOVED:
        sys.modules[f"cgcore.{module}"] = _FormerModule(f"cgcore.{module}")
