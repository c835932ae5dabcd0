"""What to tell the user when a compiled objective has misbehaved."""

from cgcore_c.native import FAULTS

_UNSET = (
    "The compiled objective left {} unset. Every path through it must set f and all of g. In "
    "Fortran, check that x, f and g are DOUBLE PRECISION, and the order of the arguments."
)


def explained(message: str, reason: str, status: int, fault: int, exception: str | None) -> str:
    """Return the message of an outcome, given the objective's last fault."""
    kind = FAULTS[fault]
    if kind == "exception" and reason == "objective_error":
        return (
            f"The compiled objective raised {exception or 'an exception'}; x is the best point "
            "before that. To make the solver try a shorter step instead, set f to NaN."
        )
    if kind.startswith("unset") and status in (2, 3) and reason != "objective_error":
        unset = _UNSET.format("f" if kind == "unset f" else "g, or part of it,")
        return unset if status == 3 else f"{unset} {message}"
    return message
