"""The keys of a deck, and the values that a group gives them or inherits."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from cgcore._options.table import OPTIONS
from cgcore.batch._decks.advice import method_advice
from cgcore.batch._errors import Place, excerpt
from cgcore.batch._fortran.constants import (
    Scalar,
    Value,
    convert,
    describe_decimal_comma,
    find_decimal_commas,
)
from cgcore.batch._fortran.limits import MAX_RUNS, Quota
from cgcore.batch._fortran.list_directed import Reals, refuse_decimal_commas, to_reals
from cgcore.batch._fortran.namelist import Assignment, Group
from cgcore_c.drivers.tables import WORDS

OPTION_KINDS: dict[str, type] = {
    name: option.kind for name, option in OPTIONS.items() if option.kind is not None
}
RANGE_KEYS = ("n_first", "n_last", "n_step")
_SCALAR_KINDS: dict[str, type] = {
    **OPTION_KINDS,
    **dict.fromkeys([*RANGE_KEYS, "m"], int),
    **dict.fromkeys(["library", "symbol", "convention", "setup", "finish", "objective"], str),
    **dict.fromkeys(["label", "x0_file", "lower_file", "upper_file", "x_file"], str),
    "constraints_file": str,
    "check_gradient": bool,
}
_LIST_KINDS: dict[str, type] = {
    **dict.fromkeys(["problem", "method"], str),
    **dict.fromkeys(["n", "nexp", "grid", "iprint"], int),
    "x0_cycle": float,
}
_VECTORS = ("x0", "lower", "upper")
KEYS = frozenset([*_SCALAR_KINDS, *_LIST_KINDS, *_VECTORS])

# Ways to say one thing. A group uses one way, which replaces any other that it inherits.
_ALTERNATIVES = (
    ({"problem"}, {"library"}, {"objective"}),
    ({"n"}, set(RANGE_KEYS)),
    ({"x0"}, {"x0_file"}, {"x0_cycle"}),
    ({"lower"}, {"lower_file"}),
    ({"upper"}, {"upper_file"}),
)


class Entry(NamedTuple):
    value: Any
    place: Place


class Patch(NamedTuple):
    """An assignment to a vector. It stays unexpanded, since it may be very long."""

    elements: range
    reals: Reals
    partial: bool  # A subscript or a null value shows that it means to leave some elements alone.
    items: Sequence[Value]
    place: Place


class GroupSettings:
    """What holds in one group: its own assignments on top of the defaults before it."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self.own: dict[str, Place] = {}
        self._values: dict[str, Any] = {}
        self._places: dict[str, Place] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def get(self, key: str, default: Any = None) -> Any:
        return self._values.get(key, default)

    def where(self, key: str) -> Place:
        return self._places.get(key, self.place)

    def entries(self, key: str) -> list[Entry]:
        """The elements of a list that have a value, in order."""
        elements = self._values.get(key, {})
        return [elements[index] for index in sorted(elements)]

    def updated(self, group: Group, items: Quota) -> "GroupSettings":
        settings = GroupSettings(group.place)
        settings._values, settings._places = dict(self._values), dict(self._places)
        # Each group goes through the lists that it inherits, so they count again.
        lists = (self._values.get(key, ()) for key in (*_LIST_KINDS, *_VECTORS))
        items.spend(sum(map(len, lists)), group.place)
        assignments = _without_padding(group.assignments)
        settings._drop_alternatives(assignments)
        for assignment in assignments:
            settings._assign(assignment, items)
        return settings

    def _drop_alternatives(self, assignments: Iterable[Assignment]) -> None:
        # Setting some elements amends a vector and does not replace it.
        chosen = {
            a.key: a.place for a in assignments if a.key not in _VECTORS or not _is_partial(a)
        }
        for ways in _ALTERNATIVES:
            used = [key for way in ways for key in sorted(way & chosen.keys())[:1]]
            if len(used) > 1:
                raise chosen[used[1]].error(f"Give either {used[0]} or {used[1]}, not both.")
            if used:
                for key in set().union(*(way for way in ways if used[0] not in way)):
                    self._values.pop(key, None)

    def _assign(self, assignment: Assignment, items: Quota) -> None:
        key, _, _, place = assignment
        if key in _SCALAR_KINDS:
            self._values[key] = _scalar(assignment)
        else:
            if key not in self.own:
                inherited = self._values.get(key, ()) if _is_partial(assignment) else ()
                self._values[key] = list(inherited) if key in _VECTORS else dict(inherited)
            if key in _VECTORS:
                self._values[key].append(_patch(assignment))
            else:
                _assign_elements(self._values[key], assignment, items)
        self.own[key] = self._places[key] = place


def _without_padding(assignments: Iterable[Assignment]) -> list[Assignment]:
    """Drop what a program's WRITE(NML=) leaves in the variables and elements that it never set."""
    kept = []
    for assignment in assignments:
        key, values = assignment.key, _given(assignment.values)
        # A lone n=0 is more likely a mistake than an array that was never set.
        is_array = key == "grid" or (key == "n" and sum(value.repeat for value in values) > 1)
        end = len(values)
        while end and (_is_blank(values[end - 1]) or (is_array and _is_zero(values[end - 1]))):
            end -= 1
        if end and not (key == "m" and _is_zero(values[0])):
            rest = values[:end] if end < len(values) else assignment.values
            rest = [value._replace(text=None) if _is_blank(value) else value for value in rest]
            kept.append(assignment._replace(values=rest))
    zeros = {each.key for each in kept if all(map(_is_zero, each.values))}
    return [each for each in kept if each.key not in RANGE_KEYS or not zeros >= set(RANGE_KEYS)]


def _is_blank(value: Value) -> bool:
    return value.text is None or (value.quoted and not value.text.strip())


def _is_zero(value: Value) -> bool:
    return value.text == "0" and not value.quoted


def _given(values: list[Value]) -> list[Value]:
    """Drop the null values at the end."""
    end = len(values)
    while end and values[end - 1].text is None:
        end -= 1
    return values[:end]


def _is_partial(assignment: Assignment) -> bool:
    return assignment.elements is not None or any(v.text is None for v in assignment.values)


def _scalar(assignment: Assignment) -> Scalar:
    key, elements, _, place = assignment
    if elements is not None:
        raise place.error(f"{key} is a single value and takes no subscript.")
    values = _given(assignment.values)
    kind = _SCALAR_KINDS[key]
    for pair in find_decimal_commas(values):
        raise place.error(f"{key} takes one value. {describe_decimal_comma(pair)}")
    first = next(v for v in values if v.text is not None)
    if key in WORDS and (first.text or "").strip().lower() == WORDS[key]:
        kind, first = str, first._replace(text=WORDS[key])
    result = convert(first, kind, key, place.file)
    if len(values) > 1 or values[0].repeat > 1:
        surplus = values[min(1, len(values) - 1)]
        hint = " Give each start its own &run group." if key == "x0_file" else ""
        raise Place(place.file, surplus.line).error(
            f"{key} takes one value, and {excerpt(surplus.text or ',')} is one too many.{hint}"
        )
    return result


def _targets(assignment: Assignment, values: list[Value]) -> range:
    """The elements that `values` go to."""
    size = sum(value.repeat for value in values)
    elements = range(size) if assignment.elements is None else assignment.elements
    if size > len(elements):
        raise assignment.place.error(
            f"Too many values: {size} for {len(elements)} elements of {assignment.key}."
        )
    return elements[:size]


def _assign_elements(elements: dict[int, Entry], assignment: Assignment, items: Quota) -> None:
    key, _, _, place = assignment
    values = _given(assignment.values)
    kind = _LIST_KINDS[key]
    # Only the pattern of a start has no count that could show what 1,5 means.
    count = None if kind is float else sum(value.repeat for value in values)
    refuse_decimal_commas(values, count, place.file)
    targets = _targets(assignment, values)
    items.spend(len(targets), place)
    if kind is not float and len(targets) > MAX_RUNS:  # Storing them would take a long time.
        raise place.error(f"{key} has more values than the limit of {MAX_RUNS:,} runs.")
    if key == "method" and not values[0].quoted and (values[0].text or "").isdigit():
        raise place.error(f"method must be a name in quotes. {method_advice('1')}")
    position = 0
    for value in values:
        if value.text is not None:
            entry = Entry(convert(value, kind, key, place.file), Place(place.file, value.line))
            elements.update(dict.fromkeys(targets[position : position + value.repeat], entry))
        position += value.repeat


def _patch(assignment: Assignment) -> Patch:
    values = _given(assignment.values)
    reals = to_reals(values, assignment.key, assignment.place.file, finite=assignment.key == "x0")
    targets = _targets(assignment, values)
    return Patch(targets, reals, _is_partial(assignment), values, assignment.place)
