"""Write the files beside this one, which every later release must honour.

Only release 0.1.0 (commit a8da496) may run it, with tests/support on the path.
"""

import contextlib
import copy
import io
import json
import lzma
import pickle
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pinned
from cgcore.batch._keys import KEYS
from objectives import LEVER_START, Recorded, lever

import cgcore
from cgcore import Solver, batch, legacy, problems
from cgcore._cli import main
from cgcore._options import OPTIONS
from cgcore_c.drivers import snapshot

HERE = Path(__file__).absolute().parent
PHASES = (
    "starting arrived preconditioning searching completing accelerating restarting failed shaking"
)

MODEL = """\
import os, signal, time

calls = 0

def fg(x):
    global calls
    calls += 1
    if calls == 12 and x.size == int(os.environ.get("STOP_AT_SIZE", 0)):
        os.kill(int(os.environ["BATCH"]), signal.SIGTERM)
        time.sleep(60)
    f, g = 0.0, 0 * x
    for i, r in enumerate(x - 1):
        f += (i + 1) * r * r + r * r * r * r
        g[i] = 2 * (i + 1) * r + 4 * r * r * r
    return f, g
"""
STUDY = """\
A study that was stopped by its queue
&defaults gtol=1.d-7, maxiter=500 /
&run problem='ext-rosenbrock', n=4, method='dl', t=0.1 /
&run problem='ext-rosenbrock', n=4, method='dl', t=0.5, label='=half', x0(2)=0.5 /
&run problem='ext-rosenbrock', n=4, method='fr', 'auto', x0_cycle=-1, 2, maxiter=3 /
&run objective='model.py:fg', x0_file='start.dat', method='hz', x_file='x.dat' /
&run objective='model.py:fg', n=9, x0=4*2.0, 5*-1, method='prp+', 'auto', checkpoint_every=2 /
&run objective='model.py:fg', n=5, x0_cycle=3, method='dy', accelerate=T /
"""
NAMED_CHECKPOINT = "&run objective='model.py:fg', x0=9*3.0, method='{}', checkpoint='state.npz' /\n"


def write_json(name, items):
    """One item a line, so that a change shows in a diff."""
    if isinstance(items, dict):
        lines, ends = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in items.items()), "{}"
    else:
        lines, ends = map(json.dumps, items), "[]"
    (HERE / name).write_text(ends[0] + "\n" + ",\n".join(lines) + "\n" + ends[1] + "\n")


def write_zip(name, members):
    """Compress the archive as a whole, since its members are much alike."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for member, data in members.items():
            archive.writestr(zipfile.ZipInfo(member), data)
    (HERE / f"{name}.zip.xz").write_bytes(lzma.compress(packed.getvalue()))


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main([command, "--help"])
    return sorted(set(re.findall(r"(?:^  |, )(--[\w-]+)", printed.getvalue(), re.M)))


def vocabulary():
    commands = "solve", "run", "profile", "reproduce", "list"
    return {
        "methods": cgcore.METHODS,
        "options": list(OPTIONS),
        "deck keys": list(KEYS),
        "suites": problems.SUITES,
        "flags": {command: flags(command) for command in commands},
        "result": list(pinned.solve("bowl", 2, {})),
        "build_info": list(cgcore.build_info()),
    }


def pickles():
    Path("libmodel.so").write_text("Reading a deck only takes this file's digest.")
    Path("code.nml").write_text(
        STUDY + "&run library='libmodel.so', symbol='fg', convention='evalfg', x0=2*1 /"
    )
    deck = batch.read_deck(
        io.BytesIO(b"&run problem='ext-rosenbrock', n=4, 6, x0(2)=3, method='fr', 'hz' /")
    )
    rows, result = batch.run_deck(deck), pinned.solve("valley", 6, {"method": "hz"})
    cg, x = legacy.CGFam(6), pinned.start(6)
    iflag = 0
    for _ in range(9):
        iflag = cg(x, *pinned.valley(x), iflag)
    things = {
        "Result": result,
        "Stats": result.stats,
        "History": result.history,
        "many": cgcore.minimize_many(problems.get("ext-rosenbrock", 6), [x, -x], method="hz"),
        "BuildInfo": cgcore.build_info(),
        "GradientError": cgcore.check_gradient(lambda x: x @ x, [1.0, 2.0], lambda x: x * [2, 1]),
        "Problem": problems.get("mgh-gulf", m=10),
        "Description": problems.describe("ext-rosenbrock"),
        "CGFam": (cg, x, iflag),
        "Deck": deck,
        "Deck-of-code": batch.read_deck("code.nml"),
        "Run": deck.runs[0],
        "Row": rows,
        "Profile": batch.performance_profile(rows),
        "InputError": batch.InputError("The cause.", "study.nml", 3),
        "callables": {
            f"{module.__name__}.{name}": getattr(module, name)
            for module in (cgcore, batch, cgcore.kernels, legacy, problems)
            for name in module.__all__
            if callable(getattr(module, name))
        },
    }
    for call in {"tol": -1}, {"tol": "tight"}:
        try:
            cgcore.minimize(pinned.bowl, x, **call)
        except ValueError as error:
            things.setdefault("errors", []).append(error)
    return {name: pickle.dumps(thing, 4) for name, thing in things.items()}


class Paused(Exception):
    pass


def pauses(fg, x0, options, jac):
    """Yield one solver again and again, at every kind of place where it can be saved."""
    if options.get("preconditioner") is pinned.smoothing:
        failing = Recorded(pinned.smoothing, 3, Paused)
        solver = Solver(x0, **options | {"preconditioner": failing})
        with contextlib.suppress(Paused):
            solver.run(fg, jac=True)
        solver.save("paused.npz")
        yield Solver.load("paused.npz", preconditioner=pinned.smoothing)
    solver = Solver(x0, **options)
    while jac is not True and not solver.done:
        with contextlib.suppress(Paused):
            solver.run(Recorded(lambda x: fg(x)[0], 40, Paused), jac=jac)
        yield solver
    while not solver.done:
        yield solver
        if solver.stats.nfev % 5 == 4:
            solver.step(fg, jac=True)
        else:
            x = solver.ask()
            yield solver
            f, g = fg(x)
            solver.tell(f, g if solver.needs_gradient else None)
    yield solver


def situation(solver):
    state = snapshot.get_state(solver._session.driver)
    phase, memory = PHASES.split()[state["phase"]], solver._session.settings.values["memory"]
    traits = {
        "asked": solver._session.asked and phase in ("searching", "shaking"),
        "probing": state["line"]["probing"],
        "bracketing": phase == "searching" and state["line"]["trials"] > 1,
        "aside": state["best"]["place"] == 4,
        "full": memory and state["ring"]["count"] == memory,
        "ended": state["reason"],
    }
    traits["asked"] &= not (traits["bracketing"] or traits["full"])
    if phase == "searching" and state["counters"]["nit"] < 3:
        return "early"
    return "-".join([phase, *(name for name, holds in traits.items() if holds)])


def checkpoints():
    solves = {
        "auto": ("valley", 6, {"history": True}),
        "auto-packed": ("valley", 2004, {}),
        "auto-packed-odd": ("valley", 2004, {"memory": 3}),
        "auto-memory-0": ("valley", 6, {"memory": 0}),
        "auto-probes": ("bowl", 40, {"memory": 0, "gtol": 1e-9}),
        "auto-diagonal": ("valley", 6, {"preconditioner": "diagonal", "memory": 4}),
        "auto-diagonal-packed": ("valley", 2004, {"preconditioner": "diagonal"}),
        "auto-matrix": ("valley", 6, {"preconditioner": "matrix", "return_all": True}),
        "auto-callable": ("valley", 6, {"preconditioner": "callable", "memory": 3}),
        "auto-wall": ("walled", 6, {"gtol": 1e-7, "max_step": 2.0}),
        "auto-accelerated": ("valley", 6, {"accelerate": True, "line_search": "strong-wolfe"}),
        "auto-forward": ("valley", 6, {"jac": "2-point", "gtol": 1e-4}),
        "auto-central": ("valley", 6, {"jac": "3-point"}),
        "auto-lever": ("lever", 3, {}),
        "hz": ("valley", 6, {"method": "hz", "history": True}),
        "prp+-callable": ("valley", 6, {"method": "prp+", "preconditioner": "callable"}),
        "dy-accelerated": ("bowl", 6, {"method": "dy", "accelerate": True, "restart": "powell"}),
        "fr-armijo": (
            "bowl",
            6,
            {"method": "fr", "line_search": "armijo", "nonmonotone": 4, "maxiter": 40},
        ),
        "mdl+-diagonal": (
            "walled",
            6,
            {"method": "mdl+", "preconditioner": "diagonal", "maxiter": 60},
        ),
        "hs-failing": ("biased", 6, {"method": "hs"}),
        "dk-rounded": ("rounded", 6, {"method": "dk", "gtol": 0}),
        "prp+-forward": ("bowl", 6, {"method": "prp+", "jac": "2-point", "maxiter": 8}),
    }
    members, index = {}, {}
    for name, (objective, n, options) in solves.items():
        fg, x0 = (
            (lever, LEVER_START)
            if objective == "lever"
            else (pinned.OBJECTIVES[objective], pinned.start(n))
        )
        given = pinned.with_objects(dict(options), n)
        jac = given.pop("jac", True)
        fun = fg if jac is True else lambda x, fg=fg: fg(x)[0]
        for solver in pauses(fg, x0, given, jac):
            key = f"{name}/{situation(solver)}"
            dull = key.endswith(("early", "starting")) and name not in ("auto", "hz")
            if key not in index and not dull and not (n > 2000 and "bracketing" in key):
                solver.save("paused.npz")
                members[f"{key}.npz"] = Path("paused.npz").read_bytes()
                members[f"{key}.pickle"] = pickle.dumps(solver, 4)
                index[key] = {
                    "objective": objective,
                    "options": options,
                    "nit": solver.stats.nit,
                    "outcome": pinned.fingerprint(copy.deepcopy(solver).run(fun, jac)),
                }
    return members, index


def batches():
    members = {}
    decks = {
        "study": STUDY,
        "named": NAMED_CHECKPOINT.format("hz"),
        "auto": NAMED_CHECKPOINT.format("auto"),
    }
    for name, deck in decks.items():
        for folder, size in (f"{name}-unbroken", 0), (name, 9):
            Path(folder).mkdir()
            for file, text in (
                ("deck.nml", deck),
                ("model.py", MODEL),
                ("start.dat", "2 3*-1 .5d0\n"),
            ):
                Path(folder, file).write_text(text)
            command = f"exec {sys.executable} -m cgcore run deck.nml --csv rows.csv"
            ran = subprocess.run(f"BATCH=$$ STOP_AT_SIZE={size} {command}", shell=True, cwd=folder)
            assert ran.returncode in ((143,) if size else (0, 1))
        members |= {str(path): path.read_bytes() for path in sorted(Path(name).iterdir())}
        members[f"{name}/unbroken.csv"] = Path(f"{name}-unbroken/rows.csv").read_bytes()
    return members


with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), np.errstate(all="ignore"):
    Path("model.py").write_text(MODEL)
    Path("start.dat").write_text("2 3*-1 .5d0\n")
    write_json("signatures.json", pinned.public_interface())
    write_json("vocabulary.json", vocabulary())
    write_json(
        "solves.json",
        [[*case, pinned.fingerprint(pinned.solve(*case))] for case in pinned.named_solves()],
    )
    write_zip("pickles", pickles())
    members, index = checkpoints()
    write_zip("checkpoints", members)
    write_json("checkpoints.json", index)
    write_zip("batches", batches())
