"""The header and the row labels that pandas and R write around a vector, which may be numbers.

They are skipped where the file shows what they are. Where they could as well be values, n decides
if it can, and otherwise the file is refused.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cgcore.batch._errors import Place, excerpt
from cgcore.batch._fortran.constants import MISSING_CELL
from cgcore.batch._fortran.layouts import COMMENT, is_number, is_text
from cgcore.batch._fortran.text import Text

_LINE = re.compile(r".*\n?")
_FILLED = re.compile(r"[^\s,;]")
_INTEGER = re.compile(r"-?(?:0|[1-9][0-9]{0,17})")
_QUOTED_INTEGER = re.compile(r'"[0-9]+"')
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*")
_REAL = re.compile(r"[+-]?(?:[0-9]+[.e][0-9e+-]+|inf)?")  # As pandas writes one, or none.
_UNNAMED = re.compile(r"|Unnamed: [0-9]+")
_LINES_EXAMINED = 50


class _Row(NamedTuple):
    line: int
    text: str
    cells: list[str]


class _Table(NamedTuple):
    """Rows of equal length, and the line above them. An empty delimiter stands for blanks."""

    header: _Row | None
    rows: list[_Row]
    delimiter: str

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    @property
    def has_several_columns(self) -> bool:
        return any(any(row.cells[1:]) for row in self.rows)

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]


def without_labels(text: Text, n: int | None, notes: list[str], *, is_exact: bool) -> Text:
    """Blank a table's header and row labels. Every line keeps its number.

    If the count must be exact, that alone refuses labels which nothing marks.
    """
    # Most files have neither, which their first lines show.
    start = _table(itertools.islice(_lines(text), _LINES_EXAMINED))
    if start is None or not (_marked_labels(start) or _may_be_labelled(start) or _is_headed(start)):
        return text
    if (table := _table(_lines(text))) is None:
        return text
    if columns := _marked_labels(table):
        return _stripped(text, table, columns, notes)
    if _is_headed(table):
        _check_header(text, table, n, notes)
    elif not is_exact and _may_be_labelled(table) and _has_labels(text, table, n):
        return _stripped(text, table._replace(header=None), 1, notes)
    return text


def _lines(text: Text) -> Iterator[tuple[int, str]]:
    for number, match in enumerate(_LINE.finditer(text.content), 1):
        line = match[0].rstrip("\n")
        if "#" in line or "!" in line or "%" in line:
            line = COMMENT.sub("", line)
        if _FILLED.search(line):
            yield number, line


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter or None)]
    if not delimiter:
        return re.findall(r'"[^"]*"|\S+', line)
    cells = re.findall(rf'( *+"[^"]*+" *+|[^{delimiter}]*+){delimiter}', line + delimiter)
    return [cell.strip() for cell in cells]


def _bare(cell: str) -> str:
    return cell.strip('"')


def _is_word(cell: str) -> bool:
    """Whether a cell is a name or a date, and not a value, be it missing or mistyped."""
    cell = _bare(cell)
    is_name = cell[:1].isalpha() and not (is_number(cell) or MISSING_CELL.fullmatch(cell))
    return is_name or bool(_DATE.fullmatch(cell))


def _is_label(cell: str) -> bool:
    return bool(_INTEGER.fullmatch(_bare(cell)) or _DATE.match(cell)) or not is_number(_bare(cell))


def _table(numbered_lines: Iterable[tuple[int, str]]) -> _Table | None:
    """Find the rows from the last one upwards. Only text may be above their header."""
    lines = list(numbered_lines)
    while lines and is_text(last := lines[-1][1]):
        if is_number(_bare(re.split(r"[\s,;]", last.strip(" \t,;"))[-1])):
            break
        lines.pop()
    if not lines:
        return None
    delimiter = next((mark for mark in ";\t," if mark in lines[-1][1]), "")
    rows: list[_Row] = []
    while lines:
        row = _Row(*lines.pop(), [])
        row.cells.extend(_cells(row.text, delimiter))
        if rows and _is_above(row.cells, rows[0].cells):
            is_titled = all(is_text(line) for _, line in lines)
            return _Table(row, rows[::-1], delimiter) if is_titled else None
        rows.append(row)
    return _Table(None, rows[::-1], delimiter)


def _is_above(cells: list[str], last: list[str]) -> bool:
    """Whether a line is a header or a title, and not a row like the last."""
    if len(cells) != len(last):
        return True
    filled = next(index for index, cell in enumerate([*last, "end"]) if _bare(cell)) % len(last)
    if len(cells) > 1 and not _bare(cells[filled]):
        return True
    return any(map(_is_word, cells)) and all(map(_is_name, cells[filled + 1 :] or cells))


def _is_name(cell: str) -> bool:
    return bool(_bare(cell)) and not (is_number(_bare(cell)) or MISSING_CELL.fullmatch(cell))


def _counts(cells: list[str], first: int) -> bool:
    return all(cell == str(number) for number, cell in enumerate(cells, first))


def _marked_labels(table: _Table) -> int:
    """Return how many leading columns the file itself shows not to be values."""
    names = [_bare(cell) for cell in table.header.cells] if table.header else []
    if len(names) == table.width:  # The header has no name for them.
        columns = len(list(itertools.takewhile(_UNNAMED.fullmatch, names)))
        labels = [cell for index in range(columns) for cell in table.column(index)]
        if 0 < columns < table.width and any(labels) and all(map(_is_label, labels + names)):
            return columns
    if not table.has_several_columns:
        return 0
    labels = table.column(0)
    values = [cell for row in table.rows for cell in row.cells[1:] if cell]
    if all(map(_QUOTED_INTEGER.fullmatch, labels)) and not any('"' in cell for cell in values):
        return 1
    if table.header and len(names) == table.width - 1 and all(map(_is_label, labels)):
        is_of_pandas = table.header.text.startswith(" ") and _counts(names, 0)
        if is_of_pandas or all(name == f"V{i}" for i, name in enumerate(names, 1)):
            return 1
    is_named = all(map(_is_word, labels)) and all(is_number(_bare(cell)) for cell in values)
    return int(is_named and (len(labels) > 1 or len(names) == table.width))


def _has_reals(rows: list[_Row], first: int) -> bool:
    """Whether these columns have a point or an exponent even in a whole number, as pandas'."""
    return all(_REAL.fullmatch(_bare(cell)) for row in rows for cell in row.cells[first:])


def _is_headed(table: _Table) -> bool:
    """Whether the first row is 0, 1, 2..., the names that pandas gives to columns."""
    first, *others = table.rows
    if table.header or not others or not _counts(first.cells, 0) or first.text[0] == " ":
        return False
    integers = (_INTEGER.fullmatch(cell) for row in others for cell in row.cells)
    return _has_reals(others, 0) or all(integers)


def _check_header(text: Text, table: _Table, n: int | None, notes: list[str]) -> None:
    first, *others = table.rows
    place, size = Place(text.name, first.line), table.width * len(others)
    doubt = f"{excerpt(first.text)} may be the header that pandas writes"
    has_reals = _has_reals(others, 0)
    if n == size or (has_reals and n != size + table.width):
        raise place.error(
            f"{doubt}, or values. If it is a header, delete it or write the file with "
            f"header=False. If not, write 0.0 for 0."
        )
    if has_reals or n != size + table.width:
        notes.append(place.describe(f"{doubt}, but it is read as values."))


def _is_numbered(table: _Table) -> bool:
    return _counts(table.column(0), 0) or _counts(table.column(0), 1)


def _may_be_labelled(table: _Table) -> bool:
    """Whether the first column looks like an index, though nothing marks it as one."""
    if not table.has_several_columns or len(table.rows) < 2:
        return False
    labels, header = table.column(0), table.header
    if header and len(header.cells) == table.width and not _bare(header.cells[0]):
        return all(labels)  # A column with no name, of numbers that are not whole.
    if table.delimiter == "," and table.width == 2 and not _is_like_a_frame(table):
        return False  # As 1,5 is, which is refused for its decimal comma.
    is_index = all(map(_INTEGER.fullmatch, labels)) and len(set(labels)) == len(labels)
    return _is_numbered(table) or (is_index and _is_like_a_frame(table))


def _is_like_a_frame(table: _Table) -> bool:
    """Whether names or the form of the numbers set the first column apart from the others."""
    has_names = table.header and table.width - len(table.header.cells) in (0, 1)
    return bool(has_names) or _has_reals(table.rows, 1)


def _has_labels(text: Text, table: _Table, n: int | None) -> bool:
    """Let n decide about such a column, or refuse the file if both readings are likely."""
    rows, is_numbered = len(table.rows), _is_numbered(table)
    size = rows * (table.width - 1)
    is_certain = is_numbered and _is_like_a_frame(table)  # Provided that n agrees.
    if n == size and is_certain:
        return True
    is_named = table.header is not None and len(table.header.cells) == table.width
    is_likely = is_certain or (is_named and _has_reals(table.rows, 1))
    if n == size + rows or not (is_likely or n == size):
        return False
    cure = f"give n={size} or delete it" if is_certain else "delete it"
    raise Place(text.name, table.rows[0].line).error(
        f"The first column may be row numbers, or values. If it is values, give n={size + rows}; "
        f"if not, {cure}."
    )


def _stripped(text: Text, table: _Table, columns: int, notes: list[str]) -> Text:
    lines, header = text.content.split("\n"), table.header
    if header is not None:
        lines[header.line - 1] = ""
        place = Place(text.name, header.line)
        notes.append(place.describe(f"Skipped {excerpt(header.text.strip())} as a title."))
    which = "column" if columns == 1 else f"{columns} columns"
    notes.append(Place(text.name).describe(f"Skipped the first {which}, as row labels."))
    is_csv2 = table.delimiter == ";" and bool(header and header.text.startswith('"";'))  # R's.
    names = header.cells if header and len(header.cells) == table.width else [""] * table.width
    used = [i for i in range(columns, table.width) if names[i] or any(table.column(i))]
    for row in table.rows:
        values = [row.cells[i] for i in used]
        if not all(map(_bare, values)):
            raise Place(text.name, row.line).error("A cell of this row has no value.")
        line = "; ".join(values)
        lines[row.line - 1] = line.replace(",", ".") if is_csv2 else line
    return text._replace(content="\n".join(lines))
