"""Files that hold one table: text, a workbook's sheet, or NetworkX's list of edges.

A table cannot show that its graph is directed or asks for a path, so `save` states that in a comment on the
first line, such as `# tspbench: directed missing=forbid open_path start_row=3`.
"""

import re
from dataclasses import replace
from itertools import islice
from typing import Any

from tspbench.instances.files.input_file import InputFile
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.parsers.reading import read_table
from tspbench.instances.formats.tables.networkx_edges import networkx_table
from tspbench.instances.formats.tables.table import CellTable
from tspbench.instances.formats.tables.text import text_table
from tspbench.instances.graph import Graph, with_fields
from tspbench.instances.graph_sequence import FileGraphs, for_each
from tspbench.instances.paths import check_path

LEAD = "tspbench:"
ROWS_SEARCHED = 6


def is_workbook(source: InputFile) -> bool:
    return source.head.startswith(b"PK\x03\x04")


def table_in(source: InputFile, options: ReadOptions) -> CellTable:
    if not is_workbook(source):
        return text_table(source, options.delimiter)
    # Imported late, because openpyxl is slow to import.
    from tspbench.instances.formats.tables.workbook import workbook_table

    return workbook_table(source, options.sheet)


def read_networkx(source: InputFile, options: ReadOptions) -> FileGraphs:
    return read_table(networkx_table(source), replace(options, header=None, decimal="point"))


def read_table_file(source: InputFile, options: ReadOptions) -> FileGraphs:
    table = table_in(source, options)
    # A title may have been put above the comment since, and a spreadsheet may have put it in quotation marks.
    texts = ((row.line, " ".join(row.cells[:10]).lstrip("# ")) for row in islice(table.rows(), ROWS_SEARCHED))
    line, comment = next(((line, text) for line, text in texts if text.startswith(LEAD)), (0, ""))
    if not comment:
        return read_table(table, options)
    stated = dict(re.findall(r"(\w+)=?(\w*)", comment.removeprefix(LEAD)))
    if "directed" in stated and options.directed is None and not options.symmetrize:
        options = replace(options, directed=True)
    if "missing" in stated:
        options = replace(
            options, missing=options.missing or stated["missing"], kind=options.kind or "matrix"
        )
    found = read_table(
        table._replace(rows=lambda: (row for row in table.rows() if row.line != line)), options
    )
    if "open_path" not in stated or options.asks_for_path or options.open_path is False:
        return found
    return for_each(found, lambda graph, _: _as_stated_path(graph, stated))


def statement_of(graph: Graph) -> str:
    """Return the comment that gives the same problem back; nothing for a plain symmetric graph."""
    words = {
        "directed": graph.directed,
        "missing=forbid": graph.forbidden_arcs,
        "open_path": graph.open_path,
        f"start_row={graph.start}": graph.start is not None,
        f"end_row={graph.end}": graph.end is not None,
    }
    said = [word for word, holds in words.items() if holds]
    return f"# {LEAD} {' '.join(said)}" if said else ""


def table_opening(graph: Graph) -> str:
    """Return what stands before the first row of a saved table in text."""
    # Without the mark, Excel reads the labels in a legacy code page.
    mark = "" if all(str(label).isascii() for label in graph.labels or ()) else "\ufeff"
    return f"{mark}{statement}\n" if (statement := statement_of(graph)) else mark


def _as_stated_path(graph: Graph, stated: dict[str, str]) -> Graph:
    rows = {end: stated[f"{end}_row"] for end in ("start", "end") if f"{end}_row" in stated}
    ends: dict[str, Any] = {
        end: int(row) if re.fullmatch("[0-9]{1,9}", row) else row for end, row in rows.items()
    }
    check_path(path := with_fields(graph, open_path=True, **ends))
    return path
