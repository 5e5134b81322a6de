"""Deciding which part of a JSON value holds the graph, and in what form."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

from tspbench.base.errors import InputError, unknown
from tspbench.instances.files.labels import printable
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.json_data.geojson import is_geojson
from tspbench.instances.formats.json_data.tabular import Grid, flattened, split_table, table_of
from tspbench.instances.formats.layouts.axes import axis_of
from tspbench.instances.formats.named_arrays import TOUR_KEYS, names_weights, which_key
from tspbench.instances.limits import MIN_VERTICES

NUMBER_TYPES = {int, float, type(None)}
# In a matrix of objects, these say where an entry belongs.
_POSITIONS = ("index", "_id", "_lat", "_lon", "_heading")
MAX_MEASURES = 30


class Candidate(NamedTuple):
    """A part of the value that could be a graph."""

    key: str
    """The names that lead to it, joined by points."""
    form: Literal["geojson", "table", "matrix", "array", "flat", "graphs"]
    content: Any
    within: tuple[dict[str, Any], ...] = ()
    """The objects that it lies in, from the outermost."""


def chosen_candidate(value: Any, options: ReadOptions) -> Candidate:
    if not (candidates := list(candidates_in(value))):
        raise InputError("found neither a matrix, nor a list of points or edges, in the JSON")
    # A bare list has no keys, and in a list of graphs the key is one of each graph.
    is_whole = len(candidates) == 1 and (
        candidates[0].form == "graphs" or (isinstance(value, list) and not candidates[0].key)
    )
    if options.key and not is_whole:
        wanted = f".{options.key}."
        named = [each for each in candidates if each.key == options.key]
        if not (named := named or [each for each in candidates if wanted in f".{each.key}."]):
            raise unknown("key", options.key, [each.key for each in candidates if each.key][:30])
        candidates = named
    # A bare list of numbers is a graph only if nothing else is, or if the user asks for weights.
    if options.kind not in ("matrix", "condensed") or any(each.form == "matrix" for each in candidates):
        candidates = _preferring(candidates, lambda each: each.form != "flat")
    else:
        candidates = _preferring(candidates, lambda each: each.form != "flat" or names_weights(each.key))
        candidates = _preferring(candidates, lambda each: each.form == "flat")
    # Beside a matrix, a service lists the places that it was made of.
    wants_points = options.kind in ("points", "geographic")
    candidates = _preferring(candidates, lambda each: (each.form == "matrix") != wants_points)
    if len(candidates) > 1:
        are_flat = candidates[0].form == "flat" and not any(names_weights(each.key) for each in candidates)
        raise which_key([each.key for each in candidates], are_flat)
    return candidates[0]


def _preferring(candidates: list[Candidate], is_better: Callable[[Candidate], bool]) -> list[Candidate]:
    return list(filter(is_better, candidates)) or candidates


def candidates_in(value: Any, key: str = "") -> Iterator[Candidate]:
    if is_geojson(value):
        yield Candidate(key, "geojson", value)
    elif isinstance(value, list) and value:
        yield from _in_list(value, key)
    elif isinstance(value, dict):
        yield from (each._replace(within=(value, *each.within)) for each in _in_object(value, key))


def _in_object(value: dict[str, Any], key: str) -> Iterator[Candidate]:
    if grid := split_table(value):
        yield Candidate(key, "table", grid)
        return
    grid = table_of(value)
    if grid and grid.header and any(isinstance(each, dict) for row in grid.rows for each in row):
        # An object of measures for each pair of names.
        for name, rows in _measures([row[1:] for row in grid.rows]):
            cells = [[label, *row] for label, row in zip(value, rows, strict=True)]
            for vertex, row in enumerate(cells, 1):
                row[vertex] = row[vertex] or 0
            yield Candidate(_joined(key, name), "table", Grid(["name", *value], cells, has_keyed_rows=True))
        return
    if grid:
        yield Candidate(key, "table", grid)
    # HERE's service has a code beside each weight, which is 0 where it found a route.
    codes = value.get("errorCodes")
    for name, inner in value.items():
        if name.lower() in TOUR_KEYS or inner is codes or (grid and _depth(inner) < 2):
            continue
        if isinstance(codes, list) and isinstance(inner, list) and len(codes) == len(inner):
            inner = [None if code else each for each, code in zip(inner, codes, strict=True)]
        yield from candidates_in(inner, _joined(key, name))


def _in_list(value: list[Any], key: str) -> Iterator[Candidate]:
    first, depth = value[0], _depth(value)
    if all(isinstance(row, dict) and list(row) == ["elements"] for row in value):
        # The matrix of Google's Distance Matrix service.
        yield from (
            each._replace(within=(first,)) for each in _in_list([row["elements"] for row in value], key)
        )
    elif depth > 2 or (isinstance(first, dict) and any(map(_is_whole_graph, first.values()))):
        yield Candidate(key, "graphs", value)
    elif depth == 2 and (objects := [each for each in first if isinstance(each, dict)]):
        are_points = sum(bool(axis_of(name)) for name, _ in flattened(objects[-1])) > 1
        is_matrix = not are_points and (len(first) == len(value) or key.endswith("rows"))
        # Valhalla's entries also say where each route begins and ends.
        if is_matrix or key.endswith("sources_to_targets"):
            yield from (Candidate(_joined(key, name), "matrix", rows) for name, rows in _measures(value))
        else:
            yield Candidate(key, "graphs", value)
    elif depth == 2 and set(map(type, first)) <= NUMBER_TYPES:
        is_matrix = len(first) == len(value) >= MIN_VERTICES or names_weights(key)
        yield Candidate(key, "matrix" if is_matrix else "array", value)
    elif grid := table_of(value):
        yield Candidate(key, "table", grid)
    elif type(first) in (int, float) or (
        first is None and set(map(type, value)) <= NUMBER_TYPES and any(value)
    ):
        yield Candidate(key, "flat", value)


def _measures(rows: list[Any]) -> Iterator[tuple[str, list[list[Any]]]]:
    """Yield a matrix for each number that the entries have. An entry without it gives None."""
    if not all(isinstance(row, list) and all(isinstance(each, dict | None) for each in row) for row in rows):
        raise InputError("every row of the matrix must be a list of objects")
    # Amazon's service has an `Error` where it found no route, and numbers all the same.
    entries = [
        [dict(flattened(each)) if each and not each.get("Error") else {} for each in row] for row in rows
    ]
    names = {
        name: None for row in entries for each in row for name in each if type(each[name]) in (int, float)
    }
    for name in list(names)[:MAX_MEASURES]:
        if not name.lower().endswith(_POSITIONS):
            yield name, [[each.get(name) for each in row] for row in entries]


def _joined(key: str, name: str) -> str:
    return f"{key}.{printable(name)}".removeprefix(".")


def _depth(value: object) -> int:
    return 1 + _depth(value[0] if value else None) if isinstance(value, list) else 0


def _is_whole_graph(value: Any) -> bool:
    """Say whether a field of a record is a list of lists or of objects, which no single point has."""
    return isinstance(value, list) and len(value) >= MIN_VERTICES and isinstance(value[0], list | dict)
