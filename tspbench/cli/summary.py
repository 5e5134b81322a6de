"""A sweep's results in the terminal: the table of groups, rankings, verdicts and the brief table."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from rich.text import Text

from tspbench import defaults
from tspbench.cli.terminal import command_line, console, plain, say, show_table
from tspbench.results import display
from tspbench.results.analysis.findings import read_findings
from tspbench.results.analysis.group_table import MOST_UNFOLDED_GROUPS, GroupCell, GroupTable
from tspbench.results.analysis.ranking import PARTIAL_RULE, Ranking, Standing
from tspbench.results.analysis.verdict import Verdict
from tspbench.results.export.brief_layout import excerpt
from tspbench.results.export.layouts import printed
from tspbench.results.export.printed import PrintedTable
from tspbench.results.reading.selection import EVERYTHING, Selection
from tspbench.results.tables.brief import brief_columns
from tspbench.results.tables.worst import worst_columns
from tspbench.store.database import Database
from tspbench.store.details import Columns

# How much of the brief table is printed.
BRIEF_GROUPS, BRIEF_SIZES = 4, 6
# In characters, between two columns.
COLUMN_GAP = 3
# In characters: a longer verdict may be broken into lines.
NARROWEST_VERDICT = 12


def show_summary(
    directory: Path,
    name: str,
    url: str | None = None,
    selection: Selection = EVERYTHING,
    *,
    unfolded: bool = False,
) -> None:
    """Print a stored sweep's table of groups and its warnings, and more if groups are few or `unfolded`.

    `url` is the head node's, if the folder is a copy from there.
    """
    with Database(directory) as database:
        findings = read_findings(database, name, selection)
    table = findings.table
    groups = table.groups
    is_folded = len(groups) > MOST_UNFOLDED_GROUPS and not unfolded
    if not groups:
        say("No results match these filters." if findings.tally.snapshot.stored else "No results yet.")
    if len(groups) > 1:
        _show_groups(table)
    if not is_folded:
        for verdict in findings.verdicts:
            _show_ranking(verdict)
    if len(groups) <= BRIEF_GROUPS or unfolded:
        _show_brief(brief_columns(findings.tally, selection), max(BRIEF_GROUPS, len(groups)))
    _show_worst(worst_columns(findings.tally.snapshot, selection))
    say()
    for warning in findings.warnings:
        if not warning.headline:
            loud = {"flag": "FLAGGED", "disputed": "DISPUTED"}.get(warning.kind)
            say(f"{loud or 'Note'}: {warning.text}", "bold red" if loud else "yellow")
    flags = [] if directory == defaults.directory(None) else ["--dir", str(directory)]
    charts = command_line("dashboard", *flags)
    if url:
        flags, charts = ["--url", url], f"{url}/sweeps/{quote(name)}"
    if is_folded:
        filters = replace(selection, groups=(groups[0],)).to_query()
        only = [word for key, value in filters for word in ("--only", f"{key}={value}")]
        say(f"One group in full (--all for all): {command_line('summary', name, *only, *flags)}", "dim")
    say(f"Charts: {charts}", "dim")
    say(f"Tables: {command_line('export', name, '--table', 'brief', *flags)}", "dim")
    # The last lines are those that stay on the screen.
    for warning in findings.warnings:
        if warning.headline:
            page = f"{url or ''}/sweeps/{quote(name)}/graphs/{warning.graph_id}"
            say()
            say(f"FLAGGED: {warning.headline}", "bold white on red")
            say(warning.text, "bold red")
            say(f"The graph: {page}" if url else f"The graph is at {page} in the dashboard.", "bold red")


def _show_groups(table: GroupTable) -> None:
    """Print the table of groups, in as many parts as the screen's width takes. The last has the verdicts."""
    say()
    say(table.headline, "bold")
    say(table.caption)
    names = [", ".join(filter(None, (row.ranking.group, row.about))) for row in table.rows]
    headings = [*table.algorithms, "verdict"]
    rows = [[*map(_group_cell, row.cells), _verdict_cell(row.verdict)] for row in table.rows]
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    widths[-1] = min(widths[-1], NARROWEST_VERDICT)
    room = console().width - min(max(map(len, names)), console().width // 3)
    parts: list[list[int]] = [[]]
    for column, width in enumerate(widths):
        if parts[-1] and sum(widths[each] + COLUMN_GAP for each in parts[-1]) + width + COLUMN_GAP > room:
            parts.append([])
        parts[-1].append(column)
    for part in parts:
        shown = ([name, *(row[column] for column in part)] for name, row in zip(names, rows, strict=True))
        numbers = [index for index, column in enumerate(part, 1) if column < len(table.algorithms)]
        show_table(["group", *(headings[column] for column in part)], shown, numbers=numbers)
    for mark in table.marks:
        say(mark, "dim")


def _group_cell(cell: GroupCell) -> Text:
    return plain(cell.mean + cell.marks, "bold red" if cell.is_flagged else "bold" * cell.is_first)


def _verdict_cell(verdict: Verdict) -> Text:
    caveats = f" ({display.counted(len(verdict.notes), 'caveat')})" if verdict.notes else ""
    return plain(verdict.headline + caveats, "bold red" * bool(verdict.alarm))


def _show_brief(whole: Columns, most_groups: int) -> None:
    page = excerpt(whole, most_groups, BRIEF_SIZES)
    table = printed("brief", page)
    for section in table.sections:
        say()
        say(f"In brief: {section.title}", "bold")
        _show_section(table._replace(sections=[section]).without_empty_columns())
    if table.sections:
        is_cut = len(page["size"]) < len(whole["size"])
        say(table.note + " The exported table has all groups and sizes." * is_cut, "dim")


def _show_worst(columns: Columns) -> None:
    """Print the table of worst cases without the graphs' names, which would make it too wide."""
    table = printed("worst", columns | {"instance": [None] * len(columns["size"])})
    if table.sections:
        say()
        say("Worst cases found", "bold")
        rows = [
            [section.title if index == 0 else "", *(cell.text for cell in row)]
            for section in table.sections
            for index, row in enumerate(section.rows)
        ]
        headings = ["group", *(each.text for each in table.headings)]
        show_table(headings, rows, numbers=range(1, len(headings)))
        say(table.note, "dim")


def _show_section(table: PrintedTable) -> None:
    """Print a table of one section, in as many parts as the screen's width takes."""
    rows = [[cell.text for cell in row] for row in table.sections[0].rows]
    spans = {columns.start: span for span, columns in table.spans}
    headings = [f"{spans.get(column, '')}\n{each.text}" for column, each in enumerate(table.headings)]
    widths = [
        max(map(len, [*heading.split("\n"), *texts])) for heading, *texts in zip(headings, *rows, strict=True)
    ]
    room = console().width + COLUMN_GAP
    for part in table.cut(lambda columns: sum(widths[column] + COLUMN_GAP for column in columns) <= room):
        shown = ([row[column] for column in part] for row in rows)
        show_table([headings[column] for column in part], shown, numbers=range(1, len(part)))


def _show_ranking(verdict: Verdict) -> None:
    ranking = verdict.ranking
    say()
    say(ranking.title, "bold")
    mean = "geo. mean" if ranking.average == "geometric" else "mean"
    headings = ["algorithm", mean, "95% interval", "median", "worst", "CPU time", "ok", "failed", "skipped"]
    rows = [_row(ranking, row) for row in ranking.rows]
    # The last columns are left out while they hold only zeros, so that the table fits a narrow screen.
    kept = len(headings)
    if not any(row.skipped for row in ranking.rows):
        kept -= 1 if any(row.failed for row in ranking.rows) else 2
    show_table(headings[:kept], (row[:kept] for row in rows), numbers=range(1, kept))
    if any(row.partial for row in ranking.rows):
        say(f"* {PARTIAL_RULE}", "dim")
    say(f"Verdict: {verdict.headline}. {verdict.evidence}".rstrip())
    for sentence in verdict.against_baseline:
        say(sentence)
    for note in verdict.notes:
        say(note, "yellow")


def _row(ranking: Ranking, row: Standing) -> list[object]:
    average = ranking.average_of(row)
    return [
        row.algorithm + " *" * row.partial + (f"\n  {row.old_version}" if row.old_version else ""),
        display.figure(average.value),
        display.interval(average.low, average.high),
        display.figure(row.median),
        display.figure(row.worst),
        row.time,
        *(f"{count:,}" for count in (row.ok, row.failed, row.skipped)),
    ]
