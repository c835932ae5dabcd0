"""Keeping the ranks of a communicator in step outside the engine."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from typing import Any

from cgcore._system import files

# Options in which ranks may differ, because no decision depends on them.
_LOCAL = {"comm", "threads", "progress", "disp", "history", "return_all", "trace", "workers"}
_BY_PRESENCE = {"checkpoint", "preconditioner"}
# Errors that the other ranks raise as the same kind, so that one handler serves all.
_SHARED_KINDS = (ValueError, TypeError, FileNotFoundError, OSError, MemoryError)


class Team:
    """The ranks that share one solve. Every method is collective."""

    def __init__(self, comm: Any) -> None:
        if not all(hasattr(comm, name) for name in ("Allgather", "allgather", "Get_rank")):
            raise TypeError(f"comm must be an mpi4py communicator, not {comm!r}.")
        if hasattr(comm, "Is_inter") and comm.Is_inter():
            raise ValueError(
                "comm is an intercommunicator, whose reductions return the other group's data. "
                "Pass an intracommunicator, such as comm.Merge()."
            )
        self.comm, self.rank, self.size = comm, comm.Get_rank(), comm.Get_size()

    def gather(self, value: Any) -> list[Any]:
        return list(self.comm.allgather(value))

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Raise on every rank if the block raises on any."""
        try:
            yield
        except BaseException as error:
            kind = next((kind for kind in _SHARED_KINDS if isinstance(error, kind)), RuntimeError)
            self.gather((kind, f"{type(error).__name__}: {error}"))
            raise
        for rank, failure in enumerate(self.gather(None)):
            if failure is not None:
                raise failure[0](f"Rank {rank} raised {failure[1]}")

    def require_same(self, what: str, values: Mapping[str, Any]) -> None:
        first, *others = self.gather(dict(values))
        for rank, other in enumerate(others, 1):
            for name in sorted(first.keys() | other.keys()):
                if first.get(name) != other.get(name):
                    raise ValueError(
                        f"The ranks must have the same {what}, but {name} is {first.get(name)!r} "
                        f"on rank 0 and {other.get(name)!r} on rank {rank}."
                    )

    def require_same_options(self, method: str, values: Mapping[str, Any]) -> None:
        shared = {
            name: value is not None if name in _BY_PRESENCE else value
            for name, value in values.items()
            if name not in _LOCAL
        }
        self.require_same("options", {"method": method, **shared})

    def own_file(self, path: str) -> str:
        """Return the path, with the rank put before its suffix if any two ranks name the same."""
        if len(set(self.gather(files.canonical(path)))) == self.size:
            return path
        stem, suffix = os.path.splitext(path)
        return f"{stem}.rank{self.rank}{suffix}"


_ALONE = contextlib.nullcontext()


def together(team: Team | None) -> contextlib.AbstractContextManager[None]:
    return _ALONE if team is None else team.together()
