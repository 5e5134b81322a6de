"""JSON that amounts to a table: records, columns, or a value for each name."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from tspbench.instances.formats.layouts.axes import axis_of
from tspbench.instances.formats.layouts.edges import SURE_ENDS
from tspbench.instances.limits import MIN_VERTICES

MAX_FIELDS = 200
_SECONDS = re.compile(r"[0-9]+(\.[0-9]+)?s")


class Grid(NamedTuple):
    header: list[str] | None
    rows: list[list[Any]]
    columns: str | None = None
    """Those of the coordinates, where the JSON shows that the others are names."""
    has_keyed_rows: bool = False


def table_of(value: list[Any] | dict[str, Any]) -> Grid | None:
    """Return the value as a table, or None if it is none."""
    if isinstance(value, dict) and (columns := _columns(value)):
        return Grid(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])
    if len(value) < MIN_VERTICES:
        return None
    if isinstance(value, dict):
        grid = _row_for_each_key(value)
        return grid._replace(has_keyed_rows=True) if grid else None
    if all(isinstance(each, dict) for each in value):
        records = [dict(flattened(each)) for each in value]
        header = list({name: None for record in records for name in record})[:MAX_FIELDS]
        return Grid(header, [list(map(record.get, header)) for record in records])
    return Grid(None, value) if all(map(_is_row, value)) else None


def _row_for_each_key(value: dict[str, Any]) -> Grid | None:
    members = list(value.values())
    if all(_is_row(each) and len(each) in (2, 3, len(value)) for each in members):
        are_points = all(len(each) == 2 for each in members)
        return Grid(None, [[name, *each] for name, each in value.items()], "2,3" if are_points else None)
    if all(isinstance(each, dict) and each.keys() <= value.keys() for each in members):
        return Grid(["", *value], [[name, *map(each.get, value)] for name, each in value.items()])
    if all(isinstance(each, dict) and each.keys() == members[0].keys() for each in members):
        return table_of([{"name": name} | each for name, each in value.items()])
    return None


def with_plain_seconds(grid: Grid) -> Grid:
    """Return the table with numbers for durations such as "160s", which Google's Routes service writes."""
    if "originIndex" not in (grid.header or ()):
        return grid
    rows = [
        [float(each[:-1]) if _SECONDS.fullmatch(str(each)) else each for each in row] for row in grid.rows
    ]
    return grid._replace(rows=rows)


def split_table(value: dict[str, Any]) -> Grid | None:
    """Return the table of `{"columns": [...], "data": [[...], ...]}`, as pandas writes it."""
    header, rows = value.get("columns"), value.get("data")
    if not (isinstance(header, list) and isinstance(rows, list) and all(map(_is_row, rows))):
        return None
    return Grid(header, rows) if header and all(isinstance(name, str) for name in header) else None


def flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the fields of a record, with names such as `location.lat` and `position.1` for inner ones."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            yield prefix + name, value
        elif _is_row(value) and len(value) in (2, 3):
            yield from ((f"{prefix}{name}.{axis}", each) for axis, each in enumerate(value, 1))


def _is_row(value: object) -> bool:
    return isinstance(value, list) and not any(isinstance(each, list | dict) for each in value)


def _columns(value: dict[str, Any]) -> dict[str, list[Any]] | None:
    """Return the columns of an object such as `{"x": [...], "y": [...]}`, which pandas writes as objects."""
    # The entries of an object belong together by their keys, in whatever order each column has them.
    keys = {
        key: None
        for name, each in value.items()
        if isinstance(each, dict) and _is_known(name)
        for key in each
    }
    lists = {
        name: list(map(each.get, keys)) if isinstance(each, dict) and each.keys() & keys.keys() else each
        for name, each in value.items()
    }
    lists = {name: each for name, each in lists.items() if _is_row(each) and len(each) >= MIN_VERTICES}
    roles = {axis_of(name) or name.lower(): len(each) for name, each in lists.items()}
    for first, second in (("x", "y"), ("latitude", "longitude"), *SURE_ENDS):
        if first in roles and roles[first] == roles.get(second):
            return {name: each for name, each in lists.items() if len(each) == roles[first]}
    return None


def _is_known(name: str) -> bool:
    return bool(axis_of(name)) or any(name.lower() in ends for ends in SURE_ENDS)
