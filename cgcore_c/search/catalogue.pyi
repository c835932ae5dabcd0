from typing import Any

class Search:
    name: str
    summary: str
    defaults: dict[str, Any]
    values_only: bool
    unit_first_step: bool

SEARCHES: tuple[Search, ...]
