"""Limits on input, so that a slip of the finger is refused instead of filling the memory."""

from cgcore.batch._errors import Place

MAX_DECK_BYTES = 16 * 2**20
MAX_DATA_BYTES = 2**30  # A start vector or a result file.
MAX_REPEAT = 10**8  # Also the largest subscript, and the longest start that can be written out.
MAX_RUNS = 10**6
MAX_LIST_ITEMS = 10**7  # Over all the lists of a deck.
MAX_VECTOR_ELEMENTS = 2 * 10**9  # Over all its different starts and bounds.
MAX_STRING = 4096


class Quota:
    """A total that the whole deck may not exceed. Spend before doing the work."""

    def __init__(self, limit: int, what: str) -> None:
        self._limit = limit
        self._what = what
        self._spent = 0

    def spend(self, amount: int, place: Place) -> None:
        self._spent += amount
        if self._spent > self._limit:
            raise place.error(f"The deck exceeds the limit of {self._limit:,} {self._what}.")
