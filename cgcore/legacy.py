"""The calling sequence of CG+ (Liu, Nocedal and Waltz), for programs ported from Fortran."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgcore._options import checks
from cgcore._solver import Solver

__all__ = ["CGFam"]

_RULES = {1: "fr", 2: "prp", 3: "prp+"}

# The values of iflag. A caller passes 0 to begin, and gets it back at the end.
_IDLE, _EVALUATE, _NEW_ITERATE = 0, 1, 2
_SEARCH_FAILED, _NO_VARIABLES = -1, -3
_check_iflag = checks.integer(_NO_VARIABLES, _NEW_ITERATE)

_Vector = NDArray[np.float64]


class CGFam:
    """Reverse communication as in the routine CGFAM. The caller decides when to stop.

    A driver ported from Fortran can keep its loop. There are no work arrays, EPS or IPRINT, and
    each object is a separate solve. The line search has the strong Wolfe conditions of CG+, with
    the constants 1e-4 and 0.1, but tries other steps.

    Parameters
    ----------
    n : int
        The number of variables.
    method : {1, 2, 3}
        Fletcher-Reeves, Polak-Ribiere, or Polak-Ribiere clipped at zero.
    irest : {0, 1}
        1 restarts every n + 1 iterations, as CG+ does; 0 never does.

    Attributes
    ----------
    message : str
        The cause of a negative `iflag`; otherwise empty.

    Notes
    -----
    The start is never offered as an iterate, so test it yourself if it may be the minimum. After
    `iflag` -1, evaluate `x` again if you need its f and g.

    Examples
    --------
    >>> import numpy as np
    >>> cg, x = CGFam(2), np.array([3.0, -4.0])
    >>> iflag = cg(x, x @ x, 2 * x, 0, False)
    >>> while iflag > 0:
    ...     iflag = cg(x, x @ x, 2 * x, iflag, iflag == 2 and x @ x < 1e-12)
    >>> iflag
    0
    """

    def __init__(self, n: int, method: int = 3, irest: int = 0) -> None:
        self._n: int = checks.integer(-(2**53), 2**53)("n", n)
        self._method: int = checks.integer(1, len(_RULES))("method", method)
        self._irest: int = checks.integer(0, 1)("irest", irest)
        self._solver: Solver | None = None
        self._point: _Vector = np.empty(0)
        self._iflag = _IDLE
        self.message = ""

    def __call__(self, x: _Vector, f: float, g: ArrayLike, iflag: int, finish: bool = False) -> int:
        """Advance the solve until it needs an evaluation, reaches a new iterate, or ends.

        Parameters
        ----------
        x : ndarray of float64
            The start, and then what the last call left in it. It is overwritten.
        f, g : float, array_like
            The value and the gradient at `x`. They are not read when `iflag` is 2.
        iflag : int
            0 to begin a solve, and then what the last call returned.
        finish : bool
            Ends the solve if `iflag` is 2, and is otherwise ignored.

        Returns
        -------
        int
            1: evaluate f and g at `x`, and call again. 2: `x` is a new iterate; set `finish` if
            you accept it, and call again. 0: finished. -1: no step was found, and `x` is the best
            point. -3: n is not positive.

        Raises
        ------
        TypeError, ValueError
            If an argument is unusable or out of turn. The solve is then as it was.
        """
        iflag = _check_iflag("iflag", iflag)
        finish = checks.flag("finish", finish)
        if self._n <= 0:
            self.message = f"n must be positive, not {self._n}."
            return _NO_VARIABLES
        _check_array(x, self._n)
        if iflag == _IDLE:
            self._iflag = self._request(self._begin(x, f, g), x)
            return self._iflag
        solver = self._resume(x, iflag)
        if iflag == _NEW_ITERATE:
            self._iflag = _IDLE if finish else self._request(solver, x)
        else:
            before = solver.stats.nit
            solver.tell(f, g)
            self._iflag = _NEW_ITERATE if solver.stats.nit > before else self._request(solver, x)
        return self._iflag

    def _begin(self, x: _Vector, f: float, g: ArrayLike) -> Solver:
        options: dict[str, Any] = {"gtol": 0.0, "maxiter": math.inf}
        if self._irest:
            options.update(restart="periodic", restart_period=self._n + 1)
        solver = Solver(x, _RULES[self._method], **options)
        solver.ask()
        solver.tell(f, g)
        self._solver, self.message = solver, ""
        return solver

    def _resume(self, x: _Vector, iflag: int) -> Solver:
        if self._solver is None or self._iflag <= 0:
            raise ValueError(f"No solve is under way. Begin one with iflag=0, not {iflag}.")
        if iflag != self._iflag:
            raise ValueError(
                f"iflag must be {self._iflag}, as the last call returned, or 0 to begin again, "
                f"not {iflag}."
            )
        if x.tobytes() != self._point.tobytes():
            raise ValueError(
                "x is not as the last call left it. Pass the array that was overwritten, "
                "unchanged, or begin again from this x with iflag=0."
            )
        return self._solver

    def _request(self, solver: Solver, x: _Vector) -> int:
        """Overwrite x with the next trial, or with the best point if there is none."""
        if not solver.done:
            x[...] = self._point = solver.ask()
            return _EVALUATE
        result = solver.result
        x[...] = result.x
        # With gtol=0, only a vanished gradient counts as success.
        flat = "The gradient is zero at x, so there is no direction to search."
        self.message = flat if result.success else result.message
        return _SEARCH_FAILED

    @property
    def nit(self) -> int:
        """The iterations so far, ITER in CG+."""
        return 0 if self._solver is None else int(self._solver.stats.nit)

    @property
    def nfev(self) -> int:
        """The evaluations so far, including the one at the start; NFUN in CG+."""
        return 0 if self._solver is None else int(self._solver.stats.nfev)

    @property
    def d(self) -> _Vector | None:
        """A copy of the search direction, which is the next one when `iflag` is 2."""
        return None if self._solver is None else self._solver.d

    def __repr__(self) -> str:
        return f"CGFam(n={self._n}, method={self._method}, irest={self._irest})"


def _check_array(x: object, n: int) -> None:
    if not isinstance(x, np.ndarray) or x.dtype != np.float64:
        kind = x.dtype if isinstance(x, np.ndarray) else type(x).__name__
        raise TypeError(f"x is overwritten, so it must be a NumPy array of float64, not {kind}.")
    if x.size != n:
        raise ValueError(f"x has {x.size} elements, but n is {n}.")
    if not x.flags.writeable:
        raise ValueError("x is overwritten, so it must not be read-only.")
