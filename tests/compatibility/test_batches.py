"""Batches that SIGTERM stopped under the release resume, with their rows and checkpoints."""

import contextlib
from pathlib import Path

import pinned
import pytest

from cgcore import batch


@pytest.mark.parametrize("name", ["study", "named", "auto"])
def test_a_stopped_batch_resumes(name, tmp_path, caplog):
    pinned.stored_archive("batches").extractall(tmp_path)
    with contextlib.chdir(tmp_path / name):
        assert list(Path().glob("*.npz.settings"))
        finished, unbroken = batch.read_results("rows.csv"), batch.read_results("unbroken.csv")
        rows = batch.run_deck(deck := batch.read_deck("deck.nml"), csv="rows.csv", resume=True)
        assert rows == batch.read_results("rows.csv")
        assert not list(Path().glob("*.npz.settings"))
    assert caplog.messages == list(deck.notes)  # A checkpoint that is passed over adds a warning.
    assert rows[: len(finished)] == finished and len(finished) < len(rows)
    for row, expected in zip(rows, unbroken, strict=True):
        assert (row.key, row.reason) == (expected.key, expected.reason)
        assert row.method == "auto" or row == expected
