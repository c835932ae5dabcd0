"""The tables of times."""

from statistics import geometric_mean

from sets.andrei import QUADRATICS
from test_factor import CASES, seconds

from .calls import column
from .cells import (
    best_of,
    best_time,
    count,
    duration,
    gain,
    gain_and_solved,
    gain_over,
    gains,
    least_gain,
    number,
    result,
    solved,
    table,
)

SIZES = [10**3, 10**4, 10**5, 10**6]


def _sooner(theirs, ours):
    sooner = sum(
        bool(theirs[name] and theirs[name] < (ours[name] or float("inf"))) for name in ours
    )
    return f"{sooner} of {len(ours)}"


def _gain_in_turns(test, *parameters, theirs, ours):
    return gain(best_time(test, *parameters, theirs) / best_time(test, *parameters, ours))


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
def iteration_without_pairs():
    rows = []
    for n in SIZES:
        cells = [
            _gain_in_turns("iteration", n, kind, theirs=peer, ours="cgcore")
            for kind, peer in [
                ("plain CG, quartic", "CG_DESCENT"),
                ("plain CG", "CG_DESCENT"),
                ("plain CG", "SciPy CG"),
            ]
        ]
        cells.append(_gain_in_turns("compiled_iteration", n, theirs="floor", ours="one thread"))
        ours = best_time("iteration", n, "plain CG, quartic", "cgcore")
        rows.append([f"{n:,}", duration(ours), *cells])
    header = ["n", "cgcore, quartic", "CG_DESCENT, quartic", "CG_DESCENT, quadratic"]
    return [*header, "SciPy CG, quadratic", "Bare C loops, quadratic"], rows


@table
def iteration_with_pairs():
    rows = []
    for n in SIZES:
        ours, grid, theirs = (
            best_time("iteration", n, "10 pairs", who)
            for who in ("cgcore", "cgcore, grid", "L-BFGS-B")
        )
        rows.append(
            [f"{n:,}", duration(ours), gain(theirs / ours), duration(grid), gain(theirs / grid)]
        )
    return ["n", "Diagonal metric", "Gain over L-BFGS-B", "Grid metric", "Gain over L-BFGS-B"], rows


@table
def iteration_with_bounds():
    rows = []
    for waves, title in (
        ("long waves", "Late, in long stretches"),
        ("short waves", "Early, all along"),
    ):
        for n in SIZES[1:]:
            *ours, theirs = (
                best_time("iteration_with_bounds", waves, n, who)
                for who in ("cgcore, no bounds", "cgcore, numbers", "cgcore, arrays", "L-BFGS-B")
            )
            rows.append([title, f"{n:,}", *map(duration, ours), gain(theirs / ours[-1])])
    header = ["Contact", "n", "No bounds", "Bounds as two numbers", "Bounds as arrays"]
    return [*header, "Gain over L-BFGS-B, with arrays"], rows


@table
def iteration_with_a_constraint():
    return ["n", "Bounds alone", "Bounds and one linear constraint", "Extra memory, in vectors"], [
        [
            f"{n:,}",
            *(duration(best_time("iteration_with_rows", n, rows)) for rows in (0, 1)),
            f"{result('vectors_of_a_row', n):.1f}",
        ]
        for n in SIZES[1:]
    ]


@table
def iteration_with_full_memory():
    return ["n", "cgcore", "Gain over BLAS", "Gain over one bare pass"], [
        [
            f"{n:,}",
            duration(best_time("full_iteration", n, "full")),
            *(
                _gain_in_turns("full_iteration", n, theirs=k, ours="full")
                for k in ("BLAS", "one pass")
            ),
        ]
        for n in (500, 2000, 8000)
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
    rows[1][-1] = _gain_in_turns("full_memory_in_a_short_solve", theirs="pairs", ours="full")
    return ["Framework", *(f"n = {each['n']:,}" for each in runs), "The classifier"], rows


@table
def setulb():
    rows = []
    for n in SIZES[:3]:
        calls, taken = (
            (figures["L-BFGS-B"], figures["cgcore"]) for figures in result("setulb", n).values()
        )
        cells = gain_and_solved(*calls), least_gain(*calls), gain_over(*taken)
        rows.append([f"{n:,}", f"{solved(calls[1])} of {len(calls[1])}", *cells])
    return ["n", "cgcore solves", "Gain in calls", "Least gain", "Gain in time per iteration"], rows


def costs_to_the_same_loss(run, name, dtype, cost):
    """Return the costs from each start of the peer, with its better memory, and of cgcore."""
    figures = result("to_the_same_loss", run, name, dtype)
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
        for dtype in "float32", "float64":
            cells = [
                gain_over(*costs_to_the_same_loss(run, name, dtype, cost))
                for run in runs
                for cost in ("calls", "seconds")
            ]
            misses = sum(
                result("to_the_same_loss", k, name, dtype)["cgcore"]["misses"] for k in runs
            )
            rows.append([title, dtype, *cells, misses])
    header = ["Problem", "Type", "PyTorch LBFGS, calls", "PyTorch LBFGS, time", "optax, calls"]
    return [*header, "optax, time", "cgcore's misses"], rows


@table
def threads():
    two = {"theirs": "one thread", "ours": "two threads"}
    rows = [
        ["Threads: an iteration with 6 pairs", n, _gain_in_turns("threads_with_pairs", n, **two)]
        for n in (20_000, 10**5, 10**6)
    ]
    rows += [
        ["Threads: an iteration with none", n, _gain_in_turns("compiled_iteration", n, **two)]
        for n in SIZES[2:]
    ]
    title = "Threads: a whole solve, whose objective uses BLAS's threads"
    rows += [
        [title, n, _gain_in_turns("threads_beside_blas", n, theirs=1, ours=2)]
        for n in (20_000, 10**5, 10**6)
    ]
    ranks = _gain_in_turns("ranks", theirs=1, ours=2)
    rows.append(["MPI ranks of one thread each: a whole solve", 4 * 10**6, ranks])
    return ["What is timed", "n", "Gain of two over one"], [[a, f"{n:,}", b] for a, n, b in rows]


@table
def kernels():
    names = "dot", "beta", "update_direction"
    return ["n", *(f"`{name}`" for name in names)], [
        [f"{n:,}", *(_gain_in_turns("kernel", k, n, theirs="NumPy", ours="cgcore") for k in names)]
        for n in (*SIZES, 10**7)
    ]


@table
def overheads():
    return ["Measure", "Result"], [
        ["`import cgcore`, after NumPy", duration(best_time("import"))],
        [
            "Growth of resident memory over 100,000 solves, three in five of which fail",
            f"{result('growth_of_memory') // 1024:,} kB",
        ],
    ]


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
