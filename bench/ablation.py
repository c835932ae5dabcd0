"""Turn each rule of auto off in turn, and print what that does.

    python bench/ablation.py                      every rule, as a Markdown table
    python bench/ablation.py max_scaling -v       some rules, and the problems that they move
    python bench/ablation.py max_pairs=30,min_pairs=4      any other values

Calls are counted by the rule of counting.py. docs/ablation.md explains the columns.
"""

import argparse
import contextlib
import functools
import time
from collections import Counter

import numpy as np
from ablation_rules import RULES, Rule
from counting import count_calls, ratio
from sets import BUDGETS, SETS, random_problems
from solvers import ours

import cgcore
from cgcore._options import table
from cgcore_c.drivers import tables

COLUMNS = ["Number", "Changed to", "Calls", "Worst set", "Solved", "Helps / hurts", "Time"]
COLUMNS += ["Calls, random", "Wrong endings"]
MARKED = 1.2
TIMED_CALLS = 500  # Longer solves are not timed.
SLOW_SETS = ("cutest", "cutest-bounded", "atoms")


def use_tuning(numbers):
    tables.set_tuning(numbers)
    table._resolve_scalars.cache_clear()  # It holds defaults that depend on them.


@contextlib.contextmanager
def tuned(changes):
    usual = tables.get_tuning()
    if unknown := changes.keys() - usual.keys():
        raise SystemExit(f"No tuned number is called {', '.join(sorted(unknown))}.")
    use_tuning(usual | changes)
    try:
        yield
    finally:
        use_tuning(usual)


def remembering(fg):
    """Spare a slow objective the points that it has seen. Most rules leave most paths alone."""
    known = functools.cache(lambda data, shape: fg(np.frombuffer(data).reshape(shape).copy()))
    return lambda x: known(x.tobytes(), x.shape)


@functools.cache
def cases_of(suite):
    cases = [build() for build in SETS[suite].values()]
    return (
        [case._replace(fg=remembering(case.fg)) for case in cases] if suite in SLOW_SETS else cases
    )


@functools.cache
def calls_on(suite, changes, options):
    solve = functools.partial(ours, **dict(options))
    with tuned(dict(changes)):
        return {case.name: count_calls(solve, case, BUDGETS[suite]) for case in cases_of(suite)}


@functools.cache
def verdicts_of(count, changes, options):
    """Return the verdict and the calls of each random problem."""
    outcomes = []
    with tuned(dict(changes)), np.errstate(all="ignore"):
        for problem in map(random_problems.Problem, range(count)):
            result = problem.solve(cgcore.minimize, maxfev=15_000, **dict(options))
            outcomes.append((problem.verdict(result), result.nfev))
    return outcomes


def time_ratio(rule):
    """Return the processor time of whole solves without the rule, over that with it."""
    times = []
    for suite in rule.timed:
        calls = calls_on(suite, (), ())
        for case in cases_of(suite):
            if 0 < (calls[case.name] or 0) <= TIMED_CALLS:
                rounds = [
                    [seconds_of(case, given) for given in (rule.changes, {})] for _ in range(3)
                ]
                times.append(np.min(rounds, axis=0))
    return ratio(*zip(*times, strict=True))


def seconds_of(case, changes):
    with tuned(changes):
        start = time.process_time()
        ours(case.fg, case.x0, case.gtol, bounds=case.bounds, threads=1, maxfev=4 * TIMED_CALLS)
        return time.process_time() - start


def is_worse(calls, others):
    return bool(others) and (not calls or calls >= MARKED * others)


def effect_of(rule, seeds):
    """Return the cells of the rule's row, and a line for each set and problem that it moves."""
    changes, options = tuple(rule.changes.items()), rule.options
    by_set, pairs = {}, {}
    for suite in rule.sets:
        usual, without = calls_on(suite, (), options), calls_on(suite, changes, options)
        by_set[suite] = ratio(without.values(), usual.values())
        pairs |= {f"{suite}/{name}": (usual[name], without[name]) for name in usual}
    helped = [name for name, (usual, without) in pairs.items() if is_worse(without, usual)]
    hurt = [name for name, (usual, without) in pairs.items() if is_worse(usual, without)]
    usual, without = zip(*pairs.values(), strict=True)
    worst = max(by_set, key=by_set.get)
    cells = [
        f"{ratio(without, usual):.3f}",
        f"{worst} {by_set[worst]:.2f}",
        f"{sum(map(bool, without)) - sum(map(bool, usual)):+d}",
        f"{len(helped)} / {len(hurt)}",
        f"{time_ratio(rule):.2f}" if rule.timed else "",
        "",
        "",
    ]
    if seeds and rule.verdicts:
        (before, calls), (after, new_calls) = (
            zip(*verdicts_of(seeds, given, options), strict=True) for given in ((), changes)
        )
        counts = Counter(after)
        counts.subtract(before)
        wrong = " / ".join(f"{counts[name]:+d}" for name in random_problems.VERDICTS[1:])
        cells[-2:] = f"{ratio(new_calls, calls):.3f}", wrong
    sets = " ".join(f"{suite} {value:.2f}" for suite, value in by_set.items() if value != 1)
    problems = " ".join("{} {}>{}".format(name, *pairs[name]) for name in helped + hurt)
    return cells, [sets, problems]


def rule_named(name):
    if "=" not in name:
        return RULES[name]
    changes = dict(item.split("=") for item in name.split(","))
    return Rule({key: float(value) for key, value in changes.items()})


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("rules", nargs="*", default=list(RULES))
    parser.add_argument("--seeds", type=int, default=420, help="random problems to solve")
    parser.add_argument("-v", "--verbose", action="store_true")
    arguments = parser.parse_args()
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for name in arguments.rules:
        rule = rule_named(name)
        cells, details = effect_of(rule, arguments.seeds)
        changed = ", ".join(f"{value:g}" for value in rule.changes.values())
        print(f"| `{name}` | {changed} | {' | '.join(cells)} |", flush=True)
        if arguments.verbose:
            print(*(f"    {line}" for line in details), sep="\n", flush=True)


if __name__ == "__main__":
    main()
