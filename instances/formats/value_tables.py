"""Tables of the values that others have found for instances: optima, best-known weights and lower bounds."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from tspbench.base.errors import InputError
from tspbench.instances.files.input_file import InputFile, stem
from tspbench.instances.files.labels import heading_words
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.formats.json_data.parsing import is_json, parse_json
from tspbench.instances.formats.table_files import is_workbook, table_in
from tspbench.instances.formats.tables.cells import BLANKS, is_number, is_word
from tspbench.instances.formats.tables.table import CellRow, CellTable, cell_table
from tspbench.instances.formats.unreadable import refuse_unreadable

Role = Literal["optimum", "best-known", "lower bound"]

NAME_HEADINGS = ("file", "filename", "file name", "name", "instance", "problem", "instance name", "graph")
NUMBER_HEADINGS = ("instance id", "index", "idx", "id")
SIZE_HEADINGS = ("n", "size", "dimension", "vertices", "nodes", "cities")
# What is left of a heading without the words below says what kind of value stands under it.
ROLE_HEADINGS: dict[Role, tuple[str, ...]] = {
    "optimum": ("optimum", "optimal", "opt", "optima", "known optimum", "known optimal"),
    "best-known": ("bks", "bk", "best known", "bestknown", "best", "ub", "upper", "upper bound"),
    "lower bound": ("lb", "lower", "lower bound", "bound"),
}
PROOF_HEADINGS = ("proven", "proved", "is optimal", "proven optimal", "is proven")
STATUS_HEADINGS = ("status", "solver status")
# Beside one of these, a length is what somebody has reached.
SOLVER_HEADINGS = ("algorithm", "solver", "method", "heuristic", "gap")
# What a table's file name or JSON key may say of values that have no heading of their own.
_TITLES: dict[Role, str] = {"best-known": r"\b(bks|best ?known|ub|upper)\b", "lower bound": r"\b(lb|lower)\b"}
_MEASURES = ("length", "weight", "cost", "value", "len", "distance", "objective", "obj")
_FILLERS = (*_MEASURES, "lengths", "costs", "values", "tour", "solution", "solutions", "sol")
_PROVEN = {"1", "1.0", "true", "yes", "y", "optimal", "opt", "proven", "proved"}
_UNPROVEN = {"0", "0.0", "false", "no", "n", "open", "feasible"}
_RANGE = re.compile(r"\[\s*([^\s;\]]+?)\s*(?:;|,\s|,(?=[^,]*$))\s*([^\s\]]+)\s*\]")
# A line of TSPLIB's list: `a280 : 2579`, perhaps with a remark, or with [bounds] for an open instance.
_LISTED = re.compile(r"\s*([^\s:,;]+)\s*:\s*([0-9][0-9.,]*|\[.*\])\s*(\(.*\))?\s*")
NOTHING_FOUND = "found no optima; give columns called name and optimum, or lines such as 'a280 : 2579'"


class ListedValues(NamedTuple):
    """A row of the table. Its cells are read when they are wanted, so a `?` for another does no harm."""

    line: int
    name: str
    size: str
    cells: dict[Role, str]


class ValueTable(NamedTuple):
    rows: list[ListedValues]
    delimiter: str = ","
    decimal: str | None = None
    warnings: tuple[str, ...] = ()
    is_in_order: bool = False
    """Whether it is a bare list, whose rows are named by their positions from 0."""


def read_value_table(source: InputFile) -> ValueTable:
    refuse_unreadable(source)
    usual_role = _role_in_title(stem(source.path)) or "optimum"
    is_text = not is_workbook(source)
    if is_text and is_json(source):
        table = _from_json(parse_json(source), stem(source.path))._replace(decimal="point")
    elif is_text and any(_LISTED.fullmatch(line) for line in source.opening().splitlines()[:50]):
        table = ValueTable(list(_from_list(source, usual_role)))
    else:
        cells = table_in(source, ReadOptions())
        table = _from_columns(cells, usual_role)._replace(delimiter=cells.delimiter)
    if not (rows := [row for row in table.rows if row.cells]):
        raise InputError(NOTHING_FOUND)
    named_optimal = set(heading_words(source.path.name)) & set(ROLE_HEADINGS["optimum"])
    if table.is_in_order and len(table.rows) == 1 and named_optimal and "best-known" in rows[0].cells:
        rows = [rows[0]._replace(cells={usual_role: rows[0].cells["best-known"]})]
    return table._replace(rows=rows)


def _listed(line: int, name: str, size: str, cells: dict[Role, str]) -> ListedValues:
    """Leave out the blank cells, and take a range for a lower bound and a best-known weight."""
    filled: dict[Role, str] = {}
    for role, cell in cells.items():
        if bounds := _RANGE.fullmatch(cell[:200]):
            filled |= {"lower bound": bounds[1], "best-known": bounds[2]}
        elif cell not in BLANKS and cell.strip("xX"):  # as in `xxx`
            filled[role] = cell
    return ListedValues(line, re.split(r"[/\\]", name)[-1], size, filled)


def _from_list(source: InputFile, usual_role: Role) -> Iterator[ListedValues]:
    for number, line in source.lines():
        if match := _LISTED.fullmatch(line):
            yield _listed(number, match[1], "", {_role_in_title(match[3] or "") or usual_role: match[2]})
        elif re.match(r"\s*[^\s:#]+\s*:\s*[-0-9]", line):
            raise InputError(
                f"line {number}: expected a name, a colon and an optimum, not {line.strip()!r:.60}"
            )


def _from_json(value: Any, title: str) -> ValueTable:
    """Take names with values or records, a list of records, or a value for each graph of one file."""
    if isinstance(value, dict) and len(value) == 1:
        [(key, inner)] = value.items()
        is_record = isinstance(inner, dict) and any(_role(name) or _is_measure(name) for name in inner)
        is_range = isinstance(inner, list) and len(inner) == 2 and not isinstance(inner[0], dict)
        if isinstance(inner, dict | list) and not (is_record or is_range):
            return _from_json(inner, key if _role(key) or _role_in_title(key) else f"{title} {key}")
    is_named = isinstance(value, dict)
    is_optimum = is_named and "best" not in title.lower()
    role = _role(title) or _role_in_title(title) or ("optimum" if is_optimum else "best-known")
    records = [
        {"index": name} | (each if isinstance(each, dict) else {role: each})
        for name, each in (value.items() if is_named else enumerate(value))
    ]
    header = list({name: None for record in records for name in record})[:200]
    cells = cell_table(header, [list(map(record.get, header)) for record in records], "JSON")
    is_bare = not is_named and not any(isinstance(each, dict) for each in value)
    return _from_columns(cells, _role_in_title(title) or "optimum")._replace(is_in_order=is_bare)


def _from_columns(table: CellTable, usual_role: Role) -> ValueTable:
    """`usual_role` is the role of values under a heading such as `length`, or under none."""
    rows = [_with_whole_ranges(row) for row in table.rows() if not row.is_comment]
    if rows and all(len(row.cells) == 1 for row in rows) and is_number(rows[-1].cells[0]):
        return _in_order(table, rows, usual_role)
    rows = [row for row in rows if len(row.cells) > 1]
    for index, row in enumerate(rows[:20]):
        name = _column(row.cells, (*NAME_HEADINGS, *NUMBER_HEADINGS))
        if name is not None and any(_role(c) or _is_measure(c) or c.lower() == "tour" for c in row.cells):
            return _under_header(row.cells, name, rows[index + 1 :], usual_role)
    if not all(len(row.cells) == 2 and (is_number(row.cells[1]) or row.cells[1][0] == "[") for row in rows):
        raise InputError(NOTHING_FOUND)
    return _under_header(["name", usual_role], 0, rows, usual_role)


def _in_order(table: CellTable, rows: list[CellRow], usual_role: Role) -> ValueTable:
    """Read one value for each graph of a file. A line too many or too few would give each its neighbour's."""
    comments = {row.line for row in table.rows() if row.is_comment}
    gaps = [len(set(range(above.line + 1, row.line)) - comments) for above, row in pairwise(rows)]
    if len(set(gaps)) > 1:
        line = next(row.line for row, gap in zip(rows, gaps, strict=False) if gap > min(gaps)) + 1
        raise InputError(f"line {line} is empty; remove it, or write n/a for a graph without a value")
    # pandas heads an unnamed column with 0.
    has_heading = rows[0].cells[0] == "0" or is_word(rows[0].cells[0])
    role = _role(rows.pop(0).cells[0] if has_heading else "") or (
        "best-known" if usual_role == "optimum" else usual_role
    )
    first = rows[0].cells[0] if rows else "0"
    if has_heading and not is_number(first) and first.lower() not in ("n/a", "na", "nan"):
        raise InputError(f"line {rows[0].line} could be a unit or the first graph's; remove it, or write n/a")
    values = [_listed(row.line, str(at), "", {role: row.cells[0]}) for at, row in enumerate(rows)]
    return ValueTable(values, is_in_order=True)


def _under_header(header: list[str], name: int, rows: list[CellRow], usual_role: Role) -> ValueTable:
    if wide := next((row for row in rows if len(row.cells) > len(header)), None):
        raise InputError(f"line {wide.line} has {len(wide.cells)} cells, but the header has {len(header)}")
    cells = [row.cells + [""] * (len(header) - len(row.cells)) for row in rows]
    size, proof = _column(header, SIZE_HEADINGS), _proof_column(header, cells)
    measures = [column for column, heading in enumerate(header) if _is_measure(heading)]
    # A column called `tour` may as well list the vertices.
    if not measures and (tour := _column(header, ("tour", "best tour"))) is not None:
        measures = [tour] if any(is_number(row[tour]) for row in cells) else []
    columns: dict[Role, int] = {}
    for column, heading in enumerate(header):
        if column != proof and (role := _role(heading)) and columns.setdefault(role, column) != column:
            raise _which(header, [columns[role], column])
    warnings = []
    if measures and not columns.keys() & {"optimum", "best-known"}:
        if len(measures) > 1:
            raise _which(header, measures)
        is_reached = columns or proof is not None or _column(header, SOLVER_HEADINGS) is not None
        columns["best-known" if is_reached else usual_role] = measures[0]
        others = set(range(len(header))) - {name, size, _column(header, NUMBER_HEADINGS), *columns.values()}
        if "optimum" in columns and any(is_number(row[at]) for row in cells[:20] for at in others):
            warnings = [f"took the column {header[measures[0]]!r} for the optimum; if it is, name it optimum"]
    listed = []
    for row, own in zip(rows, cells, strict=True):
        values = {role: own[column] for role, column in columns.items() if own[column] not in BLANKS}
        values = values if proof is None else _as_proven(values, own[proof].lower())
        listed.append(_listed(row.line, own[name], "" if size is None else own[size], values))
    return ValueTable(listed, warnings=tuple(warnings))


def _proof_column(header: list[str], cells: list[list[str]]) -> int | None:
    """Return the column that says whether another one's value is proven. `optimal` may only say yes or no."""
    weights = [
        at for at, each in enumerate(header) if _role(each) in ("optimum", "best-known") or _is_measure(each)
    ]
    for column, heading in enumerate(header):
        answers = {row[column].lower() for row in cells} - BLANKS
        if _role(heading) == "optimum" and len(weights) > 1 and answers <= _PROVEN | _UNPROVEN:
            return column
        if heading_words(heading) == ["gap"] and "optimal" in answers:
            return column
    return _column(header, (*PROOF_HEADINGS, *STATUS_HEADINGS))


def _as_proven(values: dict[Role, str], answer: str) -> dict[Role, str]:
    """Make a proven best-known weight the optimum, and an optimum that is not proven the best known."""
    if answer in _PROVEN and "best-known" in values:
        values.setdefault("optimum", values.pop("best-known"))
    elif answer in _UNPROVEN and "optimum" in values:
        values.setdefault("best-known", values.pop("optimum"))
    return values


def _which(header: list[str], columns: list[int]) -> InputError:
    names = " and ".join(f"{header[column]!r:.40}" for column in columns)
    return InputError(
        f"the columns {names} could each be the one to compare with; "
        "name that one optimum or best_known, and remove the others"
    )


def _with_whole_ranges(row: CellRow) -> CellRow:
    """Join a range again that the delimiter has split."""
    cells: list[str] = []
    for cell in row.cells:
        if cells and cells[-1].startswith("[") and "]" not in cells[-1] and cell.endswith("]"):
            cells[-1] = f"{cells[-1].removesuffix(',')}; {cell}"
        else:
            cells.append(cell)
    return row._replace(cells=cells)


def _column(header: list[str], headings: tuple[str, ...]) -> int | None:
    names = [" ".join(heading_words(cell)) for cell in header]
    return next((names.index(heading) for heading in headings if heading in names), None)


def _role(heading: str) -> Role | None:
    words = " ".join(word for word in heading_words(heading) if word not in _FILLERS)
    words = words.replace("bounds", "bound")
    return next((role for role, spellings in ROLE_HEADINGS.items() if words in spellings), None)


def _role_in_title(title: str) -> Role | None:
    words = " ".join(heading_words(title))
    return next((role for role, pattern in _TITLES.items() if re.search(pattern, words)), None)


def _is_measure(heading: str) -> bool:
    words = heading_words(heading)
    return set(words) <= set(_FILLERS) and any(word in _MEASURES for word in words)
