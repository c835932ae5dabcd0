"""Between a session and the contents of a checkpoint."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cgcore import _checkpoint
from cgcore._checkpoint import Contents, damage_report
from cgcore._methods import AUTO
from cgcore._mpi import Team, together
from cgcore._options import resolve
from cgcore_c.drivers import snapshot
from cgcore_c.drivers.loop import HISTORY_COLUMNS

if TYPE_CHECKING:
    from cgcore._session import Session

OBJECT_OPTIONS = ("preconditioner", "comm", "workers")


def capture(session: "Session") -> Contents:
    """Describe the session. The arrays are views of its memory, good until it next runs."""
    settings, driver, team = session.settings, session.driver, session.team
    options = {name: value for name, value in settings.given.items() if name not in OBJECT_OPTIONS}
    if settings.method is AUTO:
        options["memory"] = settings.values["memory"]
    arrays = snapshot.live_arrays(driver)
    if (history := driver.history()) is not None:
        arrays["history"] = history
    if session.iterates is not None:
        arrays["iterates"] = np.array(session.iterates)
    if session.preconditioner is not None and session.preconditioner.array is not None:
        arrays["preconditioner"] = session.preconditioner.array
    setup = {
        "method": settings.method.name,
        "options": options,
        "shape": session.layout.template.shape,
        "complex": session.layout.is_complex,
        "preconditioned": session.preconditioner is not None,
        "rank": 0 if team is None else team.rank,
        "ranks": 1 if team is None else team.size,
        "seconds": driver.seconds,
        "asked": session.asked,
        "differences": {
            "typical": session.typical,
            "refined": session.refined,
            "overruled": session.overruled is not None,
        },
    }
    return Contents(setup, snapshot.get_state(driver), arrays)


def save(session: "Session", path: str) -> None:
    team = session.team
    own = path if team is None else team.own_file(path)
    # No rank replaces its last file until all have written their new one.
    with _checkpoint.staged(own) as draft, together(team):
        _checkpoint.check_writable(own)
        _checkpoint.write(draft, capture(session))


def load(kind: type["Session"], path: str, options: Mapping[str, Any]) -> "Session":
    team = None if options.get("comm") is None else Team(options["comm"])
    own = path if team is None else team.own_file(path)
    with together(team):
        contents = _checkpoint.read(own)
        with damage_report(own):
            _check_place(contents.setup, team)
            # A file does not get to say where later checkpoints are written.
            if "checkpoint" in contents.setup["options"]:
                contents.setup["options"]["checkpoint"] = path
    if team is not None:
        team.require_same("checkpoint", contents.state["counters"])
    return restore(kind, contents, options, own, team)


def _check_place(setup: Mapping[str, Any], team: Team | None) -> None:
    here = (0, 1) if team is None else (team.rank, team.size)
    if (setup["rank"], setup["ranks"]) != here:
        raise ValueError(
            f"it belongs to rank {setup['rank']} of {setup['ranks']}, and this is rank {here[0]} "
            f"of {here[1]}; pass a comm like the one that it was saved with"
        )


def restore(
    kind: type["Session"],
    contents: Contents,
    options: Mapping[str, Any],
    origin: str,
    team: Team | None = None,
) -> "Session":
    setup, state, arrays = contents
    with together(team), damage_report(origin):
        x = arrays["x"].view(np.complex128 if setup["complex"] else np.float64)
        start = np.broadcast_to(x.dtype.type(0), x.reshape(setup["shape"]).shape)
        stored = {name: setup["options"][name] for name in setup["options"].keys() - OBJECT_OPTIONS}
        resolve(setup["method"], 1, stored)
        given = {name: value for name, value in options.items() if value is not None}
        merged = {"preconditioner": arrays.get("preconditioner"), **stored, **given}
        if setup["preconditioned"] and merged["preconditioner"] is None:
            raise ValueError("its preconditioner cannot be stored, so pass preconditioner= again")
        if not setup["preconditioned"] and merged["preconditioner"] is not None:
            raise ValueError("it was saved without a preconditioner, and cannot take one now")
    session = kind(start, setup["method"], merged)
    with together(team), damage_report(origin):
        _fill(session, setup, state, arrays)
    return session


def _fill(
    session: "Session", setup: Mapping[str, Any], state: dict[str, Any], arrays: Mapping[str, Any]
) -> None:
    driver = session.driver
    snapshot.set_state(driver, state)
    for name, target in snapshot.live_arrays(driver).items():
        target[...] = _shaped(arrays, name, target.shape)
    done = state["counters"]["nit"] - state["unreported"]
    if driver.history() is not None:
        driver.keep_history(_shaped(arrays, "history", (done, len(HISTORY_COLUMNS))))
    if session.iterates is not None:
        session.iterates[:] = arrays["iterates"].reshape(
            len(arrays["iterates"]), *session.layout.template.shape
        )
    if not 0 <= setup["seconds"] < math.inf:
        raise ValueError("its time is not valid")
    driver.seconds, session.asked = setup["seconds"], bool(setup["asked"])
    differences = setup["differences"]
    session.typical = differences["typical"] and float(differences["typical"])
    session.refined = bool(differences["refined"])
    session.overruled = "precision" if differences["overruled"] else None


def _shaped(arrays: Mapping[str, Any], name: str, shape: tuple[int, ...]) -> Any:
    array = arrays[name]
    if array.shape != shape or array.dtype.kind != "f" or array.itemsize != 8:
        raise ValueError(f"its array {name!r} is not float64 of shape {shape}")
    return array
