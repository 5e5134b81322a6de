"""All that is stored about a few runs, or about one graph."""

import json
from collections.abc import Sequence
from typing import Any, Literal

from tspbench.base.arrays import Tour
from tspbench.protocol.results import RUN_COLUMNS
from tspbench.protocol.tours import decode_tour
from tspbench.store.database import Database

Columns = dict[str, list[Any]]

# What is measured of every graph, in columns of their own. All else is a row of `features`.
CONSTANT_NAMES = ("beta", "gamma")

_RUN_FIELDS = f"""runs.id AS id, runs.graph_id AS graph_id, source_id, size, seed, algorithm_id, repetition,
    {", ".join(f"runs.{name} AS {name}" for name in RUN_COLUMNS)}, machine_id,
    (SELECT packages FROM package_lists WHERE id = packages_id) AS packages,
    (SELECT output FROM outputs WHERE run_id = runs.id) AS output,
    limit_seconds, limit_memory_mb, finished_at, beta, gamma,
    reference.value AS reference, reference.kind AS reference_kind, reference.method AS reference_method,
    reference.note AS reference_note"""
_GRAPH_RESULTS = """LEFT JOIN constants ON constants.graph_id = graphs.id
    LEFT JOIN graph_references AS reference ON reference.graph_id = graphs.id"""


def runs_of_graphs(database: Database, graph_ids: Sequence[int], algorithm_ids: Sequence[int]) -> Columns:
    """Return runs in the order of `graph_ids`, then of algorithm and repetition."""
    # The plus keeps SQLite from searching the index once for each algorithm.
    return _columns(
        database,
        f"""SELECT {_RUN_FIELDS} FROM json_each(?) AS wanted CROSS JOIN graphs ON graphs.id = wanted.value
            {_GRAPH_RESULTS} CROSS JOIN runs ON runs.graph_id = graphs.id
            WHERE +algorithm_id IN (SELECT value FROM json_each(?))
            ORDER BY wanted.key, algorithm_id, repetition""",
        (json.dumps(graph_ids), json.dumps(algorithm_ids)),
    )


def runs_by_id(database: Database, run_ids: Sequence[int]) -> Columns:
    """Return those of the runs that still exist, in the order given."""
    return _columns(
        database,
        f"""SELECT {_RUN_FIELDS} FROM json_each(?) AS wanted CROSS JOIN runs ON runs.id = wanted.value
            CROSS JOIN graphs ON graphs.id = runs.graph_id {_GRAPH_RESULTS} ORDER BY wanted.key""",
        (json.dumps(run_ids),),
    )


def graph_facts(database: Database, sweep_id: int, graph_id: int) -> dict[str, Any] | None:
    rows = database.records(
        f"""SELECT source_id, size, seed, beta, gamma, constants.error AS constants_error,
                   value, kind, method, seconds, tour, reference.error AS error, note
            FROM graphs JOIN sources ON sources.id = source_id {_GRAPH_RESULTS}
            WHERE graphs.id = ? AND sources.sweep_id = ?""",
        (graph_id, sweep_id),
    )
    if not rows:
        return None
    [facts] = rows
    return facts | {"tour": decode_tour(facts["tour"]) if facts["tour"] else None}


def measured_values(database: Database, graph_ids: Sequence[int], name: str) -> list[float | None]:
    """Return `beta`, `gamma` or a feature of each of these graphs; None where it has no value."""
    found = (
        f"SELECT {name} FROM constants WHERE graph_id = wanted.value"
        if name in CONSTANT_NAMES
        else "SELECT value FROM features WHERE graph_id = wanted.value AND name = :name"
    )
    query = f"SELECT ({found}) FROM json_each(:ids) AS wanted ORDER BY wanted.key"
    with database.transaction(write=False):
        return [value for (value,) in database.execute(query, {"ids": json.dumps(graph_ids), "name": name})]


def graph_features(database: Database, graph_id: int) -> dict[str, dict[str, Any]]:
    """Return the `value` and the `error` of each feature that has been measured of a graph, by name."""
    query = "SELECT name, value, error FROM features WHERE graph_id = ? ORDER BY name"
    return {row.pop("name"): row for row in database.records(query, (graph_id,))}


def stored_tour(database: Database, graph_id: int, algorithm_id: int, repetition: int) -> Tour | None:
    query = "SELECT vertices FROM tours WHERE (graph_id, algorithm_id, repetition) = (?, ?, ?)"
    vertices = database.value(query, (graph_id, algorithm_id, repetition))
    return decode_tour(vertices) if vertices else None


def file_length(database: Database, digest: str) -> int:
    return int(database.value("SELECT total(length(data)) FROM files WHERE digest = ?", (digest,)))


def tour_column(
    database: Database, column: Literal["vertices", "trace"], run_ids: Sequence[int]
) -> dict[int, bytes]:
    """Return the encoded tours or traces of those runs that have one, by run id."""
    query = f"""SELECT runs.id, {column} FROM json_each(?) AS wanted CROSS JOIN runs ON runs.id = wanted.value
                CROSS JOIN tours USING (graph_id, algorithm_id, repetition) WHERE {column} IS NOT NULL"""
    with database.transaction(write=False):
        return dict(database.execute(query, (json.dumps(run_ids),)).fetchall())


def _columns(database: Database, query: str, parameters: tuple[object, ...]) -> Columns:
    with database.transaction(write=False):
        cursor = database.execute(query, parameters)
        rows = cursor.fetchall()
    names = [column[0] for column in cursor.description]
    values = zip(*rows, strict=True) if rows else [()] * len(names)
    return dict(zip(names, map(list, values), strict=True))
