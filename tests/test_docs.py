"""The manual's code runs, its links lead somewhere, and it leaves nothing out."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest
from commands import PATIENCE, environment
from frameworks import check_installed
from systems import needs_mpich

import cgcore
from cgcore._cli import COMMANDS
from cgcore._options.table import OPTIONS
from cgcore.batch._decks.keys import KEYS
from cgcore_c.drivers.tables import OUTCOMES

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
FRAMEWORKS = {"ase", "jax", "numba", "skfem", "sklearn", "statsmodels", "torch"}


def read(path):
    return path.read_text(encoding="utf-8")


def prose_of(page):
    return re.sub(r"^```.*?^```", "", read(page), flags=re.M | re.S)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    generated = re.findall(r"^::: (\S+)", prose_of(page), re.M)
    slugs = (re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings)
    return {*slugs, *generated}


def names_in(code):
    """Return the names that the code binds, and those that it takes from earlier code."""
    bound, used = set(), set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Name):
            (used if isinstance(node.ctx, ast.Load) else bound).add(node.id)
        elif isinstance(node, ast.alias):
            bound.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            bound.add(node.name)
        elif isinstance(node, ast.arg):
            bound.add(node.arg)
    return bound, used - bound


def programs_of(page):
    """Return the page's code by the frameworks that it needs.

    A block needs the frameworks that it imports, and those of the blocks whose names it uses. The
    blocks with the same needs are one program, together with the earlier blocks that they use.
    """
    blocks = re.findall(r"^```python\n(.*?)^```", read(page), re.M | re.S)
    binders, needs, parts, programs = {}, [], [], {}
    for index, code in enumerate(blocks):
        bound, used = names_in(code)
        imported = FRAMEWORKS.intersection(re.findall(r"^(?:import|from) (\w+)", code, re.M))
        sources = {binders[name] for name in used & binders.keys()}
        needs.append(frozenset(imported.union(*(needs[source] for source in sources))))
        parts.append({index}.union(*(parts[source] for source in sources)))
        programs.setdefault(needs[-1], set()).update(parts[-1])
        # A framework's block may import NumPy again without tying later blocks to the framework.
        again = {"np", "cgcore"} & binders.keys() if needs[-1] else set()
        binders |= dict.fromkeys(bound - again, index)
    return {key: "\n".join(blocks[i] for i in sorted(part)) for key, part in programs.items()}


PROGRAMS = [
    pytest.param(
        code,
        needs,
        id="-".join([page.name, *sorted(needs)]),
        marks=[needs_mpich] if "mpi4py" in code else [],
    )
    for page in PAGES
    for needs, code in programs_of(page).items()
]


@pytest.mark.parametrize(("code", "needs"), PROGRAMS)
def test_the_code_of_a_page_runs(code, needs, tmp_path):
    for framework in needs:
        check_installed(framework)
    script = tmp_path / "page.py"
    script.write_text(code, encoding="utf-8")
    options = {"cwd": tmp_path, "env": environment(), "timeout": PATIENCE}
    run = subprocess.run([sys.executable, script], capture_output=True, **options)
    assert run.returncode == 0, run.stderr.decode(errors="replace")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), anchor


def test_the_navigation_lists_every_page_once():
    listed = re.findall(r"^ +- (?:.*: )?([\w-]+\.md)$", read(ROOT / "mkdocs.yml"), re.M)
    assert sorted(listed) == sorted(page.name for page in PAGES[1:])


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("options.md", OPTIONS),
        ("decks.md", [key for key in KEYS if key not in OPTIONS]),
        ("cli.md", [f"cgcore {command}" for command in COMMANDS]),
        ("failures.md", [reason for reason, (status, _) in OUTCOMES.items() if status > 0]),
    ],
    ids=["options", "deck keys", "commands", "reasons"],
)
def test_every_name_is_documented(page, names):
    text = read(DOCS / page)
    assert [name for name in names if not re.search(rf"`{name}[` ]", text)] == []


def test_the_reference_has_every_public_name():
    generated = re.findall(r"^::: cgcore\.(\w+)", read(DOCS / "api.md"), re.M)
    assert set(cgcore.__all__) - set(generated) == {"__version__"}


def test_the_pages_that_the_source_names_exist():
    suffixes = {".py", ".pyx", ".pxd", ".pxi", ".h", ".f90"}
    files = (file for top in ("cgcore", "cgcore_c", "examples") for file in (ROOT / top).rglob("*"))
    for file in (file for file in files if file.suffix in suffixes):
        for name, anchor in re.findall(r"docs/([\w-]+\.md)#?([\w-]*)", read(file)):
            assert (DOCS / name).exists(), f"{file} names {name}"
            assert not anchor or anchor in anchors_of(DOCS / name), f"{file} names {anchor}"
