"""The labels of a matrix, and what they say about whether it is complete."""

from collections.abc import Iterable, Sequence
from itertools import dropwhile

from tspbench.base.errors import InputError
from tspbench.instances.files.labels import read_label
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.layouts.records import labels_of
from tspbench.instances.formats.layouts.shapes import MatrixArea
from tspbench.instances.formats.tables.cells import BLANKS, filled_span, is_word
from tspbench.instances.formats.tables.table import CellRow, RowPreview


def matrix_labels(
    area: MatrixArea, delimiter: str, options: ReadOptions
) -> tuple[tuple[str, ...] | None, list[RowPreview]]:
    """Return the labels, and the rows outside the body that they came from."""
    bare = area.bare_row
    header = _header(area, bare, options)
    rows = area.labelled_rows
    side = joined_labels(rows, identifying_columns(rows, range(area.start), delimiter), delimiter)
    top = _top_labels(header, area, side, delimiter) if header else []
    if side and len(side) < area.size:
        side = _completed(side, top, area)
    labels = side or (top if len(top) == area.size else [])
    used = [row for row in (bare, header if top else None) if row]
    return tuple(label or str(vertex) for vertex, label in enumerate(labels, 1)) or None, used


def identifying_columns(rows: list[RowPreview], columns: Iterable[int], delimiter: str) -> list[int]:
    """Return the first column that tells the rows apart, words before numbers; or else all filled ones."""
    cells = {column: [row.cell(column) for row in rows] for column in columns}
    filled = [column for column, own in cells.items() if not BLANKS.issuperset(own)]
    words = [column for column in filled if any(map(is_word, cells[column]))]
    distinct = [column for column in words or filled if len(set(cells[column])) == len(rows)]
    # Spaces split a name such as `Depot 1` into columns.
    return distinct[:1] if distinct and not (delimiter == " " and len(words) > 1) else filled


def joined_labels(rows: Sequence[RowPreview | CellRow], columns: list[int], delimiter: str) -> list[str]:
    """Return each row's cells in these columns as one label; nothing if there are no columns."""
    parts = zip(*([row.cell(column) for row in rows] for column in columns), strict=True)
    joint = " " if delimiter == " " else ", "
    cells = [each[0] if len(each) == 1 else joint.join(filter(None, each)) for each in parts]
    return list(labels_of(cells, [row.line for row in rows]))


def _header(area: MatrixArea, bare: RowPreview | None, options: ReadOptions) -> RowPreview | None:
    if area.numeric_header or options.header == "no":
        return area.numeric_header
    rows = [
        row for row in area.above if row is not bare and not set(row.cells) <= BLANKS and not row.stated_size
    ]
    wide = [row for row in rows[-3:] if len(row.cells) >= area.size - 1]
    return wide[-1] if wide else None


def _top_labels(header: RowPreview, area: MatrixArea, side: list[str], delimiter: str) -> list[str]:
    """Return the header's labels, or nothing if it is only a title."""
    size, cells = area.size, header.cells
    label_columns = len(filled_span(["label", *area.body[0].cells[1 : area.start]]))
    corner = label_columns if side and cells[0] != side[0] else 0
    count = len(list(dropwhile(lambda cell: not cell, cells[corner:])))
    is_title = delimiter == " " and (
        not set(side) & set(cells) if side else header.is_prose and header.has_number
    )
    # A triangle that lost a row is still a triangle, so only its header can tell.
    if count > size and area.shape.part != "full" and not is_title:
        raise InputError(
            f"line {header.line} names {count} vertices, but the {area.shape} has {size}; "
            f"add what is missing or, if that line is a title, {setting('header', 'no')}"
        )
    # Beside an empty diagonal, a row of totals passes for a vertex that no way leads to.
    if area.shape.part == "full" and side[:-1] == cells[corner:] and len(side) == size:
        raise InputError(
            f"line {area.body[-1].line}: the header has no column for {side[-1]!r:.40}; "
            "add one, or remove the row"
        )
    if is_title or count > size or (len(cells) < size and area.shape.has_diagonal):
        return []
    top = [read_label(cell, header.line) for cell in cells[-size:]]
    shared = set(top) & set(side)
    if len(shared) == len(side) == len(top) and top != side:
        above, beside = next(pair for pair in zip(top, side, strict=True) if pair[0] != pair[1])
        raise InputError(
            f"line {header.line}: the columns are not in the order of the rows "
            f"({above!r} stands where {beside!r} should); sort both alike"
        )
    return top


def _completed(side: list[str], top: list[str], area: MatrixArea) -> list[str]:
    """Add the vertex that has no row in a triangle without its diagonal."""
    others = [label for label in top if label not in side]
    missing = others[-1] if 0 < len(others) <= 2 else ""
    return [missing, *side] if area.shape.part == "lower" else [*side, missing]
