"""Reading a list of points, in blocks, so that a long one is never whole in memory as text."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances import limits
from tspbench.instances.files.labels import printable
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.coordinates import degree_warnings, graph_of_points
from tspbench.instances.formats.layouts.degrees import with_signs
from tspbench.instances.formats.layouts.layout import PointsLayout
from tspbench.instances.formats.layouts.matrix_labels import joined_labels
from tspbench.instances.formats.layouts.points import check_skipped_rows, without_notes
from tspbench.instances.formats.layouts.records import previews
from tspbench.instances.formats.tables.cells import filled_span, is_number, show
from tspbench.instances.formats.tables.numbers import NumberReader
from tspbench.instances.formats.tables.table import KEPT_COMMENTS, CellRow, skipped_note
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.label_text import LabelText
from tspbench.instances.limits import MAX_VERTICES, check_point_count

# Few enough that Python's collector of cycles has little to go through.
BLOCK_ROWS = 2000
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|mean|average):?", re.IGNORECASE)


def parse_points(layout: PointsLayout, options: ReadOptions) -> Graph:
    skipped: list[CellRow] = []
    blocks = _blocks(layout, skipped)
    check = partial(check_skipped_rows, layout, skipped, options=options)
    graph = graph_of_rows(blocks, layout, coordinate_reader(layout, options), check)
    notes = skipped_note(row.line for row in skipped if row.line != layout.header_line)
    return with_remarks(graph, notes=notes, warnings=layout.warnings)


def coordinate_reader(layout: PointsLayout, options: ReadOptions) -> NumberReader:
    def region() -> Iterator[CellRow]:
        rows = layout.table.rows_from(layout.first_line)
        return (CellRow(row.line, list(map(row.cell, layout.axes.columns))) for row in rows)

    return NumberReader(region, options.decimal, layout.table.delimiter, small=layout.axes.geographic)


def graph_of_rows(
    blocks: Iterable[list[CellRow]],
    layout: PointsLayout,
    numbers: NumberReader,
    check: Callable[[Floats], None] = lambda _: None,
) -> Graph:
    """Return the graph of the rows. `check` sees their coordinates first, and may refuse them."""
    coordinates, lines, count = [], [], 0
    labels: list[Sequence[Hashable]] = []
    for block in blocks:
        if count + len(block) > limits.MAX_POINTS:
            line = block[limits.MAX_POINTS - count].line
            raise InputError(f"line {line}: a graph may have at most {limits.MAX_POINTS:,} points")
        coordinates.append(_coordinates(block, layout, numbers))
        lines.append(np.array([row.line for row in block], np.int32))
        if found := joined_labels(block, layout.label_columns, layout.table.delimiter):
            named = [label or str(vertex) for vertex, label in enumerate(found, count + 1)]
            labels.append(named if count <= MAX_VERTICES else LabelText.of(named))
        count += len(block)
    check_point_count(count)
    points, line_of, columns = np.concatenate(coordinates), np.concatenate(lines), layout.axes.columns
    del coordinates, lines
    check(points)
    graph = graph_of_points(
        points, layout.axes.geographic, lambda at, axis: f"line {line_of[at]}, column {columns[axis] + 1}"
    )
    notes = [*numbers.notes, *(f"hemispheres from column {at + 1}" for at in layout.hemispheres.values())]
    warnings = degree_warnings(points) if layout.is_plain else []
    note = f"list of points on lines {line_of[0]} to {line_of[-1]}; {_columns_note(layout)}"
    return with_remarks(graph, note, notes, warnings, labels=_all_labels(labels, count))


def _blocks(layout: PointsLayout, skipped: list[CellRow]) -> Iterator[list[CellRow]]:
    """Yield the rows of points, and put the titles, comments and notes in `skipped`."""

    def body() -> Iterator[CellRow]:
        for row in layout.table.rows():
            if row.line >= layout.first_line and not row.markup.is_comment:
                yield row
            elif len(skipped) < KEPT_COMMENTS or row.markup.could_be_row or not row.is_comment:
                skipped.append(row)

    rows = body()
    block = list(islice(rows, BLOCK_ROWS))
    while len(following := list(islice(rows, BLOCK_ROWS))) == BLOCK_ROWS:
        yield block
        block = following
    block += following
    end = len(without_notes(previews(block)))
    skipped += block[end:]
    last = block[end - 1]
    if total := next(filter(_TOTAL.fullmatch, last.cells), None):
        raise InputError(f"line {last.line}: {show(total)} looks like a summary, not a point; remove the row")
    yield block[:end]


def _coordinates(block: list[CellRow], layout: PointsLayout, numbers: NumberReader) -> Floats:
    rows = [row.cells for row in block]
    if not all(width in layout.widths for width in set(map(len, rows))):
        for row in block:
            _check_width(row, layout)

    def read(axis: int, column: int) -> Floats:
        cells = [row[column] if column < len(row) else "" for row in rows]
        values = numbers.read(cells, lambda at: f"line {block[at].line}, column {column + 1}")
        signs = layout.hemispheres.get(axis)
        return values if signs is None else with_signs(values, block, axis, signs)

    return np.column_stack([read(axis, column) for axis, column in enumerate(layout.axes.columns)])


def _check_width(row: CellRow, layout: PointsLayout) -> None:
    """Refuse a row whose coordinates a stray delimiter or a lost cell may have shifted."""
    width, allowed = filled_span(row.cells).stop, layout.widths.stop - 1
    is_long = width > allowed and (layout.names or any(map(is_number, row.cells[allowed:])))
    if is_long or max(layout.axes.columns) < len(row.cells) < layout.widths.start:
        raise InputError(
            f"line {row.line} has {width} cells, where {allowed} are expected; "
            "fill in every column, and put a cell that holds the delimiter in quotation marks"
        )


def _all_labels(blocks: list[Sequence[Hashable]], count: int) -> Sequence[Hashable] | None:
    if count <= MAX_VERTICES or not blocks:
        return tuple(chain.from_iterable(blocks)) or None
    return LabelText(b"".join(LabelText.of(block).text for block in blocks))


def _columns_note(layout: PointsLayout) -> str:
    def listed(columns: list[int]) -> str:
        return ", ".join(printable("".join(layout.names[at : at + 1])) or str(at + 1) for at in columns)

    labels = f"; labels from {listed(layout.label_columns)}" if layout.label_columns else ""
    return f"columns {listed(layout.axes.columns)}{labels}"
