"""Telling a matrix from a list of points."""

from dataclasses import replace

from tspbench.instances.errors import InputError
from tspbench.instances.graph import Graph
from tspbench.instances.limits import MIN_VERTICES, check_size
from tspbench.instances.options import ReadOptions, setting
from tspbench.instances.tables.axes import numeric_columns
from tspbench.instances.tables.layout import Layout, find_layout, plain_layout
from tspbench.instances.tables.matrix import read_matrix
from tspbench.instances.tables.points import named_header, read_points, split_rows
from tspbench.instances.tables.table import Outline, Sketch, Table, outline_of


def read_table(table: Table, options: ReadOptions) -> Graph:
    outline = outline_of(table)
    layout = _matrix_layout(outline, options)
    graph = read_matrix(table, layout, options) if layout else read_points(table, outline, options)
    return replace(graph, notes=(table.note, *graph.notes))


def _matrix_layout(outline: Outline, options: ReadOptions) -> Layout | None:
    """Return the layout of the matrix, or None for a list of points."""
    if options.kind != "matrix" and (options.kind or options.columns):
        return None
    header = None if options.kind else named_header(outline, options)
    if header and not _could_name_vertices(header, outline):
        return None
    if layout := find_layout(outline, options):
        return layout
    body = split_rows(outline, options)[1]
    if not options.kind and (len(header.cells) <= 3 if header else len(numeric_columns(body)) <= 2):
        return None
    return _square(plain_layout(outline, options))


def _could_name_vertices(header: Sketch, outline: Outline) -> bool:
    """Vertices may be called x and y too."""
    names = [name for name in header.cells if name]
    rows = [row for row in outline.rows if row.line > header.line]
    if len(names) < MIN_VERTICES or abs(len(rows) - len(names)) > 2:
        return False
    beside = {row.cell(0) for row in rows}
    return all(len(name) == 1 for name in names) or len(beside.intersection(names)) >= 2


def _square(layout: Layout) -> Layout:
    """Return a layout that fits badly if it is square, so that reading it finds the cell at fault."""
    widths = sorted(row.width - layout.start for row in layout.body)
    rows, columns = len(widths), widths[len(widths) // 2]
    if rows == columns:
        check_size(rows)
        return layout
    raise InputError(
        f"lines {layout.body[0].line} to {layout.body[-1].line} hold {rows} rows of mostly {columns} numbers, "
        "which is neither a square matrix nor a triangle; add what is missing and remove totals or, for a list "
        f"of points, {setting('columns', 'the coordinates, such as 2,3')}"
    )
