"""Many small solves of one compiled objective, on threads."""

import itertools
import threading
import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgcore._layout import Layout, as_numbers, as_plain
from cgcore._objective.compiled import CompiledObjective
from cgcore._objective.faults import explained
from cgcore._options.domain import domain_of, split_domain
from cgcore._options.preconditioner import prepare
from cgcore._options.table import resolve
from cgcore._result import Result, Stats
from cgcore._support.capacity import check_capacity
from cgcore._support.extras import require
from cgcore._support.stacks import main_stack_size
from cgcore_c.core import available_threads
from cgcore_c.drivers.loop import COUNTERS, Rows
from cgcore_c.drivers.tables import OUTCOMES, REASONS
from cgcore_c.drivers.workspace import Variables, Workspace

_ONE_SOLVE_ONLY = (
    "comm",
    "constraints",
    "history",
    "return_all",
    "trace",
    "checkpoint",
    "workers",
    "hess",
    "hessp",
)


def minimize_many(
    objective: CompiledObjective, x0s: ArrayLike, data: Any = None, **options: Any
) -> Result:
    """Solve many small problems: minimise a compiled objective from each row of `x0s`.

    The solves run on threads, without the GIL. Each row gets exactly the result that `minimize`
    would give it. A row that fails, or whose start is not finite, does not affect the others.

    Parameters
    ----------
    objective : CompiledObjective
        It is called from several threads at once, so pass ``threads=1`` if it keeps state. A
        Fortran routine runs on one thread unless you set `threads`.
    x0s : array_like, shape (rows, n)
        A starting point for each solve.
    data : array, shape (rows, ...), optional
        Data for each solve. The objective's `data` argument points at ``data[i]`` for row i, in
        the array's own dtype. A list is converted to float64.
    **options
        `method`, `tol`, `bounds` and the options of `minimize`. Limits apply to each row, and a
        `preconditioner` must be a diagonal.

    Returns
    -------
    Result
        Its fields, and those of its `stats`, are arrays with one element or row for each solve.

    Raises
    ------
    ValueError
        For bad input, or for an option that only a single solve takes: `comm`, `constraints`,
        `history`, `return_all`, `trace`, `checkpoint`, `workers`, `hess` or `hessp`.
    """
    if not isinstance(objective, CompiledObjective):
        raise TypeError(
            f"objective must be a CompiledObjective or a built-in problem, not {objective!r}. "
            "For a Python function, call minimize in a loop."
        )
    starts = _starts(x0s)
    layout = Layout(starts.shape[1:], is_complex=False)
    objective._check_size(layout.n, "A row of x0s")
    table = None if data is None else _table(data, len(starts), objective)
    method = options.pop("method", None)
    domain, others = split_domain(options | domain_of(objective, options), layout)
    values = resolve(method, layout.n, others, domain.has_several_axes).values
    for name in _ONE_SOLVE_ONLY:
        if values[name] not in (None, False):
            raise ValueError(f"minimize_many does not take the option {name}.")
    diagonal = _diagonal(values["preconditioner"], layout)
    tqdm = require("tqdm", "progress", "progress=True") if values["progress"] else None

    # Fortran routines keep state in COMMON, and even large local arrays, unless told otherwise.
    usual = available_threads() if objective._convention == "c" else 1
    threads = max(1, min(values["threads"] or usual, len(starts)))
    plan = resolve(method, layout.n, {**others, "threads": 1}, domain.has_several_axes).plan
    variables = Variables(
        layout.n, domain.shape, domain.box, diagonal is not None, diagonal, x_scale=domain.x_scale
    )
    check_capacity(layout.n, threads * variables.count_vectors(plan) + 2 * len(starts))
    workspaces = [Workspace(plan, layout, variables) for _ in range(threads)]
    address, stride = (0, 0) if table is None else (table.ctypes.data, table[:1].nbytes)
    rows = Rows(objective._native, as_plain(starts, np.float64), address, stride)
    _solve(rows, workspaces, tqdm)
    result = _result(rows)
    if values["disp"]:
        print(f"{np.count_nonzero(result.success)} of {len(starts)} solves converged.")
    return result


def _starts(x0s: ArrayLike) -> NDArray[Any]:
    starts = as_numbers(x0s, "x0s")
    if starts.dtype.kind == "c":
        raise TypeError("x0s must be real.")
    if starts.ndim < 2 or 0 in starts.shape[1:]:
        raise ValueError(f"x0s must have a starting point in each row, not shape {starts.shape}.")
    return starts


def _table(data: Any, count: int, objective: CompiledObjective) -> NDArray[Any]:
    if not objective._takes_data:
        raise ValueError("This objective has no argument for data.")
    # A list has no dtype, and [1, 2] would otherwise reach a function of doubles as integers.
    table = np.asarray(data, np.float64 if isinstance(data, list | tuple | range) else None)
    if table.dtype.hasobject or table.dtype.kind in "US" or not table.dtype.isnative:
        raise TypeError(f"data must hold numbers in this machine's byte order, not {table.dtype}.")
    if table.shape[:1] != (count,) or (count and not table.size):
        raise ValueError(
            f"data must have a row for each of x0s's {count}, not shape {table.shape}."
        )
    return as_plain(table, table.dtype)


def _diagonal(preconditioner: Any, layout: Layout) -> NDArray[np.float64] | None:
    if preconditioner is None:
        return None
    diagonal = prepare(preconditioner, layout).diagonal
    if diagonal is None:
        raise ValueError("The preconditioner of minimize_many must be a diagonal.")
    return diagonal


def _solve(rows: Rows, workspaces: list[Workspace], tqdm: Any) -> None:
    """Let a thread per workspace take chunks of rows, while this one waits and sees Ctrl-C."""
    count = len(rows.x)
    chunk = max(1, min(count // (32 * len(workspaces)), 1024))
    firsts = itertools.count(0, chunk)
    bar = None if tqdm is None else tqdm.tqdm(total=count, desc="cgcore", unit="row")
    errors: list[BaseException] = []

    def work(workspace: Workspace) -> None:
        try:
            while (first := next(firsts)) < count and not rows.cancelled:
                rows.solve(workspace, first, min(first + chunk, count))
                if bar is not None:
                    bar.update(min(chunk, count - first))
        except BaseException as error:
            errors.append(error)
        finally:
            finished.release()

    finished, started = threading.Semaphore(0), []
    try:
        with main_stack_size():
            for workspace in workspaces:
                started.append(threading.Thread(target=work, args=(workspace,)))
                started[-1].start()
        for _ in started:
            while not finished.acquire(timeout=0.1):
                pass
    finally:
        rows.cancelled = True
        for thread in started:
            _join(thread)
        if bar is not None:
            bar.close()
    if errors:
        raise errors[0]


def _join(thread: threading.Thread) -> None:
    """Wait for a thread, even if Ctrl-C came while it was being started."""
    for _ in range(100):
        if thread.is_alive():
            thread.join()
        if thread not in threading.enumerate():
            return
        time.sleep(0.01)


def _result(rows: Rows) -> Result:
    statuses, messages = zip(*(OUTCOMES[reason] for reason in REASONS), strict=True)
    status = np.array(statuses)[rows.reason]
    stats = Stats(
        zip(COUNTERS, rows.counters.T.astype(np.int64), strict=True),
        seconds=rows.seconds,
        metric=rows.metric,
        nactive=rows.nactive,
    )
    message = np.array(messages, object)[rows.reason]
    for row in np.flatnonzero(rows.fault):
        reason = REASONS[rows.reason[row]]
        message[row] = explained(message[row], reason, status[row], rows.fault[row], None)
    return Result(
        message=message,
        success=status == 0,
        status=status,
        reason=np.array(REASONS)[rows.reason],
        fun=rows.fun,
        x=rows.x,
        jac=rows.jac,
        gnorm=rows.gnorm,
        nit=stats["nit"],
        nfev=stats["nfev"],
        njev=stats["njev"],
        nhev=np.zeros_like(stats["njev"]),
        stats=stats,
        history=None,
    )
