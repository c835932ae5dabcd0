"""The checkpoints of a batch's runs.

While a run is unfinished, a record of its settings lies beside its checkpoint. A checkpoint
without a record is never resumed. Since another solve may since have saved itself under the same
name, the checkpoint also names its run.
"""

import os
import zipfile
from pathlib import Path

from cgcore._checkpoint import archive
from cgcore._options.table import resolve
from cgcore.batch._decks.run import Run, short_name
from cgcore.batch._decks.variants import OBSERVING, PERIODS
from cgcore.batch._errors import Place
from cgcore.batch._files import check_writable, remove_file
from cgcore.batch._rows import describe_run
from cgcore.batch._running.settings_file import (
    describe_change,
    identity,
    read_settings,
    settings_path,
    write_settings,
)


def checkpoint_path(run: Run, csv: Path | None) -> Path | None:
    if run.checkpoint is None and csv is not None:
        return Path(f"{csv.absolute()}.{short_name(run.key)}.npz")
    return run.checkpoint


def is_periodic(run: Run) -> bool:
    return run.checkpoint is not None or any(name in run.options for name in PERIODS)


def is_unfinished(path: Path) -> bool:
    return settings_path(path).exists() and path.exists()


def check_checkpoint(run: Run, path: Path, *, resume: bool) -> None:
    """Refuse to lose, or to go on from, the work of another batch."""
    place = Place(os.fspath(path))
    if run.checkpoint is not None:
        check_writable(settings_path(path), run.place)
        check_writable(path, run.place)
    if is_unfinished(path):
        if not resume:
            raise place.error("This is an unfinished solve. Go on by --resume, or remove it.")
        if change := describe_change(read_settings(settings_path(path)), run):
            raise place.error(
                f"The checkpoint comes from different settings: {describe_run(run.key)} {change}. "
                "Resume with the original deck, or remove the checkpoint."
            )
    elif path.exists() and path.stat().st_size and not zipfile.is_zipfile(path):
        raise place.error("The file is not a checkpoint, and would be overwritten by one.")


def belongs_to(run: Run, path: Path) -> bool:
    """Tell whether `run` saved this checkpoint. Raise ValueError if it is damaged."""
    setup = archive.read(os.fspath(path)).setup
    with archive.damage_report(os.fspath(path)):
        if "owner" in setup:
            return bool(setup["owner"] == identity(run))
        # The first release named no owner, so its files are judged by what they solve.
        ours = resolve(
            run.method, run.n, {k: v for k, v in run.options.items() if k not in OBSERVING}
        ).given
        names = {*ours, *setup["options"].keys() - {"memory"}} - {*OBSERVING, "threads"}
        same_options = all(ours.get(name) == setup["options"].get(name) for name in names)
        return same_options and (setup["method"], setup["shape"]) == (run.method, [run.n])


def claim_checkpoint(run: Run, path: Path) -> None:
    """Call this before the first save."""
    if not is_unfinished(path):
        remove_file(path)  # What a finished run left must not pass for this run's.
        write_settings(settings_path(path), [run])


def release_checkpoint(run: Run, path: Path) -> None:
    """Call this once the row is safe. A file that the deck names is the user's to keep."""
    if run.checkpoint is None:
        remove_file(path)
    remove_file(settings_path(path))
