"""Four published experiments. Each has a deck, and a module that sets rows beside its figures."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from cgcore._papers import al_bayati, chen_du, mdl, sun_liu
from cgcore._papers.layout import DECKS
from cgcore.batch import Row

REPORTS: dict[str, Callable[[Sequence[Row]], Iterator[str]]] = {
    "sun-liu": sun_liu.report,
    "chen-du": chen_du.report,
    "mdl": mdl.report,
    "al-bayati": al_bayati.report,
}


def deck_path(paper: str) -> Path:
    return DECKS / f"{paper}.nml"
