"""An argument parser that names the nearest flag and reads Fortran's numbers."""

import argparse
import re
from collections.abc import Callable, Iterable
from typing import Any

from cgcore._support.spelling import suggestion
from cgcore.batch._fortran.constants import parse_real


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation would change its meaning whenever an option is added.
        super().__init__(**settings, allow_abbrev=False)
        # Before Python 3.14, -1e-3 is otherwise taken for a flag.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf(inity)?$)", re.IGNORECASE)

    def parse_known_args(  # type: ignore[override]
        self, args: Iterable[str] | None = None, namespace: None = None
    ) -> tuple[argparse.Namespace, list[str]]:
        arguments, unknown = super().parse_known_args(args and list(args), namespace)
        for word in unknown:
            if word.startswith("--"):
                flag = word.partition("=")[0]
                self.error(f"unknown option {flag}.{suggestion(flag, self._option_string_actions)}")
        return arguments, unknown

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            choices = list(action.choices)
            hint = suggestion(str(value), choices)
            raise argparse.ArgumentError(action, f"{value!r} is not {' or '.join(choices)}.{hint}")

    def error(self, message: str) -> Any:
        # The usage of 'solve' is long enough to hide the message.
        self.exit(2, f"{self.prog}: {message}\nTry '{self.prog} --help'.\n")


def real(word: str) -> float:
    number = parse_real(word.strip())
    if number is None:
        raise argparse.ArgumentTypeError(f"{word!r} is not a number such as 0.5, 1e-6 or 1.d-6.")
    return number


def integer(word: str) -> int:
    if not re.fullmatch(r"\s*[+-]?[0-9_]{1,30}\s*", word):
        raise argparse.ArgumentTypeError(f"{word!r} is not an integer in plain digits.")
    return int(word)


def integer_or(name: str) -> Callable[[str], int | str]:
    return lambda word: name if word.strip().lower() == name else integer(word)


def shape(word: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\s*[0-9]{1,18}(\s*[x,]\s*[0-9]{1,18})*\s*", word, re.I):
        raise argparse.ArgumentTypeError(f"{word!r} is not a shape such as 30x40.")
    return tuple(map(int, re.findall(r"[0-9]+", word)))


def positive_integer(word: str) -> int:
    if (number := integer(word)) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, not {number}.")
    return number
