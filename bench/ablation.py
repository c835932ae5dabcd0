"""Turn each rule of auto off in turn, and print what that does.

    python bench/ablation.py                            every rule, as a Markdown table
    python bench/ablation.py max_scaling -v             some rules, and the problems that they move
    python bench/ablation.py max_pairs=30,min_pairs=4   any other values

Calls are counted by the rule of counting.py. docs/ablation.md explains the columns.
"""

import argparse
import contextlib
import functools
import time

import numpy as np
from ablation_rules import RULES, Rule
from counting import count_calls, ratio
from report.cells import line, markdown
from report.rules import COLUMNS, moved_problems, row_of
from sets import BUDGETS, SETS, random_problems
from solvers import ours
from store import sampled

import cgcore
from cgcore._options import table
from cgcore_c.drivers import tables

SEEDS = 420
ROUNDS = 2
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
    cases = [build() for build in sampled(SETS[suite].values())]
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
                    [seconds_of(case, given) for given in (rule.changes, {})]
                    for _ in sampled(range(ROUNDS))
                ]
                times.append(np.min(rounds, axis=0))
    return ratio(*zip(*times, strict=True))


def seconds_of(case, changes):
    with tuned(changes):
        start = time.process_time()
        ours(case.fg, case.x0, case.gtol, bounds=case.bounds, threads=1, maxfev=4 * TIMED_CALLS)
        return time.process_time() - start


def effect_of(rule, seeds):
    """Return each problem's calls, and the random problems' verdicts, with the rule and without."""
    effect = {}
    for side, changes in ("with", ()), ("without", tuple(rule.changes.items())):
        effect[side] = {
            "calls": {suite: calls_on(suite, changes, rule.options) for suite in rule.sets},
            "random": verdicts_of(seeds, changes, rule.options) if rule.verdicts else [],
        }
    return effect


def rule_named(name):
    if "=" not in name:
        return RULES[name]
    changes = dict(item.split("=") for item in name.split(","))
    return Rule({key: float(value) for key, value in changes.items()})


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("rules", nargs="*", default=list(RULES))
    parser.add_argument("--seeds", type=int, default=SEEDS, help="random problems to solve")
    parser.add_argument("-v", "--verbose", action="store_true")
    arguments = parser.parse_args()
    print(markdown(COLUMNS, []))
    for name in arguments.rules:
        rule = rule_named(name)
        effect = effect_of(rule, arguments.seeds)
        seconds = time_ratio(rule) if rule.timed else None
        print(line(row_of(name, rule, effect, seconds)), flush=True)
        if arguments.verbose:
            for problem, (usual, without) in moved_problems(effect).items():
                print(f"    {problem}: {usual} calls with the rule, {without} without", flush=True)


if __name__ == "__main__":
    main()
