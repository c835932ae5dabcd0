"""From a deck's text to its runs, with every check that needs none of the user's code."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cgcore.batch._decks.advice import KEY_ADVICE, WITHOUT_EFFECT
from cgcore.batch._decks.constraints import DeckConstraints
from cgcore.batch._decks.keys import KEYS, GroupSettings
from cgcore.batch._decks.objectives import BuiltIn
from cgcore.batch._decks.outputs import OutputPaths
from cgcore.batch._decks.run import Run
from cgcore.batch._decks.series import Series, SeriesReader, size_place
from cgcore.batch._decks.variants import Variant, assign_labels, check_variant, read_variants
from cgcore.batch._errors import Place
from cgcore.batch._fortran.limits import MAX_DECK_BYTES, MAX_LIST_ITEMS, MAX_RUNS, Quota
from cgcore.batch._fortran.namelist import ForeignGroup, Group, read_groups
from cgcore.batch._fortran.text import Text, read_stream, read_text
from cgcore.batch._rows import Key
from cgcore.problems import Problem


@dataclass(frozen=True, eq=False)
class Deck:
    """A deck that has been read and found valid.

    Attributes
    ----------
    name : str
        The file's name, as messages give it.
    runs : tuple of Run
        Group by group; within one, by problem, then size, then method.
    notes : tuple of str
        Warnings about input that is valid but may not be what was meant.
    """

    name: str
    runs: tuple[Run, ...]
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Deck {self.name!r} of {len(self.runs)} runs>"


class _RunGroup(NamedTuple):
    settings: GroupSettings
    series: list[Series]
    variants: list[Variant]
    run_count: int
    constraints: dict[int, DeckConstraints | None]  # For each n.


def read_deck(source: str | os.PathLike[str] | BinaryIO) -> Deck:
    """Read and check a deck. This runs none of the code that it names.

    Parameters
    ----------
    source : path or binary stream
        Paths in the deck are relative to its folder; for a stream, to the working directory.

    Returns
    -------
    Deck

    Raises
    ------
    InputError
        With the file, the line and the cause.
    """
    if isinstance(source, str | os.PathLike):
        path = Path(source).absolute()
        text = read_text(source, MAX_DECK_BYTES)
        # A pipe, as from a shell's <(...) or /dev/stdin, has no folder of its own.
        piped = not path.is_file() or path.parent in (Path("/dev"), Path("/dev/fd"))
        return _read(text, Path.cwd() if piped else path.parent, [path])
    name = str(getattr(source, "name", "<deck>"))
    return _read(read_stream(source, name, MAX_DECK_BYTES), Path.cwd(), [])


def _read(text: Text, directory: Path, inputs: list[Path]) -> Deck:
    notes: list[str] = []
    items = Quota(MAX_LIST_ITEMS, "values in its lists")
    total = Quota(MAX_RUNS, "runs")
    reader = SeriesReader(directory, items, notes)
    settings = defaults = GroupSettings(Place(text.name))
    groups, foreign = [], []
    for parsed in read_groups(text, ("run", "defaults"), KEYS, KEY_ADVICE):
        if isinstance(parsed, ForeignGroup):
            cause = f"Skipped the group &{parsed.name}, since only &run and &defaults are read."
            notes.append(parsed.place.describe(cause))
            foreign.extend([parsed.name, *parsed.body.split()])
            continue
        if text.guessed:
            notes.extend(_guessed_strings(parsed))
        settings = defaults.updated(parsed, items)
        notes.extend(_idle_keys(settings))
        if parsed.name == "defaults":
            defaults = settings
        else:
            groups.append(_run_group(settings, reader, total))
    if not groups:
        raise Place(text.name, 1).error("The deck has no &run group, as in &run problem='mgh' /")
    if settings is defaults:
        notes.append(settings.place.describe("&defaults has no effect after the last &run."))

    for group in groups:
        _check(group)
    assign_labels(variant for group in groups for variant in group.variants)
    checkpoints: Counter[str] = Counter()
    for group in groups:
        checkpoints[group.settings.get("checkpoint", "")] += group.run_count
    paths = OutputPaths(directory, [*inputs, *reader.files], checkpoints)
    seen: Counter[Key] = Counter()
    digest = hashlib.sha256(" ".join(foreign).encode()).hexdigest() if foreign else ""
    runs = tuple(run for group in groups for run in _runs(group, paths, seen, digest))
    return Deck(text.name, runs, tuple(dict.fromkeys(notes)))


def _guessed_strings(group: Group) -> Iterator[str]:
    for key, _, values, place in group.assignments:
        for value in values:
            if value.quoted and value.text and not value.text.isascii():
                yield place.describe(
                    f"The deck is not UTF-8, so {key} was read as Windows-1252: {value.text!r}."
                )


def _idle_keys(settings: GroupSettings) -> Iterator[str]:
    for key, place in settings.own.items():
        if key == "history" and "checkpoint" in settings:
            continue
        if key in WITHOUT_EFFECT and settings.get(key):
            yield place.describe(WITHOUT_EFFECT[key])
        elif key == "iprint" and any(i and each.value for i, each in settings.get(key).items()):
            yield place.describe("Only iprint(1) has an effect; no vectors are printed.")
        elif key == "checkpoint" and "{" in settings.get(key, ""):
            yield place.describe("Fields such as {label} are filled in only in x_file.")


def _run_group(settings: GroupSettings, reader: SeriesReader, total: Quota) -> _RunGroup:
    variants = read_variants(settings)
    series, count = [], 0
    for each in reader.read(settings):
        runs = len(each.sizes) * len(variants)
        total.spend(runs, settings.place)
        series.append(each)
        count += runs
    constraints = {n: reader.constraints(settings, n) for each in series for n in each.sizes}
    return _RunGroup(settings, series, variants, count, constraints)


def _check(group: _RunGroup) -> None:
    settings = group.settings
    for series in group.series:
        for n in dict.fromkeys(series.sizes):
            problem = _built_in(series, n, settings)
            if any(series.bounds) and (
                cause := series.bounds.describe_crossing(n, problem and problem.bounds)
            ):
                keys = (key for key in settings.own if key.startswith(("lower", "upper")))
                raise settings.where(next(keys, "lower")).error(cause)
    for n in dict.fromkeys(n for series in group.series for n in series.sizes):
        for variant in dict.fromkeys(group.variants):
            check_variant(variant, n, settings)


def _built_in(series: Series, n: int, settings: GroupSettings) -> Problem | None:
    try:
        return series.objective.load(n) if isinstance(series.objective, BuiltIn) else None
    except ValueError as error:
        place = settings.where("m") if str(error).startswith("m ") else size_place(settings)
        raise place.error(str(error)) from None


def _runs(
    group: _RunGroup, paths: OutputPaths, seen: Counter[Key], foreign_groups: str
) -> Iterator[Run]:
    get, where = group.settings.get, group.settings.where
    x_file, checkpoint, iprint = get("x_file"), get("checkpoint"), get("iprint", {}).get(0)
    for name, objective, sizes, start, bounds, place in group.series:
        for n in sizes:
            for variant in group.variants:
                key = _unique((name, n, variant.method, variant.label or ""), seen)
                yield Run(
                    *key,
                    variant.options,
                    x_file and paths.solution(x_file, key, where("x_file")),
                    checkpoint and paths.checkpoint(checkpoint, key, where("checkpoint")),
                    objective,
                    start,
                    place,
                    bounds,
                    iprint.value if iprint else 0,
                    get("check_gradient", False),
                    foreign_groups if objective.is_user_code else "",
                    group.constraints[n],
                )


def _unique(key: Key, seen: Counter[Key]) -> Key:
    """Number the repeats of a run, such as those from another start, as 'fr #2'."""
    while seen[key]:
        seen[key] += 1
        key = (*key[:3], f"{key[3]} #{seen[key]}")
    seen[key] = 1
    return key
