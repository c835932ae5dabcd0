"""The tables of the times of iterations, threads and kernels."""

from .cells import (
    best_time,
    duration,
    gain,
    gain_in_turns,
    result,
    table,
)

SIZES = [10**3, 10**4, 10**5, 10**6]


@table
def iteration_without_pairs():
    rows = []
    for n in SIZES:
        cells = [
            gain_in_turns("iteration", n, kind, theirs=peer, ours="cgcore")
            for kind, peer in [
                ("plain CG, quartic", "CG_DESCENT"),
                ("plain CG", "CG_DESCENT"),
                ("plain CG", "SciPy CG"),
            ]
        ]
        cells.append(gain_in_turns("compiled_iteration", n, theirs="floor", ours="one thread"))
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
                gain_in_turns("full_iteration", n, theirs=k, ours="full")
                for k in ("BLAS", "one pass")
            ),
        ]
        for n in (500, 2000, 8000)
    ]


@table
def threads():
    two = {"theirs": "one thread", "ours": "two threads"}
    rows = [
        ["Threads: an iteration with 6 pairs", n, gain_in_turns("threads_with_pairs", n, **two)]
        for n in (20_000, 10**5, 10**6)
    ]
    rows += [
        ["Threads: an iteration with none", n, gain_in_turns("compiled_iteration", n, **two)]
        for n in SIZES[2:]
    ]
    title = "Threads: a whole solve, whose objective uses BLAS's threads"
    rows += [
        [title, n, gain_in_turns("threads_beside_blas", n, theirs=1, ours=2)]
        for n in (20_000, 10**5, 10**6)
    ]
    ranks = gain_in_turns("ranks", theirs=1, ours=2)
    rows.append(["MPI ranks of one thread each: a whole solve", 4 * 10**6, ranks])
    return ["What is timed", "n", "Gain of two over one"], [[a, f"{n:,}", b] for a, n, b in rows]


@table
def kernels():
    names = "dot", "beta", "update_direction"
    return ["n", *(f"`{name}`" for name in names)], [
        [f"{n:,}", *(gain_in_turns("kernel", k, n, theirs="NumPy", ours="cgcore") for k in names)]
        for n in (*SIZES, 10**7)
    ]
