"""What editors, spreadsheets and other programs put around the numbers of a vector."""

import itertools
import re
from collections.abc import Callable, Iterator

from cgcore.batch._errors import Place, excerpt
from cgcore.batch._fortran.constants import BLANK, MISSING_CELL, parse_real
from cgcore.batch._fortran.text import Text

NUMBER_START = re.compile(r"[+\-\u2212\u2013]?\.?\d|\*+$")

_CELL = re.compile(rf"[^{BLANK},;]+")
_LINE = re.compile(r".+")
COMMENT = re.compile(rf"(?<![^{BLANK},;])(?!{MISSING_CELL.pattern})[#!%].*", re.I)
_QUOTED = re.compile(
    r"""(?<![^\s,;])(["'])[ \t]*+([+-]?[0-9.,]++[0-9a-z+-]*+|[+-]?inf\w*+|)[ \t]*+\1(?![^\s,;])""",
    re.I,
)
_DECIMAL_COMMA = re.compile(r"[+-]?(?![1-9][0-9]{0,2},[0-9]{3}$)[0-9]+,[0-9]+(e[+-]?[0-9]+)?", re.I)
_WORD = re.compile(r"[^\W\d]{2}|[-=`]{3}|^[^0-9]+$")
_FRACTION = re.compile(r"(?<![0-9.])[0-9]*\.[0-9]+(?![0-9.])")
_REMARK_COLUMN = re.compile(r"""([ \t]*+[^\s,;]++)[ \t,;]++(["']?[^\W\d].*)""")
_SEPARATORS = " \t,;"
_ROWS_EXAMINED = 1000


def without_titles(text: Text, notes: list[str]) -> Text:
    """Blank the lines before the first number. Every line keeps its number."""
    content, end, place = text.content, 0, Place(text.name)
    titles: list[str] = []
    for line in _LINE.finditer(content):
        if _is_remark(line[0]) if titles else is_text(line[0]):
            place = place if titles else Place(text.name, content.count("\n", 0, line.start()) + 1)
            titles.append(line[0].strip())
        elif _CELL.search(line[0].replace('""', "")):
            break
        elif '"' in line[0]:  # An empty cell, which is a missing value unless a title follows.
            continue
        end = line.end()
    if not titles:
        return text
    last = f" to {excerpt(titles[-1])}" if len(titles) > 1 else ""
    notes.append(place.describe(f"Skipped {excerpt(titles[0])}{last} as a title."))
    return text._replace(content="\n" * content.count("\n", 0, end) + content[end:])


def _is_remark(line: str) -> bool:
    """Whether a line is a comment, or text that cannot be a value with a slip in it."""
    if COMMENT.match(line.lstrip()):
        return True
    words = sum(bool(_WORD.search(cell)) for cell in _CELL.findall(line))
    return is_text(line) and words > bool(_FRACTION.search(line))


def is_text(line: str) -> bool:
    """Whether a line begins with a word, and is not a row whose first cell lacks its value."""
    words = (cell[0].strip("'\"[]()") for cell in _CELL.finditer(line.replace('""', "")))
    first = next(words, "0")
    if is_number(first) or (first.startswith("/") and not first.startswith("//")):
        return False
    if MISSING_CELL.fullmatch(first):
        return not all(is_number(word) or MISSING_CELL.fullmatch(word) for word in words)
    return True


def is_number(word: str) -> bool:
    return bool(NUMBER_START.match(word)) or parse_real(word.partition("/")[0]) is not None


def bare_numbers(text: Text, n: int | None, notes: list[str]) -> Text:
    """Remove comments, closing remarks, the quotes of numbers, and empty rows and columns."""
    written = text.content.split("\n")
    lines = _QUOTED.sub(_unquoted, COMMENT.sub("", text.content)).split("\n")
    filled = [i for i, line in enumerate(lines) if _CELL.search(line)]
    while filled and _is_remark(last := lines[filled[-1]]):
        place = Place(text.name, filled[-1] + 1)
        notes.append(place.describe(f"Skipped {excerpt(last.strip())} as a closing remark."))
        lines[filled.pop()] = ""
    if len(filled) > 1 and all(_has_remark(lines[i]) for i in filled):
        notes.append(Place(text.name).describe("Skipped the text after the number of each line."))
        lines = [_REMARK_COLUMN.sub(r"\1", line, count=1) for line in lines]
    # Fortran takes empty cells for null values, which is what they mean if n needs them.
    if filled and (n is None or sum(len(_CELL.findall(lines[i])) for i in filled) >= n):
        _drop_empty_margins(lines, filled)
        for i in range(filled[-1]):
            if not lines[i] and written[i].strip() and not written[i].strip(_SEPARATORS + '"'):
                notes.append(Place(text.name, i + 1).describe("Skipped a row of empty cells."))
                break
    return text._replace(content="\n".join(lines))


def _has_remark(line: str) -> bool:
    match = _REMARK_COLUMN.fullmatch(line)
    return match is not None and is_text(match[2]) and not _FRACTION.search(match[2])


def _unquoted(match: re.Match[str]) -> str:
    if "," not in match[2]:
        return match[2]
    return match[2].replace(",", ".") if _DECIMAL_COMMA.fullmatch(match[2]) else match[0]


def _drop_empty_margins(lines: list[str], filled: list[int]) -> None:
    """Drop the empty columns on both sides of a table, and its empty rows."""

    def margin(line: str, strip: Callable[[str, str], str]) -> int:
        bare = strip(line, _SEPARATORS)
        return sum(map(line.count, ",;")) - sum(map(bare.count, ",;"))

    left = min(margin(lines[i], str.lstrip) for i in filled) if len(filled) > 1 else 0
    right = min(margin(lines[i], str.rstrip) for i in filled)
    rows = set(filled)
    for i, line in enumerate(lines):
        if i not in rows:
            lines[i] = ""
        elif left or right > 1:
            line = re.sub(rf"^(?:[ \t]*+[,;]){{{left}}}", "", line)
            lines[i] = re.sub(rf"^(?:[ \t]*+[,;]){{{right}}}", "", line[::-1])[::-1]


def describe_extra_numbers(text: Text) -> str:
    """Name a pattern of numbers that are probably not part of the vector, or return ""."""
    if _numbered(text.content):
        return "The first column looks like row numbers"
    first = next(_rows(text.content), [""])
    count = _whole(first[0])
    if count is not None and count > 1 and text.content.lstrip().startswith(first[0]):
        rest = _CELL.findall(text.content)[1:]
        if count == len(rest) and (len(first) == 1 or any(_whole(cell) is None for cell in rest)):
            return f"The first number, {count}, looks like a count of the others"
        if len(first) == 2 and len(rest) - 1 == count * (_whole(first[1]) or 0):
            return "The first two numbers look like the dimensions of the rest"
    return ""


def _rows(content: str) -> Iterator[list[str]]:
    rows = (_CELL.findall(line[0][:1000]) for line in _LINE.finditer(content))
    return itertools.islice(filter(None, rows), _ROWS_EXAMINED)


def _numbered(content: str) -> bool:
    """Whether there are several rows, each with its number and more, counting from 0 or 1."""
    first, count = None, 0
    for count, cells in enumerate(_rows(content), 1):
        number = parse_real(cells[0].strip('"'))
        first = number if count == 1 else first
        if len(cells) < 2 or first is None or first not in (0, 1) or number != first + count - 1:
            return False
    return count > 1


def _whole(cell: str) -> int | None:
    return int(cell) if re.fullmatch(r"[0-9]{1,18}", cell) else None
