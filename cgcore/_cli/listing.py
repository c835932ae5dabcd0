"""Show the methods, problems or line searches."""

import argparse
from collections.abc import Iterator, Mapping

import cgcore
from cgcore import problems
from cgcore._options.methods import SEARCHES, find_method

_Lines = Iterator[tuple[str, ...]]


def _describe(summary: str, defaults: Mapping[str, object]) -> str:
    settings = ", ".join(f"{name}={value}" for name, value in defaults.items())
    return f"{summary} [{settings}]" if settings else summary


def _methods() -> _Lines:
    plain = find_method("sd").defaults.items()
    for method in map(find_method, cgcore.METHODS):
        own = dict(item for item in method.defaults.items() if item not in plain)
        yield method.name, _describe(method.summary, own)


def _searches() -> _Lines:
    for search in SEARCHES.values():
        yield search.name, _describe(search.summary, search.defaults)


def _problems() -> _Lines:
    for id in dict.fromkeys(id for suite in problems.SUITES.values() for id in suite):
        problem = problems.describe(id)
        suites = ",".join(name for name, suite in problems.SUITES.items() if id in suite)
        sizes = f"n={problem.n}" + (f" ({problem.size_rule})" if problem.scalable else "")
        yield id, suites, sizes, problem.title


_LISTS = {"methods": _methods, "problems": _problems, "searches": _searches}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("what", choices=_LISTS, type=str.lower, help="what to list")


def execute(arguments: argparse.Namespace) -> int:
    lines = list(_LISTS[arguments.what]())
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
    return 0
