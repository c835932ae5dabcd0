"""Reading results, and writing numbers and tables.

Every gain is a peer's cost over cgcore's, so that above 1 cgcore wins. Costs come as dictionaries
from a problem's name to its cost, which is None for a failure.
"""

import json
import math

import store
from counting import least, ratio

TABLES = {}


def table(function):
    """Offer a function that returns a header and rows to the pages, under its name."""
    TABLES[function.__name__.replace("_", "-")] = lambda: markdown(*function())
    return function


def line(cells):
    return f"| {' | '.join(map(str, cells))} |"


def markdown(header, rows):
    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def result(test, *parameters):
    """Return what a test has recorded."""
    id = f"[{'-'.join(map(str, parameters))}]" if parameters else ""
    return json.loads(store.path_of(f"test_{test}{id}").read_text())["data"]


def best_time(test, *parameters):
    return min(result(test, *parameters))


def calls_on(suites, solver):
    """Return a solver's calls on the sets, whose names are separated by spaces."""
    return {
        (suite, name): count
        for suite in suites.split()
        for name, count in result("calls", suite, solver).items()
    }


def column(outcomes, *keys):
    """Return {problem: outcome[key][key]...}."""
    for key in keys:
        outcomes = {name: outcome[key] for name, outcome in outcomes.items()}
    return outcomes


def best_of(*costs):
    return dict(zip(costs[0], least(*(each.values() for each in costs)), strict=True))


def gains(theirs, ours):
    """Return the gain on each problem that both solve."""
    return {name: theirs[name] / cost for name, cost in ours.items() if cost and theirs[name]}


def mean_gain(theirs, ours):
    return ratio(theirs.values(), ours.values())


def solved(costs):
    return sum(map(bool, costs.values()))


def number(value):
    """Return two significant digits, or three from 1 to 2, where the second says little."""
    if not math.isfinite(value):
        return "none"
    if abs(value) >= 10:
        return f"{value:.0f}" if value < 100 else f"{float(f'{value:.2g}'):,.0f}"
    return f"{value:.2f}" if 1 <= value < 2 else f"{value:#.2g}".rstrip(".")


def gain(value):
    """A loss is bold."""
    return f"**{number(value)}**" if value < 0.995 else number(value)


def gain_in_turns(test, *parameters, theirs, ours):
    return gain(best_time(test, *parameters, theirs) / best_time(test, *parameters, ours))


def gain_over(theirs, ours):
    return gain(mean_gain(theirs, ours))


def gain_and_solved(theirs, ours):
    """Add how many problems the peer solves, unless that is all."""
    count = f" ({solved(theirs)})" if solved(theirs) < len(theirs) else ""
    return gain_over(theirs, ours) + count


def least_gain(theirs, ours):
    if not (each := gains(theirs, ours)):
        return "none"
    worst = min(each, key=each.get)
    return f"{gain(each[worst])}, `{name_of(worst)}`"


def name_of(problem):
    return problem if isinstance(problem, str) else problem[-1]


def names(problems):
    return ", ".join(f"`{name_of(problem)}`" for problem in problems) or "none"


def count(calls):
    return f"{calls:,}" if calls else "fails"


def duration(seconds):
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{number(factor * seconds)} {unit}"
