"""Finding the matrix of a graph that the user has declared directed.

Such a matrix is a full square, and any of its cells may be a gap. So the shape that its numbers make says
nothing: they may form a triangle, or leave a row with nothing but its label. Only the diagonal is evidence.
"""

from itertools import product, takewhile

from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.layouts.shapes import MatrixArea
from tspbench.instances.formats.tables.cells import BLANKS, is_word, rough_value
from tspbench.instances.formats.tables.table import RowPreview, TableOutline
from tspbench.instances.limits import MIN_VERTICES

# The most rows above or below a matrix that are taken for titles or notes although they hold numbers.
MAX_SKIPPED_ROWS = 6


def directed_square(outline: TableOutline, delimiter: str, options: ReadOptions) -> MatrixArea | None:
    """Return the square with an empty or zero diagonal; None if there is none, or if ids could be weights."""
    rows = outline.rows
    starts = [int(options.labels)] if options.labels else [0, 1]
    areas = [
        area
        for top, start in product(range(min(MAX_SKIPPED_ROWS, len(rows) - MIN_VERTICES) + 1), starts)
        if (area := _labelled(rows, top, start, options)) and _is_square(area, delimiter)
    ]
    areas = [area for area in areas if len(set(_diagonal(area))) == 1] or areas
    is_clear = len(areas) == 1 or not any(area.numeric_header for area in areas)
    return areas[0] if areas and is_clear else None


def _labelled(rows: list[RowPreview], top: int, start: int, options: ReadOptions) -> MatrixArea | None:
    """Return the area under `top` rows and after `start` columns, if those are titles and labels."""
    above, body = rows[:top], rows[top:]
    side = [row.cell(start - 1) for row in body] if start else []
    is_repeated = bool(above and side) and above[-1].cells[-len(side) :] == side and options.header != "no"
    has_ids_above = bool(above) and not above[-1].is_prose and (is_repeated or options.header == "yes")
    titles = above[:-1] if has_ids_above else above
    if options.header == "yes" and not above:
        return None
    if not all(row.is_prose and any(map(is_word, row.cells)) for row in titles):
        return None
    if not (options.labels or is_repeated or all(map(is_word, side))):
        return None
    return MatrixArea(above, body, [], start, numeric_header=above[-1] if has_ids_above else None)


def _is_square(area: MatrixArea, delimiter: str) -> bool:
    start, end, diagonal = area.start, area.start + area.size, _diagonal(area)
    sample = area.body[: len(diagonal)]
    if not diagonal or not BLANKS.issuperset(set(diagonal) - {"0"}):
        return False
    if any(row.width > end for row in area.body) or any(is_word(row.cell(start)) for row in sample):
        return False
    # Empty cells at the end of a row are not kept, and between spaces there are none.
    lengths = [len(row.cells) if row.is_whole else row.width for row in area.body]
    if delimiter == " ":
        return min(lengths[: len(sample)]) >= end
    return max(lengths) >= end - (set(diagonal) == {""})


def _diagonal(area: MatrixArea) -> list[str]:
    """Return the diagonal of the rows that the outline has whole, with one spelling for zero."""
    whole = takewhile(lambda row: row.is_whole, area.body)
    cells = [row.cell(area.start + vertex) for vertex, row in enumerate(whole)]
    return ["0" if rough_value(cell) == 0 else cell for cell in cells]
