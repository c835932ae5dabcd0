"""Batch runs: a Fortran NAMELIST deck in, a table and a CSV out."""

from cgcore.batch._checks import check_deck
from cgcore.batch._deck import Deck, read_deck
from cgcore.batch._errors import InputError
from cgcore.batch._profile import Profile, performance_profile
from cgcore.batch._results import read_results
from cgcore.batch._rows import Row
from cgcore.batch._run import Run
from cgcore.batch._runner import run_deck
from cgcore.batch._table import format_table

__all__ = [
    "Deck",
    "InputError",
    "Profile",
    "Row",
    "Run",
    "check_deck",
    "format_table",
    "performance_profile",
    "read_deck",
    "read_results",
    "run_deck",
]
