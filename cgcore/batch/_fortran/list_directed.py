"""Vectors in files: list-directed input, and output that it reads back exactly."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Sequence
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
    joined,
    parse_real,
    split_repeat,
)
from cgcore.batch._fortran.layouts import (
    NUMBER_START,
    bare_numbers,
    describe_extra_numbers,
    without_titles,
)
from cgcore.batch._fortran.limits import MAX_REPEAT
from cgcore.batch._fortran.octave import without_octave_structure
from cgcore.batch._fortran.tables import without_labels
from cgcore.batch._fortran.text import Lines, Text

# A slash ends the list, unless it is part of a word such as n/a.
_TOKEN = re.compile(rf"""[,;/]|"[^"\n]{{0,99}}"|(?i:(?!inf)[#a-z])[^{BLANK},;]*|[^{BLANK},;/]+""")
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


def to_reals(items: Sequence[Value], owner: str, file: str, *, finite: bool = True) -> Reals:
    values = np.full(len(items), np.nan)
    for i, item in enumerate(items):
        if item.text is not None:
            values[i] = number = float(convert(item, float, owner, file))
            if math.isnan(number) or (finite and math.isinf(number)):
                wanted = "finite" if finite else "a number or Inf"
                cause = f"{owner} must be {wanted}, not {excerpt(item.text)}."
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


def read_vector(text: Text, n: int | None, notes: list[str], *, bound: bool = False) -> Reals:
    """Do what ``read(unit, *) x(1:n)`` does. Without `n`, read all that there is.

    A `bound` may be infinite, and is either one number or exactly n.
    """
    body = without_labels(without_octave_structure(text), n, notes, is_exact=bound)
    body = without_titles(body, notes)
    title = " after its title" if body is not text else ""
    if (plain := _read_plain(body.content)) is None:
        body = bare_numbers(body, n, notes)
    pattern = describe_extra_numbers(body)
    if plain is not None and n in (None, plain.size):
        reals = Reals(plain, np.ones(plain.size, dtype=np.int64))
    else:
        items, closed = _read_items(body, n)
        refuse_decimal_commas(items, n, text.name)
        size = sum(item.repeat for item in items)
        used = items if n is None or bound else _first_items(items, n)
        reals = to_reals(used, "Each value", text.name, finite=not bound)
        end = Place(text.name, used[-1].line if used else 1)
        short = size < (n or 0) and not closed and not (bound and size == 1)
        if size == 0 or short or (bound and size > (n or size)):
            wanted = "" if n is None else f", but n is {n}"
            raise end.error(
                f"The file has {size} values{title}{wanted}.{pattern and f' {pattern}.'}"
            )
        if reals.size > MAX_REPEAT:
            raise end.error(f"The file exceeds the limit of {MAX_REPEAT:,} values.")
        if size > reals.size:
            notes.append(end.describe(f"Only the first {n} of {size} values are used."))
        if (closed and size < (n or 0)) or np.isnan(reals.values).any():
            cause = "A null value or '/' leaves some elements unset."
            notes.append(Place(text.name).describe(cause))
    if pattern:
        cause = f"{pattern}, but every number is read as a value. Keep only the values in the file."
        notes.append(Place(text.name).describe(cause))
    return reals


def read_rows(
    text: Text, width: int, notes: list[str], check_count: Callable[[int], None]
) -> tuple[NDArray[np.float64], list[int]]:
    """Read rows of `width` values, as one READ for each would. Return them and their lines."""
    items, _ = _read_items(bare_numbers(without_titles(text, notes), None, notes), None)
    lines, size, line = [], 0, 0
    for item in items:
        if item.text is None:
            raise Place(text.name, item.line).error("A value is missing between two separators.")
        if size % width == 0 and item.line > line:
            lines.append(item.line)
        size, line = size + item.repeat, item.line
        if size > len(lines) * width:
            break
    if not lines or size != len(lines) * width:
        raise Place(text.name, lines[-1] if lines else 1).error(
            f"Each row must begin on a new line and have {width} values, n and two more."
        )
    check_count(len(lines))
    if size > MAX_REPEAT:
        raise Place(text.name).error(f"The file exceeds the limit of {MAX_REPEAT:,} values.")
    refuse_decimal_commas(items, size, text.name)
    reals = to_reals(items, "Each value", text.name, finite=False)
    return np.repeat(reals.values, reals.repeats).reshape(-1, width), lines


def _read_plain(content: str) -> NDArray[np.float64] | None:
    """Read finite numbers between blanks, as nearly all long files are, ten times as fast."""
    if _PLAIN.fullmatch(content):
        with contextlib.suppress(ValueError):
            words = content.replace("D", "e").replace("d", "e").split()
            values = np.fromiter(map(float, words), np.float64, len(words))
            if 0 < values.size <= MAX_REPEAT and np.isfinite(values).all():
                return values
    return None


def _read_items(text: Text, n: int | None) -> tuple[list[Value], bool]:
    """Return the items, with any numbers beyond the n-th, and whether a slash ended them."""
    lines = Lines(text)
    items: list[Value] = []
    size = 0
    after_value = False
    value_end = 0
    for token in _TOKEN.finditer(text.content):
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
            after_value = False
            continue
        if full and not NUMBER_START.match(word) and parse_real(word) is None:
            break
        repeat, word = split_repeat(word, lines.place(token.start())) if "*" in word else (1, word)
        line = lines.number(token.start())
        gap = text.content[value_end : token.start()] if value_end else ""
        items.append(joined(Value(word or None, repeat, line), gap))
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
