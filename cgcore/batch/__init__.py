"""Batch runs: a Fortran NAMELIST deck in, a table and a CSV out."""

from cgcore.batch._decks.deck import Deck, read_deck
from cgcore.batch._decks.run import Run
from cgcore.batch._errors import InputError
from cgcore.batch._reports.profile import Profile, performance_profile
from cgcore.batch._reports.result_file import read_results
from cgcore.batch._reports.table import format_table
from cgcore.batch._rows import Row
from cgcore.batch._running.dispatch import run_deck
from cgcore.batch._running.early_checks import check_deck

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
