"""What others have found for a file's graph: a given optimum, a table's entry, and tours."""

import math
import numbers
import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Tour
from tspbench.base.errors import InputError
from tspbench.instances.files.input_file import InputFile, naming, stem
from tspbench.instances.files.labels import printable
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.files.warnings import MADE_SYMMETRIC, AnotherProblem
from tspbench.instances.formats.tables.cells import BLANKS, GROUPING, rough_value
from tspbench.instances.formats.tables.numbers import EITHER_WAY, DecimalMarkError, NumberReader
from tspbench.instances.formats.tables.table import CellRow
from tspbench.instances.formats.tsplib.tours import read_tour, tour_of_ids
from tspbench.instances.formats.value_tables import ListedValues, Role, ValueTable, read_value_table
from tspbench.instances.graph import Graph
from tspbench.instances.known_values import KnownValues
from tspbench.instances.limits import MAX_LIST_BYTES, MAX_WEIGHT
from tspbench.instances.matrices import spell_number
from tspbench.instances.vertex_ids import are_shuffled, ids_of

# Published figures are rounded.
TOLERANCE = 1e-9
# A listed weight that is this close below a tour's is taken for that tour's weight, rounded.
SAME_TOUR = 1e-5
_NO_OPTIONS = ReadOptions()


class Claim(NamedTuple):
    role: Role
    value: float
    origin: str
    tour: Tour | None = None


class IndexedTable(NamedTuple):
    name: str
    values: ValueTable
    by_name: dict[str, list[ListedValues]]
    numbers: NumberReader


def known_values(
    path: Path | str,
    graph: Graph,
    value: float | None = None,
    table: Path | str | None = None,
    options: ReadOptions = _NO_OPTIONS,
    *,
    by_key: bool = True,
) -> KnownValues:
    """Gather `value`, the graph's entry in `table`, the `.opt.tour` beside its file, and its own tour.

    Entries and tours are found by the file's name, since the NAME inside a file may be another instance's.
    One of many graphs is found as `file[17]`, or with `by_key` as `17`. `options` are those it was read with.
    """
    path, claims, warnings = Path(path), [], []
    is_another_problem = any(isinstance(warning, AnotherProblem) for warning in graph.warnings)
    is_one_of_many = graph.name.endswith("]") and graph.name.startswith(printable(stem(path)) + "[")
    with naming(path):
        if value is not None:
            claims.append(Claim("optimum", _checked(value), "the given optimum"))
        if table and options.asks_for_path:
            warnings.append(f"{Path(table).name} is not used for an open path; give any value as its optimum")
        elif table and is_another_problem:
            warnings.append(f"{Path(table).name} is not used for it; give any value as its optimum instead")
        elif table:
            indexed = value_table(Path(table))
            if is_one_of_many:
                names = _names_in_set(indexed, path, graph, options.index, by_key)
            else:
                names = _names_of_file(indexed, path, by_key)
            rows = _rows(indexed, names, graph.size)
            with naming(Path(table)):
                claims += [_claim(indexed, row, role, graph) for row in rows for role in row.cells]
            warnings += _table_warnings(indexed, bool(rows), options)
        if not (is_one_of_many or graph.open_path or MADE_SYMMETRIC in graph.warnings):
            is_optimal = not (is_another_problem or options.metric)
            claims += _tour_beside(path, graph, "optimum" if is_optimal else "best-known")
        if graph.known_tour is not None:
            claims.append(
                Claim("best-known", graph.tour_weight(graph.known_tour), "its tour", graph.known_tour)
            )
        return _combined(claims, warnings)


def value_table(table: Path) -> IndexedTable:
    """Read a table of values, unless it is unchanged since the last time."""
    with naming(table):
        status = table.stat()
        return _indexed(table.absolute(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=16)
def _indexed(table: Path, *_version: int) -> IndexedTable:
    values = read_value_table(InputFile(table, limit=MAX_LIST_BYTES))
    by_name: dict[str, list[ListedValues]] = {}
    for row in values.rows:
        by_name.setdefault(row.name.casefold(), []).append(row)
    region = [CellRow(row.line, list(row.cells.values())) for row in values.rows]
    numbers = NumberReader(lambda: iter(region), values.decimal, values.delimiter)
    return IndexedTable(table.name, values, by_name, numbers)


def _combined(claims: list[Claim], warnings: list[str]) -> KnownValues:
    optima = [claim for claim in claims if claim.role == "optimum"]
    for claim in optima[1:]:
        if not math.isclose(claim.value, optima[0].value, rel_tol=TOLERANCE):
            raise _contradiction(optima[0], claim)
    best = min(
        (claim for claim in claims if claim.role == "best-known"),
        key=lambda claim: claim.value * (1 if claim.tour is None else 1 - SAME_TOUR),
        default=None,
    )
    bound = max((each for each in claims if each.role == "lower bound"), key=lambda c: c.value, default=None)
    for upper in (*optima[:1], best):
        if bound and upper and bound.value > upper.value * (1 + SAME_TOUR):
            raise _contradiction(bound, upper)
    if optima and best and best.value < optima[0].value * (1 - SAME_TOUR):
        warnings.append("a best-known weight is below the optimum that is given for it, so one is wrong")
    is_closed = bool(best and bound and best.value == bound.value)
    return KnownValues(
        published=optima[0].value if optima else best.value if best and is_closed else None,
        best_known=best.value if best else None,
        tour=best.tour if best else None,
        lower_bound=bound.value if bound else None,
        warnings=tuple(warnings),
    )


def _contradiction(first: Claim, second: Claim) -> InputError:
    return InputError(
        f"{first.origin} is {spell_number(first.value)}, but {second.origin} is "
        f"{spell_number(second.value)}; correct or remove one of them"
    )


def _checked(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value < 0 or not value <= MAX_WEIGHT:
        raise InputError(f"an optimum must be a finite number that is not negative, not {value!r}")
    return float(value)


def _tour_beside(path: Path, graph: Graph, role: Role) -> list[Claim]:
    for suffix in (".opt.tour", ".opt.tour.gz"):
        if (file := path.parent / (stem(path) + suffix)).is_file():
            tour = _lighter_reading(read_tour(file, graph.size), graph)
            if (weight := graph.tour_weight(tour)) == math.inf:
                raise InputError(f"{file.name} uses a forbidden arc; correct or remove it")
            return [Claim(role, weight, f"the weight of {file.name}", tour)]
    return []


def _lighter_reading(tour: Tour, graph: Graph) -> Tour:
    """Take an optimal tour's numbers for ids or for rows. The heavier of the two tours cannot be optimal."""
    if (ids := ids_of(graph)) is None or not are_shuffled(ids):
        return tour
    return min(tour, tour_of_ids(np.argsort(ids)[tour], graph.size), key=graph.tour_weight)


def _names_of_file(table: IndexedTable, path: Path, is_only_file: bool) -> list[str]:
    """Return what a table may call a file of one graph."""
    if table.values.is_in_order and len(table.values.rows) == 1:
        # A lone value is that of the only file, or of the one that it is named after.
        return ["0"] if is_only_file or table.name.startswith(f"{stem(path)}.") else []
    return [path.name, path.name.removesuffix(".gz"), stem(path), f"{stem(path)}.tsp"]


def _names_in_set(
    table: IndexedTable, path: Path, graph: Graph, index: str | None, by_key: bool
) -> list[str]:
    """Return what a table may call the graph that stands at `index` in its file."""
    key = graph.name[len(printable(stem(path))) + 1 : -1]
    if table.values.is_in_order:
        return [index or key] if by_key else []
    if by_key and key == index and table.by_name.keys() >= {"1", "2"} and "0" not in table.by_name:
        raise InputError(
            f"its graphs are numbered from 0, but those of {table.name} from 1; subtract 1 from each number "
            f"there, or if graph 0 has no value, write the names as in {stem(path)}[1]"
        )
    names = [f"{path.name}[{key}]", graph.name]
    return [*names, key] if by_key else names


def _rows(table: IndexedTable, names: list[str], size: int) -> list[ListedValues]:
    rows = next((table.by_name[name.casefold()] for name in names if name.casefold() in table.by_name), [])
    rows = [row for row in rows if row.name in names] or rows
    for row in rows:
        if row.size not in BLANKS and not _states(row.size, size):
            raise InputError(
                f"the graph has {size} vertices, but line {row.line} of {table.name} "
                f"is for one of {row.size:.20}; correct the table, or rename the file"
            )
    return rows


def _states(cell: str, size: int) -> bool:
    return rough_value(cell) == size or re.sub(f"[.,{GROUPING}]", "", cell) == str(size)


def _claim(table: IndexedTable, row: ListedValues, role: Role, graph: Graph) -> Claim:
    cell, where = row.cells[role], f"the {role} on line {row.line}".replace("known", "known weight")
    # Where all weights are whole, so is that of a tour, and the mark in 3,064 groups thousands.
    if EITHER_WAY.fullmatch(cell) and not cell.endswith(".000") and _has_whole_weights(graph):
        cell = re.sub("[.,]", "", cell)
    try:
        [value] = table.numbers.read([cell], lambda _: where)
    except DecimalMarkError as error:
        # That option is about the instance's file, and not about this one.
        mend = "write numbers without grouping, with a decimal point, and any three decimals as four"
        raise InputError(f"{error.problem}; {mend}") from None
    return Claim(role, _checked(float(value)), f"{where} of {table.name}")


def _has_whole_weights(graph: Graph) -> bool:
    vertices = np.arange(graph.size)
    weights = graph.distance(vertices, [np.roll(vertices, 1), np.zeros_like(vertices)])
    return np.array_equal(weights, np.floor(weights))


def _table_warnings(table: IndexedTable, is_listed: bool, options: ReadOptions) -> list[str]:
    if not is_listed:
        names = [f"{printable(row.name):.40}" for row in table.values.rows[:3]]
        listed = ", ".join(names) + (", …" if len(table.values.rows) > len(names) else "")
        return [f"{table.name} has no value that matches this name; it lists {listed}"]
    warnings = [f"{table.name}: {warning}" for warning in table.values.warnings]
    if options.metric:
        warnings.append(f"it was read with another metric, for which the values of {table.name} may not hold")
    return warnings
