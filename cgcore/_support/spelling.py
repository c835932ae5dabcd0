"""The nearest valid name, for error messages."""

from collections.abc import Iterable


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the choice nearest to `word`, or "" if none is near."""
    import difflib  # Only errors need it, and importing cgcore must stay quick.

    nearest = difflib.get_close_matches(word[:100].lower(), list(choices), n=1, cutoff=0.65)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
