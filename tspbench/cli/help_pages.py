"""The pages that `--help` prints.

Typer's own pages name Python types, such as `<bool>` and `<list[str]>`, and their six columns leave little
room for words on a narrow screen. These show each flag as it is typed: `-o, --output FILE`.
"""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup

from tspbench.results.table_purposes import PURPOSES

# Typer keeps the types of its contexts, formatters and parameters private, so they are `Any` here.


class CommandWithHelp(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        required = [each for each in self.params if each.required or each.param_type_name == "argument"]
        return [*map(_in_usage, required), "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_page(self, ctx, formatter, {})
        if any(parameter.metavar == "TABLE" for parameter in self.params):
            with formatter.section("Tables"):
                formatter.write_dl(list(PURPOSES.items()))


class GroupWithHelp(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for name, command in self.commands.items():
            first_paragraph = (command.help or "").partition("\n\n")[0]
            sections[getattr(command, "rich_help_panel", "Commands")].append((name, first_paragraph))
        _write_page(self, ctx, formatter, sections)
        formatter.write_paragraph()
        formatter.write_text("`tspbench COMMAND --help` explains a command's flags.")


def _write_page(command: Any, ctx: Any, formatter: Any, first: dict[str, list[tuple[str, str]]]) -> None:
    """Write the usage and the description, then the sections in `first`, then the parameters."""
    command.format_usage(ctx, formatter)
    formatter.write_paragraph()
    formatter.write_text(command.help)
    sections = defaultdict(list, first)
    for parameter in command.get_params(ctx):
        heading = "Arguments" if parameter.param_type_name == "argument" else "Options"
        sections[parameter.rich_help_panel or heading].append((_spelling(parameter), _meaning(parameter)))
    for heading, rows in sections.items():
        with formatter.section(heading):
            formatter.write_dl(rows)


def _in_usage(parameter: Any) -> str:
    if parameter.param_type_name == "option":
        return f"{min(parameter.opts, key=len)} {parameter.metavar}"
    return str(parameter.metavar) if parameter.required else f"[{parameter.metavar}]"


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar)
    # A switch that is on by default is of use only in its negative form, such as --no-dashboard.
    names = ", ".join(sorted(parameter.secondary_opts or parameter.opts, key=len))
    return names if parameter.is_flag else f"{names} {parameter.metavar}"


def _meaning(parameter: Any) -> str:
    default = parameter.show_default if isinstance(parameter.show_default, str) else parameter.default
    if default is None or isinstance(default, bool):
        return str(parameter.help)
    return f"{parameter.help} Default: {default}."
