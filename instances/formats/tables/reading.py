"""Telling a matrix from a list of points."""

from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.tables.axes import UnclearColumnsError, numeric_columns
from tspbench.instances.formats.tables.cells import is_number, is_word
from tspbench.instances.formats.tables.headings import lined_up
from tspbench.instances.formats.tables.layout import MatrixLayout
from tspbench.instances.formats.tables.matrix import read_matrix
from tspbench.instances.formats.tables.points import named_header, read_points, split_rows
from tspbench.instances.formats.tables.search import MAX_ASIDE, find_layout, plain_layout
from tspbench.instances.formats.tables.table import CellTable, RowPreview, TableOutline, outline_of
from tspbench.instances.graph import Graph, with_fields
from tspbench.instances.limits import MIN_VERTICES, check_size


def read_table(table: CellTable, options: ReadOptions) -> Graph:
    outline = outline_of(table)
    if width := _width_before_remarks(outline, options):
        table = table.without_remarks(width)
        outline = outline_of(table)
    layout = _matrix_layout(outline, options)
    graph = read_matrix(table, outline, layout, options) if layout else read_points(table, outline, options)
    return with_fields(graph, notes=(table.note, *graph.notes))


def _width_before_remarks(outline: TableOutline, options: ReadOptions) -> int | None:
    """Return where the numbers end, if they could be a full matrix and words follow in every row."""
    if options.columns or options.kind not in (None, "matrix") or named_header(outline, options):
        return None
    rows = [row for row in outline.rows if row.is_whole and not row.is_prose and not row.stated_size][1:]
    ends = {
        next(end for end in range(len(row.cells), 0, -1) if is_number(row.cells[end - 1])) for row in rows
    }
    if len(ends) != 1 or len(rows) < 2:
        return None
    width = ends.pop()
    is_square = abs(len(outline.rows) - width) <= MAX_ASIDE and len(numeric_columns(rows)) >= MIN_VERTICES
    return width if is_square and all(is_word(row.cell(width)) for row in rows) else None


def _matrix_layout(outline: TableOutline, options: ReadOptions) -> MatrixLayout | None:
    """Return the layout of the matrix, or None for a list of points."""
    if options.kind != "matrix" and (options.kind or options.columns):
        return None
    header = None if options.kind else named_header(outline, options)
    if header and not _could_name_vertices(header, outline):
        # A sentence about coordinates may stand above the matrix that was made of them.
        is_sentence = header.phrases or header.is_comment
        names = lined_up(header, body := split_rows(outline, options)[1])
        fits = names and len(names) >= max(row.width for row in body)
        is_square = len(body) > MIN_VERTICES and body[-1].width - len(body) in (0, 1)
        could_be_matrix = (is_sentence and not fits) or (header.is_comment and is_square)
        return find_layout(outline, options) if could_be_matrix else None
    if layout := find_layout(outline, options):
        return layout
    body = split_rows(outline, options)[1]
    if not options.kind and (len(header.cells) <= 3 if header else len(numeric_columns(body)) <= 2):
        return None
    return _square(plain_layout(outline, options))


def _could_name_vertices(header: RowPreview, outline: TableOutline) -> bool:
    """Say whether a header that seems to name axes could be that of a matrix with vertices x, y and z."""
    names = [name for name in header.cells if name]
    rows = [row for row in outline.rows if row.line > header.line]
    if len(names) < MIN_VERTICES or abs(len(rows) - len(names)) > 2:
        return False
    beside = {row.cell(0) for row in rows}
    return all(len(name) == 1 for name in names) or len(beside.intersection(names)) >= 2


def _square(layout: MatrixLayout) -> MatrixLayout:
    """Return a layout that fits badly if it is square, so that reading it finds the cell at fault."""
    widths = sorted(row.width - layout.start for row in layout.body)
    rows, columns = len(widths), widths[len(widths) // 2]
    if rows == columns:
        check_size(rows)
        return layout
    raise UnclearColumnsError(
        f"lines {layout.body[0].line} to {layout.body[-1].line} hold {rows} rows of mostly {columns} "
        "numbers, which is neither a square matrix nor a triangle; add what is missing and remove totals, "
        f"or {setting('labels', 'the number of label columns')}, "
        f"or if each row is one point, {setting('columns', 'its coordinates')}"
    )
