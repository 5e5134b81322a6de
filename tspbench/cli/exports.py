"""The commands that take results away."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from tspbench.cli.files import write
from tspbench.cli.options import DIRECTORY, Directory, SweepName, Url, control
from tspbench.cli.terminal import remark, say
from tspbench.instances.errors import InputError

FORMAT_BY_SUFFIX = {".parquet": "parquet", ".tex": "latex"}


def export(
    name: SweepName,
    table: Annotated[Literal["runs", "summary", "pairs"], typer.Option(case_sensitive=False)] = "summary",
    format: Annotated[
        Literal["csv", "parquet", "latex"] | None,
        typer.Option(case_sensitive=False, show_default="by the file's ending, else csv"),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", show_default="standard output")] = None,
    directory: Directory = DIRECTORY,
    url: Url = None,
) -> None:
    """Write one of a sweep's tables."""
    chosen = format or FORMAT_BY_SUFFIX.get(output.suffix.lower() if output else "", "csv")
    if chosen == "parquet" and output is None and sys.stdout.isatty():
        raise InputError("Parquet is not text; name a file with -o")
    head = control(directory, url)
    sweep = head.sweep(name)
    write(output, head.export(name, table, chosen))
    if sweep["state"] != "finished":
        remark(f"{name!r} is not finished: {sweep['done']:,} of {sweep['total']:,} runs so far.")


def report(
    name: SweepName,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write it in.")],
    directory: Directory = DIRECTORY,
) -> None:
    """Write a self-contained HTML report, with the figures and tables as files beside it."""
    from tspbench.results.report import write_report
    from tspbench.results.store.database import Database

    with Database(directory) as database:
        say(f"Wrote {write_report(database, name, output)}")
