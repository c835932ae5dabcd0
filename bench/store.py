"""The folder of results: one JSON file for each benchmark, named after its test.

CGCORE_BENCH_SAMPLE=1 cuts every benchmark down to a few small cases, to check that it runs. Such
results have a folder of their own.
"""

import functools
import json
import os
from pathlib import Path

ROOT = Path(__file__).parents[1]
IS_SAMPLE = bool(os.environ.get("CGCORE_BENCH_SAMPLE"))
FOLDER = ROOT / "bench" / "results" / ("sample" if IS_SAMPLE else "full")
PEERS = FOLDER / "peers"


def sampled(items, count=1):
    """Return all the items, or in a sample the first few."""
    return list(items)[: count if IS_SAMPLE else None]


def scaled(full, sample):
    return sample if IS_SAMPLE else full


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    draft.write_text(json.dumps(data, default=lambda value: value.tolist()))
    draft.replace(path)


def path_of(test):
    return FOLDER / f"{test}.json"


def kept_for_peers(count):
    """Keep what `count(solver, *names)` returns on disk, unless the solver is cgcore."""

    @functools.wraps(count)
    def counted(solver, *names):
        if solver.startswith("cgcore"):
            return count(solver, *names)
        path = PEERS / count.__name__ / solver / f"{'-'.join(map(str, names))}.json"
        if not path.exists():
            write(path, count(solver, *names))
        return json.loads(path.read_text())

    return counted
