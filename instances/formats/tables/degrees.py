"""What a table says about latitudes and longitudes, apart from the headings of its coordinates."""

import re

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.tables.axes import KINDS, CoordinateColumns, UnclearColumnsError, axis_of
from tspbench.instances.formats.tables.cells import rough_value, show
from tspbench.instances.formats.tables.table import RowPreview

_SIGNS = ({"n": 1, "north": 1, "s": -1, "south": -1}, {"e": 1, "east": 1, "w": -1, "west": -1})
_HEMISPHERE = re.compile(r".*hemi.*|(lat|lon|lng).*(dir|ref).*", re.IGNORECASE)
_INITIALS = (re.compile(r"n(orth)?[\W_]*(or)?[\W_]*s(outh)?"), re.compile(r"e(ast)?[\W_]*(or)?[\W_]*w(est)?"))


def check_remarks(
    remarks: list[RowPreview], body: list[RowPreview], axes: CoordinateColumns, options: ReadOptions
) -> None:
    """Make the user choose if a title, comment or note speaks of degrees and the coordinates could be."""
    if options.kind or axes.geographic or not (remark := next(filter(_mentions, remarks), None)):
        return
    if all(abs(rough_value(row.cell(column)) or 0) <= 360 for row in body for column in axes.columns):
        raise InputError(f"line {remark.line} speaks of latitude and longitude; {setting('kind', KINDS)}")


def check_order(remarks: list[RowPreview], options: ReadOptions) -> None:
    """Refuse unnamed geographic columns if a remark puts longitude first; they are read latitude first."""
    remark = next((row for row in remarks if _mentions(row)[:1] == ["longitude"]), None)
    if remark and not options.columns:
        advice = setting("columns", "the numbers of the latitude and the longitude, in that order")
        raise UnclearColumnsError(f"line {remark.line} puts the longitude first; {advice}")


def _mentions(row: RowPreview) -> list[str]:
    words = re.findall(r"[^\W\d_]+", " ".join(row.cells)[:1000])
    axes = (axis_of(word.lower().removesuffix("s")) for word in words)
    found = [axis for axis in axes if axis in ("latitude", "longitude")]
    return found if len(set(found)) == 2 else []


def apply_hemispheres(
    points: Floats, names: list[str], body: list[RowPreview], axes: CoordinateColumns
) -> list[int]:
    """Give southern and western degrees their sign, and return the columns that told which they are."""
    used = []
    for axis, signs in enumerate(_SIGNS):
        if (column := _hemisphere_column(axis, names, body, axes)) is None:
            continue
        used.append(column)
        for point, row in enumerate(body):
            sign = signs.get(row.cell(column).lower())
            if sign is None or (sign > 0 > points[point, axis]):
                raise InputError(
                    f"line {row.line}, column {column + 1} is {show(row.cell(column))}, which is not the "
                    f"hemisphere of {row.cell(axes.columns[axis])}; give signed degrees and remove the column"
                )
            points[point, axis] = sign * abs(points[point, axis])
    return used


def _hemisphere_column(
    axis: int, names: list[str], body: list[RowPreview], axes: CoordinateColumns
) -> int | None:
    for column in range(max(len(row.cells) for row in body)):
        cells = [row.cell(column).lower() for row in body]
        name = names[column] if column < len(names) else ""
        known = [cell for cell in cells if cell in _SIGNS[axis]]
        if _INITIALS[axis].fullmatch(name.lower()) and any(cells):
            return column
        if 2 * len(known) <= len(cells):
            continue
        is_beside = abs(column - axes.columns[axis]) == 1
        if _HEMISPHERE.fullmatch(name) or (is_beside and not name):
            return column
        if is_beside and {"s", "w"} & set(known) and len(known) == len(cells):
            raise InputError(
                f"column {column + 1}, {show(name)}, could hold hemispheres; if it does, "
                f"name it {('N/S', 'E/W')[axis]}, and if not, remove it"
            )
    return None
