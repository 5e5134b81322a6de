"""Finding a matrix among titles, labels and notes.

Labels can be numbers, so cells alone do not tell. Each way to set rows and columns aside is tried, and the
one that leaves a square or a triangle with a sound diagonal is taken. If two do, the user is asked.
"""

from collections.abc import Iterator
from itertools import product, takewhile

from tspbench.instances.files.options import MAX_LABEL_COLUMNS, ReadOptions, setting
from tspbench.instances.formats.layouts.axes import UnclearColumnsError, numeric_columns
from tspbench.instances.formats.layouts.headings import lined_up
from tspbench.instances.formats.layouts.ids import (
    check_other_area,
    could_have_ids,
    has_certain_ids,
    ids_or_weights,
)
from tspbench.instances.formats.layouts.layout import MatrixLayout
from tspbench.instances.formats.layouts.matrix_labels import matrix_labels
from tspbench.instances.formats.layouts.points import named_header, split_rows
from tspbench.instances.formats.layouts.shapes import FULL, MatrixArea, best_shape
from tspbench.instances.formats.layouts.squares import MAX_SKIPPED_ROWS, directed_square
from tspbench.instances.formats.tables.cells import counts_up, is_number, is_word, rough_value
from tspbench.instances.formats.tables.table import (
    WHOLE_ROWS,
    CellRow,
    CellTable,
    RowPreview,
    TableOutline,
    check_stated_size,
    comment_or_row,
    outline_of,
)
from tspbench.instances.limits import MIN_VERTICES, check_size


def without_remarks(table: CellTable, outline: TableOutline, options: ReadOptions) -> CellTable | None:
    """Return the table up to where its numbers end, if they could be a matrix and words always follow."""
    rows = [row for row in outline.rows if row.is_whole and not row.is_prose and not row.stated_size][1:]
    ends = {
        next(end for end in range(len(row.cells), 0, -1) if is_number(row.cells[end - 1])) for row in rows
    }
    if len(ends) != 1 or len(rows) < 2 or named_header(outline, options):
        return None
    width = ends.pop()
    is_square = (
        abs(len(outline.rows) - width) <= MAX_SKIPPED_ROWS and len(numeric_columns(rows)) >= MIN_VERTICES
    )
    if not (is_square and all(is_word(row.cell(width)) for row in rows)):
        return None

    def cut(row: CellRow) -> CellRow:
        return row if any(map(is_number, row.cells[width:])) else row._replace(cells=row.cells[:width])

    note = f"{table.note}, without the words to the right of column {width}"
    return table._replace(rows=lambda: map(cut, table.rows()), note=note)


def find_directed_matrix(table: CellTable, options: ReadOptions) -> MatrixLayout | None:
    outline = outline_of(table)
    if outline.is_cut or _header_of_points(outline, options):
        return None
    if not (area := directed_square(outline, table.delimiter, options)):
        return None
    # Unless gaps are allowed, a square with an empty half can only be meant as a triangle.
    sample = list(takewhile(lambda row: row.is_whole, area.body))
    misfits, shape, _ = best_shape(sample, area.size, area.start)
    return _layout(table, outline, area, options) if options.missing or shape == FULL or misfits else None


def find_matrix(table: CellTable, outline: TableOutline, options: ReadOptions) -> MatrixLayout | None:
    """Return the layout of a square or a triangle that the rows fit, unless the header names coordinates."""
    if header := _header_of_points(outline, options):
        # A sentence about coordinates may stand above the matrix that was made of them.
        is_sentence = header.phrases or header.is_comment
        names = lined_up(header, body := split_rows(outline, options)[1])
        fits = names and len(names) >= max(row.width for row in body)
        is_square = len(body) > MIN_VERTICES and body[-1].width - len(body) in (0, 1)
        if not ((is_sentence and not fits) or (header.is_comment and is_square)):
            return None
    if not (areas := list(_candidates(outline, options))):
        return None
    best = min(areas, key=lambda area: (area.misfits, not has_certain_ids(area, options), area.has_gaps))
    if not has_certain_ids(best, options):
        raise ids_or_weights(best)
    for other in areas:
        if other.misfits == best.misfits and other.has_gaps <= best.has_gaps:
            check_other_area(best, other, options)
    return _layout(table, outline, best, options)


def nearest_matrix(table: CellTable, outline: TableOutline, options: ReadOptions) -> MatrixLayout | None:
    """Take a table that fits no shape for a full matrix, so that its parser finds the cell at fault.

    Return None if it has too few columns of numbers for that, or a header that names coordinates.
    """
    if _header_of_points(outline, options):
        return None
    header, body = named_header(outline, options), split_rows(outline, options)[1]
    is_narrow = len(header.cells) <= 3 if header else len(numeric_columns(body)) <= 2
    area = _plain_area(outline, options)
    widths = sorted(row.width - area.start for row in area.body)
    rows, columns = len(widths), widths[len(widths) // 2]
    # Gaps at their ends shorten the rows, but leave an empty diagonal.
    diagonal = {row.cell(area.start + vertex) for vertex, row in enumerate(area.body)}
    has_gaps = rows > MIN_VERTICES and widths[-1] in (rows - 1, rows) and diagonal == {""}
    if is_narrow and not (options.kind or has_gaps):
        return None
    first, start = area.body[0], area.start
    top = first.cells[start + 1 :]
    could_be_ids = rough_value(first.cell(start)) != 0 and counts_up(top) and options.header != "no"
    if could_be_ids and rows == len(top) + 1 > MIN_VERTICES:
        raise ids_or_weights(area._replace(start=start + 1, numeric_header=first, numeric_labels=True))
    if rows != columns and not has_gaps:
        raise UnclearColumnsError(
            f"lines {area.body[0].line} to {area.body[-1].line} hold {rows} rows of mostly {columns} "
            "numbers, which is neither a square matrix nor a triangle; add what is missing and remove "
            f"totals, or {setting('labels', 'the number of label columns')}, "
            f"or if each row is one point, {setting('columns', 'its coordinates')}"
        )
    return _layout(table, outline, area, options)


def _layout(table: CellTable, outline: TableOutline, area: MatrixArea, options: ReadOptions) -> MatrixLayout:
    check_size(size := area.size)
    check_stated_size([row for row in area.above if row is not area.bare_row], size, f"the matrix has {size}")
    # Without its longest row, a triangle is still a triangle.
    for row in outline.possible_rows if area.start and area.shape != FULL else ():
        if sum(map(is_number, row.cells[1:])) >= min(size, 20):
            raise comment_or_row(row.line)
    labels, label_rows = matrix_labels(area, table.delimiter, options)
    lines = {row.line for row in outline.rows}.union(outline.comment_lines)
    return MatrixLayout(table, area, labels, lines - {row.line for row in (*area.body, *label_rows)})


def _header_of_points(outline: TableOutline, options: ReadOptions) -> RowPreview | None:
    """Return a header that names axes, unless it could be that of a matrix with vertices x, y and z."""
    if options.kind or not (header := named_header(outline, options)):
        return None
    names = [name for name in header.cells if name]
    rows = [row for row in outline.rows if row.line > header.line]
    if len(names) < MIN_VERTICES or abs(len(rows) - len(names)) > 2:
        return header
    beside = {row.cell(0) for row in rows}
    return None if all(len(name) == 1 for name in names) or len(beside.intersection(names)) >= 2 else header


def _plain_area(outline: TableOutline, options: ReadOptions) -> MatrixArea:
    rows = outline.rows
    first, end = outline.first_numbered, _end_of_numbers(rows)
    if first + 1 < end and (rows[first].stated_size or (options.header == "yes" and first == 0)):
        first += 1
    start = int(options.labels) if options.labels else _text_columns(rows[first:end])
    return MatrixArea(rows[:first], rows[first:end], rows[end:], start)


def _text_columns(rows: list[RowPreview]) -> int:
    """Return how many columns at the left hold mostly words, or nothing, and have numbers to their right."""
    count, sample = 0, rows[:100]
    for column in range(MAX_LABEL_COLUMNS):
        cells = [row.cell(column) for row in sample]
        if 2 * sum(map(is_word, cells)) > len(cells) or (column == count and not any(cells)):
            followed = any(is_number(cell) for row in sample for cell in row.cells[column + 1 :])
            count = column + 1 if followed else count
    return count


def _end_of_numbers(rows: list[RowPreview]) -> int:
    return 1 + max(index for index, row in enumerate(rows) if row.has_number)


def _candidates(outline: TableOutline, options: ReadOptions) -> Iterator[MatrixArea]:
    """Yield the areas that nearly fit, first those that take the fewest rows for titles or notes."""
    rows, top, bottom = outline.rows, outline.first_numbered, _end_of_numbers(outline.rows)
    titles = list(
        takewhile(lambda row: row.is_prose or row.stated_size, rows[top : bottom - 1][:MAX_SKIPPED_ROWS])
    )
    notes = list(takewhile(lambda row: row.is_prose, rows[top + 1 : bottom][::-1][:MAX_SKIPPED_ROWS]))
    has_text_header = any(row.width >= bottom - top - 1 for row in rows[:top])
    headers = {None: (0, 1), "no": (0,), "yes": (0, 1) if has_text_header else (1,)}[options.header]
    for first, end in product(range(top, top + len(titles) + 1), range(bottom, bottom - len(notes) - 1, -1)):
        words = _text_columns([row for row in rows[first:end][:100] if row.has_number])
        starts = [int(options.labels)] if options.labels else (words, words + 1)
        for start, header in product(starts, headers):
            if first + header < end and (area := _fit(rows, first + header, end, start)):
                numeric_header = rows[first] if header else None
                area = area._replace(numeric_header=numeric_header, numeric_labels=start > words)
                if could_have_ids(area, options):
                    yield area


def _fit(rows: list[RowPreview], first: int, end: int, start: int) -> MatrixArea | None:
    bare_above = rows[first].width <= start or not rows[first].has_number
    bare_below = rows[end - 1].width <= start or not rows[end - 1].has_number
    body = rows[first + bare_above : end - bare_below]
    sample = list(takewhile(lambda row: row.is_whole, body[:WHOLE_ROWS]))
    if len(sample) < 2:
        return None
    misfits, shape, has_gaps = best_shape(sample, len(body), start)
    if misfits > len(sample) // 4 or shape.size(len(body)) < MIN_VERTICES:
        return None
    area = MatrixArea(
        rows[: first + bare_above], body, rows[end - bare_below :], start, shape, misfits, has_gaps
    )
    left_out = rows[first : first + bare_above] + rows[end - bare_below : end]
    return None if any(row.has_number and row is not area.bare_row for row in left_out) else area
