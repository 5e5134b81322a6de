"""The one step that decides what a table holds.

The user's `kind` settles which layouts are possible. Among those, the first that the table shows evidence of
is taken. Where the evidence fits two, the message names both and the option that chooses.
"""

from tspbench.base.errors import InputError
from tspbench.instances import limits
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.layouts.axes import WIDEST, UnclearColumnsError
from tspbench.instances.formats.layouts.edges import find_edges, find_network, names_ends
from tspbench.instances.formats.layouts.layout import Layout, StackedLayout
from tspbench.instances.formats.layouts.matrices import (
    find_directed_matrix,
    find_matrix,
    nearest_matrix,
    without_remarks,
)
from tspbench.instances.formats.layouts.number_lines import find_flat, find_graph_lines
from tspbench.instances.formats.layouts.other_readings import other_readings, point_warnings
from tspbench.instances.formats.layouts.points import points_layout, stacked_points_layout
from tspbench.instances.formats.layouts.records import Records, find_records
from tspbench.instances.formats.tables.table import CellTable, outline_of

# What the column that tells graphs apart may be about.
_INSTANCE_SUBJECTS = ("instance", "inst", "graph", "problem", "tsp", "tsp instance")
# The layouts that each value of `kind` leaves. A line for each graph holds a matrix or points.
POSSIBLE: dict[str | None, set[str]] = {
    None: {"flat", "lines", "edges", "matrix", "points"},
    "matrix": {"flat", "lines", "matrix"},
    "condensed": {"flat"},
    "graphs": {"lines"},
    "edges": {"edges"},
    "points": {"lines", "points"},
    "geographic": {"lines", "points"},
}
# What a table must look like for the kinds that have one layout.
_EXPECTED_FORMS = {
    "condensed": "a condensed matrix is one column or one line of numbers",
    "graphs": "a graph on each line is written x1 y1 x2 y2 …",
    "edges": "a list of edges has three columns: from, to and weight",
}


def decide_layout(table: CellTable, options: ReadOptions) -> Layout:
    possible = POSSIBLE[options.kind] - ({"matrix"} if options.columns and not options.kind else set())
    records = find_records(table, options)
    could_be_square = records and records.width <= limits.MAX_COLUMNS and not names_ends(records.names)
    is_directed_matrix = options.directed and could_be_square and "matrix" in possible
    if is_directed_matrix and (matrix := find_directed_matrix(table, options)):
        return matrix
    if records and (layout := _layout_of_records(records, possible, options)):
        return layout
    if options.kind in _EXPECTED_FORMS:
        raise InputError(f"{_EXPECTED_FORMS[options.kind]}; correct the table, or leave the kind option out")
    try:
        return _layout_of_outline(table, records, possible, options)
    except UnclearColumnsError as error:
        # Any table of numbers can be read as points, so that mend must not be the only one on offer.
        others = other_readings(records) if records and not options.columns else []
        raise InputError("; ".join([str(error), *others])) from None


def _layout_of_records(records: Records, possible: set[str], options: ReadOptions) -> Layout | None:
    """Return one of the layouts that show in a table's header and first rows, however long it is."""
    if "flat" in possible and (flat := find_flat(records, options)):
        return flat
    if "lines" in possible and (lines := find_graph_lines(records, options)):
        return lines
    column = _instance_column(records, options) if possible & {"edges", "points"} else None
    edges = find_edges(records, options, column) if "edges" in possible else None
    if column is None:
        return edges
    if not edges and options.missing and "edges" in possible:
        edges = find_network(records, options, column)
    if edges or "points" in possible:
        return StackedLayout(records, column, edges or stacked_points_layout(records, column, options))
    return None


def _layout_of_outline(
    table: CellTable, records: Records | None, possible: set[str], options: ReadOptions
) -> Layout:
    """Tell a matrix from points, which takes the number of rows and a look at each."""
    outline = outline_of(table)
    if outline.is_cut and (options.kind == "matrix" or outline.rows[-1].width > WIDEST):
        raise InputError(f"the table is too large; {limits.MATRIX_LIMIT}")
    could_be_matrix = "matrix" in possible and not outline.is_cut
    if could_be_matrix and (narrower := without_remarks(table, outline, options)):
        table, outline = narrower, outline_of(narrower)
    if could_be_matrix and (matrix := find_matrix(table, outline, options)):
        return matrix
    if (
        records
        and options.missing
        and "edges" in possible
        and (edges := find_network(records, options, None))
    ):
        return edges
    if could_be_matrix and (matrix := nearest_matrix(table, outline, options)):
        return matrix
    points, body = points_layout(table, outline, options)
    return points._replace(warnings=point_warnings(records, points, body, options)) if records else points


def _instance_column(records: Records, options: ReadOptions) -> int | None:
    if options.instance_column:
        return None if options.instance_column.lower() == "none" else records.column(options.instance_column)
    subjects = [(records.subject(at) or "").removesuffix(" name") for at in range(min(records.width, WIDEST))]
    column = next((at for at, subject in enumerate(subjects) if subject in _INSTANCE_SUBJECTS), None)
    if column is None or records.width > WIDEST:
        return None
    # A column with one entry throughout, or with another in each row, splits nothing.
    entries = set()
    for count, row in enumerate(records.rows(), 1):
        entries.add(row.cell(column))
        if 1 < len(entries) < count:
            return column
    return None
