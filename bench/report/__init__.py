"""Turn the results into the tables and pictures of the docs.

A page asks for a table with a line `<!-- figures: NAME -->`, and everything from there to
`<!-- end -->` is replaced by what the function of that name returns.
"""

import re
import sys
import traceback

import store

from . import (  # noqa: F401  # Importing a module adds its tables to TABLES.
    applications,
    calls,
    factors,
    iterations,
    machine,
    memory,
    pictures,
    rules,
    summary,
    times,
)
from .cells import TABLES

PAGES = ["README.md", "docs/ablation.md", "docs/performance.md"]
BLOCK = re.compile(r"(<!-- figures: ([\w-]+) -->).*?(<!-- end -->)", re.DOTALL)
MISSING = "**This table is missing: its benchmark has no result.**"


def write_report():
    """Write all that the results allow, and return whether that was everything."""
    target = store.FOLDER if store.IS_SAMPLE else store.ROOT  # A sample must not reach the docs.
    (target / "docs/images").mkdir(parents=True, exist_ok=True)
    failures, unused = [], set(TABLES)

    def attempt(name, make):
        try:
            return make()
        except FileNotFoundError as error:
            failures.append(f"{name}: no result {error.filename}")
        except Exception:
            failures.append(f"{name}: {traceback.format_exc()}")

    def filled(block):
        opening, name, closing = block.groups()
        unused.discard(name)
        return f"{opening}\n\n{attempt(name, lambda: TABLES[name]()) or MISSING}\n\n{closing}"

    for page in PAGES:
        text = (store.ROOT / page).read_text(encoding="utf-8")
        (target / page).write_text(BLOCK.sub(filled, text), encoding="utf-8")
    for name, draw in pictures.ALL.items():
        if figure := attempt(name, draw):
            figure.savefig(target / "docs/images" / name, dpi=110)
    failures += [f"{name}: no page has a marker for this table" for name in sorted(unused)]
    for failure in failures:
        print(f"NOT WRITTEN {failure}", file=sys.stderr)
    return not failures
