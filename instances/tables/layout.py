"""Finding a matrix among titles, labels and notes.

Labels can be numbers, so cells alone do not tell. Each way to set rows and columns aside is tried, and the one
that leaves a square or a triangle with a sound diagonal is taken. If two do, the user is asked.
"""

from collections.abc import Iterator
from itertools import product, takewhile
from typing import NamedTuple

from tspbench.instances.errors import InputError
from tspbench.instances.limits import MIN_VERTICES
from tspbench.instances.options import MAX_LABEL_COLUMNS, ReadOptions, setting
from tspbench.instances.tables.cells import counts_up, is_word, rises, rough_value
from tspbench.instances.tables.shapes import FULL, Shape, best_shape
from tspbench.instances.tables.table import WHOLE_ROWS, Outline, Sketch

# The most rows above or below a matrix that are taken for titles or notes although they hold numbers.
MAX_ASIDE = 6
# A first row of distances often rises, or even counts up, by chance in a matrix of fewer vertices.
BEYOND_CHANCE = 6


class Layout(NamedTuple):
    above: list[Sketch]
    body: list[Sketch]
    below: list[Sketch]
    start: int
    """The first column of weights."""
    shape: Shape = FULL
    misfits: int = 0
    numeric_header: Sketch | None = None
    numeric_labels: bool = False

    @property
    def size(self) -> int:
        return self.shape.size(len(self.body))


def find_layout(outline: Outline, options: ReadOptions) -> Layout | None:
    """Return the layout of the matrix, or None if the table does not look like one."""
    layouts = sorted(_candidates(outline, options), key=lambda layout: layout.misfits)
    if not layouts:
        return None
    best = layouts[0]
    if best.numeric_header or best.numeric_labels:
        if not _is_sure(best, options):
            raise _ambiguous(best)
    elif not any(is_word(best.body[0].cell(column)) for column in range(best.start)):
        for rival in layouts[1:]:
            if rival.misfits == best.misfits and _is_rival(rival, best, options):
                raise _ambiguous(rival)
    return best


def plain_layout(outline: Outline, options: ReadOptions) -> Layout:
    """Return the table taken as a full matrix, which is how to find what is wrong with one."""
    rows = outline.rows
    first, end = outline.first_numbered, _end_of_numbers(rows)
    if first + 1 < end and (rows[first].count or (options.header == "yes" and first == 0)):
        first += 1
    start = int(options.labels) if options.labels else text_columns(rows[first:end])
    return Layout(rows[:first], rows[first:end], rows[end:], start)


def text_columns(rows: list[Sketch]) -> int:
    """Return how many columns at the left hold mostly words, or nothing."""
    count = 0
    for column in range(MAX_LABEL_COLUMNS):
        cells = [row.cell(column) for row in rows[:100]]
        if 2 * sum(map(is_word, cells)) > len(cells) or (column == count and not any(cells)):
            count = column + 1
    return count


def _end_of_numbers(rows: list[Sketch]) -> int:
    return 1 + max(index for index, row in enumerate(rows) if row.has_number)


def _candidates(outline: Outline, options: ReadOptions) -> Iterator[Layout]:
    """Yield the layouts that nearly fit, those that set less aside first."""
    rows, top, bottom = outline.rows, outline.first_numbered, _end_of_numbers(outline.rows)
    titles = list(takewhile(lambda row: row.is_prose or row.count, rows[top : bottom - 1][:MAX_ASIDE]))
    notes = list(takewhile(lambda row: row.is_prose, rows[top + 1 : bottom][::-1][:MAX_ASIDE]))
    has_text_header = any(row.width >= MIN_VERTICES for row in rows[:top])
    headers = {None: (0, 1), "no": (0,), "yes": (0, 1) if has_text_header else (1,)}[options.header]
    for first, end in product(range(top, top + len(titles) + 1), range(bottom, bottom - len(notes) - 1, -1)):
        words = text_columns([row for row in rows[first:end][:100] if row.has_number])
        starts = [int(options.labels)] if options.labels else range(words, words + 3)
        for start, header in product(starts, headers):
            if first + header < end and (layout := _fit(rows, first + header, end, start)):
                numeric_header = rows[first] if header else None
                if not header or (rows[first].width >= layout.size - 1 and not rows[first].count):
                    yield layout._replace(numeric_header=numeric_header, numeric_labels=start > words)


def _fit(rows: list[Sketch], first: int, end: int, start: int) -> Layout | None:
    # A triangle without its diagonal has a row with only a label.
    while first < end and (rows[first].width <= start or not rows[first].has_number):
        first += 1
    while first < end and (rows[end - 1].width <= start or not rows[end - 1].has_number):
        end -= 1
    sample = list(takewhile(lambda row: row.is_whole, rows[first:end][:WHOLE_ROWS]))
    if len(sample) < 2:
        return None
    misfits, shape = best_shape(sample, end - first, start)
    if misfits > len(sample) // 4 or shape.size(end - first) < MIN_VERTICES:
        return None
    return Layout(rows[:first], rows[first:end], rows[end:], start, shape, misfits)


def _ids(layout: Layout) -> tuple[list[str], list[str]]:
    """Return the numbers that the layout takes for labels, above and beside."""
    header = layout.numeric_header
    top = header.cells[layout.start :][-layout.size :] if header else []
    return top, [row.cell(layout.start - 1) for row in layout.body] if layout.numeric_labels else []


def _is_sure(layout: Layout, options: ReadOptions) -> bool:
    """A matrix that lost its first row, or has a slip in its first cell, must not pass for a labelled one."""
    top, side = _ids(layout)
    if top and side:
        corner = layout.numeric_header.cell(layout.start - 1) if layout.numeric_header else ""
        if options.header or options.labels or (len(corner) > 1 and is_word(corner)):
            return True
        return all(_are_names(ids, may_skip=layout.size >= BEYOND_CHANCE) for ids in (top, side))
    if top:
        return bool(options.header) or _are_names(top, may_skip=True)
    named_above = any(row.cells[-len(side) :] == side for row in layout.above[-2:])
    return bool(options.labels) or named_above or _are_names(side, may_skip=True)


def _are_names(cells: list[str], may_skip: bool) -> bool:
    return counts_up(cells) or (may_skip and rises(cells)) or any(map(is_word, cells))


def _is_rival(rival: Layout, best: Layout, options: ReadOptions) -> bool:
    """Say whether the weights of the best layout start with what could as well be ids."""
    top, side = _ids(rival)
    if not (top or side) or not all(counts_up(ids) for ids in (top, side) if ids):
        return False
    if options.header or options.labels or any(row.count == best.size for row in best.above):
        return False
    if best.shape.has_diagonal and rough_value(best.body[0].cell(best.start)) == 0:
        # Evenly spaced points on a line have such a matrix, and small examples often do.
        on_a_line = counts_up(best.body[1].cells[best.start + 1 :])
        return best.shape == FULL and best.size >= BEYOND_CHANCE and not on_a_line
    return True


def _ambiguous(layout: Layout) -> InputError:
    if header := layout.numeric_header:
        return InputError(
            f"line {header.line} could hold the vertices' ids or their weights; "
            + setting("header", "yes (ids) or no (weights)")
        )
    return InputError(
        f"line {layout.body[0].line}: column {layout.start} could hold the vertices' ids or their weights; "
        + setting("labels", f"{layout.start} (ids) or {layout.start - 1} (weights)")
    )
