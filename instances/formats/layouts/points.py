"""Finding a list of points: its header, its first and last rows, and what each column holds."""

import re

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.layouts.axes import WIDEST, CoordinateColumns, axis_of, find_axes, names_axes
from tspbench.instances.formats.layouts.degrees import check_order, check_remarks, hemisphere_columns
from tspbench.instances.formats.layouts.headings import column_names
from tspbench.instances.formats.layouts.layout import PointsLayout
from tspbench.instances.formats.layouts.matrix_labels import identifying_columns
from tspbench.instances.formats.layouts.records import Records, previews
from tspbench.instances.formats.tables.cells import is_number, is_word
from tspbench.instances.formats.tables.table import (
    CellRow,
    CellTable,
    RowPreview,
    TableOutline,
    check_stated_size,
    comment_or_row,
)
from tspbench.instances.limits import check_point_count

_NAME = re.compile(r"name|label|city|town|place|location|site|stop", re.IGNORECASE)
_NOTE = re.compile(r"(EOF|END)$|[^:]*:|\*|\(?[0-9]+ (rows|records|points)", re.IGNORECASE)
# What the column of labels may be about in a table of many graphs, in order of preference.
_LABEL_SUBJECTS = ("name", "label", "city", "node", "vertex", "point", "")


def points_layout(
    table: CellTable, outline: TableOutline, options: ReadOptions
) -> tuple[PointsLayout, list[RowPreview]]:
    """Return the layout, and the rows of points that the outline has."""
    header, body = split_rows(outline, options)
    if not (header or options.header) and body:
        _check_first_row(body)
    check_point_count(len(body))
    # Rows were cut short for the outline, as if they were those of a matrix.
    if not all(row.is_whole for row in body):
        rows = table.revisit(body)
        body = [
            old._replace(cells=[cell[:1000] for cell in new.cells[:WIDEST]])
            for old, new in zip(body, rows, strict=True)
        ]
    names = column_names(header, body, options)
    axes = find_axes(names, body, options)
    hemispheres = hemisphere_columns(names, body, axes)
    labels = _label_columns(body, names, axes, [*hemispheres.values()], table.delimiter)
    usual = sorted(body, key=lambda row: row.width)[len(body) // 2]
    # Between spaces, a lost cell leaves no gap, and shifts the others.
    narrowest = usual.width if table.delimiter == " " and is_number(usual.cell(usual.width - 1)) else 0
    widest = max(len(names), max(axes.columns) + 1) if names else usual.width
    widths = range(narrowest, widest + 1)
    is_plain = not (options.kind or any(map(axis_of, names)))
    header_line = header.line if header else None
    layout = PointsLayout(
        table, header_line, names, body[0].line, axes, hemispheres, labels, widths, is_plain
    )
    return layout, body


def stacked_points_layout(records: Records, split_by: int, options: ReadOptions) -> PointsLayout:
    names, first_line = records.names, records.first_line
    # The instance column is blanked, so that it cannot be taken for a coordinate.
    body = previews(
        row._replace(cells=[*row.cells[:split_by], "", *row.cells[split_by + 1 :]]) for row in records.sample
    )
    axes = find_axes(names, body, options)
    if max(axes.columns) >= records.width:
        raise InputError(f"there is no column {max(axes.columns) + 1}; the table has {records.width}")
    others = [at for at, name in enumerate(names) if name and at not in (split_by, *axes.columns)]
    labels = [at for subject in _LABEL_SUBJECTS for at in others if records.subject(at) == subject][:1]
    hemispheres, widths = hemisphere_columns(names, body, axes), range(records.width + 1)
    is_plain = not (options.kind or any(map(axis_of, names)))
    return PointsLayout(records.table, None, names, first_line, axes, hemispheres, labels, widths, is_plain)


def named_header(outline: TableOutline, options: ReadOptions) -> RowPreview | None:
    """Return the row above the data that names the coordinates, if there is one."""
    if options.header == "no":
        return None
    first = _first_point(outline.rows)
    comments = [row for row in outline.comments if row.line < outline.rows[first].line]
    candidates = [*reversed(outline.rows[:first][-20:]), *reversed(comments)]
    return next((row for row in candidates if names_axes(row, options)), None)


def split_rows(outline: TableOutline, options: ReadOptions) -> tuple[RowPreview | None, list[RowPreview]]:
    """Return the header and the rows of points. A doubtful row is kept, so that it is reported, not lost."""
    rows, first = outline.rows, _first_point(outline.rows)
    header = named_header(outline, options)
    if header:
        between = [row for row in rows[:first] if row.line > header.line and not _is_units(row, header)]
        first -= len(between) if not header.is_comment else 0
    elif first < len(rows):
        header, first = _unnamed_header(rows, first, options.header)
    return header, without_notes(rows[first:])


def without_notes(rows: list[RowPreview]) -> list[RowPreview]:
    """Return the rows without the notes that stand under the last point."""
    end = len(rows)
    while end > 1 and _is_note(rows[end - 1], rows[: end - 1]):
        end -= 1
    return rows[:end]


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


def check_skipped_rows(
    layout: PointsLayout, skipped: list[CellRow], points: Floats, options: ReadOptions
) -> None:
    """Refuse a skipped title, comment or note that could be a point, or that contradicts the layout."""
    columns, top = layout.axes.columns, (layout.names and layout.header_line) or 0
    for row in skipped if min(columns) > 0 else ():
        if row.markup.could_be_row and row.line > top and all(is_number(row.cell(at)) for at in columns):
            raise comment_or_row(row.line)
    above = [row for row in skipped if row.line < layout.first_line and not row.is_comment]
    check_stated_size(
        previews(row for row in above if len(row.cells) == 1), len(points), f"{len(points)} points follow"
    )
    has_headings = any(map(axis_of, layout.names))
    remarks = previews(row for row in skipped if not (has_headings and row.line == top))
    if not (options.kind or layout.axes.geographic):
        check_remarks(remarks, points)
    elif layout.axes.geographic and not (has_headings or options.columns):
        check_order(remarks)


def _label_columns(
    body: list[RowPreview], names: list[str], axes: CoordinateColumns, hemispheres: list[int], delimiter: str
) -> list[int]:
    taken = axes.columns + hemispheres
    others = [column for column in range(max(len(row.cells) for row in body)) if column not in taken]
    titled = [column for column in others if column < len(names) and _NAME.search(names[column])]
    words = [column for column in others if sum(is_word(row.cell(column)) for row in body) * 2 > len(body)]
    ids = [column for column in others[:1] if column < min(axes.columns)]
    words = [column for column in words if len({row.cell(column) for row in body}) > 1]
    columns = [column for column in titled if column in words] or words or titled or ids
    return identifying_columns(body, columns if delimiter == " " else columns[:2], delimiter)
