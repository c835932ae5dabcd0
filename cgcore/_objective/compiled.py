"""Objectives in machine code, which a solve calls without the GIL."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgcore._layout import as_numbers
from cgcore._objective import shared_library
from cgcore._objective.pointers import data_address, function_pointer
from cgcore._options import checks
from cgcore._support.spelling import suggestion
from cgcore_c.native import CONVENTIONS, NativeObjective

_FORTRAN_INTEGER_MAX = 2**31 - 1


class CompiledObjective:
    """A compiled function that computes f and its gradient.

    Parameters
    ----------
    function : ctypes or cffi function pointer, numba cfunc, LowLevelCallable or capsule
        ``int fg(ptrdiff_t n, const double *x, double *f, double *g, void *data)``.
        A nonzero return ends the solve with the reason ``objective_error``.
    data : C-contiguous array, address, or ctypes or cffi object, optional
        Passed as the last argument, without a copy. The objective keeps it alive.
    n : int, optional
        The only number of variables that the function takes. Others are then refused.

    Attributes
    ----------
    n : int or None
        As given.
    """

    def __init__(self, function: Any, data: Any = None, *, n: int | None = None) -> None:
        pointer = function_pointer(function)
        address = pointer.data if data is None else _address(data)
        self.n: int | None = None if n is None else checks.integer(1)("n", n)
        self._convention = "c"
        self._native = NativeObjective("c", pointer.function, 0, address, 0)
        self._referents: tuple[object, ...] = (function, data)
        self._label = f"at {pointer.function:#x}"

    @staticmethod
    def from_library(
        path: str | os.PathLike[str],
        symbol: str,
        convention: str = "c",
        nexp: int = 1,
        *,
        data: Any = None,
    ) -> "CompiledObjective":
        """Load an objective from a shared library.

        Parameters
        ----------
        path : path
            The library. Loading it runs its initialisation code.
        symbol : str
            The routine; also tried in lower case and with a trailing underscore.
            The ``value-grad`` convention takes two, as ``"value,grad"``.
        convention : {"c", "evalfg", "value-grad"}
            ``c`` as in the constructor; ``evalfg`` for Fortran's ``evalfg(n, x, f, g, nexp)``
            or ``fg(n, x, f, g)``; ``value-grad`` for ``value(f, x, n)`` and ``grad(g, x, n)``.
        nexp : int
            The problem number that ``evalfg`` receives.
        data : optional
            As in the constructor; only the ``c`` convention has a place for it.

        Returns
        -------
        CompiledObjective
        """
        convention = _find_convention(convention)
        if not isinstance(nexp, int | np.integer) or abs(nexp) > _FORTRAN_INTEGER_MAX:
            raise ValueError(f"nexp must be an integer of 32 bits, not {nexp!r}.")
        if data is not None and convention != "c":
            raise ValueError(f"The {convention!r} convention has no argument for data.")
        if not isinstance(symbol, str):
            raise TypeError(f"symbol must be a string, not {symbol!r}.")
        names = [name.strip() for name in symbol.split(",")]
        if len(names) != (2 if convention == "value-grad" else 1):
            wanted = "two routines, as 'value,grad'" if len(names) == 1 else "one routine"
            raise ValueError(f"symbol must name {wanted} in the {convention!r} convention.")
        library = shared_library.load(checks.path("path", path))
        routines = [shared_library.find_routine(library, name) for name in names]
        if convention == "c" and shared_library.looks_like_fortran(library, routines[0], names[0]):
            raise ValueError(
                f"{symbol!r} is a Fortran routine, which the convention 'c' cannot call. "
                "Name its convention: 'evalfg' or 'value-grad'."
            )
        first, last = (function_pointer(routines[i]).function for i in (0, -1))
        objective = CompiledObjective(routines[0], data)
        address = 0 if data is None else _address(data)
        objective._native = NativeObjective(convention, first, last, address, nexp)
        objective._convention = convention
        objective._referents += (library,)
        objective._label = f"{symbol} in {os.fspath(path)}"
        return objective

    def __call__(self, x: ArrayLike) -> tuple[float, NDArray[np.float64]]:
        """Return f and the gradient at `x`."""
        numbers = as_numbers(x, "x")
        if numbers.dtype.kind == "c":
            raise TypeError("x must be real.")
        point = np.array(numbers, dtype=np.float64, order="C", ndmin=1)
        if point.size == 0:
            raise ValueError("x is empty.")
        self._check_size(point.size, "x")
        gradient = np.full(point.shape, np.nan)
        code, value = self._native.evaluate(point.reshape(-1), gradient.reshape(-1))
        if code:
            raise RuntimeError(f"The compiled objective returned the error code {code}.")
        return value, gradient

    def __repr__(self) -> str:
        return f"<CompiledObjective {self._label}, convention {self._convention!r}>"

    def __reduce__(self) -> Any:
        raise TypeError("A CompiledObjective holds addresses; build it anew in each process.")

    @property
    def _takes_data(self) -> bool:
        return self._convention == "c"

    def _check_size(self, size: int, argument: str) -> None:
        if self.n is not None and size != self.n:
            raise ValueError(f"{argument} has {size} elements, but the objective takes {self.n}.")
        if self._convention != "c" and size > _FORTRAN_INTEGER_MAX:
            raise ValueError(f"{argument} has more elements than a Fortran integer can count.")


def _address(data: Any) -> int:
    if not isinstance(data, np.ndarray):
        return data_address(int(data) if isinstance(data, np.integer) else data)
    if not (data.flags.c_contiguous and data.flags.aligned) or data.dtype.hasobject:
        raise ValueError("data must be a C-contiguous array of numbers; see np.ascontiguousarray.")
    if not data.dtype.isnative:
        raise ValueError(f"data must be in this machine's byte order, not {data.dtype}.")
    return int(data.ctypes.data)


def _find_convention(convention: str) -> str:
    name = str(convention).lower()
    if name not in CONVENTIONS:
        raise ValueError(
            f"convention must be one of {', '.join(CONVENTIONS)}, not {convention!r}."
            + suggestion(name, CONVENTIONS)
        )
    return name


CompiledObjective.__module__ = "cgcore"  # Pickles and reprs use the public name.
