"""Whether a row or a column of numbers holds the vertices' ids or their weights."""

import re

from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.layouts.shapes import FULL, MatrixArea
from tspbench.instances.formats.tables.cells import (
    counts_up,
    is_word,
    rises,
    rough_value,
    show,
    whole_numbers,
)

# A first row of distances often rises, or even counts up, by chance in a matrix of fewer vertices.
BEYOND_CHANCE = 6
_CORNER = re.compile(r"\b(vertex|node|id|index|name|label|city|site|zone|origin|from)", re.IGNORECASE)


def _ids(area: MatrixArea) -> tuple[list[str], list[str]]:
    """Return the numbers that `area` takes for labels, above and beside."""
    header = area.numeric_header
    top = header.cells[-area.size :] if header else []
    if not area.numeric_labels:
        return top, []
    return top, [row.cell(area.start - 1) for row in area.labelled_rows]


def could_have_ids(area: MatrixArea, options: ReadOptions) -> bool:
    header = area.numeric_header
    if header and (header.width < area.size - bool(area.start) or header.stated_size):
        return False
    if options.header == "yes" or options.labels or _has_named_corner(area):
        return True
    top, side = _ids(area)
    if whole_numbers([cell for cell in top + side if not is_word(cell)]) is None:
        return False
    # Beside labels that are words, a row and a column of arbitrary numbers are the first vertex's weights.
    return not (top and side and _has_words(area)) or _are_ids(top, may_skip=False)


def _has_words(area: MatrixArea) -> bool:
    beside = any(is_word(area.body[0].cell(column)) for column in range(area.start))
    return beside or any(row.width > area.size and not row.has_number for row in area.above[-2:-1])


def _has_named_corner(area: MatrixArea) -> bool:
    header = area.numeric_header
    return bool(header and area.numeric_labels and _CORNER.match(header.cell(area.start - 1)))


def has_certain_ids(area: MatrixArea, options: ReadOptions) -> bool:
    """Say whether the numbers that `area` takes for ids are certainly no weights.

    A matrix that lost its first row, or has a typo in its first cell, must not pass for a labelled one.
    """
    top, side = _ids(area)
    may_skip = area.size >= BEYOND_CHANCE
    if area.numeric_header and side:
        may_skip &= not area.numeric_header.cell(area.start - 1)
        is_declared = bool(options.header or options.labels) or _has_named_corner(area)
        return is_declared or (_are_ids(top, may_skip) and _are_ids(side, may_skip))
    if top:
        return bool(options.header) or _are_ids(top, may_skip)
    named_above = any(row.cells[-len(side) :] == side for row in area.above[-2:])
    return not side or bool(options.labels) or named_above or _are_ids(side, may_skip)


def _are_ids(cells: list[str], may_skip: bool) -> bool:
    """Say whether the numbers count up, or with `may_skip` just rise. Words among them are ignored."""
    numbers = [cell for cell in cells if not is_word(cell)]
    return counts_up(numbers) or (may_skip and rises(numbers))


def check_other_area(best: MatrixArea, other: MatrixArea, options: ReadOptions) -> None:
    """Refuse a table whose first row or column is weights in `best`, but ids in `other`, which fits too."""
    top, side = _ids(other)
    disagree_on_top = bool(top) and not (best.numeric_header or options.header)
    if best.numeric_labels or _has_words(best) or options.labels or not (disagree_on_top or side):
        return
    if not (counts_up(top) and counts_up(side)) or any(row.stated_size == best.size for row in best.above):
        return
    if best.shape.has_diagonal and rough_value(best.body[0].cell(best.start)) == 0:
        # Evenly spaced points on a line have such a matrix, and small examples often do.
        on_a_line = counts_up(best.body[1].cells[best.start + 1 :])
        if best.shape != FULL or best.size < BEYOND_CHANCE or on_a_line:
            return
    raise ids_or_weights(other if disagree_on_top else other._replace(numeric_header=None))


def ids_or_weights(area: MatrixArea) -> InputError:
    if header := area.numeric_header:
        corner = f", whose first cell is {show(header.cell(area.start - 1))}," if area.numeric_labels else ""
        return InputError(
            f"line {header.line}{corner} could hold the vertices' ids or their "
            f"weights; {setting('header', 'yes (ids) or no (weights)')}"
        )
    return InputError(
        f"line {area.body[0].line}: column {area.start} could hold the vertices' ids or their weights; "
        + setting("labels", f"{area.start} (ids) or {area.start - 1} (weights)")
    )
