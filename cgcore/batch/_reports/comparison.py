"""Which solver ran which case, from rows that may repeat, overlap or leave gaps."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cgcore.batch._errors import Place
from cgcore.batch._reports.result_file import read_rows
from cgcore.batch._rows import Key, Row, describe_run, printable

Source = str | os.PathLike[str] | Row

_IN_MEMORY = "<rows>"
_REPEAT = re.compile(r"(.*) #([1-9][0-9]{0,8})", re.DOTALL)


class Case(NamedTuple):
    problem: str
    n: int
    repeat: int

    def __str__(self) -> str:
        return f"{printable(self.problem)}, n = {self.n}" + (
            f", #{self.repeat}" if self.repeat > 1 else ""
        )


class SourcedRow(NamedTuple):
    row: Row
    place: Place


@dataclass
class Comparison:
    """Cases and solvers are in the order of their first rows."""

    cases: dict[Case, dict[str, SourcedRow]] = field(default_factory=dict)
    solvers: dict[str, None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def gather(sources: Source | Iterable[Source], by_file: bool) -> Comparison:
    comparison, duplicates, repeats = Comparison(), 0, 0
    for name, rows in _read(sources, comparison.notes).items():
        if not rows:
            comparison.notes.append(f"{name} has no rows.")
        for case, row in _with_cases(rows):
            solver = f"{row.solver} [{name}]" if by_file else row.solver
            comparison.solvers[solver] = None
            entries, entry = comparison.cases.setdefault(case, {}), SourcedRow(row, Place(name))
            if solver in entries:
                entry = _merge(entries[solver], entry)
                duplicates += 1
            entries[solver] = entry
            repeats += case.repeat > 1
    if duplicates:
        comparison.notes.append(
            f"Rows that repeat an earlier one: {duplicates}. Each run counts once, with its least "
            "time. To compare files with each other, use --by-file."
        )
    if repeats:
        comparison.notes.append("Runs labelled #2, #3 and so on count as further cases.")
    return comparison


def _read(sources: Source | Iterable[Source], notes: list[str]) -> dict[str, list[Row]]:
    files: dict[str, list[Row]] = {}
    for source in [sources] if isinstance(sources, str | os.PathLike | Row) else sources:
        if isinstance(source, Row):
            files.setdefault(_IN_MEMORY, []).append(source)
        elif isinstance(source, str | os.PathLike):
            files[os.fspath(source)] = read_rows(source, notes)
        else:
            raise TypeError(f"results must hold rows or paths, not {type(source).__name__}.")
    return files


def _with_cases(rows: list[Row]) -> Iterator[tuple[Case, Row]]:
    """A deck calls a second start 'fr #2'. That is another case, and not another solver."""
    keys: set[Key] = {row.key for row in rows}
    for row in rows:
        match = _REPEAT.fullmatch(row.label)
        if match and match[2] != "1" and (row.problem, row.n, row.method, match[1]) in keys:
            yield Case(row.problem, row.n, int(match[2])), replace(row, label=match[1])
        else:
            yield Case(row.problem, row.n, 1), row


def _merge(first: SourcedRow, second: SourcedRow) -> SourcedRow:
    # Not f and gnorm, which a spreadsheet may have rounded.
    outcomes = {(row.status, row.nit, row.nfev) for row in (first.row, second.row)}
    if len(outcomes) == 1:
        return first if first.row.seconds <= second.row.seconds else second
    if first.place == second.place:
        cure = "twice, with different results. Delete one row, or give it another label"
    else:
        cure = f"also in {first.place.file}, with another result. To compare them, use --by-file"
    raise second.place.error(f"The run {describe_run(second.row.key)} is {cure}.")
