"""The tables of peak memory."""

from test_calls import LARGE

from .cells import (
    result,
    table,
)


@table
def peak_memory():
    settings = {
        "default": "Defaults, ending on the measured-curvature test",
        "bounds": "The same with `bounds=(-2, 2)`",
        "no pairs": "The same with `memory=0` and no bounds",
        "gtol": "`gtol=1e-5`, which turns that test off",
        "grid": "On a square grid, for up to 20 iterations",
    }
    sizes = 10**6, 2 * 10**7
    return ["Solve", *(f"n = {n:,}" for n in sizes)], [
        [title, *(f"{result('peak_memory', setting, n):.1f}" for n in sizes)]
        for setting, title in settings.items()
    ]


@table
def memory_of_peers():
    solvers = ["cgcore", "cgcore, memory 0", *LARGE, "CG_DESCENT, memory 0", "SciPy CG"]
    return solvers, [[f"{result('peak_memory_on_a_grid', solver):.1f}" for solver in solvers]]
