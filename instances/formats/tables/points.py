"""Reading a list of points, one to a row."""

import re
from functools import partial

import numpy as np

from tspbench.base.errors import InputError
from tspbench.instances.files.labels import printable
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.coordinates import degree_warnings, graph_of_points
from tspbench.instances.formats.tables.axes import WIDEST, CoordinateColumns, axis_of, find_axes, names_axes
from tspbench.instances.formats.tables.cells import is_number, is_word, show
from tspbench.instances.formats.tables.degrees import apply_hemispheres, check_order, check_remarks
from tspbench.instances.formats.tables.headings import column_names
from tspbench.instances.formats.tables.matrix_labels import side_labels
from tspbench.instances.formats.tables.numbers import NumberReader
from tspbench.instances.formats.tables.table import (
    CellRow,
    CellTable,
    RowPreview,
    TableOutline,
    check_stated_size,
)
from tspbench.instances.graph import Graph, with_fields
from tspbench.instances.limits import check_point_count

_NAME = re.compile(r"name|label|city|town|place|location|site|stop", re.IGNORECASE)
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|mean|average):?", re.IGNORECASE)
_NOTE = re.compile(r"(EOF|END)$|[^:]*:|\*|\(?[0-9]+ (rows|records|points)", re.IGNORECASE)


def named_header(outline: TableOutline, options: ReadOptions) -> RowPreview | None:
    """Return the row above the data that names the coordinates, if there is one."""
    if options.header == "no":
        return None
    first = _first_point(outline.rows)
    comments = [row for row in outline.comments if row.line < outline.rows[first].line]
    candidates = [*reversed(outline.rows[:first][-20:]), *reversed(comments)]
    return next((row for row in candidates if names_axes(row, options)), None)


def read_points(table: CellTable, outline: TableOutline, options: ReadOptions) -> Graph:
    header, body = split_rows(outline, options)
    if not (header or options.header) and body:
        _check_first_row(body)
    check_point_count(len(body))
    above = [row for row in outline.rows if row.line < body[0].line and len(row.cells) == 1]
    check_stated_size(above, len(body), f"{len(body)} points follow")
    # Rows were cut short for the outline, as if they were those of a matrix.
    if not all(row.is_whole for row in body):
        rows = table.revisit(body)
        body = [
            old._replace(cells=[cell[:1000] for cell in new.cells[:WIDEST]])
            for old, new in zip(body, rows, strict=True)
        ]
    names = column_names(header, body, options)
    axes = find_axes(names, body, options)
    check_asides(outline, header if names else None, names, body, axes, options)
    check_rows(body, names, axes, table.delimiter)

    def locate(point: int, axis: int) -> str:
        return f"line {body[point].line}, column {axes.columns[axis] + 1}"

    region = [CellRow(row.line, [row.cell(column) for column in axes.columns]) for row in body]
    numbers = NumberReader(lambda: iter(region), options.decimal, table.delimiter, small=axes.geographic)
    points = np.array([numbers.read(row.cells, partial(locate, point)) for point, row in enumerate(region)])
    hemispheres = apply_hemispheres(points, names, body, axes) if axes.geographic else []
    columns = label_columns(body, names, axes, hemispheres, table.delimiter)
    found = side_labels(body, columns, " " if table.delimiter == " " else ", ")
    labels = tuple(label or str(vertex) for vertex, label in enumerate(found, 1)) or None
    graph = graph_of_points(points, axes.geographic, locate)
    notes = [span_note(names, axes, body[0].line, body[-1].line), *graph.notes, *numbers.notes]
    notes += hemisphere_notes(hemispheres)
    notes += outline.skipped([header, *body])
    warnings = () if options.kind or any(map(axis_of, names)) else tuple(degree_warnings(points))
    return with_fields(graph, labels=labels, notes=tuple(notes), warnings=warnings)


def span_note(names: list[str], axes: CoordinateColumns, first_line: int, last_line: int) -> str:
    used = ", ".join(printable(names[at]) if at < len(names) else str(at + 1) for at in axes.columns)
    return f"columns {used} of lines {first_line} to {last_line}"


def hemisphere_notes(columns: list[int]) -> list[str]:
    return [f"hemispheres from column {column + 1}" for column in columns]


def split_rows(outline: TableOutline, options: ReadOptions) -> tuple[RowPreview | None, list[RowPreview]]:
    """Return the header and the rows of points. A doubtful row is kept, so that it is reported, not lost."""
    rows, first = outline.rows, _first_point(outline.rows)
    header = named_header(outline, options)
    if header:
        between = [row for row in rows[:first] if row.line > header.line and not _is_units(row, header)]
        first -= len(between) if not header.is_comment else 0
    elif first < len(rows):
        header, first = _unnamed_header(rows, first, options.header)
    end = len(rows)
    while end > first + 1 and _is_note(rows[end - 1], rows[first : end - 1]):
        end -= 1
    return header, rows[first:end]


def _numbers_in(row: RowPreview) -> int:
    return sum(map(is_number, row.cells[:WIDEST]))


def _first_point(rows: list[RowPreview]) -> int:
    """Return the first row with two numbers, passing over titles such as `7 cities in 2024`."""
    found = [index for index, row in enumerate(rows[:100]) if _numbers_in(row) >= 2]
    if not found:
        return next(index for index, row in enumerate(rows) if row.has_number)
    kinds = [[is_number(cell) for cell in rows[index].cells[:WIDEST]] for index in found]
    is_title = len(found) > 1 and rows[found[0]].is_prose and not rows[found[0] + 1].has_number
    return found[1] if is_title and kinds[0] != kinds[1] else found[0]


def _is_units(row: RowPreview, header: RowPreview) -> bool:
    cells = [row.cell(column) for column, name in enumerate(header.cells) if axis_of(name)]
    return bool(cells) and all(is_word(cell) and not re.search("[0-9?]", cell) for cell in cells)


def _unnamed_header(rows: list[RowPreview], first: int, header: str | None) -> tuple[RowPreview | None, int]:
    start = rows[first]
    above = rows[first - 1] if first else None
    if above and (above.cell(0).endswith(":") or "=" in above.cells):
        # A statement such as `Cities: 7` or `n = 7`.
        above = None
    if above and above.has_number and not above.stated_size and len(above.cells) <= len(start.cells):
        columns = [column for column, cell in enumerate(start.cells) if is_number(cell)]
        if any(is_number(above.cell(column)) for column in columns) and header != "yes":
            # A point with a damaged coordinate, more likely than a title.
            return None, first - 1
    if header == "no":
        return None, first
    if above and len(above.cells) >= max(2, len(start.cells) - 1):
        return above, first
    if header == "yes" or (
        start.cells[:3] == ["", "0", "1"] and rows[-1].cell(0) and rows[-1].width == start.width
    ):
        return start, first + 1
    return None, first


def _check_first_row(body: list[RowPreview]) -> None:
    """Refuse a first row that may be no point: pandas' header `0,1`, or the numbers of rows and columns."""
    cells, others = list(filter(None, body[0].cells)), str(len(body) - 1)
    is_numbering = len(cells) > 1 and cells == [str(column) for column in range(len(cells))]
    if is_numbering or cells in ([others, "2"], [others, others]):
        advice = setting("header", "yes or no")
        raise InputError(f"line {body[0].line} could be a header or a point; {advice}")


def _is_note(row: RowPreview, before: list[RowPreview]) -> bool:
    """Say whether the last row is a note under the table, and not a point without its coordinates."""
    if not row.is_prose or _numbers_in(row) >= 2 or not is_word(row.cell(0)):
        return False
    if _NOTE.match(row.cell(0)) and not row.has_number:
        return True
    last = next((other for other in reversed(before[-20:]) if _numbers_in(other) >= 2), None)
    if last is None:
        return False
    if any(is_number(cell) and is_number(last.cell(column)) for column, cell in enumerate(row.cells)):
        return False
    is_spaced = before[-1].line > before[0].line + 2 * len(before) - 3
    follows_gap = row.line - last.line > 1 + sum(other.line > last.line for other in before[-20:])
    return (follows_gap and not is_spaced) or (
        is_number(last.cell(0)) and not re.match("[-+.0-9]", row.cell(0))
    )


def check_asides(
    outline: TableOutline,
    header: RowPreview | None,
    names: list[str],
    body: list[RowPreview],
    axes: CoordinateColumns,
    options: ReadOptions,
) -> None:
    """Refuse a skipped title, comment or note that could be a point, or that contradicts the reading."""
    top = header.line if header else 0
    if min(axes.columns) > 0:
        outline.check_comments(
            lambda row: row.line > top and all(is_number(row.cell(column)) for column in axes.columns)
        )
    has_headings = any(map(axis_of, names))
    outside = [row for row in outline.rows if not body[0].line <= row.line <= body[-1].line]
    remarks = [row for row in outline.comments + outside if not (has_headings and row.line == top)]
    check_remarks(remarks, body, axes, options)
    if axes.geographic and not has_headings:
        check_order(remarks, options)


def check_rows(body: list[RowPreview], names: list[str], axes: CoordinateColumns, delimiter: str) -> None:
    """Refuse a row of totals, and one whose coordinates a stray delimiter or an empty cell has shifted."""
    usual = sorted(body, key=lambda row: row.width)[len(body) // 2]
    allowed = max(len(names), max(axes.columns) + 1) if names else usual.width
    gaps_close = delimiter == " " and is_number(usual.cell(usual.width - 1))
    for row in body:
        is_long = row.width > allowed and (names or any(map(is_number, row.cells[allowed:])))
        if is_long or (gaps_close and max(axes.columns) < len(row.cells) < usual.width):
            raise InputError(
                f"line {row.line} has {row.width} cells, where {allowed} are expected; "
                "fill in every column, and put a cell that holds the delimiter in quotation marks"
            )
    last = body[-1]
    if total := next((cell for cell in last.cells if _TOTAL.fullmatch(cell)), None):
        raise InputError(f"line {last.line}: {show(total)} looks like a summary, not a point; remove the row")


def label_columns(
    body: list[RowPreview], names: list[str], axes: CoordinateColumns, hemispheres: list[int], delimiter: str
) -> list[int]:
    taken = axes.columns + hemispheres
    others = [column for column in range(max(len(row.cells) for row in body)) if column not in taken]
    titled = [column for column in others if column < len(names) and _NAME.search(names[column])]
    words = [column for column in others if sum(is_word(row.cell(column)) for row in body) * 2 > len(body)]
    ids = [column for column in others[:1] if column < min(axes.columns)]
    words = [column for column in words if len({row.cell(column) for row in body}) > 1]
    columns = [column for column in titled if column in words] or words or titled or ids
    return columns if delimiter == " " else columns[:2]
