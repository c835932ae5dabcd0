"""Starts and bounds, from the keys that give a vector in full, in part or by a file."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cgcore.batch._decks.keys import GroupSettings, Patch
from cgcore.batch._errors import InputError
from cgcore.batch._fortran.limits import MAX_DATA_BYTES, MAX_REPEAT, MAX_VECTOR_ELEMENTS, Quota
from cgcore.batch._fortran.list_directed import Reals, read_vector, refuse_decimal_commas
from cgcore.batch._fortran.text import read_text


@dataclass(frozen=True, eq=False)
class PatchedVector:
    """A pattern and some sections to write over a vector, small enough to hold for every run."""

    cycle: tuple[float, ...]
    patches: tuple[tuple[range, Reals], ...]
    size: int | None  # The n that it implies, if it is a whole vector.
    digest: str

    @property
    def extent(self) -> int:
        """The elements up to the last that a section sets."""
        return max((_extent(elements) for elements, _ in self.patches), default=0)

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


class VectorReader:
    """Makes the vectors of one deck, reading what its groups share only once."""

    def __init__(self, directory: Path, items: Quota, notes: list[str]) -> None:
        self.files: set[Path] = set()
        self._directory = directory
        self._items = items
        self._notes = notes
        self._elements = Quota(MAX_VECTOR_ELEMENTS, "elements in its starts and bounds")
        self._known: dict[tuple[object, ...], tuple[PatchedVector, GroupSettings]] = {}

    def read(
        self, name: str, settings: GroupSettings, n: int | None, *, whole: bool = False
    ) -> PatchedVector | None:
        """Return x0, lower or upper for the group's largest `n`, or None if it is not given.

        If `whole`, it must set every element.
        """
        listed, cycle, file = (settings.get(name + ending) for ending in ("", "_cycle", "_file"))
        if listed is None and cycle is None and file is None:
            return None
        key = name, id(listed), id(cycle), file, n, whole
        if key not in self._known:
            # Holding the settings keeps the ids in the key from being used again.
            self._known[key] = self._make(name, settings, n, whole), settings
        return self._known[key][0]

    def _make(
        self, name: str, settings: GroupSettings, n: int | None, whole: bool
    ) -> PatchedVector:
        cycle = _cycle(settings) if name == "x0" else ()
        patches: list[Patch] = list(settings.get(name, ()))
        self._items.spend(len(cycle) + sum(len(patch.items) for patch in patches), settings.place)
        for patch in patches:
            # A section's count says nothing of n; its own bounds have been checked.
            count = patch.reals.size if patch.partial and n is not None else n
            refuse_decimal_commas(patch.items, count, patch.place.file)
        patches = [self._without_padding(name, patch, n) for patch in patches]
        if f"{name}_file" in settings:
            patches.insert(0, self._read_file(name, settings, n))
        if name != "x0":
            cycle, patches = _one_for_all(patches)
        self._elements.spend(sum(len(patch.elements) for patch in patches), settings.place)
        extent = _checked_extent(name, patches, n)
        implies_n = not cycle and (whole or any(not patch.partial for patch in patches))
        if implies_n:
            size = n or extent
            self._elements.spend(min(size, MAX_REPEAT), settings.place)
            _check_complete(name, patches, size, extent)
        return _vector(cycle, patches, extent if implies_n else None)

    def _without_padding(self, name: str, patch: Patch, n: int | None) -> Patch:
        """A program writes the whole of its array, whose elements beyond n are still zero."""
        values, repeats = patch.reals
        if n is None or patch.partial or len(patch.elements) <= n:
            return patch
        last = int(np.searchsorted(np.cumsum(repeats), n))
        kept = np.append(repeats[:last], n - repeats[:last].sum())
        if values[last + (kept[-1] == repeats[last]) :].any():
            return patch
        self._notes.append(patch.place.describe(f"The zeros of {name} beyond n = {n} are ignored."))
        return patch._replace(elements=range(n), reals=Reals(values[: last + 1], kept))

    def _read_file(self, name: str, settings: GroupSettings, n: int | None) -> Patch:
        key = f"{name}_file"
        path, place = self._directory / settings.get(key), settings.where(key)
        self.files.add(path)
        try:
            reals = read_vector(read_text(path, MAX_DATA_BYTES), n, self._notes, bound=name != "x0")
        except InputError as error:
            if error.line is None:
                raise place.error(f"{key} {error}") from None
            raise
        is_short = reals.size < (n or 0) and (name == "x0" or reals.size > 1)
        return Patch(
            range(reals.size), reals, bool(np.isnan(reals.values).any()) or is_short, (), place
        )


def _cycle(settings: GroupSettings) -> tuple[float, ...]:
    entries = settings.entries("x0_cycle")
    if entries and max(settings.get("x0_cycle")) >= len(entries):
        raise settings.where("x0_cycle").error("x0_cycle has an element with no value.")
    for value, place in entries:
        if not math.isfinite(value):
            raise place.error(f"x0_cycle must be finite, not {value}.")
    return tuple(entry.value for entry in entries)


def _one_for_all(patches: list[Patch]) -> tuple[tuple[float, ...], list[Patch]]:
    """A bound of one number holds for every variable, and later assignments amend it."""
    for i in reversed(range(len(patches))):
        if not patches[i].partial and len(patches[i].elements) == 1:
            return (float(patches[i].reals.values[0]),), patches[i + 1 :]
    return (), patches


def _extent(elements: range) -> int:
    return max(elements[0], elements[-1]) + 1 if elements else 0


def _checked_extent(name: str, patches: list[Patch], n: int | None) -> int:
    for patch in patches:
        if (last := _extent(patch.elements)) > min(n or MAX_REPEAT, MAX_REPEAT):
            bound = f"n is {n}" if n and n <= MAX_REPEAT else f"the limit is {MAX_REPEAT:,}"
            raise patch.place.error(f"Too many values: {name} reaches element {last}, but {bound}.")
    return max((_extent(patch.elements) for patch in patches), default=0)


def _check_complete(name: str, patches: list[Patch], n: int, extent: int) -> None:
    if any(not patch.partial and len(patch.elements) == n for patch in patches):
        return
    given = np.zeros(extent + 1, dtype=bool)
    for elements, (values, repeats), *_ in patches:
        section = given[elements.start :: elements.step][: len(elements)]
        section |= np.repeat(~np.isnan(values), repeats)
    if (missing := int(np.argmin(given))) < n:
        if name == "x0":
            cure = f"x0={n}*1.0 to repeat a value, or x0_cycle=-1.2, 1.0 to repeat a pattern"
        else:
            cure = f"one number for all, Inf for no bound, or {name}(1:2)=0, 1 for only some"
        what = "The start" if name == "x0" else name
        raise patches[-1].place.error(
            f"{what} has no value for element {missing + 1} of {n}. Write {cure}."
        )


def _vector(cycle: tuple[float, ...], patches: list[Patch], size: int | None) -> PatchedVector:
    digest = hashlib.sha256(repr(cycle).encode())
    for elements, (values, repeats), *_ in patches:
        digest.update(f"{elements.start},{elements.step},{values.size}".encode())
        digest.update(values.astype("<f8", copy=False).data)
        digest.update(repeats.astype("<i8", copy=False).data)
    sections = tuple((patch.elements, patch.reals) for patch in patches)
    return PatchedVector(cycle, sections, size, digest.hexdigest())
