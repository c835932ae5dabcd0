"""Fortran's constants, as NAMELIST and list-directed input share them."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from cgcore.batch._errors import Place, excerpt
from cgcore.batch._fortran.limits import MAX_REPEAT, MAX_STRING

Scalar = bool | int | float | str

BLANK = r"\s\ufeff\u200b"  # For a character class. Pasted text brings invisible blanks.
CURLY_QUOTES = "\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb\u00b4`"
# What spreadsheets and statistics programs write for a value that they lack.
MISSING_CELL = re.compile(
    r"(?:#(?:n/a|nv|na|div/0|(?:value|ref|name|num|null|spill|calc|wert|zahl|bezug)(?=[!?]))[!?]?"
    r"|n/a|n\.a\.|<na>|na|null|none|missing|err:[0-9]+|[-?.\u2013\u2014])(?![\w.?-])",
    re.I,
)

_REAL = re.compile(
    r"([+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++))(?:[edq]([+-]?[0-9]++)|([+-][0-9]++))?", re.I | re.A
)
_NOT_FINITE = re.compile(r"([+-]?(?:inf|nan))(?:(?<=f)inity|(?<=n)\(\w*\))?", re.I | re.A)
_INTEGER = re.compile(r"([+-]?)0*([0-9]{1,18})")
_LOGICAL = re.compile(r"\.?([tf])", re.I | re.A)
_REPEAT = re.compile(r"([0-9]+)\*")
_WHOLE_PART = re.compile(r"[+-]?(?:[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)")
_FRACTION_PART = re.compile(r"[0-9]+(?:[ed][+-]?[0-9]+)?|[0-9]{3}\.[0-9]+", re.I)
_RUN_TOGETHER = re.compile(r"[+-]?[0-9]*\.[0-9ed+-]{2,}\.[0-9.ed+-]+", re.I)
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


class Value(NamedTuple):
    """An item of a list, ``repeat*text``. A null value, which changes nothing, has no text."""

    text: str | None
    repeat: int
    line: int
    quoted: bool = False
    tight: bool = False  # Only a comma, with no blank, parts it from the item before.
    wrapped: bool = False  # Only a comma at the end of a line does.


def split_repeat(word: str, place: Place) -> tuple[int, str]:
    """Split ``3*1.5`` into 3 and ``1.5``."""
    match = _REPEAT.match(word)
    if match is None:
        return 1, word
    digits = match[1].lstrip("0")
    if not digits or len(digits) > 18 or int(digits) > MAX_REPEAT:
        raise place.error(f"The repeat count in {excerpt(word)} must be from 1 to {MAX_REPEAT:,}.")
    return int(digits), word[match.end() :]


def parse_real(word: str) -> float | None:
    if match := _REAL.fullmatch(word):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    match = _NOT_FINITE.fullmatch(word)
    return float(match[1]) if match else None


def _parse_integer(word: str) -> int | None:
    match = _INTEGER.fullmatch(word)
    return int(match[1] + match[2]) if match else None


def _parse_logical(word: str) -> bool | None:
    match = _LOGICAL.match(word)
    return match[1] in "tT" if match else None


_BARE_KINDS = {
    float: (parse_real, "a real number"),
    int: (_parse_integer, "an integer"),
    bool: (_parse_logical, "a logical, T or F"),
}


def convert(value: Value, kind: type, owner: str, file: str) -> Scalar:
    """Return a value that is not null as `kind`, or raise an error that names `owner`."""
    assert value.text is not None
    text = value.text
    if kind is str:
        if value.quoted:
            return _checked_string(text, owner, Place(file, value.line))
        wanted, advice = "a string in quotes", _diagnose(text) or "Put ' on both sides of it."
    else:
        parse, wanted = _BARE_KINDS[kind]
        if not value.quoted and (result := parse(text)) is not None:
            return result
        advice = "Leave out the quotes." if value.quoted else _diagnose(text)
        if not advice and kind is int and parse_real(text) is not None:
            advice = "An integer has no point or exponent, and at most 18 digits."
    cause = f"{owner} must be {wanted}, not {excerpt(text)}. {advice}"
    raise Place(file, value.line).error(cause.rstrip())


def _checked_string(text: str, owner: str, place: Place) -> str:
    text = text.strip()  # Fortran pads the strings that it writes.
    if len(text) > MAX_STRING:
        raise place.error(f"{owner} is longer than the limit of {MAX_STRING} characters.")
    if _NOT_TEXT.search(text):
        raise place.error(f"{owner} has a control character in {excerpt(text)}.")
    return text


def _diagnose(word: str) -> str:
    foreign = next((letter for letter in word if not letter.isascii()), None)
    if any(quote in word for quote in CURLY_QUOTES):
        return "It has curly quotes or accents for quotes; type straight ones, ' or \"."
    if MISSING_CELL.fullmatch(word):
        return "The cell has no value; fill it in."
    if _RUN_TOGETHER.fullmatch(word):
        return "Fields of fixed width seem to have run together. Write them with a blank between."
    if foreign and not foreign.isalpha():
        return f"It has the character {unicodedata.name(foreign, ascii(foreign))}."
    if word.startswith(("[", "(", "'", '"')):
        return "Write plain numbers, with no quotes or brackets, and with a decimal point."
    if word.startswith(("!", "#")):
        return "A comment cannot stand here."
    if "_" in word and parse_real(word.partition("_")[0]) is not None:
        return "Input takes no kind suffix such as _8."
    if set(word) == {"*"}:
        return "Fortran writes asterisks when a number does not fit its field."
    return ""


def joined(value: Value, gap: str) -> Value:
    """Mark how `value` follows the number before it, given the text between them."""
    if gap == ",":
        return value._replace(tight=True)
    return value._replace(wrapped=True) if gap.rstrip(" \t") == ",\n" else value


def find_decimal_commas(values: Sequence[Value]) -> list[Value]:
    """Return each pair of items that may be one number: ``1,5``, ``1.234,5`` or ``1,234.5``."""
    found = []
    for i, (whole, fraction) in enumerate(itertools.pairwise(values)):
        if (
            fraction.tight
            and fraction.repeat == 1
            and not any(each.tight or each.wrapped for each in (whole, *values[i + 2 : i + 3]))
            and _WHOLE_PART.fullmatch(whole.text or "")
            and _FRACTION_PART.fullmatch(fraction.text or "")
        ):
            found.append(whole._replace(text=f"{whole.text},{fraction.text}"))
    return found


def describe_decimal_comma(pair: Value) -> str:
    return (
        f"{excerpt(pair.text or '')} may be one number with a decimal comma, or two numbers. "
        "Write a decimal point and no thousands separator, or put a blank after the comma."
    )
