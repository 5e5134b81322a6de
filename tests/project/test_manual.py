"""The manual's commands and samples are run as written, page by page, in an empty folder.

Shipped examples are cut down to one seed. The tutorial has a test file of its own.
"""

import re
import shutil
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

from tests.project.manual import ROOT, SAMPLE, Reader
from tspbench.cli.commands import app

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLLOWED = [page for page in PAGES if SAMPLE.search(page.read_text()) and page.name != "tutorial.md"]


@pytest.mark.slow
@pytest.mark.parametrize("page", FOLLOWED, ids=lambda page: page.name)
def test_a_page_can_be_followed_word_for_word(cluster, page):
    for example in Path(shutil.copytree(ROOT / "examples", cluster.folder / "examples")).glob("*.toml"):
        example.write_text(re.sub(r"seeds = \d+", "seeds = 1", example.read_text()))
    Reader(cluster).follow(page.read_text())


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text().partition("\n## Manual\n")[2]
    listed = set(re.findall(r"\]\(([^)#]+\.md)", table))
    assert listed == {page.relative_to(ROOT).as_posix() for page in PAGES} - {"README.md"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                anchor
            )


def test_every_command_and_flag_explains_itself():
    """The site's reference is made of these texts."""
    commands = list(get_command(app).commands.values())
    for command in commands:
        commands += getattr(command, "commands", {}).values()
        assert command.help, command.name
        assert [each.name for each in command.params if not (each.help or each.hidden)] == [], command.name


def test_the_citation_is_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert f"\nversion: {project['version']}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_the_source_files_that_contributors_are_sent_to_exist(page):
    folders = [each for each in ROOT.iterdir() if each.is_dir() and not each.name.startswith(".")]
    files = [file.as_posix() for folder in folders for file in folder.rglob("*.py")]
    named = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / page).read_text())
    assert named
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
