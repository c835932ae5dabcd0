"""Minimise a built-in problem."""

import argparse
from typing import Any

import cgcore
from cgcore import problems
from cgcore._cli.bounds import add_bounds, read_bounds
from cgcore._cli.convergence import save_convergence
from cgcore._cli.parsing import integer, integer_or, real, shape
from cgcore._cli.status import CONVERGED, NOT_CONVERGED, Failed, complain
from cgcore._options.domain import domain_of
from cgcore._options.methods import find_method
from cgcore._options.table import OPTIONS, resolve
from cgcore._solve import trace
from cgcore.batch._decks.advice import WITHOUT_EFFECT
from cgcore.batch._reports.figures import check_picture
from cgcore_c.drivers.tables import WORDS

_ARGUMENTS: dict[type, dict[str, Any]] = {
    float: {"type": real, "metavar": "X"},
    int: {"type": integer, "metavar": "K"},
    str: {"metavar": "NAME"},
    bool: {"action": argparse.BooleanOptionalAction},
}
_COUNTERS = {
    "nit": "iterations",
    "nfev": "evaluations",
    "njev": "gradients",
    "nrestart": "restarts",
    "nsearch": "searches",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s PROBLEM [--n N] [--m M] [--method METHOD] [--plot FILE] [bounds] [solver options]"
    )
    parser.add_argument("problem", metavar="PROBLEM", help="an id from 'cgcore list problems'")
    parser.add_argument("--n", type=integer, help="the number of variables")
    parser.add_argument(
        "--m", type=integer, help="the number of residuals, for the problems that let you choose it"
    )
    parser.add_argument(
        "--method", default="auto", help="a name from 'cgcore list methods'; default auto"
    )
    parser.add_argument(
        "--plot", metavar="FILE", help="plot the convergence to a .png, .svg or .pdf file"
    )
    add_bounds(parser)
    group = parser.add_argument_group("solver options", "docs/options.md gives their defaults.")
    group.add_argument(
        "--grid",
        metavar="SHAPE",
        type=shape,
        help="the shape of the grid that x fills, in C order, such as 30x40",
    )
    for name, option in OPTIONS.items():
        if option.kind is not None:
            flags = dict.fromkeys([f"--{name.replace('_', '-')}", f"--{name}"])
            text = option.help.replace("%", "%%")
            form: dict[str, Any] = {"type": integer_or(WORDS[name])} if name in WORDS else {}
            group.add_argument(*flags, dest=name, help=text, **_ARGUMENTS[option.kind] | form)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.problem.lower() in problems.SUITES:
        raise ValueError(f"{arguments.problem} is a suite. Run it from a deck, with 'cgcore run'.")
    problem = problems.get(arguments.problem, arguments.n, arguments.m)
    method = find_method(arguments.method).name
    given = {name: getattr(arguments, name, None) for name in OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    for name in filter(options.get, WITHOUT_EFFECT):
        is_kept = name == "history" and (arguments.plot or arguments.checkpoint)
        if name != "trace" and not is_kept:
            complain(WITHOUT_EFFECT[name])
    try:
        settings = resolve(method, problem.n, options)
    except TypeError as error:
        raise ValueError(str(error)) from None
    if arguments.plot is not None:
        check_picture(arguments.plot)
        options["history"] = True
    options["bounds"] = box = read_bounds(arguments, problem.n).box(problem.n, problem.bounds)
    solver = cgcore.Solver(problem.x0, method=method, **options | domain_of(problem, options))
    try:
        result = solver._session.run(problem, None, (), None, {})
    except (OSError, MemoryError) as error:
        raise Failed(f"The solve broke off: {error}") from None
    if "trace" in result:
        print(trace.as_table(result.trace), end="\n\n")
    lines = {
        "problem": problem.id,
        "n": problem.n,
        "method": method,
        "status": f"{'converged' if result.success else 'not converged'} ({result.reason})",
        "f": repr(float(result.fun)),
        "gnorm": f"{result.gnorm:.3e}",
        **{title: getattr(result.stats, name) for name, title in _COUNTERS.items()},
        **({"metric": result.stats.metric} if settings.method.name == "auto" else {}),
        **({"active": result.stats.nactive} if box else {}),
        "kernels": cgcore.build_info().instruction_set,
        "seconds": f"{result.stats.seconds:.4f}",
        "message": result.message,
    }
    for title, value in lines.items():
        print(f"{title:<12}{value}")
    if arguments.plot is not None:
        save_convergence(arguments.plot, problem, box, settings, result)
    return CONVERGED if result.success else NOT_CONVERGED
