"""How much processor time idle threads may use."""

import math
import os

_LINGER = {"passive": 0.0, "active": math.inf}
_USUAL_LINGER = 2e-3  # After a longer wait, the time to wake is a few percent of it at most.


def longest_linger() -> float:
    """Return the seconds that an idle thread may stay awake."""
    return _LINGER.get(os.environ.get("OMP_WAIT_POLICY", "").strip().lower(), _USUAL_LINGER)


def core_quota(groups: str = "/sys/fs/cgroup", membership: str = "/proc/self/cgroup") -> float:
    """Return the cores' worth of time that Linux's control groups allow this process."""
    folders = {""}
    for line in _read(membership).splitlines():
        parts = line.split(":", 2)[-1].split("/")
        folders.update("/".join(parts[: depth + 1]) for depth in range(len(parts)))
    limits = [_read(f"{groups}{folder}/cpu.max") for folder in folders]  # Version 2.
    limits += [
        " ".join(_read(f"{groups}/cpu{folder}/cpu.cfs_{part}_us") for part in ("quota", "period"))
        for folder in folders
    ]
    return min(map(_cores, limits))


def _cores(limit: str) -> float:
    try:
        quota, period = map(int, limit.split())
    except ValueError:
        return math.inf
    return quota / period if quota > 0 and period > 0 else math.inf


def _read(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return os.fsdecode(file.read())
    except (OSError, ValueError):
        return ""
