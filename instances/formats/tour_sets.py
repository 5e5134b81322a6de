"""Files with the tours of many graphs, or of one: arrays, lines, tables and TSPLIB tour files.

Only their form is checked here. Whether each is a tour of its graph shows in its run.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, compress, dropwhile, pairwise, repeat, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Integers
from tspbench.base.errors import InputError
from tspbench.instances.files.input_file import InputFile, naming
from tspbench.instances.files.options import DELIMITERS, ReadOptions
from tspbench.instances.formats.json_data.parsing import parse_json, starts_with_bracket
from tspbench.instances.formats.named_arrays import TOUR_KEYS
from tspbench.instances.formats.npy import array_in
from tspbench.instances.formats.table_files import is_workbook, table_in
from tspbench.instances.formats.tables.cells import counts_up, is_number
from tspbench.instances.formats.tables.table import CellRow
from tspbench.instances.formats.tables.text import text_table
from tspbench.instances.formats.unreadable import refuse_unreadable

# What a table's columns may be called, in lower case. A blank heading is that of the index of a DataFrame.
NAME_COLUMNS = ("instance", "graph", "instance_id", "graph_id")
GRAPH_COLUMNS = (*NAME_COLUMNS, "name", "id", "index", "idx", "")
JSON_NAMES = (*NAME_COLUMNS, "id", "ids", "index", "indices", "idx", "names", "name")
TOUR_COLUMNS = (*TOUR_KEYS, "route", "path", "permutation")
VERTEX_COLUMNS = ("vertex", "node", "city")
STEP_COLUMNS = ("step", "position", "order", "stop")
HEADER_ROWS = 20

_SEPARATORS = re.compile(r"[\s,;|()\[\]]+")
_MARKS = re.compile("[,;|]")
_TOUR_SECTION = re.compile(r"^\s*TOUR_SECTION", re.IGNORECASE | re.MULTILINE)


class ListedTour(NamedTuple):
    vertices: Integers
    name: str = ""
    """What the file calls its graph, if anything."""


class Expected(NamedTuple):
    """What the sweep has, which settles the layouts that numbers alone leave open."""

    sizes: Collection[int]
    counts: Collection[int]
    """How many tours one file may be meant to hold."""


def read_tours(path: Path, expected: Expected) -> list[ListedTour]:
    """Return the tours of a file, with their vertices as it numbers them."""
    with naming(path):
        source = InputFile(path)
        refuse_unreadable(source)
        if (array := array_in(source, TOUR_COLUMNS)) is not None:
            return _array_tours(array)
        if is_workbook(source):
            return _table_tours(table_in(source, ReadOptions()).rows(), expected, has_columns=True)
        if starts_with_bracket(source):
            return list(_json_tours(parse_json(source), ""))
        table = text_table(source, _delimiter_of_header(opening := source.opening()))
        if _TOUR_SECTION.search(opening):
            return _tsplib_tours(table.rows())
        return _table_tours(table.rows(), expected, has_columns=table.delimiter != " ")


def tours_of_object(given: Any) -> list[ListedTour]:
    """Return the tours of an array, a list or a dict by name, as they are given from Python."""
    if isinstance(given, Mapping):
        return [ListedTour(_vertices(tour, f"tour {name!r}"), str(name)) for name, tour in given.items()]
    if isinstance(given, list | tuple) and not all(map(np.isscalar, given)):
        return [ListedTour(_vertices(tour, f"tour {index}")) for index, tour in enumerate(given)]
    return _array_tours(np.asarray(given))


def _array_tours(array: NDArray[Any]) -> list[ListedTour]:
    """Return the tour in each row. A short one may be filled up with -1 or NaN."""
    rows = np.atleast_2d(array.squeeze())
    if rows.ndim != 2:
        raise InputError(f"the array has shape {array.shape}; give a row of vertex numbers for each graph")
    return [ListedTour(_vertices(row, f"row {index}")) for index, row in enumerate(rows)]


def _vertices(entries: Any, where: str) -> Integers:
    """Return numbers or their texts as whole numbers, without any -1 or NaN at the end."""
    try:
        numbers = np.array(entries, dtype=np.float64, ndmin=1)
    except (ValueError, TypeError):
        word = next(
            (each for each in np.array(entries, object, ndmin=1) if not is_number(str(each))), entries
        )
        raise InputError(f"{where}: {word!r:.40} is not the number of a vertex") from None
    end = len(numbers)
    while numbers.ndim == 1 and end and (numbers[end - 1] == -1 or np.isnan(numbers[end - 1])):
        end -= 1
    numbers = numbers[:end]
    is_whole = (numbers == np.rint(numbers)) & (np.abs(numbers) < 2**53)
    if numbers.ndim != 1 or not is_whole.all():
        found = "a table" if numbers.ndim != 1 else numbers[~is_whole][0]
        raise InputError(f"{where}: {found} is not the number of a vertex; keep only the tours")
    return numbers.astype(np.int64)


def _words(cells: Iterable[str]) -> list[str]:
    """Return the words of the cells, each of which may hold a whole list such as `[0, 2, 1]`."""
    return _SEPARATORS.sub(" ", " ".join(cells)).split()


def _delimiter_of_header(opening: str) -> str | None:
    """Return what separates the names of the columns. The rows cannot tell, if a cell holds a whole tour."""
    for line in opening.lower().splitlines()[:HEADER_ROWS]:
        for name, mark in DELIMITERS.items():
            if mark != " " and mark in line and _names_tours(cell.strip(' "') for cell in line.split(mark)):
                return name
    return None


def _names_tours(header: Iterable[str]) -> bool:
    return not set(header).isdisjoint(TOUR_COLUMNS + VERTEX_COLUMNS)


def _json_tours(value: Any, name: str) -> Iterator[ListedTour]:
    """Yield the tours in a value, each under the name that stands nearest to it."""
    match value:
        case dict():
            yield from _object_tours(value, name)
        case [str() | int() as own, list() | dict() as tour]:
            yield from _json_tours(tour, str(own))
        case list() if any(isinstance(each, list | dict) for each in value):
            for each in value:
                yield from _json_tours(each, name)
        case list():
            yield ListedTour(_vertices(value, f"list {name!r:.40}" if name else "a list"), name)


def _object_tours(value: dict[str, Any], name: str) -> Iterator[ListedTour]:
    """Yield the tours of an object: one under each name, or those of a table's row or columns."""
    fields = {key.lower(): each for key, each in value.items()}
    own = next((fields[key] for key in JSON_NAMES if key in fields), name)
    nested = [key for key, each in fields.items() if isinstance(each, list | dict) and key not in JSON_NAMES]
    column = next((key for key in TOUR_COLUMNS if key in nested), None)
    if column is None and len(nested) == 1 and not fields.keys().isdisjoint(JSON_NAMES):
        column = nested[0]
    if column is None:
        for key, each in value.items():
            yield from _json_tours(each, key)
        return
    if not isinstance(own, list | dict):
        yield from _json_tours(fields[column], str(own))
        return
    names, tours = own.values() if isinstance(own, dict) else own, list(_json_tours(fields[column], ""))
    if len(names) != len(tours) or not all(isinstance(each, str | int) for each in names):
        raise InputError(f"what stands beside {column!r} is not one name for each tour; keep only the tours")
    yield from (tour._replace(name=str(each)) for each, tour in zip(names, tours, strict=True))


def _tsplib_tours(rows: Iterable[CellRow]) -> list[ListedTour]:
    """Return the tours of a TOUR_SECTION, each of which ends with -1."""
    words = _words(cell for row in rows if not row.is_comment for cell in row.cells)
    _, *section = dropwhile(lambda word: not word.upper().startswith("TOUR_SECTION"), words)
    listed = [word for word in takewhile(lambda word: word.upper() != "EOF", section) if word != ":"]
    ids = _vertices(listed, "TOUR_SECTION")
    return [ListedTour(each[each != -1]) for each in np.split(ids, np.flatnonzero(ids == -1)) if each.size]


def _table_tours(cell_rows: Iterable[CellRow], expected: Expected, *, has_columns: bool) -> list[ListedTour]:
    rows = [row for row in takewhile(lambda row: row.cells != ["EOF"], cell_rows) if not row.is_comment]
    for index, (row, below) in enumerate(pairwise(rows[:HEADER_ROWS])):
        header = [cell.lower() for cell in row.cells]
        # A title may have such a word too.
        if _names_tours(header) and (len(header) == len(below.cells) or (has_columns and header[1:])):
            return _joined_if_one(_headed_tours(header, rows[index + 1 :]), expected)
    if not has_columns:  # as in `name,0 2 1`
        rows = [row._replace(cells=_MARKS.sub(" ", " ".join(row.cells)).split() or [""]) for row in rows]
    start = next((index for index, row in enumerate(rows) if _holds_vertices(row)), len(rows))
    header, rows = rows[start - 1].cells if start else [], rows[start:]
    if has_columns and not header and _has_numbered_header(rows, expected):
        header = rows.pop(0).cells
    return _joined_if_one(_row_tours(header, rows, expected), expected)


def _headed_tours(header: list[str], rows: list[CellRow]) -> list[ListedTour]:
    """Read a table with a whole tour in one cell of each row, or with a row for each vertex."""

    def column(names: Sequence[str]) -> list[str]:
        at = next((header.index(name) for name in names if name in header), None)
        return [] if at is None else ["".join(row.cells[at : at + 1]) for row in rows]

    if not (vertices := column(VERTEX_COLUMNS)):
        # A column that says the same in every row, such as the solver's name, names no graph.
        varying = [name for name in GRAPH_COLUMNS if len(set(column([name]))) > 1]
        cells = zip(rows, column(TOUR_COLUMNS), column(varying or GRAPH_COLUMNS) or repeat(""), strict=False)
        return [ListedTour(_vertices(_words([cell]), f"line {row.line}"), name) for row, cell, name in cells]
    if len(ids := _vertices(vertices, "the column of vertices")) < len(rows):
        raise InputError(f"line {rows[len(ids)].line} names no vertex")
    steps = _vertices(column(STEP_COLUMNS) or range(len(rows)), "the column of steps")
    names = column(NAME_COLUMNS + TOUR_COLUMNS) or [""] * len(rows)
    tours: dict[str, list[int]] = {name: [] for name in names}
    for index in np.argsort(steps, kind="stable"):
        tours[names[index]].append(ids[index])
    return [ListedTour(np.array(tour), name) for name, tour in tours.items()]


def _holds_vertices(row: CellRow) -> bool:
    words = _words(row.cells[:40])
    return 2 * sum(map(is_number, words)) > len(words) and row.cells[0].lower() not in GRAPH_COLUMNS


def _has_numbered_header(rows: list[CellRow], expected: Expected) -> bool:
    """Say whether the first row is the header 0, 1, 2, … that pandas writes, and one too many for a tour."""
    if len(rows) in expected.counts or len(rows) - 1 not in expected.counts:
        return False
    return rows[0].cells[0] == "0" and counts_up(rows[0].cells) and rows[1].cells != rows[0].cells


def _row_tours(header: list[str], rows: list[CellRow], expected: Expected) -> list[ListedTour]:
    """Read a tour from each row. Where vertices have headings such as `v7`, other columns are left out."""
    is_numbered = [bool(re.search("[0-9]", heading)) for heading in header]
    if rows and len(header) == len(rows[0].cells) and 2 * sum(is_numbered) > len(header):
        has_names, kept = header[0].lower() in GRAPH_COLUMNS, is_numbered
    else:
        has_names = _starts_with_names(rows, expected)
        kept = [not has_names]
    tours = []
    for row in rows:
        words = _words(compress(row.cells, chain(kept, repeat(True))))
        # In the test sets of learned solvers, a line has the coordinates, this word, and then the tour.
        start = words.index("output") + 1 if "output" in words else 0
        tours.append(
            ListedTour(_vertices(words[start:], f"line {row.line}"), row.cells[0] if has_names else "")
        )
    return tours


def _starts_with_names(rows: list[CellRow], expected: Expected) -> bool:
    """Say whether the first column has words, or numbers that count up and are too many for the tours."""
    firsts = [row.cells[0] for row in rows]
    if not any(is_number(word) for cell in firsts for word in _words([cell])[:1]):
        return True
    are_tours = all(len(row.cells) in expected.sizes or row.cells[0] == row.cells[-1] for row in rows)
    return len(rows) > 1 and not are_tours and counts_up(firsts) and all(row.cells[1:] for row in rows)


def _joined_if_one(tours: list[ListedTour], expected: Expected) -> list[ListedTour]:
    """Join lines that together are one tour, which may repeat its start or have its size in front."""
    is_short = sum(len(each.vertices) for each in tours) <= max(expected.sizes) + 2
    if len(tours) > 1 and is_short and 1 in expected.counts and len(tours) not in expected.counts:
        return [ListedTour(np.concatenate([each.vertices for each in tours]))]
    return tours
