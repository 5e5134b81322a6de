"""Finding the graph in a JSON value, as routing services and scripts write it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tspbench.base.errors import InputError, unknown
from tspbench.instances.files.input_file import InputFile
from tspbench.instances.files.labels import printable, read_label
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.arrays import graphs_of_array
from tspbench.instances.formats.json_data.geojson import is_geojson, read_geojson
from tspbench.instances.formats.json_data.parsing import is_json, parse_json
from tspbench.instances.formats.json_data.tabular import cell_table, flattened, split_table, table_of
from tspbench.instances.formats.named_arrays import TOUR_KEYS, which_key, with_other_problem, with_tours
from tspbench.instances.formats.records.reading import read_cells
from tspbench.instances.formats.tables.axes import axis_of
from tspbench.instances.formats.tables.table import CellTable
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.graph_sequence import FileGraphs, GraphSequence, for_each
from tspbench.instances.limits import MIN_VERTICES, check_graph_count
from tspbench.instances.matrices import as_number

LABEL_KEYS = ("labels", "names", "cities", "locations", "nodes", "origin_addresses")
# In a matrix of objects, these say where an entry belongs.
_POSITIONS = ("index", "_id")
_NUMBER_TYPES = {int, float, type(None)}


class Finding(NamedTuple):
    """A part of the value that could be a graph."""

    key: str
    """The names that lead to it, joined by points."""
    read: Callable[[ReadOptions], FileGraphs]
    is_matrix: bool = False
    holds_many: bool = False
    is_flat: bool = False
    """A bare list of numbers is a graph only if nothing else is."""


def read_json(source: InputFile, options: ReadOptions) -> FileGraphs | None:
    if not is_json(source.opening()):
        return None
    return _read(parse_json(source), replace(options, decimal=options.decimal or "point"))


def _read(value: Any, options: ReadOptions) -> FileGraphs:
    chosen = _chosen(list(_findings(value, "")), options)
    found = chosen.read(options)
    if not isinstance(value, dict):
        return found
    lists = {key: each for key, each in value.items() if isinstance(each, list) and each}
    for key, beside in lists.items():
        if key.lower() in TOUR_KEYS:
            found = with_tours(found, key, _tours(beside, found))
        elif key.lower() in LABEL_KEYS and isinstance(found, Graph) and _are_labels(beside, found):
            found = with_remarks(found, labels=tuple(read_label(name, 1) for name in beside))
    # A depot that is only a number, or stands beside a matrix, is one of the vertices.
    others = {key for key, each in value.items() if isinstance(each, list | dict)} - {chosen.key}
    found = with_other_problem(found, others - {"depot"} if chosen.is_matrix else others)
    notes = [f"from the key {chosen.key!r}"] * bool(chosen.key)
    return for_each(found, lambda graph, _: with_remarks(graph, notes=notes))


def _tours(given: list[Any], found: FileGraphs) -> list[Any] | None:
    """Return a list of numbers for each graph, if that is what is given."""
    tours, count = ([given], 1) if isinstance(found, Graph) else (given, len(found))
    are_numbers = all(isinstance(tour, list) and set(map(type, tour)) <= {int, float} for tour in tours)
    return tours if are_numbers and len(tours) == count else None


def _are_labels(given: list[Any], graph: Graph) -> bool:
    return set(map(type, given)) == {str} and len(given) == graph.size and not graph.labels


def _chosen(findings: list[Finding], options: ReadOptions) -> Finding:
    if not findings:
        raise InputError("found neither a matrix, nor a list of points or edges, in the JSON")
    if options.key and (len(findings) > 1 or not findings[0].holds_many):
        wanted = f".{options.key}."
        named = [each for each in findings if each.key == options.key]
        if not (named := named or [each for each in findings if wanted in f".{each.key}."]):
            raise unknown("key", options.key, [each.key for each in findings if each.key][:30])
        findings = named
    findings = [each for each in findings if not each.is_flat] or findings
    # Beside a matrix, a service lists the places that it was made of.
    wants_points = options.kind in ("points", "geographic")
    findings = [each for each in findings if each.is_matrix != wants_points] or findings
    if len(findings) > 1:
        raise which_key([each.key for each in findings], are_flat=findings[0].is_flat)
    return findings[0]


def _findings(value: Any, key: str) -> Iterator[Finding]:
    if is_geojson(value):
        yield Finding(key, partial(read_geojson, value))
    elif isinstance(value, list) and value:
        yield from _findings_in_list(value, key)
    elif isinstance(value, dict):
        if table := split_table(value):
            yield Finding(key, partial(_table, table))
            return
        if table := table_of(value):
            yield Finding(key, partial(_table, table))
        for name, inner in value.items():
            if name.lower() not in TOUR_KEYS and (not table or _depth(inner) > 1):
                yield from _findings(inner, _joined(key, name))


def _findings_in_list(value: list[Any], key: str) -> Iterator[Finding]:
    first, depth = value[0], _depth(value)
    if depth > 2 or (isinstance(first, dict) and any(map(_is_whole_graph, first.values()))):
        if rows := _rows_of_objects(value):
            yield from _findings_in_list(rows, key)
        else:
            yield Finding(key, partial(_instances, value), holds_many=True)
    elif depth == 2 and first and isinstance(first[0], dict):
        fields = dict(flattened(next((each for each in first[::-1] if isinstance(each, dict)), {})))
        measures = [name for name, each in fields.items() if type(each) in _NUMBER_TYPES]
        if len(first) != len(value) or sum(bool(axis_of(name)) for name in fields) > 1:
            yield Finding(key, partial(_instances, value), holds_many=True)
            return
        for name in measures:
            if not name.lower().endswith(_POSITIONS):
                yield Finding(_joined(key, name), partial(_matrix_of_objects, value, name), is_matrix=True)
    elif depth == 2 and set(map(type, first)) <= _NUMBER_TYPES:
        yield Finding(key, partial(_array, value), is_matrix=len(first) == len(value) >= MIN_VERTICES)
    elif table := table_of(value):
        yield Finding(key, partial(_table, table))
    elif type(first) in (int, float):
        yield Finding(key, partial(_array, value), is_flat=True)


def _joined(key: str, name: str) -> str:
    return f"{key}.{printable(name)}".removeprefix(".")


def _depth(value: object) -> int:
    return 1 + _depth(value[0] if value else None) if isinstance(value, list) else 0


def _is_whole_graph(value: Any) -> bool:
    """Say whether a field of a record is a list of lists or of objects, which no single point has."""
    return isinstance(value, list) and len(value) >= MIN_VERTICES and isinstance(value[0], list | dict)


def _rows_of_objects(value: list[Any]) -> list[Any] | None:
    """Unwrap `[{"elements": [{...}, ...]}, ...]`, the matrix of Google's Distance Matrix service."""
    if all(isinstance(row, dict) and list(row) == ["elements"] for row in value):
        return [row["elements"] for row in value]
    return None


def _instances(values: list[Any], options: ReadOptions) -> GraphSequence:
    check_graph_count(len(values))

    def build(index: int) -> Graph:
        # The key may have chosen this list, and then says nothing about its members.
        is_inner = any(f".{options.key}." in f".{each.key}." for each in _findings(values[index], ""))
        graph = _read(values[index], options if is_inner else replace(options, key=None))
        if not isinstance(graph, Graph):
            raise InputError("it holds several graphs in turn; give one list of graphs")
        return graph

    return GraphSequence(range(len(values)), build)


def _matrix_of_objects(rows: list[Any], field: str, options: ReadOptions) -> FileGraphs:
    if not all(isinstance(row, list) and all(isinstance(each, dict) for each in row) for row in rows):
        raise InputError("every row of the matrix must be a list of objects")
    return _array([[dict(flattened(each)).get(field) for each in row] for row in rows], options)


def _array(value: list[Any], options: ReadOptions) -> FileGraphs:
    rows = value if isinstance(value[0], list) else [value]
    for index, row in enumerate(rows):
        if not isinstance(row, list):
            raise InputError(f"entry {index} is {row!r:.40}, where the others are lists")
        if not set(map(type, row)) <= _NUMBER_TYPES:
            column = next(at for at, each in enumerate(row) if type(each) not in _NUMBER_TYPES)
            as_number(row[column], f"array[{index}, {column}]" if rows is value else f"array[{column}]")
    widths = list(map(len, rows))
    is_triangle = {after - before for before, after in pairwise(widths)} in ({1}, {-1})
    if options.kind == "edges" or options.columns or options.instance_column or is_triangle:
        return _table(cell_table(None, rows), options)
    if odd := [index for index, width in enumerate(widths) if width != widths[0]]:
        raise InputError(f"row {odd[0]} has {widths[odd[0]]} numbers, but row 0 has {widths[0]}")
    try:
        array = np.array(value, dtype=np.float64)
    except OverflowError:
        raise InputError("a number is too large; scale the weights down") from None
    try:
        return graphs_of_array(array, options, "JSON", nan="null")
    except InputError as error:
        could_be_edges = array.shape[1:] == (3,) and len(array) > MIN_VERTICES and not options.kind
        hint = f"; if they are from, to and weight, {setting('kind', 'edges')}" * could_be_edges
        raise InputError(f"{error}{hint}") from None


def _table(table: CellTable, options: ReadOptions) -> FileGraphs:
    try:
        return read_cells(table, options)
    except InputError as error:
        raise InputError(f"as a table with a line for each entry: {error}") from None
