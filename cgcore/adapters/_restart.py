"""The restart file of the optimiser for ASE: JSON, in ASE's encoding of arrays."""

import json
from typing import Any, NamedTuple

import numpy as np
from ase.io.jsonio import encode, read_json

from cgcore._options.table import CHANGEABLE
from cgcore._support import atomic

_FORMAT = "cgcore-ase-1"


class Restart(NamedTuple):
    """A solve as `Series.stored` gives it, and its preconditioner's place and name."""

    solver: str
    arrays: dict[str, Any]
    place: list[Any] | None
    precon: str | None = None  # Which the earliest files do not record.

    @classmethod
    def read(cls, path: str) -> "Restart":
        stored = read_json(path, always_array=False)
        if not isinstance(stored, dict) or stored.get("format") != _FORMAT:
            raise ValueError("this optimiser did not write it")
        return cls(stored["solver"], stored["arrays"], stored["place"], stored.get("precon"))

    def write(self, path: str) -> None:
        with atomic.replacing(path) as file:
            file.write(encode({"format": _FORMAT, **self._asdict()}).encode())

    def is_set_up_as(self, other: "Restart") -> bool:
        """Tell whether the two agree in all that a solve cannot change."""
        return (
            self.precon in (None, other.precon)
            and self._fixed_options() == other._fixed_options()
            and np.array_equal(*(each.arrays.get("preconditioner", 0) for each in (self, other)))
        )

    def _fixed_options(self) -> dict[str, Any]:
        setup = json.loads(self.solver)[1]
        options = {name: v for name, v in setup["options"].items() if name not in CHANGEABLE}
        return options | {"method": setup["method"]}
