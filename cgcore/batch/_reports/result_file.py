"""The result file's format: a CSV with one row per run."""

import csv
import io
import logging
import math
import os
import re
from collections.abc import Iterable, Iterator

from cgcore.batch._errors import Place, excerpt
from cgcore.batch._fortran.constants import MISSING_CELL, parse_real
from cgcore.batch._fortran.limits import MAX_DATA_BYTES
from cgcore.batch._fortran.text import Text, read_text
from cgcore.batch._rows import Row

COLUMNS: dict[str, type] = {
    "problem": str,
    "n": int,
    "method": str,
    "label": str,
    "status": int,
    "reason": str,
    "nit": int,
    "nfev": int,
    "njev": int,
    "nrestart": int,
    "nsearch": int,
    "seconds": float,
    "f": float,
    "gnorm": float,
}
_REALS = [name for name, kind in COLUMNS.items() if kind is float]
HEADER = ",".join(COLUMNS) + "\n"

# A spreadsheet would run these as a formula. The apostrophe that prevents it is guarded as well.
_GUARDED = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|['\t]")
_COUNT = re.compile(r"([0-9]{1,18})(?:[.,]0{0,2})?")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}([.,' \xa0\u202f\u2019])[0-9]{3}(?:\1[0-9]{3})*(?![0-9eEdD])"
)
_TITLE_LINES = 20


def format_row(row: Row) -> str:
    cells = (getattr(row, name) for name in COLUMNS)
    return ",".join(_format_text(c) if isinstance(c, str) else repr(c) for c in cells) + "\n"


def _format_text(text: str) -> str:
    if _GUARDED.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\n\r]', text) else text


def read_results(path: str | os.PathLike[str]) -> list[Row]:
    """Read a result file, also after a spreadsheet has saved it.

    Parameters
    ----------
    path : path
        A CSV as `run_deck` writes it. Further columns are ignored.

    Returns
    -------
    list of Row

    Raises
    ------
    InputError
        If a column is missing, or a row is cut short or has a cell of the wrong kind.
    """
    notes: list[str] = []
    rows = read_rows(path, notes)
    for note in notes:
        logging.getLogger("cgcore.batch").warning("%s", note)
    return rows


def read_rows(path: str | os.PathLike[str], notes: list[str]) -> list[Row]:
    return [row for row, _ in parse_results(read_text(path, MAX_DATA_BYTES), notes)]


def parse_results(
    text: Text, notes: list[str], *, may_be_cut: bool = False
) -> list[tuple[Row, Place]]:
    """Return each row with its place. If `may_be_cut`, leave out a last row that ends early."""
    delimiter = _find_delimiter(text)
    records = _records(text, delimiter)
    header = next((_names(cells) for cells, _ in records if _is_header(cells)), [])
    table: list[tuple[dict[str, str], Place]] = []
    cut = None
    for cells, place in records:
        named = dict(zip(header, cells, strict=False))
        if _names(cells) == header:  # Files joined with cat.
            continue
        if cut:
            raise cut
        if not (named.get("method") or named.get("reason")):  # Totals, units or a footer.
            line = excerpt(" ".join(filter(None, cells)))
            notes.append(place.describe(f"Skipped {line}, which names no method."))
        elif any(cells[len(header) :]):
            raise place.error(f"The row has {len(cells)} cells, but the header has {len(header)}.")
        elif COLUMNS.keys() - named.keys() or not (
            named["seconds"] or named["f"] or named["gnorm"]
        ):
            cut = place.error(
                "The row ends early. If a batch was killed while writing it, finish the batch "
                "with --resume."
            )
        else:
            table.append((named, place))
    if cut and not may_be_cut:
        raise cut
    if text.guessed and not all("".join(named.values()).isascii() for named, _ in table):
        notes.append(
            Place(text.name).describe("The file is not UTF-8, and was read as Windows-1252.")
        )
    mark = _decimal_mark((named[name] for named, _ in table for name in _REALS), delimiter)
    return [(_parse_row(named, mark, place), place) for named, place in table]


def _parse_row(cells: dict[str, str], mark: str, place: Place) -> Row:
    values = [_parse_cell(cells[name], name, mark, place) for name in COLUMNS]
    return Row(*values)  # type: ignore[arg-type]


def _decimal_mark(reals: Iterable[str], delimiter: str) -> str:
    """Return the mark of the first number that cannot be read both ways, as 1,234 can."""
    for cell in reals:
        grouped = _GROUPED.match(cell)
        if mark := re.search("[.,]", cell[grouped.end() :] if grouped else cell):
            return mark[0]
    # Spreadsheets part cells with semicolons just where numbers have a decimal comma.
    return "," if delimiter == ";" else "."


def _names(cells: Iterable[str]) -> list[str]:
    return [cell.strip().lower() for cell in cells]


def _is_header(cells: Iterable[str]) -> bool:
    return COLUMNS.keys() <= set(_names(cells))


def _find_delimiter(text: Text) -> str:
    missing, place = list(COLUMNS), Place(text.name, 1)
    for number, line in enumerate(text.content[: 2**16].split("\n")[:_TITLE_LINES], 1):
        for delimiter in ",;\t|":
            names = _names(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
            absent = [name for name in COLUMNS if name not in names]
            if len(absent) < len(missing):
                missing, place = absent, Place(text.name, number)
            if not absent:
                for name in COLUMNS:
                    if names.count(name) > 1:
                        raise place.error(f"The header has the column {name} twice.")
                return delimiter
    raise place.error(f"This is not a result file: it has no column {', '.join(missing)}.")


def _records(text: Text, delimiter: str) -> Iterator[tuple[list[str], Place]]:
    reader = csv.reader(io.StringIO(text.content), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield cells, Place(text.name, reader.line_num)
    except csv.Error as error:
        raise Place(text.name, reader.line_num).error(f"The row is not CSV: {error}.") from None


def _has_thousands(cell: str, grouped: re.Match[str], kind: type, mark: str) -> bool:
    if kind is int:  # Only 1.000 could also be a count with decimals.
        return cell[-4:] != f"{mark}000" or cell.count(mark) > 1
    # A real such as 1.234 among decimal commas may have come from a file with points.
    return grouped[1] not in ".," or grouped.end() < len(cell)


def _parse_cell(cell: str, column: str, mark: str, place: Place) -> str | int | float:
    kind = COLUMNS[column]
    if kind is str:
        if cell or column in ("label", "reason"):
            return cell[1:] if cell.startswith("'") and _GUARDED.match(cell, 1) else cell
        raise place.error(f"{column} is empty.")
    digits = cell.removeprefix("'").replace("\u2212", "-")
    grouped = _GROUPED.match(digits)
    if grouped and _has_thousands(digits, grouped, kind, mark):
        digits = grouped[0].replace(grouped[1], "") + digits[grouped.end() :]
    if kind is int:
        if match := _COUNT.fullmatch(digits):
            return int(match[1])
        raise place.error(f"{column} must be a count in plain digits, not {excerpt(cell)}.")
    if column != "seconds" and (not cell or MISSING_CELL.fullmatch(cell)):
        return math.nan  # As pandas and spreadsheets write it.
    is_doubtful = grouped and grouped[1] == "," != mark
    number = parse_real(digits if is_doubtful else digits.replace(",", "."))
    if number is None:
        raise place.error(f"{column} must be a number with a decimal point, not {excerpt(cell)}.")
    return number
