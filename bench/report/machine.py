"""The commit, machine and versions that the results record."""

import json
import sys

import store

from .cells import table


@table
def machine():
    runs = [json.loads(path.read_text())["run"] for path in sorted(store.FOLDER.glob("*.json"))]
    if not runs:
        raise FileNotFoundError(0, "", store.path_of("*"))
    rows = []
    for item in runs[0]:
        values = sorted({run[item] for run in runs})
        if len(values) > 1:
            print(f"WARNING The results differ in {item!r}: {values}", file=sys.stderr)
        rows.append([item, "; ".join(values)])
    return ["Item", "In this run"], rows
