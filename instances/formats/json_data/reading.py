"""Reading the graph in a JSON value, as routing services and scripts write it."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from tspbench.base.errors import InputError
from tspbench.instances.files.input_file import InputFile
from tspbench.instances.files.labels import printable, read_label
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.arrays import graphs_of_array, picks_columns
from tspbench.instances.formats.json_data.candidates import (
    NUMBER_TYPES,
    Candidate,
    candidates_in,
    chosen_candidate,
)
from tspbench.instances.formats.json_data.geojson import read_geojson
from tspbench.instances.formats.json_data.parsing import parse_json
from tspbench.instances.formats.json_data.statements import as_stated, with_metric
from tspbench.instances.formats.json_data.tabular import Grid, with_plain_seconds
from tspbench.instances.formats.named_arrays import TOUR_KEYS, check_square, with_other_problem, with_tours
from tspbench.instances.formats.parsers.reading import read_table
from tspbench.instances.formats.tables.table import cell_table
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.graph_sequence import FileGraphs, GraphSequence, for_each
from tspbench.instances.limits import check_graph_count
from tspbench.instances.matrices import as_number

LABEL_KEYS = ("labels", "names", "cities", "locations", "nodes", "origin_addresses")


def read_json(source: InputFile, options: ReadOptions) -> FileGraphs:
    return _read(parse_json(source), options)


def _read(value: Any, options: ReadOptions) -> FileGraphs:
    chosen = chosen_candidate(value, options)
    fields = value if isinstance(value, dict) else {}
    lists = {key: each for key, each in fields.items() if isinstance(each, list) and each}
    label_lists = [
        each for key, each in lists.items() if key.lower() in LABEL_KEYS and set(map(type, each)) == {str}
    ]
    options, metric = as_stated(chosen, options)
    found = _parse(chosen, options, list(map(printable, label_lists[0])) if label_lists else [])
    if metric:
        found = for_each(found, lambda graph, _: with_metric(graph, metric))
    for names in label_lists:
        if isinstance(found, Graph) and len(names) == found.size and not found.labels:
            found = with_remarks(found, labels=tuple(read_label(name, 1) for name in names))
    if isinstance(found, Graph) and chosen.key in ("links", "edges"):
        _check_nodes(lists.get("nodes", []), found)
    for key in filter(lambda key: key.lower() in TOUR_KEYS, lists):
        found = with_tours(found, key, _tours(lists[key], found))
    # A depot that is only a number, or stands beside a matrix, is one of the vertices.
    others = {key for key, each in fields.items() if isinstance(each, list | dict)} - {chosen.key}
    found = with_other_problem(found, others - {"depot"} if chosen.form == "matrix" else others)
    notes = [f"from the key {chosen.key!r}"] if chosen.key else []
    return for_each(found, lambda graph, _: with_remarks(graph, notes=notes))


def _check_nodes(nodes: list[Any], graph: Graph) -> None:
    """Refuse a network that would lose a vertex, because no edge names it."""
    if len(nodes) > graph.size:
        raise InputError(
            f"there are {len(nodes):,} nodes, but the edges join only {graph.size:,}; "
            "give each node an edge, or remove those that have none"
        )


def _tours(given: list[Any], found: FileGraphs) -> list[Any] | None:
    """Return a list of numbers for each graph, if that is what is given."""
    tours, count = ([given], 1) if isinstance(found, Graph) else (given, len(found))
    are_numbers = all(isinstance(tour, list) and set(map(type, tour)) <= {int, float} for tour in tours)
    return tours if are_numbers and len(tours) == count else None


def _parse(candidate: Candidate, options: ReadOptions, names: list[str]) -> FileGraphs:
    if candidate.form == "geojson":
        return read_geojson(candidate.content, options)
    if candidate.form == "graphs":
        return _instances(candidate.content, options)
    if candidate.form == "table":
        return _table(candidate.content, options)
    return _array(candidate, options, names)


def _instances(values: list[Any], options: ReadOptions) -> GraphSequence:
    check_graph_count(len(values))

    def build(index: int) -> Graph:
        # The key may have chosen this list, and then says nothing about its members.
        is_inner = any(f".{options.key}." in f".{each.key}." for each in candidates_in(values[index]))
        graph = _read(values[index], options if is_inner else replace(options, key=None))
        if not isinstance(graph, Graph):
            raise InputError("it holds several graphs in turn; give one list of graphs")
        return graph

    return GraphSequence(range(len(values)), build)


def _array(candidate: Candidate, options: ReadOptions, names: list[str]) -> FileGraphs:
    value = candidate.content
    rows = value if isinstance(value[0], list) else [value]
    for index, row in enumerate(rows):
        if not isinstance(row, list):
            raise InputError(f"entry {index} is {row!r:.40}, where the others are lists")
        if not set(map(type, row)) <= NUMBER_TYPES:
            column = next(at for at, each in enumerate(row) if type(each) not in NUMBER_TYPES)
            as_number(row[column], f"array[{index}, {column}]" if rows is value else f"array[{column}]")
    widths = list(map(len, rows))
    is_triangle = {after - before for before, after in pairwise(widths)} in ({1}, {-1})
    if is_triangle or picks_columns(options):
        return _table(Grid(None, rows), options)
    if odd := [index for index, width in enumerate(widths) if width != widths[0]]:
        raise InputError(f"row {odd[0]} has {widths[odd[0]]} numbers, but row 0 has {widths[0]}")
    try:
        array = np.array(value, dtype=np.float64)
    except OverflowError:
        raise InputError("a number is too large; scale the weights down") from None
    if candidate.form == "matrix":
        check_square(candidate.key, array.shape, options)
    return graphs_of_array(array, options, "JSON", "null", names)


def _table(grid: Grid, options: ReadOptions) -> FileGraphs:
    # A reply that has metres as well as seconds is read by its metres, unless the user chooses.
    if options.columns or "distanceMeters" not in (grid.header or ()):
        grid = with_plain_seconds(grid)
    # The option `decimal` is about numbers that are written as text. JSON's own have a point.
    has_floats = any(type(each) is float for row in grid.rows for each in row)
    decimal = "point" if has_floats else options.decimal or "point"
    columns = options.columns or (None if options.kind == "edges" else grid.columns)
    options = replace(options, decimal=decimal, columns=columns)
    table = cell_table(grid.header, grid.rows, "JSON records")._replace(has_keyed_rows=grid.has_keyed_rows)
    try:
        return read_table(table, options)
    except InputError as error:
        raise InputError(f"as a table with a line for each entry: {error}") from None
