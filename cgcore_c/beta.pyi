from typing import Any

class Rule:
    name: str
    summary: str
    defaults: dict[str, Any]

RULES: tuple[Rule, ...]
