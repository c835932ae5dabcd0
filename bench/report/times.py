"""The tables of the times of whole solves."""

from statistics import geometric_mean

from sets.andrei import QUADRATICS

from .cells import (
    best_of,
    best_time,
    column,
    count,
    duration,
    gain,
    gain_and_solved,
    gain_in_turns,
    gain_over,
    gains,
    least_gain,
    result,
    solved,
    table,
)


def _sooner(theirs, ours):
    sooner = sum(
        bool(theirs[name] and theirs[name] < (ours[name] or float("inf"))) for name in ours
    )
    return f"{sooner} of {len(ours)}"


@table
def cheap_objectives():
    peers, rows = ["CG_DESCENT", "L-BFGS-B", "SciPy CG"], []
    for title, test, sizes, left_out in [
        ("NumPy", "time_numpy", (1200, 12000, 120000), ()),
        ("NumPy, no quadratics", "time_numpy", (1200, 12000, 120000), QUADRATICS),
        ("Compiled", "time_compiled", (1200, 12000), ()),
    ]:
        for n in sizes:
            ours, *theirs = (
                {id: taken for id, taken in result(test, n, who).items() if id not in left_out}
                for who in ("cgcore", *peers)
            )
            cells = [gain_and_solved(each, ours) for each in theirs]
            ours_solved = f"{solved(ours)} of {len(ours)}"
            rows.append([title, f"{n:,}", ours_solved, *cells, _sooner(theirs[0], ours)])
    return ["Objectives", "n", "cgcore solves", *peers, "CG_DESCENT is sooner on"], rows


@table
def time_with_structure():
    rows = []
    for title, suite, solver in [
        ("Other grids", "grids", "cgcore"),
        ("Meshes and graphs", "sparse", "cgcore"),
        ("The same with `hess_sparsity`", "sparse", "cgcore, pattern"),
    ]:
        ours, theirs = (
            result("time_with_structure", suite, who) for who in (solver, "faster peer")
        )
        cells = gain_and_solved(theirs, ours), least_gain(theirs, ours)
        rows.append([title, f"{solved(ours)} of {len(ours)}", *cells])
    return ["Set", "cgcore solves", "Gain in time", "Least gain"], rows


@table
def time_without_structure():
    theirs, ours = (result("time_without_structure", who) for who in ("cgcore, diagonal", "cgcore"))
    header = ['Time with `metric="diagonal"`, over the default\'s', "Least"]
    return header, [[gain_over(theirs, ours), least_gain(theirs, ours)]]


@table
def many_solves():
    ways = {
        "minimize_many": "`minimize_many`, with a compiled objective, on all cores",
        "loop over cgcore": "`minimize` in a Python loop",
        "loop over SciPy CG": "SciPy CG in a Python loop",
    }
    return ["Way", "Time for each solve"], [
        [title, duration(best_time("many_solves", way))] for way, title in ways.items()
    ]


@table
def large_constrained():
    outcomes, rows = result("large_constrained_problems"), []
    ours = column(outcomes, "calls", "cgcore")
    peers = {name: column(outcomes, "calls", name) for name in ("SLSQP", "trust-constr")}
    peers["NLopt"] = best_of(*(column(outcomes, "calls", f"NLopt {k}") for k in ("MMA", "AUGLAG")))
    peers["pymanopt"] = column(outcomes, "calls", "pymanopt")
    best = best_of(*peers.values())
    slsqp, seconds = (column(outcomes, "seconds", who) for who in ("SLSQP", "cgcore"))
    in_calls, in_time = gains(best, ours), gains(slsqp, seconds)
    for name, outcome in outcomes.items():
        cells = [f"{outcome['n']:,}", outcome["rows"]]
        cells.append(f"{count(ours[name])} ({outcome['calls to the end']:,})")
        cells += [count(calls[name]) if calls[name] else "" for calls in peers.values()]
        cells += [gain(each[name]) if name in each else "" for each in (in_calls, in_time)]
        rows.append([f"`{name}`", *cells])
    rows.append(["Geometric mean", *[""] * 7, gain_over(best, ours), gain_over(slsqp, seconds)])
    header = ["Problem", "n", "Constraints", "cgcore", *peers]
    return [*header, "Gain in calls over the best", "Gain in time over SLSQP"], rows


@table
def full_memory_pays():
    rows = []
    for title, run, dtype in [
        ("PyTorch, float32", "seconds_with_pytorch", "float32"),
        ("PyTorch, float64", "seconds_with_pytorch", "float64"),
        ("JAX, float64", "seconds_with_jax", "float64"),
    ]:
        runs = [result("full_memory_pays", run, dtype, width) for width in (20, 32, 48)]
        cells = [
            gain_over(each["pairs"], each["full"]) if all(each["full"].values()) else "**fails**"
            for each in runs
        ]
        rows.append([title, *cells, ""])
    rows[0][-1] = gain_in_turns("full_memory_in_a_short_solve", theirs="pairs", ours="full")
    return ["Framework", *(f"n = {each['n']:,}" for each in runs), "The classifier"], rows


@table
def setulb():
    rows = []
    for n in 10**3, 10**4, 10**5:
        calls, taken = (
            (figures["L-BFGS-B"], figures["cgcore"]) for figures in result("setulb", n).values()
        )
        cells = gain_and_solved(*calls), least_gain(*calls), gain_over(*taken)
        rows.append([f"{n:,}", f"{solved(calls[1])} of {len(calls[1])}", *cells])
    return ["n", "cgcore solves", "Gain in calls", "Least gain", "Gain in time per iteration"], rows


def costs_to_the_same_loss(run, name, cost):
    """Return the costs from each start of the peer, with its better memory, and of cgcore."""
    figures = result("to_the_same_loss", run, name)
    ours, *peers = (each[cost] for each in figures.values())
    return dict(enumerate(min(peers, key=geometric_mean))), dict(enumerate(ours))


@table
def learning():
    titles = {
        "regression": "Regression network",
        "classifier": "Classifier",
        "physics_informed": "Physics-informed network",
        "deblurring": "Deblurring",
    }
    runs, rows = ("on_torch", "on_jax"), []
    for name, title in titles.items():
        cells = [
            gain_over(*costs_to_the_same_loss(run, name, cost))
            for run in runs
            for cost in ("calls", "seconds")
        ]
        misses = sum(result("to_the_same_loss", run, name)["cgcore"]["misses"] for run in runs)
        rows.append([title, *cells, misses])
    header = ["Problem", "PyTorch LBFGS, calls", "PyTorch LBFGS, time", "optax, calls"]
    return [*header, "optax, time", "cgcore's misses"], rows


@table
def overheads():
    return ["Measure", "Result"], [
        ["`import cgcore`, after NumPy", duration(best_time("import"))],
        [
            "Growth of resident memory over 100,000 solves, three in five of which fail",
            f"{result('growth_of_memory') // 1024:,} kB",
        ],
    ]
