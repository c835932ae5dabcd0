"""The record of settings beside a result file or a checkpoint, which makes resuming safe."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cgcore._version import __version__
from cgcore.batch._decks.run import Run
from cgcore.batch._decks.variants import OBSERVING, as_written
from cgcore.batch._errors import Place
from cgcore.batch._files import replace_file
from cgcore.batch._rows import Key

_FORMAT = "cgcore-settings"
_VERSION = 1
_DIGESTED = {
    "library": "another library file",
    "objective": "another Python file",
    "start": "another starting point",
    "lower": "other lower bounds",
    "upper": "other upper bounds",
    "constraints": "other constraints",
    "groups": "other values in the objective's own groups",
}


def settings_path(path: Path) -> Path:
    return Path(f"{path}.settings")


def _settings_of(run: Run) -> dict[str, object]:
    """All that decides the run's row, its key apart, as JSON can hold it."""
    options = {
        name: repr(value)
        if isinstance(value, float)
        else as_written(value)  # JSON has no infinity.
        for name, value in run.options.items()
        if name not in OBSERVING and name != "threads"
    }
    vectors = {"start": run.start, **run.bounds._asdict(), "constraints": run.constraints}
    digests = {name: vector.digest for name, vector in vectors.items() if vector}
    groups = {"groups": run.foreign_groups} if run.foreign_groups else {}
    return {**options, **run.objective.settings(), **digests, **groups}


def identity(run: Run) -> str:
    """A digest that two runs share only if they give the same row."""
    return hashlib.sha256(
        json.dumps([run.key, _settings_of(run)], sort_keys=True).encode()
    ).hexdigest()


def describe_change(recorded: Mapping[Key, Mapping[str, object]], run: Run) -> str:
    """Say how `run` differs from its record, or return "" if it does not."""
    if run.key not in recorded:
        return "has no recorded settings"
    before, now = recorded[run.key], _settings_of(run)
    for name in sorted({*before, *now}):
        if before.get(name) != now.get(name):
            if name in _DIGESTED:
                return f"had {_DIGESTED[name]}"
            return f"had {name} {before.get(name, 'unset')}, not {now.get(name, 'unset')}"
    return ""


def write_settings(path: Path, runs: Sequence[Run]) -> None:
    groups: dict[tuple[tuple[str, object], ...], list[Key]] = {}
    for run in runs:
        groups.setdefault(tuple(_settings_of(run).items()), []).append(run.key)
    record = {
        "format": _FORMAT,
        "version": _VERSION,
        "cgcore": __version__,
        "groups": [{"settings": dict(items), "runs": keys} for items, keys in groups.items()],
    }
    replace_file(path, [json.dumps(record), "\n"])


def read_settings(path: Path) -> dict[Key, Mapping[str, object]]:
    place = Place(os.fspath(path))
    try:
        record: Any = json.loads(path.read_bytes())
        if record["format"] != _FORMAT:
            raise ValueError(record["format"])
        if record["version"] == _VERSION:
            groups = [(dict(group["settings"]), group["runs"]) for group in record["groups"]]
            return {tuple(key): settings for settings, keys in groups for key in keys}
    except OSError as error:
        fault = f"cannot be read ({error.strerror})"
    except (ValueError, KeyError, TypeError, RecursionError):
        fault = "is damaged"
    else:
        fault = "comes from a newer cgcore"
    raise place.error(f"This record of the earlier settings {fault}, so resuming is not safe.")
