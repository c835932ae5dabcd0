"""A result file while a batch writes it."""

import contextlib
import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cgcore._system import files
from cgcore.batch._decks.run import Run
from cgcore.batch._errors import Place
from cgcore.batch._files import check_writable, replace_file
from cgcore.batch._fortran.text import decode
from cgcore.batch._reports.result_file import HEADER, format_row, parse_results
from cgcore.batch._rows import WRITE_ERROR, Key, Row, describe_run, plain_spelling
from cgcore.batch._running.settings_file import (
    describe_change,
    read_settings,
    settings_path,
    write_settings,
)

_WHOLE_ROW = re.compile(rb"(?:[^,]*,){13,}(?:nan|inf|[0-9.]+e[+-][0-9]{2,3})")  # By its gnorm.

_log = logging.getLogger("cgcore.batch")


class ResultWriter:
    """Appends rows as runs finish. Whenever the process dies, the file can be resumed."""

    def __init__(self, path: Path, stream: BinaryIO, rows: list[Row]) -> None:
        self.rows = {row.key: row for row in rows}
        self._path = path
        self._stream = stream

    def append(self, row: Row) -> None:
        end = self._stream.seek(0, os.SEEK_END)
        try:
            _write(self._stream, format_row(row))
        except OSError:
            self._stream.truncate(end)  # A later row must not follow half of this one.
            raise
        self.rows[row.key] = row

    def sort(self, runs: Sequence[Run]) -> None:
        """Put the finished file in the deck's order. Parallel runs arrive in any."""
        if list(self.rows) != [run.key for run in runs]:
            files.allow_replacing(self._stream)
            replace_file(self._path, [HEADER, *(format_row(self.rows[run.key]) for run in runs)])


@contextlib.contextmanager
def open_results(path: Path, runs: Sequence[Run], *, resume: bool) -> Iterator[ResultWriter]:
    with contextlib.ExitStack() as stack:
        stream = stack.enter_context(_locked(path))
        stored = _read_back(stream, path, runs, resume)
        write_settings(settings_path(path), runs)
        rows = [row for row in stored.rows if row.reason != WRITE_ERROR]
        if stored.length is None or len(rows) < len(stored.rows):
            files.allow_replacing(stream)
            old = replace_file(path, [HEADER, *map(format_row, rows)], keep_old=stored.is_edited)
            if old:
                _log.warning(
                    "%s is put back in cgcore's form. The edited file is kept as %s.",
                    path,
                    old.name,
                )
            stream = stack.enter_context(_locked(path))
        else:
            stream.truncate(stored.length)
            if stored.length == 0:
                _write(stream, HEADER)
        yield ResultWriter(path, stream, rows)


def check_results(path: Path, runs: Sequence[Run], *, resume: bool) -> set[Key]:
    """Raise whatever `open_results` would, but change nothing. Return the runs that have a row."""
    for each in path, settings_path(path):
        check_writable(each, Place(os.fspath(path)))
    if not path.exists():
        return set()
    with open(path, "rb") as stream:
        return {row.key for row in _read_back(stream, path, runs, resume).rows}


def _write(stream: BinaryIO, text: str) -> None:
    data = text.encode()
    while data:
        data = data[stream.write(data) :]


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[BinaryIO]:
    with open(path, "a+b", buffering=0) as stream:
        try:
            files.lock(stream.fileno())
        except (BlockingIOError, PermissionError):
            raise Place(os.fspath(path)).error("Another batch is writing this file.") from None
        except OSError:
            pass  # There are no locks here.
        yield stream


class _Stored(NamedTuple):
    rows: list[Row]
    length: int | None  # Without a line that was cut off; None if rows cannot just be appended.
    is_edited: bool = False


def _read_back(stream: BinaryIO, path: Path, runs: Sequence[Run], resume: bool) -> _Stored:
    place = Place(os.fspath(path))
    header = HEADER.encode()
    stream.seek(0)
    data = stream.read(len(header))
    if data and not resume:
        raise place.error("The file exists. Go on with it by --resume, or remove or rename it.")
    if len(data) < len(header) and header.startswith(data):
        return _Stored([], 0)
    data += stream.read()
    if data.startswith(header):
        end = data.rfind(b"\n") + 1
        lacks_line_end = _WHOLE_ROW.fullmatch(data, end)
        whole = data + b"\n" if lacks_line_end else data[:end]
        found = parse_results(decode(whole, place.file), [], may_be_cut=True)
        if "".join([HEADER, *(format_row(row) for row, _ in found)]).encode() == whole:
            return _Stored(_checked_rows(found, runs, path), None if lacks_line_end else end)
    found = parse_results(decode(data, place.file), [], may_be_cut=True)
    return _Stored(_checked_rows(found, runs, path), None, is_edited=True)


def _checked_rows(found: list[tuple[Row, Place]], runs: Sequence[Run], path: Path) -> list[Row]:
    recorded = read_settings(settings_path(path)) if found else {}
    waiting = {run.key: run for run in runs}
    labels = {plain_spelling(run.label): run.label for run in runs}
    rows = []
    for row, place in found:
        if row.key not in waiting:
            row = replace(row, label=labels.get(plain_spelling(row.label), row.label))
        rows.append(row)
        if row.key not in waiting:
            fault = "is not a run of this deck, or is in the file twice"
        elif change := describe_change(recorded, waiting.pop(row.key)):
            fault = change
        else:
            continue
        raise place.error(
            f"The file comes from different settings: {describe_run(row.key)} {fault}. "
            "Resume with the original deck, or write to another file."
        )
    return rows
