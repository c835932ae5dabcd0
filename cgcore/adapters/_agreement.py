"""Decisions that the ranks of a solve must take alike, or some would wait for ever."""

import contextlib
from collections.abc import Mapping
from typing import Any

from cgcore._solve.ranks import Team, together


class Ranks:
    """The ranks of the option `comm`, or this process alone. Every method is collective."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._team = None if options.get("comm") is None else Team(options["comm"])

    def gather(self, value: Any) -> list[Any]:
        return [value] if self._team is None else self._team.gather(value)

    def all(self, holds: Any) -> bool:
        return all(self.gather(bool(holds)))

    def any(self, holds: Any) -> bool:
        return any(self.gather(bool(holds)))

    def together(self) -> contextlib.AbstractContextManager[None]:
        """Raise on every rank if the block raises on any."""
        return together(self._team)
