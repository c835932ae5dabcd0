"""The tables of the sparse factorisation."""

from test_factor import CASES, seconds

from .cells import (
    duration,
    gain,
    number,
    result,
    table,
)

MATRICES = {
    "square": "Square lattice",
    "triangles": "Graded triangles",
    "cube": "Cubic lattice",
    "tetrahedra": "Graded tetrahedra",
}


@table
def factorisation():
    measures, rows = (seconds, lambda run: run["bytes_each"], lambda run: run["solve"]), []
    for name, n in CASES:
        runs, cells = result("factor", name, n), []
        for measure, show in zip(measures, (duration, number, duration), strict=True):
            ours = measure(runs["cgcore"])
            theirs = (
                [measure(run) for who, run in runs.items() if who.startswith(peer)]
                for peer in ("CHOLMOD", "SuperLU")
            )
            cells += [show(ours), " / ".join(gain(min(each) / ours) for each in theirs if each)]
        rows.append([MATRICES[name], f"{n:,}", *cells])
    header = ["Time", "Gain", "Bytes for each variable", "Gain", "A further solve", "Gain"]
    return ["Matrix", "n", *header], rows


@table
def incomplete_factorisation():
    rows = []
    for name, n in CASES:
        if run := result("factor", name, n).get("cgcore, incomplete"):
            cells = duration(run["analyse"] + run["factor"]), number(run["bytes_each"])
            rows.append([MATRICES[name], f"{n:,}", *cells, duration(run["solve"])])
    return ["Matrix", "n", "Time to set up", "Bytes for each variable", "A solve"], rows
