"""Print what `--help` says of every command, as one page of Markdown."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from inspect import cleandoc
from typing import Any

from typer.main import get_command

from tspbench.cli.commands import app


def escaped(text: str) -> str:
    """Keep Markdown from reading anything but backticks in a help text."""
    return re.sub(r"(`[^`]*`)|([*_<\[|\\])", lambda found: found[1] or rf"\{found[2]}", text)


class MarkdownFormatter:
    """Takes the place of the terminal's formatter in a command's `format_help`."""

    def write_usage(self, command: str, arguments: str) -> None:
        print(f"```text\n{command} {arguments}\n```\n")

    def write_paragraph(self) -> None:
        print()

    def write_text(self, text: str) -> None:
        print(escaped(cleandoc(text)), end="\n\n")

    @contextmanager
    def section(self, heading: str) -> Iterator[None]:
        print(f"| {heading} | |\n| --- | --- |")
        yield
        print()

    def write_dl(self, rows: list[tuple[str, str]]) -> None:
        for name, meaning in rows:
            if not name.endswith("--help"):
                print("| `{}` | {} |".format(name.replace("|", r"\|"), escaped(" ".join(meaning.split()))))


def print_command(command: Any, path: str) -> None:
    print(f"### {path}\n")
    command.format_help(command.context_class(command, info_name=f"tspbench {path}"), MarkdownFormatter())


def main() -> None:
    top: Any = get_command(app)
    print(f"# Commands\n\n{escaped(top.help)}\n")
    panels = defaultdict(list)
    for name, command in top.commands.items():
        parts = getattr(command, "commands", {"": command})  # `user` has commands of its own
        panels[command.rich_help_panel] += [(each, f"{name} {part}".strip()) for part, each in parts.items()]
    for panel, commands in panels.items():
        print(f"## {panel}\n")
        for command, path in commands:
            print_command(command, path)


if __name__ == "__main__":
    main()
