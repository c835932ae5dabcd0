"""Between a solve and the contents of a checkpoint."""

import contextlib
import json
import math
import os
from collections.abc import Callable, Mapping
from threading import get_ident
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cgcore._checkpoint import archive
from cgcore._checkpoint.archive import Contents, damage_report
from cgcore._checkpoint.migration import repacked
from cgcore._constraints import storing
from cgcore._differences.estimates import Estimates
from cgcore._layout import layout_of
from cgcore._objective.hessian import Hessian
from cgcore._options import checks, table
from cgcore._options.bounds import Box, read_bounds
from cgcore._options.domain import read_scale
from cgcore._options.sparsity import read_sparsity
from cgcore._solve import trace
from cgcore._solve.ranks import Team, together
from cgcore._solve.solve import Solve
from cgcore._support import atomic
from cgcore._system import files
from cgcore_c.drivers import snapshot
from cgcore_c.drivers.loop import HISTORY_COLUMNS

AnySolve = TypeVar("AnySolve", bound=Solve)
Maker = Callable[[Any, object, Mapping[str, Any]], AnySolve]  # From x0, the method and the options.

_OBJECTS = ("preconditioner", "comm", "workers", "hess", "hessp", "constraints")
_AT_LOAD = tuple(dict.fromkeys((*table.CHANGEABLE, *_OBJECTS, "threads")))
_OTHER_PRECONDITIONER = "it was saved with another kind of preconditioner"


def capture(solve: Solve) -> Contents:
    """Describe the solve. The arrays are views of its memory, good until it next runs."""
    settings, driver, team = solve.settings, solve.driver, solve.team
    if driver.busy and solve.thread != get_ident():
        raise RuntimeError("This Solver is running on another thread. Save it from its callback.")
    options = {name: value for name, value in settings.given.items() if name not in _OBJECTS}
    if solve.domain.grid is not None:
        options["grid"] = solve.domain.grid
    state, arrays = snapshot.capture(driver)
    if solve.box is not None:
        arrays["lower"], arrays["upper"] = solve.box
    if solve.domain.sparsity is not None:
        arrays["sparsity_rows"], arrays["sparsity_columns"] = solve.domain.sparsity
    if solve.domain.x_scale is not None:
        arrays["x_scale"] = solve.domain.x_scale[:: 1 + solve.layout.is_complex]
    if (history := driver.history()) is not None:
        arrays["history"] = history
    if solve.iterates is not None:
        arrays["iterates"] = np.array(solve.iterates)
    if solve.preconditioner is not None and solve.preconditioner.array is not None:
        arrays["preconditioner"] = solve.preconditioner.array
    setup = {
        "method": settings.method.name,
        "options": options,
        "shape": solve.layout.template.shape,
        "complex": solve.layout.is_complex,
        "preconditioned": solve.preconditioner is not None,
        "owner": solve.owner,
        "rank": 0 if team is None else team.rank,
        "ranks": 1 if team is None else team.size,
        "seconds": driver.seconds,
        "nhev": solve.nhev,
        "asked": solve.asked,
        "trace": solve.trace and list(solve.trace),
        "differences": solve.estimates and dict(vars(solve.estimates)),
    }
    if solve.rows is not None:
        setup["constraints"] = storing.describe(solve.rows)
        arrays |= storing.arrays_of(solve.rows)
    return Contents(setup, state, arrays)


def save(solve: Solve, path: Any) -> None:
    own = _own_file(path, solve.team)
    # No rank replaces its last file until all have written their new one.
    with together(solve.team), contextlib.ExitStack() as stack, together(solve.team):
        contents = capture(solve)
        archive.write(stack.enter_context(atomic.replacing(own)), contents)


def load(make: Maker[AnySolve], path: Any, options: Mapping[str, Any]) -> AnySolve:
    team = None if options.get("comm") is None else Team(options["comm"])
    own = _own_file(path, team)
    with together(team):
        for name in options.keys() - _AT_LOAD:
            raise ValueError(f"load takes no option {name!r}, only {', '.join(_AT_LOAD)}.")
        contents = archive.read(own)
        with damage_report(own):
            _check_place(contents.setup, team)
    if team is not None:
        contents = _catch_up(contents, own, team)
    with together(team), damage_report(own):
        # A file does not get to say where later checkpoints are written.
        if "checkpoint" in contents.setup["options"]:
            contents.setup["options"]["checkpoint"] = os.fsdecode(path)
    return restore(make, contents, options, own, team)


def _own_file(path: Any, team: Team | None) -> str:
    with together(team):
        name = checks.path("path", path)
    return name if team is None else team.own_file(name)


def _check_place(setup: Mapping[str, Any], team: Team | None) -> None:
    here = (0, 1) if team is None else (team.rank, team.size)
    if (setup["rank"], setup["ranks"]) != here:
        raise ValueError(
            f"it belongs to rank {setup['rank']} of {setup['ranks']}, and this is rank {here[0]} "
            f"of {here[1]}; pass a comm like the one that it was saved with"
        )


def _catch_up(contents: Contents, path: str, team: Team) -> Contents:
    """Finish a save that was killed when only some ranks had moved their drafts into place."""
    states = team.gather(json.dumps(contents.state))
    if len(set(states)) == 1:
        return contents
    draft, behind = atomic.draft_of(path), False
    with contextlib.suppress(OSError, ValueError):
        newer = archive.read(draft)
        if json.dumps(newer.state) in states:
            contents, behind = newer, True
    if len(set(team.gather(json.dumps(contents.state)))) > 1:
        raise ValueError(f"{path!r} and the other ranks' checkpoints are not from the same save.")
    with team.together():
        if behind:
            files.replace(draft, os.path.realpath(path))
    return contents


def restore(
    make: Maker[AnySolve],
    contents: Contents,
    options: Mapping[str, Any],
    origin: str,
    team: Team | None = None,
) -> AnySolve:
    setup, state, arrays = contents
    with together(team), damage_report(origin):
        x = arrays["x"].view(np.complex128 if setup["complex"] else np.float64)
        start = np.broadcast_to(x.dtype.type(0), x.reshape(setup["shape"]).shape)
        stored = {name: setup["options"][name] for name in setup["options"].keys() - _OBJECTS}
        table.resolve(setup["method"], 1, stored)
        preconditioned = setup["preconditioned"]
    with together(team):
        merged = table.updated(stored, options, _AT_LOAD)
        if merged.get("preconditioner") is None:
            merged["preconditioner"] = arrays.get("preconditioner")
        if preconditioned and merged["preconditioner"] is None:
            raise ValueError(f"{origin!r} could not store its preconditioner, so pass that again.")
        if not preconditioned and merged["preconditioner"] is not None:
            raise ValueError(f"{origin!r} was saved without a preconditioner, and cannot take one.")
        if "x_scale" in arrays:
            with damage_report(origin):
                read_scale(arrays["x_scale"], layout_of(start.shape, setup["complex"]))
            merged["x_scale"] = arrays["x_scale"]
        if "lower" in arrays:
            with damage_report(origin):
                merged["bounds"] = read_bounds(
                    Box(arrays["lower"], arrays["upper"]), layout_of(start.shape, setup["complex"])
                )
        if "sparsity_rows" in arrays:
            with damage_report(origin):
                merged["hess_sparsity"] = read_sparsity(
                    (arrays["sparsity_rows"], arrays["sparsity_columns"]),
                    layout_of(start.shape, setup["complex"]),
                )
        if (described := setup.get("constraints")) is not None:
            start = x.reshape(start.shape)  # The functions are called there.
            with damage_report(origin):
                forms = storing.stored_forms(described, arrays)
            if merged.get("constraints") is None:
                merged["constraints"] = forms
            if merged["constraints"] is None:
                raise ValueError(f"{origin!r} could not store its constraints, so pass them again.")
    solve = make(start, setup["method"], merged)
    if not storing.are_as_stored(solve.rows, described, arrays):
        raise ValueError(f"{origin!r} was saved with other constraints than these.")
    with together(team), damage_report(origin):
        _fill(solve, setup, state, arrays)
    return solve


def _fill(
    solve: Solve, setup: Mapping[str, Any], state: dict[str, Any], arrays: Mapping[str, Any]
) -> None:
    driver = solve.driver
    filled = set()

    def fill(name: str, target: NDArray[Any]) -> None:
        filled.add(name)
        if name not in arrays and name in ("z", "w") and solve.preconditioner is not None:
            raise ValueError(_OTHER_PRECONDITIONER)
        stored = arrays
        if name not in arrays and name.removesuffix("_packed") in ("s", "y"):
            stored = {name: repacked(arrays, name, int(state["parts"]["lbfgs.count"]))}
        target[...] = _shaped(stored, name, target.shape, target.dtype)

    snapshot.restore(driver, state, fill)
    if "w" in arrays and "w" not in filled:
        raise ValueError(_OTHER_PRECONDITIONER)
    done = state["counters"]["nit"] - state["unreported"]
    if driver.history() is not None:
        driver.keep_history(_shaped(arrays, "history", (done, len(HISTORY_COLUMNS))))
    if solve.iterates is not None:
        like, iterates = solve.layout.template, arrays["iterates"]
        solve.iterates[:] = iterates.astype(like.dtype).reshape(len(iterates), *like.shape)
    if solve.trace is not None:
        solve.trace[:] = trace.checked(setup["trace"])
    if not 0 <= setup["seconds"] < math.inf:
        raise ValueError("its time is not valid")
    driver.seconds = solve.saved_at = setup["seconds"]
    if setup.get("nhev"):
        solve.hessian = Hessian(solve.layout, checks.integer(0)("nhev", setup["nhev"]))
    solve.asked = bool(setup["asked"])
    if setup["differences"] is not None:
        solve.estimates = Estimates.stored(setup["differences"])
        driver.lend_diagonal(solve.estimates.diagonal_array())


def _shaped(
    arrays: Mapping[str, Any], name: str, shape: tuple[int, ...], dtype: Any = np.float64
) -> Any:
    array = arrays[name]
    if array.shape != shape or array.dtype.newbyteorder("=") != dtype:
        raise ValueError(f"its array {name!r} is not {np.dtype(dtype)} of shape {shape}")
    return array
