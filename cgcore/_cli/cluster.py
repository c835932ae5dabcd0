"""A Dask scheduler as an executor."""

import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import Executor

from cgcore._cli.status import complain
from cgcore._support.extras import require


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    distributed = require("distributed", "dask", "--scheduler")
    if not address.strip():  # Dask would quietly start a cluster of its own.
        raise ValueError("--scheduler needs an address such as tcp://host:8786.")
    # It logs a traceback when the scheduler goes away, which the command reports in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise ValueError(f"There is no Dask scheduler at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            complain(f"Waiting for workers to join {address}.")
        yield client.get_executor(pure=False)
