"""What a solve returns."""

from typing import Any

import numpy as np

from cgcore_c.drivers.loop import HISTORY_COLUMNS, Driver
from cgcore_c.drivers.tables import OUTCOMES


class Record(dict[str, Any]):
    """A dict whose keys are also attributes."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"{type(self).__name__} has no field {name!r}.") from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        getattr(self, name)
        del self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        with np.printoptions(threshold=6, edgeitems=2):
            fields = ", ".join(f"{name}={_brief(value)}" for name, value in self.items())
        return f"{type(self).__name__}({fields})"


def _brief(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(item, np.ndarray) for item in value):
        return f"<{len(value)} arrays>"
    return f"{value:.10g}" if isinstance(value, float) else " ".join(str(value).split())


class Stats(Record):
    """The counters of a solve, in ``result.stats``: a dict whose keys are also attributes.

    Attributes
    ----------
    nit, nfev, njev : int
        As in `Result`.
    nrestart : int
        Iterations, other than the first, that restarted along the negative gradient.
    nsearch : int
        Line searches that rejected their first trial step.
    naccelerated : int
        Iterations in which the option `accelerate` moved the point.
    nnonfinite : int
        Evaluations that gave NaN or infinity, in f or in a gradient that the solver read.
    seconds : float
        The time spent in the solve, including the time in the objective.
    metric : str
        The preconditioner in use at the end: ``"scalar"``, ``"diagonal"``, ``"grid"``,
        ``"sparse"``, or ``"preconditioner"`` if you gave your own.
    nactive : int
        The number of variables at a bound. With `comm`, it counts those of this rank.
    constr_nfev, constr_njev : int
        Only with constraints: calls of their functions, including those for finite differences,
        and calls of their Jacobians.
    """

    __slots__ = ()


class History(Record):
    """One array per column, with one element per iteration."""

    __slots__ = ()

    def __repr__(self) -> str:
        return (
            f"<History of {max(map(len, self.values()), default=0)} iterations: {', '.join(self)}>"
        )


class Result(Record):
    """The outcome of a solve: a dict whose keys are also attributes, like SciPy's `OptimizeResult`.

    Attributes
    ----------
    x : ndarray
        The solution, in the shape of `x0`. After a limit or a failure, the best finite point found.
    fun : float
        The value of f at `x`. Like `jac` and `gnorm`, it is NaN if a limit ended the solve before
        it was known.
    jac : ndarray
        The gradient at `x`.
    gnorm : float
        The norm of the gradient that `gtol` is compared with. With bounds, that of the projected
        gradient.
    success : bool
        Whether the solve converged, which is when `status` is 0.
    status : int
        0: converged. 1: reached a limit. 2: could make no more progress. 3: the objective was not
        finite at the start, or returned an error code. 99: stopped by the callback. -1: the
        `Solver` has not ended yet.
    reason : str
        Why the solve ended, as a name such as ``"gtol"`` or ``"maxiter"``. Each is explained in
        docs/failures.md.
    message : str
        The same in words, with what to try next.
    nit : int
        The number of iterations.
    nfev : int
        Evaluations of f, including those for finite differences.
    njev : int
        Evaluations of the gradient.
    nhev : int
        Calls of `hess` and `hessp`.
    hess_inv : InverseHessian
        The inverse Hessian at `x`. It gives standard errors only if ``hess_inv.measured`` is true.
    hess_sparsity : (rows, columns) or None
        The sparsity pattern of the Hessian, if one was given or found. Pass it to the next solve
        as the option of the same name.
    maxcv : float
        Only with constraints: the largest violation of any of them.
    multipliers : list of ndarray
        Only with constraints: an array of Lagrange multipliers for each. Their signs are those of
        `v` in SciPy's trust-constr.
    stats : Stats
        More counters, the time, and the preconditioner in use.
    history : dict of ndarray, or None
        With ``history=True``: f, the gradient norm and more for each iteration. Its columns are in
        docs/options.md#the-history, and `plot_convergence` draws it.
    trace : dict of ndarray
        Only with ``trace=True``: the solver's decisions at each iteration; see
        docs/options.md#the-trace.
    allvecs : list of ndarray
        Only with ``return_all=True``: the start and every iterate.
    """

    __slots__ = ()

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        with np.printoptions(threshold=6, edgeitems=2):
            return "\n".join(f"{name:>{width}}: {_brief(value)}" for name, value in self.items())


def stats_of(driver: Driver) -> Stats:
    return Stats(
        driver.counters, seconds=driver.seconds, metric=driver.metric, nactive=driver.nactive
    )


def result_of(driver: Driver, reason: str) -> Result:
    status, message = OUTCOMES[reason]
    x, jac = driver.answer_vectors()
    fun, gnorm = driver.answer()
    stats, rows = stats_of(driver), driver.history()
    history = None
    if rows is not None:
        history = History(zip(HISTORY_COLUMNS, rows.T.copy(), strict=True))
        history.update(nfev=history.nfev.astype(np.int64), restarted=history.restarted != 0)
    return Result(
        message=message,
        success=status == 0,
        status=status,
        reason=reason,
        fun=fun,
        x=x,
        jac=jac,
        gnorm=gnorm,
        nit=stats["nit"],
        nfev=stats["nfev"],
        njev=stats["njev"],
        stats=stats,
        history=history,
        hess_sparsity=None,
    )


def summary(result: Result) -> str:
    """Return the lines that `disp` prints, whose last four are SciPy's."""
    figures = (
        f"Current function value: {result.fun:f}",
        f"Iterations: {result.nit}",
        f"Function evaluations: {result.nfev}",
        f"Gradient evaluations: {result.njev}",
    )
    return "\n         ".join((result.message, *figures))


Result.__module__ = "cgcore"  # Pickles and reprs use the public name.
