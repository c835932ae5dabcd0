"""The syntax of Fortran NAMELIST: text in, groups of assignments out."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from cgcore._support.spelling import suggestion
from cgcore.batch._errors import InputError, Place, excerpt
from cgcore.batch._fortran.constants import (
    BLANK,
    CURLY_QUOTES,
    Value,
    joined,
    parse_real,
    split_repeat,
)
from cgcore.batch._fortran.limits import MAX_REPEAT
from cgcore.batch._fortran.text import Lines, Text

_SKIP = rf"(?:[{BLANK}]++|![^\n]*+)*+"
_WORD_LETTER = rf"""[^{BLANK},;/!&$='"]"""
_KEY = rf"(?P<key>[A-Za-z][\w%-]*+)[ \t]*+(?:\((?P<subscript>[^()\n]{{0,99}}+)\))?{_SKIP}="

# Quantifiers are possessive throughout, so that no input makes the matching quadratic.
_TOKEN = re.compile(
    rf"""{_SKIP}(?:
        (?P<assign>{_KEY})
      | (?P<comma>[,;])
      | (?P<string>(?:[0-9]++\*)?(?:'(?:[^']++|'')*+'|"(?:[^"]++|"")*+"))
      | (?P<close>/|[&$](?i:end)\b)
      | (?P<word>{_WORD_LETTER}++)
      | (?P<stray>.|\Z)
    )""",
    re.VERBOSE,
)
_OUTSIDE = re.compile(
    r"(?P<comment>![^\n]*+)|(?P<opening>[&$](?P<gap>[ \t]*+)(?P<name>[^\W\d]\w*+))"
    r"|(?P<assign>\b(?P<key>[A-Za-z]\w*+)[ \t]*+(?:\([0-9: ]*+\)[ \t]*+)?=)"
    r"|(?P<close>/(?=[ \t]*+(?:[!\n]|\Z)))"
)
_ASSIGNMENT_AHEAD = re.compile(rf"{_SKIP},?{_SKIP}{_KEY}")
_ASSIGNMENT_ON_LINE = re.compile(rf"[ \t,]*+{_KEY}")
_DENOMINATOR = re.compile(rf"[ \t]*+[0-9.][0-9.edED+-]*+[ \t]*+(?:[,;/!\n]|\Z|{_KEY})")
_ADJOINING = re.compile(rf"""{_WORD_LETTER}|['"]""")
_FOREIGN_COMMENT = re.compile(r"[ \t]*(?:[#%*]|//)|[cC][ \t]")
_FOREIGN_BODY = re.compile(r"""(?:[^'"!/&$]++|![^\n]*+|'[^']*+'|"[^"]*+")*+(?:/|[&$](?i:end)\b)""")
_SUBSCRIPT = re.compile(r"\+?([0-9]+)|(?:\+?([0-9]+))?:(?:\+?([0-9]+))?(?::([+-]?[0-9]+))?")


class Assignment(NamedTuple):
    key: str
    elements: range | None  # From the subscript, counted from 0.
    values: list[Value]
    place: Place


class Group(NamedTuple):
    name: str
    assignments: list[Assignment]
    place: Place


class ForeignGroup(NamedTuple):
    """A group that is meant for another program, and is left unread."""

    name: str
    body: str
    place: Place


def read_groups(
    text: Text, names: Collection[str], keys: Collection[str], advice: Mapping[str, str]
) -> Iterator[Group | ForeignGroup]:
    """Yield the groups of `text`. Names and keys are in lower case.

    Any other key is an error, whose message ends with the `advice` for it, if there is any.
    """
    return _Reader(text, names, keys, advice).groups()


class _Reader:
    def __init__(
        self, text: Text, names: Collection[str], keys: Collection[str], advice: Mapping[str, str]
    ) -> None:
        self._text = text.content
        self._names = names
        self._keys = keys
        self._advice = advice
        self._lines = Lines(text)
        self._offset = 0

    def groups(self) -> Iterator[Group | ForeignGroup]:
        while opening := self._find_opening():
            name, place = opening["name"].lower(), self._lines.place(opening.start())
            self._offset = opening.end()
            if name in self._names:
                group = Group(name, [], place)
                self._read_body(group)
                yield group
            else:
                yield ForeignGroup(name, self._skip_body(opening[0], place), place)

    def _skip_body(self, opening: str, place: Place) -> str:
        body = _FOREIGN_BODY.match(self._text, self._offset)
        hint = suggestion(opening[1:], self._names)
        if body is None or any(_is_slip(opening[1:].lower(), name) for name in self._names):
            known = " and ".join(f"&{known}" for known in self._names)
            hint = hint or ("" if body else " Close a group of your own with '/'.")
            raise place.error(f"Unknown group {excerpt(opening)}; a deck has {known}.{hint}")
        self._offset = body.end()
        return body[0]

    def _find_opening(self) -> re.Match[str] | None:
        """Skip titles and remarks, but nothing that was surely meant as settings."""
        orphan = None
        commented_out = False
        for match in _OUTSIDE.finditer(self._text, self._offset):
            kind = match.lastgroup
            if kind == "comment":
                commented_out |= "&" in match[0] or "$" in match[0]
            elif kind == "assign":
                if orphan is None and match["key"].lower() in self._keys:
                    orphan = match
            elif kind == "opening" and match["name"].lower() != "end":
                if self._opens_group(match):
                    return match
            elif orphan and not commented_out:
                raise self._orphan_error(orphan)
        return None

    def _opens_group(self, match: re.Match[str]) -> bool:
        name = match["name"].lower()
        recent = self._text[max(self._offset, match.start() - 200) : match.start()]
        before = recent.rpartition("\n")[2]
        has_settings = _ASSIGNMENT_AHEAD.match(self._text, match.end()) is not None
        place = self._lines.place(match.start())
        if name in self._names and not match["gap"]:
            if _FOREIGN_COMMENT.match(before):
                raise place.error(
                    f"Fortran would read this &{name} group although {before.strip()[0]!r} "
                    "stands before it. To switch it off, start its lines with '!'."
                )
            return True
        if match["gap"]:
            if name in self._names and (has_settings or not before.strip()):
                raise place.error(f"A group's name follows '&' without a blank: write &{name}.")
            return False
        starts_line = match[0].startswith("&") and not before.strip()
        return not before[-1:].isalnum() and (has_settings or starts_line)

    def _orphan_error(self, match: re.Match[str]) -> InputError:
        return self._lines.place(match.start("key")).error(
            f"{match['key']} stands outside any group, where it would be ignored. "
            "Is '&run' missing, or does a '/' close the group too early?"
        )

    def _read_body(self, group: Group) -> None:
        values: list[Value] | None = None
        previous = "opening"
        word_end = 0
        while True:
            token = _TOKEN.match(self._text, self._offset)
            assert token and token.lastgroup
            kind = token.lastgroup
            start = token.start(kind)
            touches = start == self._offset
            self._offset = token.end()
            if kind == "assign":
                values = []
                group.assignments.append(self._assignment(token, values))
            elif kind == "close":
                return self._check_closing(token, group, previous, touches)
            elif kind == "stray":
                raise self._stray_error(token, group)
            elif kind == "comma":
                if values is not None and previous in ("assign", "comma"):
                    values.append(Value(None, 1, self._lines.number(start)))
            else:
                value = self._string(token) if kind == "string" else self._word(token)
                if values is None:
                    raise self._missing_key_error(token[kind], start)
                values.append(joined(value, self._text[word_end:start]) if word_end else value)
                word_end = token.end() if kind == "word" else 0
            previous = kind

    def _assignment(self, token: re.Match[str], values: list[Value]) -> Assignment:
        key = token["key"].lower()
        place = self._lines.place(token.start("key"))
        if key not in self._keys:
            hint = f" {self._advice[key]}" if key in self._advice else suggestion(key, self._keys)
            raise place.error(f"Unknown key {excerpt(token['key'])}.{hint}")
        subscript = token["subscript"]
        elements = None if subscript is None else _elements(key, subscript, place)
        return Assignment(key, elements, values, place)

    def _string(self, token: re.Match[str]) -> Value:
        place = self._lines.place(token.start("string"))
        repeat, quoted = split_repeat(token["string"], place)
        if _ADJOINING.match(self._text, token.end()):
            raise _quote_error(quoted, place, "is followed by more text with no separator")
        quote = quoted[0]
        text = quoted[1:-1].replace(2 * quote, quote).replace("\n", "")
        return Value(text, repeat, self._lines.number(token.start("string")), quoted=True)

    def _word(self, token: re.Match[str]) -> Value:
        word, start = token["word"], token.start("word")
        repeat = 1
        if "*" in word:
            repeat, word = split_repeat(word, self._lines.place(start))
        elif word.startswith("#") or (word in ("c", "C") and self._text[start - 1] == "\n"):
            raise self._lines.place(start).error(f"A comment starts with '!', not {word[0]!r}.")
        elif len(word) > 1 and word.lower() in self._keys:
            raise self._missing_key_error(word, start)
        return Value(word or None, repeat, self._lines.number(start))

    def _check_closing(
        self, token: re.Match[str], group: Group, previous: str, touches: bool
    ) -> None:
        """Refuse a slash that belongs to a fraction or a path, where Fortran drops the rest."""
        if token["close"] == "/" and group.assignments:
            key, _, values, _ = group.assignments[-1]
            place = self._lines.place(token.start("close"))
            goes_on = _ADJOINING.match(self._text, token.end()) is not None
            if previous == "word" and parse_real(values[-1].text or "") is not None:
                if (touches and goes_on) or _DENOMINATOR.match(self._text, token.end()):
                    raise place.error(
                        f"The '/' in the value of {key} would close the group. "
                        "Write a fraction as a decimal number, and a path in quotes."
                    )
            elif goes_on and (previous == "assign" or (previous == "word" and touches)):
                if not (values and set(values[-1].text or "") & set(CURLY_QUOTES)):
                    raise place.error(
                        f"The '/' in the value of {key} would close the group. "
                        "Put a path in quotes."
                    )
                raise place.error(f"The value of {key} has curly quotes; type straight ones.")
        late = _ASSIGNMENT_ON_LINE.match(self._text, token.end())
        if late and late["key"].lower() in self._keys:
            raise self._orphan_error(late)

    def _missing_key_error(self, word: str, offset: int) -> InputError:
        if word.lower() in self._keys:
            cause = f"'=' is missing after {word}, or quotes are missing around it."
        else:
            cause = f"Expected key=value, not {excerpt(word)}.{suggestion(word, self._keys)}"
        return self._lines.place(offset).error(cause)

    def _stray_error(self, token: re.Match[str], group: Group) -> InputError:
        start = token.start("stray")
        place = self._lines.place(start)
        rest = self._text[start : start + 200].partition("\n")[0]
        if not rest:
            return group.place.error(f"The &{group.name} group never closes. End it with '/'.")
        if rest[0] in "'\"":
            return _quote_error(rest, place, "never closes")
        if rest[0] == "=":
            return place.error("'=' has no valid key before it.")
        return place.error(
            f"Found {excerpt(rest.split()[0])} inside the &{group.name} group of line "
            f"{group.place.line}. Close a group with '/' or '&end'; lines go on without a mark."
        )


def _is_slip(word: str, name: str) -> bool:
    """Whether `word` is `name` with a number after it, its letters swapped, or one letter amiss."""

    def shortened(text: str) -> set[str]:
        return {text[:i] + text[i + 1 :] for i in range(len(text) + 1)}

    word = word[:100].rstrip("0123456789_")
    return sorted(word) == sorted(name) or not shortened(word).isdisjoint(shortened(name))


def _quote_error(quoted: str, place: Place, fault: str) -> InputError:
    curly = any(quote in quoted for quote in CURLY_QUOTES)
    advice = "It has curly quotes; type straight ones." if curly else "Is a quote missing?"
    return place.error(f"The string that starts with {excerpt(quoted[1:])} {fault}. {advice}")


def _elements(key: str, subscript: str, place: Place) -> range:
    match = _SUBSCRIPT.fullmatch(":".join(part.strip() for part in subscript.split(":")))
    if match:
        first = int(match[1] or match[2] or 1)
        last, step = int(match[3] or MAX_REPEAT), int(match[4] or 1)
        in_bounds = min(first, last) >= 1 and max(first, last, abs(step)) <= MAX_REPEAT
        if in_bounds and step and (last - first) * step >= 0:
            return range(first - 1, last if step > 0 else last - 2, step)
    raise place.error(
        f"{key} cannot take the subscript {excerpt(subscript)}. Write (i), (first:last) or "
        f"(first:last:step), with elements numbered from 1 to {MAX_REPEAT:,}."
    )
