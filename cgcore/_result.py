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
    """The counters of a solve, as keys and as attributes.

    Attributes
    ----------
    nit, nfev, njev : int
        Iterations, and evaluations of f and of the gradient.
    nrestart : int
        Iterations after the first that dropped their direction for the gradient's.
    nsearch : int
        Line searches that rejected their first trial.
    naccelerated : int
        Iterations that moved to the accelerated point.
    nnonfinite : int
        Evaluations whose value, or gradient if that was read, was not finite.
    seconds : float
        Time spent in the solve, the objective's included.
    metric : str
        The kind in use: "scalar", "diagonal", "grid", "sparse", or "preconditioner" for the
        caller's own.
    nactive : int
        Variables at a bound; with `comm`, those of this rank.
    constr_nfev, constr_njev : int
        With constraints: calls of their functions, differences included, and of their Jacobians.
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
    """The outcome of a solve: a dict whose keys are also attributes.

    Attributes
    ----------
    x : ndarray
        The solution. After a limit or a failure, the best finite point known.
    fun : float
    jac : ndarray
    gnorm : float
        f, its gradient, and the gradient's norm at `x`.
    success : bool
        Whether a stopping test holds at `x`.
    status : int
        0 converged, 1 limit, 2 no progress, 3 bad objective, 99 callback, -1 not ended.
    reason, message : str
        The cause as a name, and in words with what to try.
    nit, nfev, njev : int
        Iterations, and evaluations of f and of the gradient.
    nhev : int
        Calls of `hess` and `hessp`.
    hess_inv : operator and array
        The inverse Hessian at `x`. If ``hess_inv.measured``, it gives standard errors.
    maxcv : float
    multipliers : list of ndarray
        With constraints: the largest violation, and an array for each, signed as in trust-constr.
    stats : Stats
        All the counters.
    hess_sparsity : (rows, columns) or None
        The pattern of the Hessian that was given or found, to pass to the next solve.
    history : dict of arrays or None
        With ``history=True``: ``f``, ``gnorm`` and ``nfev`` after each iteration, and its
        ``step``, ``beta``, ``slope`` and ``restarted``.
    trace : dict of arrays
        Only with ``trace=True``: why each iteration restarted, and the state of the model.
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
