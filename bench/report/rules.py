"""The table of the ablation."""

from collections import Counter

from ablation_rules import RULES
from sets.random_problems import VERDICTS

from .cells import mean_gain, result, solved, table

COLUMNS = ["Number", "Changed to", "Calls", "Set that gains most", "More solved", "Helps / hurts"]
COLUMNS += ["Time", "Calls, random", "Wrong verdicts avoided"]
MARKED = 1.2


def _calls(side):
    by_set = side["calls"].items()
    return {f"{suite}/{name}": count for suite, calls in by_set for name, count in calls.items()}


def _is_worse(calls, others):
    return bool(others) and (not calls or calls >= MARKED * others)


def moved_problems(effect):
    """Return the calls with the rule and without, where they differ markedly."""
    usual, without = _calls(effect["with"]), _calls(effect["without"])
    pairs = {name: (usual[name], without[name]) for name in usual}
    return {name: (a, b) for name, (a, b) in pairs.items() if _is_worse(a, b) or _is_worse(b, a)}


def _random_cells(usual, without):
    if not usual:
        return "", ""
    calls = (dict(enumerate(calls for _, calls in side)) for side in (without, usual))
    before, after = (Counter(verdict for verdict, _ in side) for side in (usual, without))
    avoided = " / ".join(str(after[verdict] - before[verdict]) for verdict in VERDICTS[1:])
    return f"{mean_gain(*calls):.3f}", avoided


def row_of(name, rule, effect, time_ratio):
    usual, without = effect["with"], effect["without"]
    by_set = {
        suite: mean_gain(without["calls"][suite], usual["calls"][suite]) for suite in rule.sets
    }
    most, moved = max(by_set, key=by_set.get), moved_problems(effect).values()
    helped = sum(_is_worse(b, a) for a, b in moved)
    return [
        f"`{name}`",
        ", ".join(f"{value:g}" for value in rule.changes.values()),
        f"{mean_gain(_calls(without), _calls(usual)):.3f}",
        f"`{most}` {by_set[most]:.2f}" if by_set[most] >= 1.005 else "",
        solved(_calls(usual)) - solved(_calls(without)),
        f"{helped} / {len(moved) - helped}",
        f"{time_ratio:.2f}" if time_ratio else "",
        *_random_cells(usual["random"], without["random"]),
    ]


@table
def ablation():
    return COLUMNS, [
        row_of(name, rule, result("ablation", name), rule.timed and result("ablation_time", name))
        for name, rule in RULES.items()
    ]
