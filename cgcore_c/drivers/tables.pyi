from typing import Any

# Name, type, choices or the range in words, default and help.
OPTIONS: list[tuple[str, type, Any, Any, str]]
# Name, summary and defaults.
SEARCHES: list[tuple[str, str, dict[str, Any]]]
METHODS: list[tuple[str, str, dict[str, Any]]]
ALIASES: dict[str, str]
WORDS: dict[str, str]  # What an integer option takes in place of a number, if anything.
BFGS_LIMIT: int  # The most variables for which the name "bfgs" means full memory.
OUTCOMES: dict[str, tuple[int, str]]  # Each reason's status and message.
MAX_CONSTRAINT_ROWS: int
REASONS: tuple[str, ...]

class Plan:
    @property
    def values(self) -> dict[str, Any]: ...
    def __init__(
        self,
        method: str,
        given: dict[str, Any],
        total_n: float,
        on_grid: bool = False,
        one_search: bool = False,
    ) -> None: ...

def why_out_of_range(method: str | None, name: str, value: float) -> str | None: ...
def is_used(method: str, name: str, given: dict[str, Any]) -> bool: ...
def get_tuning() -> dict[str, float]: ...
def set_tuning(numbers: dict[str, float]) -> None: ...
