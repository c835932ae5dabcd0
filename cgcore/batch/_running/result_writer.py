"""A result file while a batch writes it."""

import contextlib
import errno
import fcntl
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from cgcore.batch._decks.run import Run
from cgcore.batch._errors import Place
from cgcore.batch._files import check_writable, replace_file
from cgcore.batch._fortran.text import decode
from cgcore.batch._reports.result_file import HEADER, format_row, parse_results
from cgcore.batch._rows import Row, describe_run
from cgcore.batch._running.settings_file import (
    describe_change,
    read_settings,
    settings_path,
    write_settings,
)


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
            replace_file(self._path, [HEADER, *(format_row(self.rows[run.key]) for run in runs)])


@contextlib.contextmanager
def open_results(path: Path, runs: Sequence[Run], *, resume: bool) -> Iterator[ResultWriter]:
    with open(path, "a+b", buffering=0) as stream:
        _lock(stream, path)
        rows, length = _read_back(stream, path, runs, resume)
        write_settings(settings_path(path), runs)
        stream.truncate(length)
        if length == 0:
            _write(stream, HEADER)
        yield ResultWriter(path, stream, rows)


def check_results(path: Path, runs: Sequence[Run], *, resume: bool) -> None:
    """Raise whatever `open_results` would, but change nothing."""
    for each in path, settings_path(path):
        check_writable(each, Place(os.fspath(path)))
    if path.exists():
        with open(path, "rb") as stream:
            _read_back(stream, path, runs, resume)


def _write(stream: BinaryIO, text: str) -> None:
    data = text.encode()
    while data:
        data = data[stream.write(data) :]


def _lock(stream: BinaryIO, path: Path) -> None:
    try:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):  # Others mean that there are no locks here.
            raise Place(os.fspath(path)).error("Another batch is writing this file.") from None


def _read_back(
    stream: BinaryIO, path: Path, runs: Sequence[Run], resume: bool
) -> tuple[list[Row], int]:
    """Return the finished rows, and the length of the file without a line that was cut off."""
    place = Place(os.fspath(path))
    header = HEADER.encode()
    stream.seek(0)
    data = stream.read(len(header))
    if data and not resume:
        raise place.error("The file exists. Go on with it by --resume, or remove or rename it.")
    if not header.startswith(data):
        raise place.error("Only a file just as cgcore wrote it can be resumed; this one is not.")
    data += stream.read()
    data = data[: data.rfind(b"\n") + 1]
    rows = parse_results(decode(data, place.file)) if data else []
    if rows:
        _check_rows(rows, runs, path)
    return rows, len(data)


def _check_rows(rows: list[Row], runs: Sequence[Run], path: Path) -> None:
    recorded = read_settings(settings_path(path))
    waiting = {run.key: run for run in runs}
    for line, row in enumerate(rows, 2):
        if row.key not in waiting:
            fault = "is not a run of this deck, or is in the file twice"
        elif change := describe_change(recorded, waiting.pop(row.key)):
            fault = change
        else:
            continue
        raise Place(os.fspath(path), line).error(
            f"The file comes from different settings: {describe_run(row.key)} {fault}. "
            "Resume with the original deck, or write to another file."
        )
