"""What a group solves: each of its problems at each size, with a start."""

import functools
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from cgcore import problems
from cgcore._support.spelling import suggestion
from cgcore.batch._decks.bounds import DeckBounds
from cgcore.batch._decks.constraints import DeckConstraints, read_constraints
from cgcore.batch._decks.keys import RANGE_KEYS, Entry, GroupSettings
from cgcore.batch._decks.objectives import (
    BuiltIn,
    LibraryRoutine,
    Objective,
    PythonFunction,
    SourceFile,
)
from cgcore.batch._decks.vectors import PatchedVector, VectorReader
from cgcore.batch._errors import Place, excerpt
from cgcore.batch._fortran.limits import Quota
from cgcore_c.native import CONVENTIONS

_OWNERS = {
    "m": "problem",
    **dict.fromkeys(["symbol", "convention", "nexp", "setup", "finish"], "library"),
}
_FORTRAN_INTEGER_MAX = 2**31 - 1
_MOST_DIMENSIONS = 15  # Of an array in Fortran 2008.


class Series(NamedTuple):
    """One problem at all its sizes."""

    name: str
    objective: Objective
    sizes: Sequence[int]
    start: PatchedVector | None
    bounds: DeckBounds
    place: Place


class SeriesReader:
    def __init__(self, directory: Path, items: Quota, notes: list[str]) -> None:
        self._directory = directory
        self._vectors = VectorReader(directory, items, notes)
        self._sources: dict[Path, SourceFile] = {}
        self._constraints: dict[tuple[Path, int], DeckConstraints] = {}
        self._notes = notes

    @property
    def files(self) -> set[Path]:
        return {*self._vectors.files, *self._sources, *(path for path, _ in self._constraints)}

    def constraints(self, settings: GroupSettings, n: int) -> DeckConstraints | None:
        if "constraints_file" not in settings:
            return None
        key = self._directory / settings.get("constraints_file"), n
        if key not in self._constraints:
            place = settings.where("constraints_file")
            self._constraints[key] = read_constraints(*key, place, self._notes)
        return self._constraints[key]

    def read(self, settings: GroupSettings) -> Iterator[Series]:
        for key, owner in _OWNERS.items():
            if key in settings.own and owner not in settings:
                raise settings.where(key).error(f"{key} is used only together with {owner}.")
        sizes = _sizes(settings)
        if "problem" in settings:
            expand = functools.cache(lambda entry: list(self._built_in(entry, settings, sizes)))
            for entry in settings.entries("problem"):
                yield from expand(entry)
        elif "library" in settings:
            yield from self._library(settings, sizes)
        elif "objective" in settings:
            yield self._python(settings, sizes)
        else:
            raise settings.place.error("The group needs a problem, a library or an objective.")

    def _built_in(
        self, entry: Entry, settings: GroupSettings, sizes: Sequence[int]
    ) -> Iterator[Series]:
        m = settings.get("m")
        suite = problems.SUITES.get(entry.value.lower())
        # Sizes meant for many problems pass by those that have only one.
        shared_sizes = suite is not None or not settings.own.keys() & {"n", *RANGE_KEYS}
        for description in map(problems.describe, suite) if suite else [_describe(entry)]:
            own = sizes if description.scalable or (sizes and not shared_sizes) else [description.n]
            start = self._vectors.read("x0", settings, _largest(own))
            if not own and start and start.size is None:
                start = self._vectors.read("x0", settings, description.n)
            own = own or [start.size if start and start.size else description.n]
            name = description.id if m is None else f"{description.id}(m={m})"
            yield Series(
                name,
                BuiltIn(description.id, m),
                own,
                start,
                self._bounds(settings, own),
                entry.place,
            )

    def _library(self, settings: GroupSettings, sizes: Sequence[int]) -> Iterator[Series]:
        place = settings.where("library")
        file, symbol = settings.get("library"), settings.get("symbol")
        if symbol is None:
            raise place.error("library needs symbol, the name of the routine to call.")
        convention = _convention(settings)
        source = self._identify(file, place)
        sizes, start = self._own_start(settings, sizes)
        if convention != "c" and (_largest(sizes) or 0) > _FORTRAN_INTEGER_MAX:
            raise size_place(settings).error("n is larger than a Fortran integer can hold.")
        name, bounds = f"{_portable(file)}:{symbol}", self._bounds(settings, sizes)
        numbers = settings.entries("nexp") if convention == "evalfg" else []
        for nexp, where in numbers or [Entry(1, place)]:
            if abs(nexp) > _FORTRAN_INTEGER_MAX:
                raise where.error("nexp is larger than a Fortran integer can hold.")
            routine = LibraryRoutine(
                source, symbol, convention, nexp, *map(settings.get, ("setup", "finish"))
            )
            yield Series(
                f"{name}({nexp})" if numbers else name, routine, sizes, start, bounds, place
            )

    def _python(self, settings: GroupSettings, sizes: Sequence[int]) -> Series:
        place, text = settings.where("objective"), settings.get("objective")
        file, _, name = (part.strip() for part in text.rpartition(":"))
        if not file or not name.isidentifier():
            raise place.error(f"objective must look like 'model.py:fg', not {excerpt(text)}.")
        function = PythonFunction(self._identify(file, place), name)
        sizes, start = self._own_start(settings, sizes)
        return Series(
            f"{_portable(file)}:{name}",
            function,
            sizes,
            start,
            self._bounds(settings, sizes),
            place,
        )

    def _own_start(
        self, settings: GroupSettings, sizes: Sequence[int]
    ) -> tuple[Sequence[int], PatchedVector | None]:
        has_setup = "setup" in settings and "library" in settings  # It may supply the start.
        start = self._vectors.read("x0", settings, _largest(sizes), whole=True)
        if start is None and not has_setup:
            raise settings.place.error("The group needs a start: x0, x0_cycle or x0_file.")
        if sizes:
            return sizes, start
        if start and start.size:
            return [start.size], start
        raise settings.place.error("The group needs n, the number of variables.")

    def _bounds(self, settings: GroupSettings, sizes: Sequence[int]) -> DeckBounds:
        n = _largest(sizes)
        return DeckBounds(*(self._vectors.read(name, settings, n) for name in DeckBounds._fields))

    def _identify(self, file: str, place: Place) -> SourceFile:
        path = self._directory / file
        if path not in self._sources:
            try:
                if path.exists() and not path.is_file():
                    raise place.error(f"{os.fspath(path)!r} is not a regular file.")
                self._sources[path] = SourceFile.read(path)
            except OSError as error:
                raise place.error(
                    f"{os.fspath(path)!r} cannot be read: {error.strerror}. "
                    "Paths are relative to the deck."
                ) from None
        return self._sources[path]


def _portable(path: str) -> str:
    """Spell a path as every system does, so that their result files name a problem alike."""
    return Path(os.path.normpath(path)).as_posix()


def size_place(settings: GroupSettings) -> Place:
    return settings.where(next((key for key in ("n", "n_first") if key in settings), "grid"))


def read_grid(settings: GroupSettings) -> tuple[int, ...] | None:
    """Return the grid in C order. A deck has it in Fortran's, with the fastest index first."""
    entries = settings.entries("grid")
    if len(entries) > _MOST_DIMENSIONS:
        raise settings.where("grid").error("grid has more dimensions than an array can have.")
    for value, place in entries:
        if value < 1:
            raise place.error(f"Each dimension of grid must be at least 1, not {value}.")
    return tuple(entry.value for entry in reversed(entries)) or None


def _describe(entry: Entry) -> problems.Description:
    try:
        return problems.describe(entry.value)
    except ValueError:
        ids = (id for suite in problems.SUITES.values() for id in suite)
        hint = suggestion(entry.value, [*problems.SUITES, *ids])
        raise entry.place.error(
            f"Unknown problem {excerpt(entry.value)}.{hint} 'cgcore list problems' shows them all."
        ) from None


def _convention(settings: GroupSettings) -> str:
    convention: str = settings.get("convention", "c").lower()
    if convention not in CONVENTIONS:
        raise settings.where("convention").error(
            f"convention must be one of {', '.join(CONVENTIONS)}, not {excerpt(convention)}."
            + suggestion(convention, CONVENTIONS)
        )
    if "nexp" in settings.own and convention != "evalfg":
        raise settings.where("nexp").error("nexp is used only with convention='evalfg'.")
    return convention


def _sizes(settings: GroupSettings) -> Sequence[int]:
    given = [Entry(settings.get(k), settings.where(k)) for k in RANGE_KEYS if k in settings]
    for value, place in given or settings.entries("n"):
        if value < 1:
            raise place.error(f"Sizes and their step must be at least 1, not {value}.")
    if not given:
        sizes, grid = [entry.value for entry in settings.entries("n")], read_grid(settings)
        return sizes or ([math.prod(grid)] if grid else [])
    if len(given) < len(RANGE_KEYS):
        missing = " and ".join(key for key in RANGE_KEYS if key not in settings)
        raise given[0].place.error(f"A range of sizes also needs {missing}.")
    first, last, step = (entry.value for entry in given)
    if last < first:
        raise given[1].place.error(f"n_last must be at least n_first, {first}, not {last}.")
    return range(first, last + 1, step)


def _largest(sizes: Sequence[int]) -> int | None:
    return sizes[-1] if isinstance(sizes, range) else max(sizes, default=None)
