"""The commands that take results away."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tspbench.base.errors import InputError
from tspbench.cli.files import write
from tspbench.cli.options import (
    DIRECTORY,
    OptionalDirectory,
    SweepName,
    Url,
    control,
    folder_with,
    reading_control,
)
from tspbench.cli.terminal import remark, say
from tspbench.results.table_purposes import PURPOSES

if TYPE_CHECKING:
    TableName = str
else:
    TableName = Literal[tuple(PURPOSES)]

Filters = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILTER", help="Such as size=75, family=uniform, parameter=beta=2 or gamma=2..4; repeatable."
    ),
]

FORMAT_BY_SUFFIX = {".parquet": "parquet", ".tex": "latex"}


def export(
    name: SweepName,
    table: Annotated[
        TableName,
        typer.Option(case_sensitive=False, metavar="TABLE", help="One of the tables below."),
    ] = "summary",
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Only these columns, in this order, such as size,algorithm.",
            show_default="all",
        ),
    ] = None,
    format: Annotated[
        Literal["csv", "excel", "parquet", "latex"] | None,
        typer.Option(
            case_sensitive=False,
            show_default="by the file's ending, else csv",
            metavar="FORMAT",
            help="csv, excel, parquet or latex. excel is CSV that Excel opens with accents intact.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The file to write.", show_default="standard output"
        ),
    ] = None,
    only: Filters = None,
    directory: OptionalDirectory = None,
    url: Url = None,
) -> None:
    """Write one of a sweep's tables.

    Without flags it writes the summary, as CSV, to standard output. The filters are those of the dashboard.
    """
    chosen = format or FORMAT_BY_SUFFIX.get(output.suffix.lower() if output else "", "csv")
    if format is None and output and output.suffix.lower() in (".xlsx", ".xls", ".json", ".gz", ".zip"):
        raise InputError(f"cannot write {output.suffix} files; name a .csv, .parquet or .tex file")
    if chosen == "parquet" and output is None and sys.stdout.isatty():
        raise InputError("Parquet is not text; name a file with -o")
    head = control(directory, url)
    sweep = head.sweep(name)
    filters = read_filters(only)
    write(output, head.export(name, table, chosen, filters, ",".join(columns) if columns else None))
    if sweep["state"] != "finished":
        remark(f"{name!r} is not finished: {sweep['done']:,} of {sweep['total']:,} runs so far.")


def read_filters(only: list[str] | None) -> list[tuple[str, str]]:
    if not only:
        return []
    from tspbench.results.reading.selection import split_filter

    return list(map(split_filter, only))


def summary(
    name: SweepName,
    only: Filters = None,
    unfolded: Annotated[
        bool, typer.Option("--all", help="Print every group's ranking, however many.")
    ] = False,
    directory: OptionalDirectory = None,
    url: Url = None,
) -> None:
    """Print the results of a sweep, as `run` does at its end.

    That is the table of groups and, if there are at most two groups, their rankings. For a ranking among
    many, choose its group, as with `--only group=uniform`, or give `--all`.
    """
    from tspbench.cli.summary import show_summary
    from tspbench.results.reading.selection import read_selection
    from tspbench.store.database import Database

    filters, head = read_filters(only), reading_control(name, directory, url)
    with head.folder_with(name, whole=False) as folder:
        with Database(folder) as database:
            selection = read_selection(database, name, filters)
        show_summary(folder, name, head.address, selection, unfolded=unfolded)


def report(
    name: SweepName,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="The folder to write it in.")
    ],
    directory: OptionalDirectory = DIRECTORY,
    url: Url = None,
    only: Filters = None,
) -> None:
    """Write a self-contained HTML report, with the figures and tables as files beside it.

    With `--url` it first fetches a copy of the sweep into `$TMPDIR`.
    """
    from tspbench.results.export.report import write_report
    from tspbench.results.reading.selection import read_selection
    from tspbench.store.database import Database

    filters = read_filters(only)
    with folder_with(name, directory, url) as folder, Database(folder) as database:
        say(f"Wrote {write_report(database, name, output, read_selection(database, name, filters))}")
