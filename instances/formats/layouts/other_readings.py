"""What else a table of points could be, and the option that reads it in that way."""

from collections import Counter
from itertools import groupby, islice

from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.flat import condensed_size
from tspbench.instances.formats.layouts.layout import PointsLayout
from tspbench.instances.formats.layouts.number_lines import (
    IF_DECIMAL_COMMAS,
    SURE_WIDTH,
    could_be_graph_lines,
)
from tspbench.instances.formats.layouts.records import Records
from tspbench.instances.formats.tables.cells import whole_numbers
from tspbench.instances.formats.tables.table import RowPreview
from tspbench.instances.limits import MIN_VERTICES

# Among so many rows, the gaps between several graphs would show.
ROWS_SEARCHED_FOR_GAPS = 2500
# A column about one of these may tell graphs apart, or only say something about the points of one.
COULD_SPLIT = ("sample", "batch", "dataset", "data set", "set", "run", "trial", "seed", "case", "scenario")
IF_GRAPH_LINES = f"if each line is a whole graph (x1 y1 x2 y2 …), {setting('kind', 'graphs')}"
IF_STACKED = f"if a column tells several graphs apart, {setting('instance_column', 'that column')}"
IF_EDGES = f"if each row is an edge (from, to, weight), {setting('kind', 'edges')}"
IF_WEIGHT_FIRST = (
    f"if each row is a weight and its two ends, {setting('kind', 'edges')} and {setting('columns', '2,3,1')}"
)


def other_readings(records: Records) -> list[str]:
    def repeats(column: int) -> bool:
        return len({row.cell(column) for row in records.sample}) < len(records.sample)

    readings = [IF_GRAPH_LINES] if could_be_graph_lines(records) and not records.names else []
    if 3 <= records.width < SURE_WIDTH:
        if repeats(1) and repeats(2):
            readings.append(IF_WEIGHT_FIRST)
        if repeats(0):
            readings += [IF_EDGES, IF_STACKED]
    return readings


def point_warnings(
    records: Records, layout: PointsLayout, body: list[RowPreview], options: ReadOptions
) -> list[str]:
    """Return a warning if the points could be something else. `body` has at least their first rows."""
    if not records.names and records.width >= SURE_WIDTH and could_be_graph_lines(records):
        return [f"took two or three of {records.width} numbers from each line; {IF_GRAPH_LINES}"]
    ids = {row.cell(at) for row in body for at in layout.label_columns}
    if not options.instance_column and 1 < len(ids) <= len(body) / 2 and all(map(str.isdecimal, ids)):
        return [f"the ids of the points repeat; {IF_STACKED}"]
    if layout.is_plain and _could_be_edges(layout, body, options):
        return [f"took each row for a point; {IF_EDGES}"]
    if _could_have_decimal_commas(records, options):
        return [f"took each line for a point; {IF_DECIMAL_COMMAS}"]
    if not options.instance_column and (column := _column_that_could_split(records)) is not None:
        mend = setting("instance_column", records.heading(column))
        return [f"read as one graph; if the column {records.heading(column)} tells several apart, {mend}"]
    if size := _size_of_equal_blocks(records):
        return [
            f"read as one graph, but there is a gap after every {size} points; if these are several graphs, "
            "add a column called instance that tells them apart"
        ]
    return []


def _could_be_edges(layout: PointsLayout, body: list[RowPreview], options: ReadOptions) -> bool:
    """Say whether three columns start with two of ids that come again."""
    columns = layout.axes.columns
    if options.missing:  # without that hint, too many lists of ids with x and y would do so by chance
        columns = layout.label_columns + columns
    ends = whole_numbers([row.cell(at) for row in body for at in columns[:2]]) if len(columns) == 3 else None
    return ends is not None and len(set(ends)) <= len(body) + 1


def _could_have_decimal_commas(records: Records, options: ReadOptions) -> bool:
    """Say whether lines such as `12,05` could be a condensed matrix."""
    rows = [row.cells for row in records.sample]
    are_pairs = all(len(cells) == 2 and "".join(cells).isdecimal() for cells in rows)
    if options.delimiter or records.table.delimiter != "," or not are_pairs:
        return False
    if records.names:
        is_likely = not records.names[0]  # one heading for both cells
    else:
        is_likely = options.decimal == "comma" or any(len(end) > 1 and end[0] == "0" for _, end in rows)
    return is_likely and bool(condensed_size(sum(1 for _ in records.table.rows_from(records.first_line))))


def _column_that_could_split(records: Records) -> int | None:
    for column in range(min(len(records.names), SURE_WIDTH)):
        if records.subject(column) in COULD_SPLIT:
            rows = records.table.rows_from(records.first_line)
            entries = Counter(cell for row in rows for cell in row.cells[column : column + 1])
            if 1 < len(entries) <= entries.total() / MIN_VERTICES:
                return column
    return None


def _size_of_equal_blocks(records: Records) -> int | None:
    """Return the number of rows between empty lines or comments, if there are such and it never varies."""
    lines = [row.line for row in islice(records.table.rows_from(records.first_line), ROWS_SEARCHED_FOR_GAPS)]
    sizes = [len(list(run)) for _, run in groupby(line - count for count, line in enumerate(lines))]
    # The last block may have been cut short here.
    whole = sizes[:-1] if len(lines) == ROWS_SEARCHED_FOR_GAPS else sizes
    return sizes[0] if len(sizes) > 1 and set(whole) == {sizes[0]} and sizes[0] >= MIN_VERTICES else None
