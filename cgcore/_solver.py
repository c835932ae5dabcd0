"""The Solver: a solve that can be paused, inspected, saved and driven from outside."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgcore._checkpoint import archive
from cgcore._checkpoint.migration import upgraded
from cgcore._options import checks
from cgcore._options.table import CHANGEABLE
from cgcore._result import Result, Stats, stats_of
from cgcore._solve import saving
from cgcore._solve.session import open_session

_SHARE = checks.real("a number above 0 and at most 1", lambda share: 0 < share <= 1)


class Solver:
    """A solve that you can pause, inspect, save, or drive from your own loop.

    `run` solves to the end, and `step` makes one iteration. With `ask` and `tell` you evaluate the
    objective yourself (reverse communication). Each way takes the same steps as `minimize`.

    Parameters
    ----------
    x0 : array_like
        The starting point, real or complex, in any shape. It is copied.
    method : str
        A name from `METHODS`.
    **options
        The options of `minimize`, and also its `bounds`, `constraints`, `hess`, `hessp` and `tol`.

    Raises
    ------
    ValueError, TypeError, MemoryError
        As for `minimize`.

    Notes
    -----
    After an exception in the objective, or Ctrl-C, call `run` again to go on. The interrupted
    evaluation is repeated and counted once, so the result is that of an uninterrupted solve.

    Limits count from the start of the solve. The clock of `max_time` stops between calls of `run`
    or `step`, but keeps running between `ask` and `tell`.

    Use a Solver from one thread at a time. Separate Solvers can run on any number of threads.

    Examples
    --------
    >>> solver = Solver([3.0, -4.0])
    >>> while not solver.done:
    ...     x = solver.ask()
    ...     solver.tell(x @ x, 2 * x)
    >>> solver.result.success
    True
    """

    def __init__(self, x0: ArrayLike, method: str | None = "auto", **options: Any) -> None:
        self._session = open_session(x0, method, options)
        self._session.configure({})

    def run(
        self,
        fun: Callable[..., Any],
        jac: Any = None,
        args: Any = (),
        callback: Callable[..., Any] | None = None,
        **options: Any,
    ) -> Result:
        """Continue the solve until it ends.

        Parameters
        ----------
        fun, jac, args, callback
            As for `minimize`.
        **options
            Options to change first, as for `set_options`.

        Returns
        -------
        Result
            The outcome, with counts from the start of the solve.
        """
        self._session = self._session.for_problem(fun)
        return self._session.run(fun, jac, args, callback, options)

    def step(self, fun: Callable[..., Any], jac: Any = None, args: Any = ()) -> Result:
        """Make one iteration, unless the solve ends first.

        Parameters
        ----------
        fun, jac, args
            As for `minimize`.

        Returns
        -------
        Result
            The outcome so far. Its `reason` is ``"running"`` until the solve ends.
        """
        self._session = self._session.for_problem(fun)
        return self._session.run(fun, jac, args, None, {}, one_iteration=True)

    def set_options(self, **options: Any) -> None:
        """Change options during a solve.

        A solve that has converged, or reached a limit, continues if the new options allow it.

        Parameters
        ----------
        **options
            Any of `gtol`, `grtol`, `ftol`, `xtol`, `f_target`, `confirm`, `maxiter`, `maxfev`,
            `max_time`, `progress`, `disp`, `hess`, `hessp` and the three checkpoint options. None
            restores an option's default.

        Raises
        ------
        ValueError
            For any other option, since those are fixed when the Solver is made.
        """
        self._session.change(options)

    def ask(self) -> NDArray[Any]:
        """Return the next point to evaluate, as an array that you may keep or change.

        Raises
        ------
        RuntimeError
            If the solve has ended. Test `done` first.
        """
        return self._session.ask()

    def tell(self, f: float, g: ArrayLike | None = None) -> None:
        """Supply f and its gradient at the point that `ask` returned.

        Parameters
        ----------
        f : float
            The value. NaN or infinity makes the solver try a shorter step.
        g : array_like, optional
            The gradient. You may leave it out if `needs_gradient` is false or `f` is not finite.

        Raises
        ------
        RuntimeError
            If it does not follow `ask`.
        """
        self._session.tell(f, g)

    def shorten(self, share: float) -> NDArray[Any]:
        """Between `ask` and `tell`, replace the point to evaluate by one nearer to the iterate.

        Use it for a limit on steps that neither `max_step` nor `max_change` can express. No later
        trial of the same line search goes further than the new point.

        Parameters
        ----------
        share : float
            The fraction of the step to keep: above 0, and at most 1.

        Returns
        -------
        ndarray
            The point to evaluate instead.
        """
        if not self._session.asked:
            raise RuntimeError("shorten must come between ask and tell.")
        self._session.driver.shorten(_SHARE("share", share))
        if self._session.rows is not None:  # The engine must find the feasible point first.
            self._session.asked = self._session.at_request = False
        return self.ask()

    @property
    def done(self) -> bool:
        """Whether the solve has ended, by convergence or otherwise."""
        self._session.advance()
        return self._session.reason != "running"

    @property
    def needs_gradient(self) -> bool:
        """Whether the next `tell` needs a gradient.

        It is false for most trials of the searches ``armijo`` and ``goldstein``, and for some
        first trials with ``memory=0``.
        """
        return self._session.driver.needs_gradient

    @property
    def x(self) -> NDArray[Any]:
        """A copy of the present iterate; after a limit or a failure, of the best point."""
        x: NDArray[Any] = self._session.driver.answer_vectors(with_g=False)[0]
        return x

    @property
    def f(self) -> float:
        """The value at `x`, or NaN before the first evaluation."""
        return self._session.driver.answer()[0]

    @property
    def g(self) -> NDArray[Any]:
        """A copy of the gradient at `x`, or NaN before the first evaluation."""
        g: NDArray[Any] = self._session.driver.answer_vectors(with_x=False)[1]
        return g

    @property
    def d(self) -> NDArray[Any] | None:
        """A copy of the next search direction, or of the last one; None before the first.

        After the termination test has run, it is the direction of that test's last trial.
        """
        return self._session.driver.direction()

    @property
    def stats(self) -> Stats:
        """The counters so far."""
        session = self._session
        stats = stats_of(session.driver)
        if session.rows is not None:
            stats.update(session.rows.counts(session.driver))
        return stats

    @property
    def result(self) -> Result:
        """The result so far. Its reason is ``"running"`` until the solve ends."""
        return self._session.result()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint. If the write fails or is killed, an earlier file stays intact.

        Parameters
        ----------
        path : path
            The file. With `comm`, every rank must call this, and each writes a file of its own.
        """
        saving.save(self._session, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str], **options: Any) -> "Solver":
        """Read a checkpoint.

        Parameters
        ----------
        path : path
            A file from `save` or from the `checkpoint` option. A solve that was saving
            checkpoints goes on saving them, to this path.
        **options
            Pass again what a file cannot store: `comm`, `workers`, a `preconditioner` that is not
            an array, and all the `constraints` if any of them is a function. You may also change
            `threads`, and whatever `set_options` takes.

        Returns
        -------
        Solver
            The solve as it was saved.

        Raises
        ------
        ValueError
            If the file is damaged, altered, not a checkpoint, or from a newer cgcore.
        """
        solver = cls.__new__(cls)
        solver._session = session = saving.load(open_session, path, options)
        session.configure({})
        if options.keys() & CHANGEABLE:
            session.driver.reopen()
        return solver

    def __getstate__(self) -> dict[str, Any]:
        if self._session.team is not None:
            raise TypeError("A Solver with comm cannot be pickled; use save on every rank.")
        setup, state, arrays = saving.capture(self._session)
        preconditioner = self._session.settings.values["preconditioner"]
        # The pickle of an array names modules that older NumPy lacks.
        plain = {name: (a.tobytes(), a.dtype.str, a.shape) for name, a in arrays.items()}
        return {
            "version": archive.VERSION,
            "contents": (setup, state, plain),
            "preconditioner": None if "preconditioner" in arrays else preconditioner,
            "constraints": rows.forms if (rows := self._session.rows) and rows.functions else None,
        }

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        if pickled["version"] > archive.VERSION:
            raise ValueError("This Solver was pickled by a newer cgcore; upgrade to load it.")
        setup, state, arrays = pickled["contents"]
        arrays = {
            name: np.frombuffer(*a[:2]).reshape(a[2]).copy() if isinstance(a, tuple) else a
            for name, a in arrays.items()
        }
        contents = archive.Contents(setup, *upgraded(state, arrays, pickled["version"]))
        # A copy must not write over the checkpoints of its original.
        options = {"preconditioner": pickled["preconditioner"], "checkpoint": None}
        options["constraints"] = pickled.get("constraints")
        self._session = saving.restore(open_session, contents, options, "the pickle")
        self._session.configure({})

    def __repr__(self) -> str:
        session, stats = self._session, self.stats
        return (
            f"<Solver {session.settings.method.name!r}, n={session.n}, {session.reason}: "
            f"nit={stats.nit}, nfev={stats.nfev}, f={self.f:.10g}>"
        )


Solver.__module__ = "cgcore"  # Pickles and reprs use the public name.
