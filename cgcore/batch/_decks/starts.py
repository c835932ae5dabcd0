"""Starting points from x0, x0_cycle and x0_file."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cgcore.batch._decks.keys import GroupSettings, Patch
from cgcore.batch._errors import InputError, Place
from cgcore.batch._fortran.limits import MAX_DATA_BYTES, MAX_REPEAT, MAX_START_ELEMENTS, Quota
from cgcore.batch._fortran.text import read_text
from cgcore.batch._fortran.vectors import Reals, read_vector, refuse_decimal_commas

START_KEYS = ("x0", "x0_file", "x0_cycle")


@dataclass(frozen=True, eq=False)
class Start:
    """Changes to a problem's own start, small enough to hold for every run of a deck."""

    cycle: tuple[float, ...]
    patches: tuple[tuple[range, Reals], ...]
    size: int | None  # The n that it implies, if it is a whole vector.
    digest: str

    def fill(self, x: NDArray[np.float64]) -> None:
        for first, value in enumerate(self.cycle[: x.size]):
            x[first :: len(self.cycle)] = value
        for target, values in self._sections(x):
            np.copyto(target, values, where=~np.isnan(values))

    def _sections(
        self, x: NDArray[np.float64]
    ) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
        """Yield views of `x` with their values. A smaller n takes the leading elements."""
        for elements, reals in self.patches:
            values = np.repeat(reals.values, reals.repeats)
            if elements.step < 0:
                elements, values = elements[::-1], values[::-1]
            target = x[elements.start : elements.stop : elements.step]
            yield target, values[: target.size]


class StartReader:
    """Makes the starts of one deck, reading what its groups share only once."""

    def __init__(self, directory: Path, items: Quota, notes: list[str]) -> None:
        self.files: set[Path] = set()
        self._directory = directory
        self._items = items
        self._notes = notes
        self._elements = Quota(MAX_START_ELEMENTS, "elements in its starts")
        self._known: dict[tuple[object, ...], tuple[Start, GroupSettings]] = {}

    def read(self, settings: GroupSettings, n: int | None, *, whole: bool) -> Start | None:
        """Return the group's start for its largest `n`; if `whole`, it must set every element."""
        if not any(key in settings for key in START_KEYS):
            return None
        key = (id(settings.get("x0")), id(settings.get("x0_cycle")), settings.get("x0_file"))
        if (*key, n, whole) not in self._known:
            # Holding the settings keeps the ids in the key from being used again.
            self._known[*key, n, whole] = self._make(settings, n, whole), settings
        return self._known[*key, n, whole][0]

    def _make(self, settings: GroupSettings, n: int | None, whole: bool) -> Start:
        cycle = _cycle(settings)
        patches: list[Patch] = list(settings.get("x0", ()))
        self._items.spend(len(cycle) + sum(len(patch.items) for patch in patches), settings.place)
        for patch in patches:
            # A section's count says nothing of n; its own bounds have been checked.
            count = patch.reals.size if patch.partial and n is not None else n
            refuse_decimal_commas(patch.items, count, patch.place.file)
        if "x0_file" in settings:
            patches.insert(0, self._read_file(settings, n))
        self._elements.spend(sum(len(patch.elements) for patch in patches), settings.place)
        extent = _checked_extent(patches, n)
        implies_n = not cycle and (whole or any(not patch.partial for patch in patches))
        if implies_n:
            size = n or extent
            self._elements.spend(min(size, MAX_REPEAT), settings.place)
            _check_complete(patches, size, extent)
        return _start(cycle, patches, extent if implies_n else None)

    def _read_file(self, settings: GroupSettings, n: int | None) -> Patch:
        path, place = self._directory / settings.get("x0_file"), settings.where("x0_file")
        self.files.add(path)
        try:
            reals = read_vector(read_text(path, MAX_DATA_BYTES), n, self._notes)
        except InputError as error:
            if error.line is None:
                raise place.error(f"x0_file {error}") from None
            raise
        partial = bool(np.isnan(reals.values).any()) or reals.size < (n or 0)
        return Patch(range(reals.size), reals, partial, (), place)


def _cycle(settings: GroupSettings) -> tuple[float, ...]:
    entries = settings.entries("x0_cycle")
    if entries and max(settings.get("x0_cycle")) >= len(entries):
        raise settings.where("x0_cycle").error("x0_cycle has an element with no value.")
    for value, place in entries:
        if not math.isfinite(value):
            raise place.error(f"x0_cycle must be finite, not {value}.")
    return tuple(entry.value for entry in entries)


def _checked_extent(patches: list[Patch], n: int | None) -> int:
    extent = 0
    for patch in patches:
        last = max(patch.elements[0], patch.elements[-1]) + 1 if patch.elements else 0
        if last > min(n or MAX_REPEAT, MAX_REPEAT):
            bound = f"n is {n}" if n and n <= MAX_REPEAT else f"the limit is {MAX_REPEAT:,}"
            raise patch.place.error(f"Too many values: x0 reaches element {last}, but {bound}.")
        extent = max(extent, last)
    return extent


def _check_complete(patches: list[Patch], n: int, extent: int) -> None:
    if any(not patch.partial and len(patch.elements) == n for patch in patches):
        return
    given = np.zeros(extent + 1, dtype=bool)
    for elements, (values, repeats), *_ in patches:
        section = given[elements.start :: elements.step][: len(elements)]
        section |= np.repeat(~np.isnan(values), repeats)
    missing = int(np.argmin(given))
    if missing < n:
        place: Place = patches[-1].place
        raise place.error(
            f"The start has no value for element {missing + 1} of {n}. "
            f"Write x0={n}*1.0 to repeat a value, or x0_cycle=-1.2, 1.0 to repeat a pattern."
        )


def _start(cycle: tuple[float, ...], patches: list[Patch], size: int | None) -> Start:
    digest = hashlib.sha256(repr(cycle).encode())
    for elements, (values, repeats), *_ in patches:
        digest.update(f"{elements.start},{elements.step},{values.size}".encode())
        digest.update(values.astype("<f8", copy=False).data)
        digest.update(repeats.astype("<i8", copy=False).data)
    sections = tuple((patch.elements, patch.reals) for patch in patches)
    return Start(cycle, sections, size, digest.hexdigest())
