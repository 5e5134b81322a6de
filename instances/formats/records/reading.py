"""Choosing the reader for a table of cells, whether it came from text, a workbook or JSON."""

from collections.abc import Callable
from itertools import groupby, islice

import numpy as np

from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.records.condensed import (
    IF_DECIMAL_COMMAS,
    could_have_decimal_commas,
    read_condensed,
)
from tspbench.instances.formats.records.edges import read_edges
from tspbench.instances.formats.records.graph_lines import SURE_WIDTH, could_be_graph_lines, read_graph_lines
from tspbench.instances.formats.records.long_points import read_long_points
from tspbench.instances.formats.records.rows import Records, find_records
from tspbench.instances.formats.records.stacked import read_stacked
from tspbench.instances.formats.tables.axes import UnclearColumnsError, axis_of
from tspbench.instances.formats.tables.reading import read_table
from tspbench.instances.formats.tables.table import CellTable
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.graph_sequence import FileGraphs
from tspbench.instances.limits import MAX_VERTICES, MIN_VERTICES, TableTooLargeError

# Each returns None for a table that is not of its kind. What none of them takes is a matrix or points.
RECORD_READERS: tuple[Callable[[Records, ReadOptions], FileGraphs | None], ...] = (
    read_condensed,
    read_graph_lines,
    read_stacked,
    read_edges,
)
# Among so many rows, the gaps between several graphs would show.
ROWS_SEARCHED_FOR_GAPS = 2500
# A column about one of these may tell graphs apart, or only say something about the points of one.
COULD_SPLIT = ("sample", "batch", "dataset", "data set", "set", "run", "trial", "seed", "case", "scenario")
IF_GRAPH_LINES = f"if each line is a whole graph (x1 y1 x2 y2 …), {setting('kind', 'graphs')}"
IF_STACKED = f"if a column tells several graphs apart, {setting('instance_column', 'that column')}"
IF_EDGES = f"if each row is an edge (from, to, weight), {setting('kind', 'edges')}"


def read_cells(table: CellTable, options: ReadOptions) -> FileGraphs:
    if (records := find_records(table, options)) is None:
        return _matrix_or_points(table, options)
    for read in RECORD_READERS:
        if (found := read(records, options)) is not None:
            return found
    try:
        graph = _matrix_or_points(table, options)
    except UnclearColumnsError as error:
        if options.columns:
            raise
        # Any table of numbers can be read as points, so that mend must not be the only one on offer.
        raise InputError("; ".join([str(error), *_other_readings(records)])) from None
    return graph if graph.metric is None else with_remarks(graph, warnings=_doubts(records, graph, options))


def _matrix_or_points(table: CellTable, options: ReadOptions) -> Graph:
    try:
        return read_table(table, options)
    except TableTooLargeError as error:
        refusal = str(error)  # not the error, whose traceback holds the outline
    if (graph := read_long_points(table, options)) is None:
        raise InputError(refusal)
    return graph


def _other_readings(records: Records) -> list[str]:
    starts = [row.cells[0] for row in records.sample]
    repeats = len(set(starts)) < len(starts) and 3 <= records.width < SURE_WIDTH
    could_be_lines = could_be_graph_lines(records) and not records.names
    return [IF_GRAPH_LINES] * could_be_lines + [IF_EDGES, IF_STACKED] * repeats


def _doubts(records: Records, points: Graph, options: ReadOptions) -> list[str]:
    if not records.names and records.width >= SURE_WIDTH and could_be_graph_lines(records):
        return [f"took two or three of {records.width} numbers from each line; {IF_GRAPH_LINES}"]
    labels = (points.labels or ())[:MAX_VERTICES]
    ids = set(labels)
    if (
        not options.instance_column
        and 1 < len(ids) <= len(labels) / 2
        and all(str(each).isdecimal() for each in ids)
    ):
        return [f"the ids of the points repeat; {IF_STACKED}"]
    if _could_be_edges(records, points, options):
        return [f"took each row for a point in space; {IF_EDGES}"]
    if could_have_decimal_commas(records, options, points.size):
        return [f"took each line for a point; {IF_DECIMAL_COMMAS}"]
    if not options.instance_column and (column := _column_that_could_split(records, points.size)) is not None:
        mend = setting("instance_column", records.heading(column))
        return [f"read as one graph; if the column {records.heading(column)} tells several apart, {mend}"]
    if size := _size_of_equal_blocks(records):
        return [
            f"read as one graph, but there is a gap after every {size} points; if these are several graphs, "
            "add a column called instance that tells them apart"
        ]
    return []


def _could_be_edges(records: Records, points: Graph, options: ReadOptions) -> bool:
    """Say whether three columns that nothing calls coordinates start with two of ids that come again."""
    coordinates = points.coordinates
    if options.kind or coordinates is None or coordinates.shape[1] != 3 or any(map(axis_of, records.names)):
        return False
    ends = coordinates[:, :2]
    return not (ends % 1).any() and len(np.unique(ends)) <= len(ends) + 1


def _column_that_could_split(records: Records, size: int) -> int | None:
    for column in range(min(len(records.names), SURE_WIDTH)):
        if records.subject(column) in COULD_SPLIT:
            rows = (row for row in records.table.rows() if row.line >= records.sample[0].line)
            entries = {cell for row in rows if not row.is_comment for cell in row.cells[column : column + 1]}
            if 1 < len(entries) <= size / MIN_VERTICES:
                return column
    return None


def _size_of_equal_blocks(records: Records) -> int | None:
    """Return the number of rows between empty lines or comments, if there are such and it never varies."""
    rows = list(islice(records.table.rows(), ROWS_SEARCHED_FOR_GAPS))
    lines = [row.line for row in rows if row.line >= records.sample[0].line and not row.is_comment]
    sizes = [len(list(run)) for _, run in groupby(line - count for count, line in enumerate(lines))]
    # The last block may have been cut short here.
    whole = sizes[:-1] if len(rows) == ROWS_SEARCHED_FOR_GAPS else sizes
    return sizes[0] if len(sizes) > 1 and set(whole) == {sizes[0]} and sizes[0] >= MIN_VERTICES else None
