"""How a group solves: each of its methods with the options that it uses, and their labels."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from cgcore._options.methods import find_method
from cgcore._options.table import WATCHING, applies, resolve
from cgcore.batch._decks.advice import method_advice
from cgcore.batch._decks.keys import OPTION_KINDS, Entry, GroupSettings
from cgcore.batch._decks.series import read_grid
from cgcore.batch._errors import InputError
from cgcore.batch._fortran.constants import Scalar

Setting = Scalar | tuple[int, ...]

PERIODS = ("checkpoint_seconds", "checkpoint_every")
# These watch a solve and do not change it.
OBSERVING = frozenset([*WATCHING, "history", "return_all", "trace"])


@dataclass(eq=False)
class Variant:
    method: str
    options: dict[str, Setting]
    label: str | None


def read_variants(settings: GroupSettings) -> list[Variant]:
    options = {key: settings.get(key) for key in OPTION_KINDS if key in settings}
    if grid := read_grid(settings):
        options["grid"] = grid
    entries = settings.entries("method") or [Entry("auto", settings.place)]
    distinct = {entry.value: entry for entry in entries}
    variants = {name: _variant(entry, options, settings) for name, entry in distinct.items()}
    for key in options:
        if key in settings.own and not any(key in each.options for each in variants.values()):
            methods = ", ".join(variant.method for variant in variants.values())
            raise settings.where(key).error(
                f"{key} is not used by the group's methods ({methods}) with these options."
            )
    return [variants[entry.value] for entry in entries]


def _variant(entry: Entry, options: dict[str, Setting], settings: GroupSettings) -> Variant:
    try:
        method = find_method(entry.value).name
    except ValueError as error:
        advice = method_advice(entry.value)
        cause = f"Unknown method {entry.value!r}. {advice}" if advice else str(error)
        raise entry.place.error(cause) from None
    try:
        context = _with_checkpoint(options)
        used = {key: value for key, value in options.items() if applies(key, method, context)}
    except (TypeError, ValueError) as error:
        raise _locate(error, options, settings) from None
    return Variant(method, used, settings.get("label"))


def check_variant(variant: Variant, n: int, settings: GroupSettings) -> None:
    options = _with_checkpoint(variant.options)
    if isinstance(grid := options.pop("grid", None), tuple) and math.prod(grid) != n:
        raise settings.where("grid").error(f"grid has {math.prod(grid)} points, but n is {n}.")
    try:
        resolve(variant.method, n, options)
    except (TypeError, ValueError) as error:
        raise _locate(error, variant.options, settings) from None


def _with_checkpoint(options: Mapping[str, Setting]) -> dict[str, Setting]:
    """The batch chooses and checks the file, so a period needs no checkpoint beside it."""
    periodic = "checkpoint" in options or any(key in options for key in PERIODS)
    return {**options, "checkpoint": "checkpoint.npz"} if periodic else dict(options)


def _locate(
    error: Exception, options: Mapping[str, Setting], settings: GroupSettings
) -> InputError:
    """Point to the line of the first option that the message names."""
    named = (word for word in re.findall(r"\w+", str(error)) if word in options)
    return settings.where(next(named, "")).error(str(error))


def assign_labels(variants: Iterable[Variant]) -> None:
    """Name each variant that has no label by its method and the options that set it apart."""
    by_method = defaultdict(list)
    for variant in variants:
        if variant.label is None:
            by_method[variant.method].append(variant)
    for method, alike in by_method.items():
        keys = {key for variant in alike for key in variant.options} - OBSERVING
        telling = sorted(k for k in keys if len({each.options.get(k) for each in alike}) > 1)
        for variant in alike:
            words = [_word(key, variant.options[key]) for key in telling if key in variant.options]
            variant.label = " ".join([method, *words])


def _word(key: str, value: Setting) -> str:
    return f"{key}={'FT'[value] if isinstance(value, bool) else as_written(value)}"


def as_written(value: Setting) -> Scalar:
    """Give a grid as text in the deck's order, and any other value as it is."""
    return "x".join(map(str, reversed(value))) if isinstance(value, tuple) else value
