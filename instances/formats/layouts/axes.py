"""Which columns of a point list hold the coordinates."""

import re
from typing import NamedTuple

from tspbench.base.errors import InputError, unknown
from tspbench.instances.files.labels import heading_words, printable
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.tables.cells import counts_up, is_number, is_word, rough_value, show
from tspbench.instances.formats.tables.table import RowPreview

# Coordinates are looked for in this many columns.
WIDEST = 200
AXES = {
    "x": {"x", "xcoord", "xcoordinate", "coordx", "xpos", "posx", "easting"},
    "y": {"y", "ycoord", "ycoordinate", "coordy", "ypos", "posy", "northing"},
    "z": {"z", "zcoord", "zcoordinate", "coordz", "zpos", "posz"},
    "latitude": {"lat", "latitude", "latitud", "latitudine", "breitengrad"},
    "longitude": {"lon", "lng", "long", "longitude", "longitud", "longitudine", "längengrad"},
}
KINDS = "points (x and y) or geographic (latitude, then longitude)"


class UnclearColumnsError(InputError):
    """The table could be read as points if the user named the columns of the coordinates."""


class CoordinateColumns(NamedTuple):
    columns: list[int]
    """x, y and perhaps z; or latitude and longitude."""
    geographic: bool


def axis_of(name: str) -> str | None:
    """Return the axis that a heading such as `X (km)`, `pos_x` or `Latitude` names."""
    words = set(heading_words(name))
    found = [axis for axis, spellings in AXES.items() if words & spellings]
    # GIS programs write `Longitude (X)`.
    if len(found) == 2 and found[0] in ("x", "y") and found[1] in ("latitude", "longitude"):
        return found[1]
    return found[0] if len(found) == 1 else None


def names_axes(row: RowPreview, options: ReadOptions) -> bool:
    """Say whether the row is a header that names the coordinates."""
    if options.columns:
        wanted = {
            name.strip().casefold() for name in options.columns.split(",") if not is_number(name.strip())
        }
        if wanted and wanted <= {cell.casefold() for cell in (*row.cells, *row.phrases)}:
            return True
    axes = set(map(axis_of, row.cells[:WIDEST]))
    return {"x", "y"} <= axes or {"latitude", "longitude"} <= axes


def find_axes(names: list[str], body: list[RowPreview], options: ReadOptions) -> CoordinateColumns:
    axes = [axis_of(name) for name in names]
    if options.columns:
        columns = [column_named(name.strip(), names) for name in options.columns.split(",")]
        if len(set(columns)) < len(columns):
            raise InputError(f"columns names one column twice: {options.columns!r}")
        named = [axes[column] if column < len(axes) else None for column in columns]
        geographic = options.kind == "geographic" or (not options.kind and "latitude" in named)
        if not (options.kind or geographic or {"x", "y"} <= set(named) or len(columns) > 2):
            _check_not_places(body, columns)
        swapped = geographic and named[0] in ("longitude", "x") and named[1] in ("latitude", "y")
        return CoordinateColumns(columns[::-1] if swapped else columns, geographic)
    return _named_axes(axes, options.kind) or _unnamed_axes(names, body, options.kind)


def column_named(wanted: str, names: list[str]) -> int:
    matches = [column for column, name in enumerate(names) if name.casefold() == wanted.casefold()]
    if re.fullmatch("[1-9][0-9]{0,4}", wanted):
        return int(wanted) - 1
    if len(matches) > 1:
        raise InputError(f"several columns are named {wanted!r}; {setting('columns', 'numbers, from 1')}")
    if not matches:
        raise unknown("column", wanted, map(printable, names[:30]))
    return matches[0]


def _named_axes(axes: list[str | None], kind: str | None) -> CoordinateColumns | None:
    planar, spherical = {"x", "y"} <= set(axes), {"latitude", "longitude"} <= set(axes)
    if planar and spherical and not kind:
        advice = setting("kind", "points or geographic")
        raise InputError(f"the header names both x and y, and latitude and longitude; {advice}")
    geographic = kind == "geographic" or (spherical and not kind)
    if spherical and (geographic or not planar):
        wanted = ["latitude", "longitude"] if geographic else ["longitude", "latitude"]
    elif planar:
        wanted = ["y", "x"] if geographic else ["x", "y", "z"] if "z" in axes else ["x", "y"]
    else:
        return None
    if repeated := [axis for axis in wanted if axes.count(axis) > 1]:
        raise UnclearColumnsError(
            f"several columns could be {repeated[0]}; {setting('columns', 'the ones to use')}"
        )
    return CoordinateColumns([axes.index(axis) for axis in wanted], geographic)


def numeric_columns(body: list[RowPreview]) -> list[int]:
    """Return the columns that hold mostly numbers, except for ids before two or three others."""
    sample = body[:20]
    columns = [
        column
        for column in range(max((len(row.cells) for row in sample), default=0))
        if 2 * sum(is_number(row.cell(column)) for row in sample) >= len(sample)
    ]
    has_ids = len(columns) > 2 and counts_up([row.cell(columns[0]) for row in body])
    return columns[1:] if has_ids else columns


def _unnamed_axes(names: list[str], body: list[RowPreview], kind: str | None) -> CoordinateColumns:
    columns, line = numeric_columns(body), body[0].line
    if len(columns) < 2 or (len(columns) == 2 and columns[1] > columns[0] + 1):
        raise UnclearColumnsError(
            f"line {line}: found neither a matrix nor two columns of coordinates; "
            "write each coordinate as a decimal number in a column of its own, or "
            f"if the cells were split wrongly, {setting('delimiter', 'what separates them')}"
        )
    if len(columns) > 2:
        listed = ", ".join(str(column + 1) for column in columns[:10])
        raise UnclearColumnsError(
            f"line {line}: this is not a square matrix, and columns {listed} all hold numbers; "
            f"if each row is one point, {setting('columns', 'its coordinates')}"
        )
    headings = [names[column] for column in columns if column < len(names)]
    if not kind and any(heading and not is_number(heading) for heading in headings):
        shown = " and ".join(map(show, headings))
        raise InputError(f"line {line}: cannot tell what the columns {shown} are; {setting('kind', KINDS)}")
    if not kind:
        _check_not_places(body, columns)
    return CoordinateColumns(columns, kind == "geographic")


def _check_not_places(body: list[RowPreview], columns: list[int]) -> None:
    """Refuse named points that all lie within the range of degrees, given to hundredths or finer."""
    cells = [row.cell(column) for row in body for column in columns]
    largest = max(abs(rough_value(cell) or 0) for cell in cells)
    fine = sum(bool(re.search("[.,][0-9]{2}|e-[2-9]", cell)) for cell in cells)
    if any(map(is_word, body[0].cells)) and 1 < largest <= 180 and 2 * fine > len(cells):
        advice = setting("kind", KINDS)
        raise InputError(f"line {body[0].line}: the points have names and could be places on a map; {advice}")
