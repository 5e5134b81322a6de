"""Finding a list of edges: the columns of its two ends, and that of its weights."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.base.errors import InputError
from tspbench.instances.files.labels import UNDECODED, heading_words, normalised
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.layouts.axes import axis_of
from tspbench.instances.formats.layouts.layout import EdgesLayout
from tspbench.instances.formats.layouts.records import Block, Records
from tspbench.instances.formats.tables.cells import is_number, is_word, rough_value, whole_numbers
from tspbench.instances.limits import MIN_VERTICES, check_size

# Headings that can only be the ends of edges, and those that are if the rows bear it out.
SURE_ENDS = (("from", "to"), ("source", "target"), ("origin", "destination"), ("src", "dst"), ("src", "dest"))
LIKELY_ENDS = (
    ("i", "j"),
    ("u", "v"),
    ("a", "b"),
    ("1", "2"),
    ("start", "end"),
    ("row", "col"),
    ("tail", "head"),
)
_FILLERS = ("id", "idx", "index", "node", "vertex", "city", "name", "stop", "point", "location", "var")
WIDEST = 30
_WHOLE_WITH_POINT = re.compile(r"^([0-9]+)\.00?$")

Ends = tuple[int, int]


class Pairs(NamedTuple):
    names: list[str]
    starts: Integers
    ends: Integers


def find_edges(records: Records, options: ReadOptions, split_by: int | None) -> EdgesLayout | None:
    """Return the layout if the user, the headings or the rows themselves show that they are edges."""
    if not (ends := _end_columns(records, options, split_by)):
        return None
    starts, others = ([row.cells[at] for row in records.sample if at < len(row.cells)] for at in ends)
    are_names = all(map(is_word, starts + others)) and len(set(starts)) < len(starts)
    has_one_number = records.width - (split_by is not None) == 3
    is_evident = (
        options.kind
        or ends == _headed(records.names, SURE_ENDS)
        or (are_names and (options.columns or (has_one_number and set(starts) & set(others))))
        or (split_by is None and _lists_every_pair(records, ends))
    )
    if not is_evident:
        return None
    return EdgesLayout(records, ends, _weight_column(records, ends, options, split_by))


def find_network(records: Records, options: ReadOptions, split_by: int | None) -> EdgesLayout | None:
    """Return the layout of rows that could be the edges of a connected graph, and are not ids with x and y.

    This is tried only with the option `missing`, which a list of points would not need.
    """
    if not (ends := _end_columns(records, options, split_by)) or not (pairs := _pairs_of_ids(records, ends)):
        return None
    starts, others = pairs.starts, pairs.ends
    is_named = options.columns or _headed(records.names, LIKELY_ENDS)
    # Each point has an id of its own. So has each edge of a ring, but there the other ends differ too.
    could_be_points = not is_named and len(np.unique(starts)) == len(starts)
    if len(pairs.names) > len(starts) + 1 or (could_be_points and len(np.unique(others)) < len(starts)):
        return None
    warning = f"took each row for an edge; if it is an id with x and y, {setting('kind', 'points')}"
    weight = _weight_column(records, ends, options, split_by)
    return EdgesLayout(records, ends, weight, [warning] if could_be_points else [])


def _lists_every_pair(records: Records, ends: Ends) -> bool:
    """Say whether two columns list every pair of their values once, as no coordinates do."""
    rows = [row.cells for row in records.sample]
    if any(len(cells) != records.width for cells in rows):
        return False
    starts, others = ([cells[column] for cells in rows] for column in ends)
    repeats = min(len(set(starts)), len(set(others))) < len(rows)
    are_alike = whole_numbers(starts + others) is not None or all(map(is_word, starts + others))
    if not (repeats and are_alike and (pairs := _pairs_of_ids(records, ends))):
        return False
    size, (_, first, second) = len(pairs.names), pairs
    edges = np.unique((np.minimum(first, second) * size + np.maximum(first, second))[first != second])
    is_once = len(np.unique(first * size + second)) == len(first)
    return size > MIN_VERTICES and len(edges) == size * (size - 1) // 2 and is_once


def _pairs_of_ids(records: Records, ends: Ends) -> Pairs | None:
    """Return the ends of all rows, unless one is a fraction or the first rows give a loop some weight."""
    for row in records.sample:
        start, end = map(row.cell, ends)
        is_fraction = any((rough_value(cell) or 0) % 1 for cell in (start, end))
        if is_fraction or (start == end and rough_value(row.cells[-1])):
            return None
    try:
        return numbered_pairs(records.blocks, ends)
    except InputError:
        return None


def _weight_column(records: Records, ends: Ends, options: ReadOptions, split_by: int | None) -> int:
    if options.columns:
        return records.column(options.columns.split(",")[2])
    others = [column for column in range(records.width) if column not in (*ends, split_by)]
    if not (others := [column for column in others if not records.numbers_the_rows(column)]):
        mend = setting("columns", "those of from, to and weight")
        raise InputError(
            f"this is a list of edges, but no heading speaks of a weight; add that column, or {mend}"
        )
    measures = [
        column
        for column in others
        if any(column < len(row.cells) and is_number(row.cells[column]) for row in records.sample)
    ]
    # Numbers before the ends only count the rows, if there are others after them.
    measures = [column for column in measures if column > min(ends)] or measures or others
    if len(measures) > 1:
        first, second = map(records.heading, ends)
        choices = " or ".join(f"{first},{second},{records.heading(column)}" for column in measures[:6])
        raise InputError(f"this is a list of edges with several measures; {setting('columns', choices)}")
    return measures[0]


def _end_columns(records: Records, options: ReadOptions, split_by: int | None) -> Ends | None:
    """Return the columns that hold the ends if this is a list of edges, unless it cannot be one."""
    free = [column for column in range(min(records.width, WIDEST)) if column != split_by]
    if len(free) < 3:
        return None
    if options.columns:
        try:
            start, end, _ = map(records.column, options.columns.split(","))
        except ValueError:
            if options.kind and options.columns.count(",") == 2:
                raise
            return None
        return start, end
    axes = list(map(axis_of, records.names[:WIDEST]))
    has_axes = (
        axes.count("x") == axes.count("y") == 1 or axes.count("latitude") == axes.count("longitude") == 1
    )
    if has_axes and not options.kind:
        return None
    if headed := _headed(records.names, SURE_ENDS) or _headed(records.names, LIKELY_ENDS):
        return headed if options.kind or not _is_square(records) else None
    if options.kind or len(free) == 3 or (records.width <= 6 and not _is_square(records)):
        has_row_numbers = len(free) > 3 and records.names[:1] == [""]
        first, second = free[1:3] if has_row_numbers else free[:2]
        return first, second
    return None


def is_destination_first(layout: EdgesLayout) -> bool:
    """Say whether the columns of the ends have headings such as `to_zone` and `from_zone`, in that order."""
    if not layout.records.names:
        return False
    first, second = (heading_words(layout.records.names[column]) for column in layout.ends)
    origins, destinations = map(set, zip(*SURE_ENDS, ("start", "end"), strict=True))
    return not destinations.isdisjoint(first) and not origins.isdisjoint(second)


def _is_square(records: Records) -> bool:
    """Say whether the headings come again down the side, as a matrix's labels do."""
    beside = {cell for row in records.sample for cell in row.cells[:2]}
    return len(beside.intersection(records.names) - {""}) >= MIN_VERTICES


def names_ends(headings: list[str]) -> bool:
    return _headed(headings, SURE_ENDS) is not None


def _headed(headings: list[str], spellings: Sequence[tuple[str, str]]) -> Ends | None:
    names = [
        " ".join(word for word in heading_words(name) if word not in _FILLERS) for name in headings[:WIDEST]
    ]
    found = [(start, end) for start, end in spellings if start in names and end in names]
    return (names.index(found[0][0]), names.index(found[0][1])) if found else None


def numbered_pairs(blocks: Sequence[Block], ends: Ends) -> Pairs:
    """Number the vertices by their ids if those are numbers, and otherwise as they first appear."""
    numbers: dict[str, int] = {}
    parts = []
    for block in blocks:
        cells = [cell for pair in zip(*block.columns(ends), strict=True) for cell in pair]
        if "" in cells:
            row, end = divmod(cells.index(""), 2)
            raise InputError(f"line {block.lines[row]}, column {ends[end] + 1} is empty; name the vertex")
        parts.append(np.array([numbers.setdefault(cell, len(numbers)) for cell in cells]))
        check_size(max(len(numbers), MIN_VERTICES))
    # One vertex may be spelt in several ways: 7 and 7.0, or with another kind of space or accent.
    spellings = [
        _WHOLE_WITH_POINT.sub(r"\1", name if UNDECODED.search(name) else normalised(name)) for name in numbers
    ]
    distinct = {name: vertex for vertex, name in enumerate(dict.fromkeys(spellings))}
    names, vertices = list(distinct), np.array([distinct[name] for name in spellings])[np.concatenate(parts)]
    if (ids := whole_numbers(names)) is not None:
        order = sorted(range(len(ids)), key=ids.__getitem__)
        names, vertices = [names[vertex] for vertex in order], np.argsort(order)[vertices]
    return Pairs(names, vertices[::2], vertices[1::2])
