"""One page of a sweep's runs, in any order."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.base.errors import InputError, unknown
from tspbench.results.analysis import judging
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import OK, SKIPPED, Snapshot
from tspbench.results.tables.columns import COLUMNS
from tspbench.results.tables.runs import completed
from tspbench.store.database import Database
from tspbench.store.details import Columns, runs_by_id
from tspbench.store.feeds import STATUSES

SORTS = (
    *("finished_at", "instance", "size", "seed", "algorithm", "status"),
    *("weight", "ratio", "beta", "gamma", "cpu_seconds", "wall_seconds"),
)
STATUS_FILTERS = (*STATUSES, "failed", "flagged", "record", "starved")
LONGEST_PAGE = 1000


@dataclass(frozen=True)
class Paging:
    """`status` is one of `STATUS_FILTERS`, or empty for all runs. Runs without the sorted value come last."""

    sort: str = "finished_at"
    descending: bool = True
    status: str = ""
    offset: int = 0
    limit: int = 50

    def __post_init__(self) -> None:
        if self.sort not in SORTS:
            raise unknown("column to sort by", self.sort, SORTS)
        if self.status and self.status not in STATUS_FILTERS:
            raise unknown("status", self.status, STATUS_FILTERS)
        if self.offset < 0:
            raise InputError(f"offset must be 0 or more, not {self.offset}")
        if not 1 <= self.limit <= LONGEST_PAGE:
            raise InputError(f"limit must lie between 1 and {LONGEST_PAGE}, not {self.limit}")


def run_page(database: Database, snapshot: Snapshot, selection: Selection, paging: Paging) -> dict[str, Any]:
    """Return `total`, the number of runs that pass the filters, with `offset`, `limit` and `rows`."""
    selection.check(snapshot.contents, snapshot.machines)
    snapshot = snapshot.narrowed(selection)
    chosen = snapshot.chosen_source_sizes(selection).take(snapshot.graphs.source_size)
    keys, ids = [], []
    total, end = 0, paging.offset + paging.limit
    for algorithm in snapshot.chosen_algorithms(selection):
        runs = snapshot.runs[algorithm]
        rows = np.flatnonzero(chosen.take(runs.graph) & _has_status(snapshot, algorithm, paging.status))
        total += len(rows)
        own = _keys(snapshot, algorithm, paging.sort)[rows] * (-1 if paging.descending else 1)
        own[np.isnan(own)] = np.inf
        first = _smallest(own, end)
        keys.append(own[first])
        ids.append(runs.id[rows[first]])
    order = np.argsort(np.concatenate(keys), kind="stable")[paging.offset : end]
    stored = runs_by_id(database, np.concatenate(ids)[order].tolist())
    rows_shown = json_rows(completed(database, snapshot.sweep, snapshot.contents, stored))
    return {"total": total, "offset": paging.offset, "limit": paging.limit, "rows": rows_shown}


def json_rows(columns: Columns) -> list[dict[str, Any]]:
    """Return the columns of the runs table, with `graph_id` and `finished_at`.

    Seeds are text, since JavaScript would round them; so is infinity, which JSON lacks.
    """
    names = [*COLUMNS["runs"], "graph_id", "finished_at"]
    rows = zip(*(columns[name] for name in names), strict=True)
    return [{name: json_value(name, value) for name, value in zip(names, row, strict=True)} for row in rows]


def json_value(name: str, value: object) -> object:
    """Return the value of the column `name` for JSON, in which seeds and infinity are text."""
    return (
        str(value)
        if value in (math.inf, -math.inf) or (name.endswith("seed") and value is not None)
        else value
    )


def _has_status(snapshot: Snapshot, algorithm: int, wanted: str) -> Flags:
    status = snapshot.runs[algorithm].status
    if wanted == "flagged":
        return np.concatenate(
            [snapshot.flags(algorithm, part) != 0 for part in snapshot.runs[algorithm].parts()]
        )
    if wanted == "record":
        return snapshot.records(snapshot.runs[algorithm])
    if wanted == "starved":
        return snapshot.runs[algorithm].starved
    if wanted == "failed":
        return ~np.isin(status, (OK, SKIPPED))
    return np.asarray(status == STATUSES.index(wanted)) if wanted else np.ones(len(status), bool)


def _keys(snapshot: Snapshot, algorithm: int, sort: str) -> Floats:
    runs, graphs = snapshot.runs[algorithm], snapshot.graphs
    match sort:
        case "finished_at":
            return runs.id.astype(float)
        case "instance":
            return runs.graph.astype(float)
        case "algorithm":
            position = sorted(each.label for each in snapshot.contents.algorithms).index(
                snapshot.label(algorithm)
            )
            return np.full(len(runs.id), float(position))
        case "size":
            return snapshot.source_sizes.size.take(graphs.source_size).take(runs.graph).astype(float)
        case "seed":
            return snapshot.seed_ranks.take(runs.graph)
        case "beta" | "gamma":
            constants: Floats = np.minimum(getattr(graphs, sort), np.finfo(float).max)
            return constants.take(runs.graph)
        case "ratio":
            return judging.ratios(runs.weight, graphs.reference.take(runs.graph))
    return np.asarray(getattr(runs, sort), dtype=float)


def _smallest(keys: Floats, count: int) -> Integers:
    """Return the rows that a stable sort would put first, without sorting."""
    if count >= len(keys):
        return np.arange(len(keys))
    last = np.partition(keys, count - 1)[count - 1]
    below = np.flatnonzero(keys < last)
    return np.concatenate([below, np.flatnonzero(keys == last)[: count - len(below)]])
