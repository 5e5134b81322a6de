"""Finding tables that are little but numbers: all weights in one column or line, or a graph on each line."""

from dataclasses import replace

from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.flat import condensed_size, full_size
from tspbench.instances.formats.layouts.axes import axis_of
from tspbench.instances.formats.layouts.layout import FlatLayout, LinesLayout
from tspbench.instances.formats.layouts.records import Records
from tspbench.instances.formats.tables.cells import counts_up, is_number, is_word, rough_value
from tspbench.instances.formats.tables.table import CellRow
from tspbench.instances.limits import MIN_VERTICES

TOUR_MARKS = ("output", "OUTPUT", "Output")
# A line with fewer numbers could well be one point with its attributes.
SURE_WIDTH = 20
ROW_NUMBER_HEADINGS = ("", "rownames", "row.names", "row", "index", "unnamed: 0")
# With two more columns, the rows could be edges.
WIDEST_FLAT = 3
IF_DECIMAL_COMMAS = f"if each line is one weight with a decimal comma, {setting('delimiter', 'semicolon')}"


def find_flat(records: Records, options: ReadOptions) -> FlatLayout | None:
    """Return the layout of one line of weights, or of the only column of them beside one that counts rows."""
    rows, is_declared = [row.cells for row in records.sample], options.kind == "condensed"
    if len(rows) == 1 and len(rows[0]) >= MIN_VERTICES:
        is_flat = not _has_tour(records.sample[0]) and (options.kind or _is_one_line_of_weights(records))
        return FlatLayout(records, None) if is_flat else None
    if all(len(cells) == 1 for cells in rows):
        return FlatLayout(records, 0) if len(rows) >= MIN_VERTICES else None
    counters: list[int] = []
    others = []
    if records.width <= WIDEST_FLAT and all(len(cells) == records.width for cells in rows):
        for column, cells in enumerate(zip(*rows, strict=True)):
            is_named = bool(records.names) and records.names[column].lower() in ROW_NUMBER_HEADINGS
            if counts_up(cells) and (is_named or is_declared) and not counters:
                counters.append(column)
            elif any(map(is_number, cells)):
                others.append(column)
    if len(others) == 1 and (is_declared or (counters and not options.columns)):
        return FlatLayout(records, others[0])
    if is_declared and records.table.delimiter == "," and records.width == 2:
        raise InputError(f"a condensed matrix is one column or one line of numbers; {IF_DECIMAL_COMMAS}")
    return None


def _is_one_line_of_weights(records: Records) -> bool:
    cells = records.sample[0].cells
    if any(map(is_word, cells)):
        return False
    if (size := full_size(len(cells))) and len(set(map(rough_value, cells[:: size + 1]))) == 1:
        return True
    # What is left of a matrix that was cut short has labels above it, or starts on the diagonal.
    if (
        records.is_after_numbers
        or records.names
        or not rough_value(cells[0])
        or not condensed_size(len(cells))
    ):
        return False
    if len(cells) % 2 == 0:
        choices = "condensed (a weight for each pair) or graphs (x1 y1 x2 y2 …)"
        raise InputError(f"the one line could hold weights or coordinates; {setting('kind', choices)}")
    return True


def find_graph_lines(records: Records, options: ReadOptions) -> LinesLayout | None:
    """Return the layout of `x1 y1 x2 y2 … output 1 5 … 1`, as learning-based solvers have their test sets."""
    if options.header != "no" and _has_numbered_columns(records):
        records = replace(records, sample=records.sample[1:])
    if options.kind == "graphs" or any(map(_has_tour, records.sample)):
        return LinesLayout(records)
    if options.kind or options.columns or not _are_coordinates(records):
        return None
    mend = setting("columns", "its coordinates")
    warning = f"took each line for a graph of {records.width // 2} points; if it is one point, {mend}"
    return LinesLayout(records, [] if records.names or records.width >= SURE_WIDTH else [warning])


def could_be_graph_lines(records: Records) -> bool:
    """Say whether each of the first lines has an even number of numbers, enough for a graph, and no more."""
    return all(
        len(row.cells) % 2 == 0 and len(row.cells) >= 2 * MIN_VERTICES and all(map(is_number, row.cells[:40]))
        for row in records.sample
    )


def _has_numbered_columns(records: Records) -> bool:
    """Say whether the first line is the header 0, 1, 2, … that pandas writes, and not points on a line."""
    first = records.sample[0].cells
    return len(records.sample) > 1 and not records.names and first[0] == "0" and counts_up(first)


def _has_tour(row: CellRow) -> bool:
    return tour_start(row.cells) < len(row.cells) and all(map(is_number, row.cells[: 2 * MIN_VERTICES]))


def tour_start(cells: list[str]) -> int:
    return next((cells.index(mark) for mark in TOUR_MARKS if mark in cells), len(cells))


def _are_coordinates(records: Records) -> bool:
    """Say whether lines without tours are certainly neither a matrix nor points with ids."""
    rows = [row.cells for row in records.sample]
    if not could_be_graph_lines(records) or len(set(map(len, rows))) > 1:
        return False
    if len(records.names) >= len(rows[0]):
        return list(map(axis_of, records.names)) == ["x", "y"] * (len(rows[0]) // 2)
    values = [[round(rough_value(cell) or 0.0, 6) for cell in cells[: len(rows) + 1]] for cells in rows]
    if all(row[0].is_integer() for row in values):
        return False
    # A matrix has a constant diagonal, also after losing a row or column, and its two first rows agree.
    for shift in (-1, 0, 1):
        diagonal = [row[at] for at, row in enumerate(values, shift) if 0 <= at < len(row)]
        if len(diagonal) > 1 and 2 * max(map(diagonal.count, diagonal)) > len(diagonal):
            return False
    return len(values) == 1 or values[1][0] not in values[0][:2]
