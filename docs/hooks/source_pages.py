"""A MkDocs hook that mends the links between the manual and the source.

The manual links to files such as ``../examples/burgers.py``. Those links work in a clone and on
GitHub, but lead outside the site, so each such file or folder gets a page of its own.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
LINK = re.compile(r"\]\(\.\./([^)#\s]+?)/?\)")
LANGUAGES = {".py": "python", ".h": "c", ".f": "fortranfixed", ".f90": "fortran"}
LANGUAGES |= dict.fromkeys([".pyx", ".pxd", ".pxi"], "cython")
BUILT = {".pyc", ".so", ".o", ".a", ".mod"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    linked = {
        path for page in files.documentation_pages() for path in LINK.findall(page.content_string)
    }
    for path in sorted(linked):
        if (ROOT / path).exists():  # Otherwise the link stays broken, and MkDocs reports it.
            text = f"---\nsearch: {{exclude: true}}\n---\n# {path}\n\n{_listing(ROOT / path)}"
            hidden = InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, _page_of(path), content=text, inclusion=hidden))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return LINK.sub(lambda link: f"]({_page_of(link[1])})", markdown)


def on_page_content(html: str, page: Page, **_: object) -> str:
    """Docstrings name pages in plain text, which reads well in help(). Make those names links."""
    if page.file.src_uri != "api.md":
        return html
    return re.sub(r"docs/([\w-]+)\.md(#[\w-]+)?", r'<a href="\1.html\2">\1.md\2</a>', html)


def _page_of(path: str) -> str:
    return f"source/{path.replace('/', '-').lstrip('.')}.md"


def _listing(path: Path) -> str:
    if path.is_dir():
        inside = [file for file in path.rglob("*") if file.is_file() and file.suffix not in BUILT]
        return "".join(
            f"## {file.relative_to(path).as_posix()}\n\n{_listing(file)}" for file in sorted(inside)
        )
    language = LANGUAGES.get(path.suffix, path.suffix[1:])
    return f"````{language}\n{path.read_text(encoding='utf-8', errors='replace')}\n````\n\n"
