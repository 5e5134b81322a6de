"""Reading the weights of a matrix."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.layouts.layout import MatrixLayout
from tspbench.instances.formats.layouts.shapes import FULL, MatrixArea
from tspbench.instances.formats.tables.cells import BLANKS, filled_span, show
from tspbench.instances.formats.tables.numbers import NumberReader
from tspbench.instances.formats.tables.table import CellRow, skipped_note
from tspbench.instances.formats.weights import graph_of_weights
from tspbench.instances.graph import Graph, matrix_of, with_remarks
from tspbench.instances.matrices import is_symmetric, mirror


def parse_matrix(layout: MatrixLayout, options: ReadOptions) -> Graph:
    table, area, labels, skipped_lines = layout
    shape, size, rows = area.shape, area.size, len(area.body)
    # For each vertex that has a row: its line, and the column in which vertex 0 would stand.
    origins: dict[int, tuple[int, int]] = {}

    def locate(vertex: int, end: int, is_transposed: bool = False) -> str:
        if shape != FULL:
            vertex, end = sorted((vertex, end), reverse=shape.part == "lower")
        pair = f" ({labels[vertex]:.40} to {labels[end]:.40})" if labels else ""
        if is_transposed and shape == FULL:
            vertex, end = end, vertex
        line, origin = origins[vertex]
        return f"line {line}, column {origin + end + 1}{pair}"

    def locate_cell(index: int, at: int) -> str:
        return locate(shape.vertex(index), shape.ends(index, rows)[at])

    def region() -> Iterator[CellRow]:
        return (CellRow(row.line, row.cells[area.start :]) for row in table.revisit(area.body))

    numbers, matrix = NumberReader(region, options.decimal, table.delimiter), np.full((size, size), np.nan)
    for index, row in enumerate(table.revisit(area.body)):
        vertex, ends = shape.vertex(index), shape.ends(index, rows)
        first, cells = _weight_cells(row, index, area, table.delimiter)
        origins[vertex] = row.line, first - ends.start
        matrix[vertex, ends.start : ends.stop] = numbers.read_with_gaps(cells, partial(locate_cell, index))
    # Where directions differ and gaps are allowed, the empty half is gaps.
    if shape != FULL and not (options.directed and options.missing):
        mirror(matrix, from_lower=shape.part == "lower")
    if is_transposed := table.has_keyed_rows and options.outer_keys == "to":
        matrix = matrix.T.copy()
    graph = graph_of_weights(matrix, options, partial(locate, is_transposed=is_transposed), "empty", labels)
    if table.has_keyed_rows and not options.outer_keys and not is_symmetric(matrix_of(graph)):
        choices = "from (origins) or to (destinations, as pandas writes a DataFrame by default)"
        raise InputError(
            "the directions differ, and nothing says whether the outer keys are origins or destinations; "
            + setting("outer_keys", choices)
        )
    where = f"lines {area.body[0].line} to {area.body[-1].line}, from column {area.start + 1}"
    note = f"{shape} on {where}{', with labels' if labels else ''}"
    return with_remarks(graph, note, [*numbers.notes, *skipped_note(skipped_lines)])


def _weight_cells(row: CellRow, index: int, area: MatrixArea, delimiter: str) -> tuple[int, list[str]]:
    """Return the column in which a row's weights start, and their cells."""
    shape, rows = area.shape, len(area.body)
    columns = shape.columns(index, rows, area.start)
    count, first = len(columns), columns.start
    if early := filled_span(row.cells[:first], area.start):
        raise InputError(
            f"line {row.line}, column {early.start + 1} is {show(row.cells[early.start])}, "
            f"but it lies outside the {shape}; leave it empty, or give the full matrix"
        )
    cells = row.cells[first : first + count]
    if surplus := filled_span(row.cells, first + count):
        raise InputError(
            f"line {row.line} has too many cells: in a {shape} of {area.size} vertices it ends at column "
            f"{first + count}, but column {surplus.start + 1} is {show(row.cells[surplus.start])}"
        )
    # Between spaces, a lost cell leaves no gap, and shifts the others. The very last may be left out.
    if delimiter == " " and len(cells) < count - (shape == FULL and index == rows - 1):
        raise InputError(
            f"line {row.line} has {len(cells)} weights, where {count} are expected; "
            "write - for one that is missing"
        )
    cells += [""] * (count - len(cells))
    # A triangle's diagonal shows that no cell before it was lost.
    at = -1 if shape.part == "lower" else 0
    if shape != FULL and shape.has_diagonal and cells[at] in BLANKS:
        raise InputError(
            f"line {row.line}, column {columns[at] + 1} is {show(cells[at])}; fill in every cell"
        )
    return first, cells
