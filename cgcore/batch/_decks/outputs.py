"""The files that a deck asks its runs to write."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from cgcore._support.spelling import suggestion
from cgcore._system import files
from cgcore.batch._decks.run import short_name
from cgcore.batch._errors import Place, excerpt
from cgcore.batch._rows import Key

_FIELDS = ("problem", "n", "method", "label")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


class OutputPaths:
    """Gives each run files of its own, and none that the deck reads."""

    def __init__(self, directory: Path, inputs: Iterable[Path], checkpoints: Counter[str]) -> None:
        self._directory = directory
        self._inputs = {files.canonical(path) for path in inputs}
        self._checkpoints = checkpoints
        self._taken: set[str] = set()

    def solution(self, template: str, key: Key, place: Place) -> Path:
        def substitute(match: re.Match[str]) -> str:
            name = match[1].lower()
            if name not in _FIELDS:
                hint = suggestion(name, _FIELDS)
                raise place.error(f"x_file has the unknown field {excerpt(match[0])}.{hint}")
            return re.sub(r"[^\w.+=-]+", "_", str(key[_FIELDS.index(name)])).strip("_")

        return self._claim(
            "x_file", self._directory / _PLACEHOLDER.sub(substitute, template), place
        )

    def checkpoint(self, name: str, key: Key, place: Place) -> Path:
        if self._checkpoints[name] > 1:
            stem, suffix = os.path.splitext(name)
            name = f"{stem}.{short_name(key)}{suffix}"
        return self._claim("checkpoint", self._directory / name, place)

    def _claim(self, key: str, path: Path, place: Place) -> Path:
        real = files.canonical(path)
        if real in self._inputs:
            raise place.error(f"{key} would overwrite {path.name!r}, which this deck reads.")
        if real in self._taken:
            raise place.error(
                f"{path.name!r} would be written more than once. Give each run a file of its own, "
                "as in x_file='x-{problem}-{n}-{label}.dat'."
            )
        self._taken.add(real)
        return path
