"""The result file's format: a CSV with one row per run."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator

from cgcore.batch._errors import Place, excerpt
from cgcore.batch._fortran.constants import parse_real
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
HEADER = ",".join(COLUMNS) + "\n"

# A spreadsheet would run these as a formula. The apostrophe that prevents it is guarded as well.
_GUARDED = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|['\t]")
_COUNT = re.compile(r"([0-9]{1,18})(?:[.,]0{0,2})?")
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
    return parse_results(read_text(path, MAX_DATA_BYTES))


def parse_results(text: Text) -> list[Row]:
    delimiter = _find_delimiter(text)
    records = _records(text, delimiter)
    header = next((_names(cells) for cells, _ in records if _is_header(cells)), [])
    rows = []
    for cells, place in records:
        if _names(cells) == header:  # Files joined with cat.
            continue
        if len(cells) < max(map(header.index, COLUMNS)) + 1 or any(cells[len(header) :]):
            raise place.error(
                f"The row has {len(cells)} cells, but the header has {len(header)}. "
                "If a batch was killed while writing it, finish the batch with --resume."
            )
        if text.guessed and not "".join(cells).isascii():
            raise place.error("The row is not UTF-8, so its letters are uncertain. Save as UTF-8.")
        values = [_parse_cell(cells[header.index(c)], c, delimiter, place) for c in COLUMNS]
        rows.append(Row(*values))  # type: ignore[arg-type]
    return rows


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


def _parse_cell(cell: str, column: str, delimiter: str, place: Place) -> str | int | float:
    kind = COLUMNS[column]
    if kind is str:
        if cell or column in ("label", "reason"):
            return cell[1:] if cell.startswith("'") and _GUARDED.match(cell, 1) else cell
        raise place.error(f"{column} is empty.")
    if kind is int:
        if match := _COUNT.fullmatch(cell):
            return int(match[1])
        raise place.error(f"{column} must be a count in plain digits, not {excerpt(cell)}.")
    # Spreadsheets part cells with semicolons just where numbers have a decimal comma.
    number = parse_real(cell.replace(",", ".") if delimiter == ";" else cell)
    if number is None:
        raise place.error(f"{column} must be a number with a decimal point, not {excerpt(cell)}.")
    return number
