"""Vectors in files: list-directed input, and output that it reads back exactly."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore.batch._errors import Place, excerpt
from cgcore.batch._fortran.constants import (
    BLANK,
    Value,
    convert,
    describe_decimal_comma,
    find_decimal_commas,
    parse_real,
    split_repeat,
)
from cgcore.batch._fortran.limits import MAX_REPEAT
from cgcore.batch._fortran.text import Lines, Text

_TOKEN = re.compile(rf"[,;/]|[^{BLANK},;/]+")
# With the empty rows that a spreadsheet puts under a title, which would be null values.
_FIRST_LINE = re.compile(rf"[{BLANK}]*+(([^{BLANK},;/]++)[^\n]*+)(?:\n[ \t,;]*+$)*+", re.M)
_NUMBER_START = re.compile(r"[+\-\u2212\u2013]?\.?\d|\*+$")
_PLAIN = re.compile(r"[0-9.eEdD+\- \t\n]*")
_DENOMINATOR = re.compile(r"[^\s!]|[ \t]+[0-9.]+[ \t]*(?:[,;\n]|\Z)|[ \t]+[0-9.]+[ \t]+[0-9.+-]")
_CHUNK = 2**16


class Reals(NamedTuple):
    """A list of reals with its repeat counts unexpanded. NaN stands for a null value."""

    values: NDArray[np.float64]
    repeats: NDArray[np.int64]

    @property
    def size(self) -> int:
        return int(self.repeats.sum())


def to_reals(items: Sequence[Value], owner: str, file: str) -> Reals:
    values = np.full(len(items), np.nan)
    for i, item in enumerate(items):
        if item.text is not None:
            values[i] = number = float(convert(item, float, owner, file))
            if not math.isfinite(number):
                cause = f"{owner} must be finite, not {excerpt(item.text)}."
                raise Place(file, item.line).error(cause)
    return Reals(values, np.array([item.repeat for item in items], dtype=np.int64))


def refuse_decimal_commas(items: Sequence[Value], n: int | None, file: str) -> None:
    """Refuse items like ``1,5`` unless the count shows that each is two numbers."""
    pairs = find_decimal_commas(items)
    if not pairs:
        return
    lone_pair = n is None and len(items) == 2
    padded = [pair for pair in pairs if re.search(r",0[0-9]", pair.text or "")]
    if padded or not (lone_pair or n == sum(item.repeat for item in items)):
        pair = (padded or pairs)[0]
        raise Place(file, pair.line).error(describe_decimal_comma(pair))


def read_vector(text: Text, n: int | None, notes: list[str]) -> Reals:
    """Do what ``read(unit, *) x(1:n)`` does. Without `n`, read all that there is."""
    start = _skip_title(text, notes)
    plain = _read_plain(text.content[start:])
    if plain is not None and n in (None, plain.size):
        return Reals(plain, np.ones(plain.size, dtype=np.int64))
    items, closed = _read_items(text, start, n)
    refuse_decimal_commas(items, n, text.name)
    size = sum(item.repeat for item in items)
    if n is not None and size > n:
        items = _first_items(items, n)
        cause = f"Only the first {n} of {size} values are used."
        notes.append(Place(text.name, items[-1].line).describe(cause))
    reals = to_reals(items, "Each value", text.name)
    end = Place(text.name, items[-1].line if items else 1)
    if size == 0 or (n is not None and size < n and not closed):
        title = " after its title line" if start else ""
        wanted = "" if n is None else f", but n is {n}"
        raise end.error(f"The file has {size} values{title}{wanted}.")
    if reals.size > MAX_REPEAT:
        raise end.error(f"The file exceeds the limit of {MAX_REPEAT:,} values.")
    if reals.size < (n or 0) or np.isnan(reals.values).any():
        notes.append(Place(text.name).describe("A null value or '/' leaves some elements unset."))
    return reals


def _skip_title(text: Text, notes: list[str]) -> int:
    line = _FIRST_LINE.match(text.content)
    if line is None or _NUMBER_START.match(line[2]) or parse_real(line[2]) is not None:
        return 0
    place = Lines(text).place(line.start(1))
    if all(_NUMBER_START.match(word.strip("'\"[]()")) for word in _TOKEN.findall(line[2])):
        raise place.error(f"Write plain numbers, with no quotes or brackets: {excerpt(line[1])}.")
    notes.append(place.describe(f"Skipped {excerpt(line[1])} as a title."))
    return line.end()


def _read_plain(content: str) -> NDArray[np.float64] | None:
    """Read finite numbers between blanks, as nearly all long files are, ten times as fast."""
    if _PLAIN.fullmatch(content):
        with contextlib.suppress(ValueError):
            words = content.replace("D", "e").replace("d", "e").split()
            values = np.fromiter(map(float, words), np.float64, len(words))
            if 0 < values.size <= MAX_REPEAT and np.isfinite(values).all():
                return values
    return None


def _read_items(text: Text, start: int, n: int | None) -> tuple[list[Value], bool]:
    """Return the items, with any numbers beyond the n-th, and whether a slash ended them."""
    lines = Lines(text)
    items: list[Value] = []
    size = 0
    after_value = False
    value_end = tight_at = -1
    for token in _TOKEN.finditer(text.content, start):
        word = token[0]
        full = n is not None and size >= n
        if word == "/":
            if after_value and _DENOMINATOR.match(text.content, token.end()):
                cause = "'/' ends the list. Write a fraction as a decimal number."
                raise lines.place(token.start()).error(cause)
            return items, True
        if word in ",;":
            if not (after_value or full):
                items.append(Value(None, 1, lines.number(token.start())))
                size += 1
            if word == "," and token.start() == value_end:
                tight_at = token.end()
            after_value = False
            continue
        if full and not _NUMBER_START.match(word):
            break
        repeat, word = split_repeat(word, lines.place(token.start())) if "*" in word else (1, word)
        line = lines.number(token.start())
        items.append(Value(word or None, repeat, line, tight=token.start() == tight_at))
        size += repeat
        after_value, value_end = True, token.end()
    return items, False


def _first_items(items: list[Value], n: int) -> list[Value]:
    kept = []
    for item in items:
        if n > 0:
            kept.append(item if item.repeat <= n else item._replace(repeat=n))
        n -= item.repeat
    return kept


def format_vector(x: NDArray[np.float64]) -> Iterator[str]:
    """Yield one value a line, with the 17 digits that identify a double."""
    for start in range(0, x.size, _CHUNK):
        yield "".join(f"{value:24.16E}\n" for value in x[start : start + _CHUNK].tolist())
