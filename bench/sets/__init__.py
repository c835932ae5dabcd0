"""The sets of problems. SETS[set][name]() builds one Case, and cases(set) builds them all."""

import functools

import contact
from counting import relative_case

import cgcore

from . import (
    atoms,
    curves,
    fits,
    flat,
    grids,
    noisy,
    nongrids,
    penalties,
    published,
    shuffled,
)


def _written(functions, **tolerance):
    def build(name, function):
        return relative_case(name, *function(), **tolerance)

    named = {function.__name__.replace("_", "-"): function for function in functions}
    return {name: functools.partial(build, name, function) for name, function in named.items()}


def _each(load, names, *arguments):
    return {name: functools.partial(load, name, *arguments) for name in names}


# On raw columns the largest one's slope dominates, and a cut by 1e-5 leaves the rest unfitted.
_FIT_CUT = 1e-7
_SUITES = cgcore.problems.SUITES
SETS = {
    "andrei": _each(published.built_in, _SUITES["andrei"], 1200),
    "andrei-12000": _each(published.built_in, _SUITES["andrei35"], 12_000),
    "mgh": _each(published.built_in, _SUITES["mgh"]),
    "cutest": _each(published.cutest, published.listed("cutest-a-l")),
    "cutest-bounded": _each(published.cutest, published.listed("cutest-bounded-a-l"), True),
    "minpack2": _each(published.application, _SUITES["minpack2"], 100),
    "minpack2-300": _each(published.application, _SUITES["minpack2"], 300),
    "minpack2-bounded": _each(published.application, _SUITES["minpack2-bounded"], 100),
    "grids": _written(grids.UNBOUNDED),
    "bounded-grids": _written(grids.BOUNDED),
    "fits": _written(fits.UNBOUNDED, cut=_FIT_CUT),
    "curves": _each(curves.case, curves.MODELS),
    "atoms": _written(atoms.ALL),
    "bounded-fits": _written(fits.BOUNDED, cut=1e-6),
    "contact": _written(contact.ALL),
    "nongrids": _written(nongrids.ALL),
    "penalties": penalties.ALL,
    "sparse": _each(shuffled.case, shuffled.PROBLEMS),
}
SETS["noisy"] = noisy.versions_of(SETS["mgh"] | SETS["bounded-fits"])
_GRIDS = SETS["minpack2"] | SETS["grids"] | SETS["minpack2-bounded"] | SETS["bounded-grids"]
SETS["random-grids"] = _each(flat.random_grid, range(120))
SETS["flat-grids"] = flat.each_flattened(_GRIDS, "C")
SETS["flat-grids-fortran"] = flat.each_flattened(_GRIDS, "F")
SETS["flat-random-grids"] = flat.each_flattened(SETS["random-grids"], "C")
BUDGETS = dict.fromkeys(SETS, 10_000) | {
    "sparse": 20_000,
    "cutest": 2000,
    "cutest-bounded": 1000,
    "bounded-grids": 5000,
    "minpack2-bounded": 2000,
}


def cases(name):
    return [build() for build in SETS[name].values()]
