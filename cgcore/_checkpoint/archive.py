"""The checkpoint file: one .npz of named arrays. docs/checkpoints.md gives the format."""

import contextlib
import json
import os
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgcore._checkpoint.migration import upgraded
from cgcore._support.interrupts import unmasked

FORMAT = "cgcore-checkpoint"
VERSION = 5

_DOCUMENTS = ("setup", "state")
_FRAME = ("format", "version", "checksum", *_DOCUMENTS)


class Contents(NamedTuple):
    """How the solver was set up, the engine's scalars, and the arrays."""

    setup: dict[str, Any]
    state: dict[str, Any]
    arrays: dict[str, NDArray[Any]]


def write(file: BinaryIO, contents: Contents) -> None:
    fields: dict[str, Any] = {
        "format": np.array(FORMAT),
        "version": np.array(VERSION),
        "setup": np.array(json.dumps(contents.setup)),
        "state": np.array(json.dumps(contents.state)),
        **contents.arrays,
    }
    with unmasked():
        np.savez(file, checksum=np.array(_checksum(fields)), **fields)
    file.flush()
    os.fsync(file.fileno())


def read(path: str) -> Contents:
    with open(path, "rb") as file, damage_report(path):
        if file.read(2) != b"PK":
            raise ValueError("it is not an .npz file")
        file.seek(0)
        with np.load(file, allow_pickle=False) as archive:
            if "format" not in archive.files or str(archive["format"]) != FORMAT:
                raise ValueError("cgcore did not write it")
            version = archive["version"].item()
            if version not in range(1, VERSION + 1):
                advice = "; a newer cgcore wrote it, so upgrade" if version > VERSION else ""
                raise ValueError(f"it has format version {version}, not 1 to {VERSION}{advice}")
            fields = {name: archive[name] for name in archive.files}
        if fields.pop("checksum").item() != _checksum(fields):
            raise ValueError("its checksum shows that it was altered")
        setup, state = (json.loads(str(fields[name])) for name in _DOCUMENTS)
        arrays = {name: fields[name] for name in fields.keys() - _FRAME}
        return Contents(setup, *upgraded(state, arrays, version))


@contextlib.contextmanager
def damage_report(path: str) -> Iterator[None]:
    """Turn whatever a damaged file makes the zip, NumPy and JSON readers raise into one error."""
    try:
        with unmasked():
            yield
    except Exception as error:
        fault = "damaged or too large" if isinstance(error, MemoryError) else "damaged"
        cause = str(error) if type(error) is ValueError else f"it is {fault} ({error!r})"
        raise ValueError(f"{path!r} cannot be loaded as a cgcore checkpoint: {cause}.") from error


def _checksum(fields: Mapping[str, NDArray[Any]]) -> int:
    checksum = 0
    for name in sorted(fields):
        array = fields[name]
        checksum = zlib.crc32(f"{name} {array.dtype.str} {array.shape}".encode(), checksum)
        for row in array if array.ndim == 2 else [array]:
            checksum = zlib.crc32(np.ascontiguousarray(row).view(np.uint8).data, checksum)
    return checksum
