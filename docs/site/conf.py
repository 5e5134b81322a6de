"""Sphinx's settings for the manual. `make docs` builds it from the top of the project."""

import re
from importlib import metadata

from sphinx.application import Sphinx

project = "tspbench"
release = metadata.version("tspbench")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "site", "tests", "tspbench"]

html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 4
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # many name private types; the docstrings say what each argument takes
napoleon_use_ivar = True

# These have no page in the repository, only on the site.
GENERATED = ["docs/site/commands.md", "docs/site/python.rst"]


def add_contents(_app: Sphinx, page: str, source: list[str]) -> None:
    """Make the site's menu from the README's list of pages: each of its headings with the pages below it."""
    if page != root_doc:
        return
    _, *parts = source[0].partition("\n## Manual\n")[2].split("\n### ")
    menus = {part.partition("\n")[0]: re.findall(r"\]\(([^)#]+\.md)\)", part) for part in parts}
    for caption, pages in (menus | {"From the code": GENERATED}).items():
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""])


def drop_colon(_app: Sphinx, kind: str, _name: str, _of: object, _options: object, lines: list[str]) -> None:
    """Napoleon would take all before a colon in a property's first line for its type."""
    if kind == "property" and lines:
        lines[0] = lines[0].replace(": ", " \N{EM DASH} ")


def drop_types(_app: Sphinx, _kind: str, _name: str, _of: object, _options: object, lines: list[str]) -> None:
    """Napoleon adds each attribute's annotation, whatever `autodoc_typehints` says."""
    lines[:] = [line for line in lines if not line.startswith(":vartype ")]


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", drop_colon, priority=400)
    app.connect("autodoc-process-docstring", drop_types, priority=600)
    app.connect("source-read", add_contents)
