"""The manual's code runs, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from commands import PATIENCE, environment
from frameworks import check_installed

from cgcore._options.table import OPTIONS
from cgcore_c.drivers.tables import OUTCOMES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FRAMEWORKS = ["torch", "jax", "ase", "sklearn", "statsmodels"]


def blocks_of(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def programs():
    """Yield each page's code, which is one program unless each block is for another framework."""
    for page in PAGES:
        if page.name == "frameworks.md":
            for name, code in zip(FRAMEWORKS, blocks_of(page), strict=True):
                yield pytest.param(code, name, id=f"{page.name}-{name}")
        elif blocks_of(page):
            yield pytest.param("\n".join(blocks_of(page)), "numpy", id=page.name)


@pytest.mark.parametrize(("code", "needs"), list(programs()))
def test_the_code_of_a_page_runs(code, needs, tmp_path):
    check_installed(needs)
    script = tmp_path / "page.py"
    script.write_text(code)
    options = {"cwd": tmp_path, "env": environment(), "timeout": PATIENCE}
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, **options)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), anchor


def test_every_page_option_and_reason_is_listed():
    readme, api = (ROOT / "README.md").read_text(), (ROOT / "docs" / "api.md").read_text()
    failures = (ROOT / "docs" / "failures.md").read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in OPTIONS if f"`{name}`" not in api] == []
    ends = [reason for reason, (status, _) in OUTCOMES.items() if status > 0]
    assert [reason for reason in ends if f"`{reason}`" not in failures] == []
