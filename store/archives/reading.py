"""All that is stored about a sweep, row by row. The caller holds one transaction around the whole reading."""

from collections.abc import Iterator
from typing import Any

from tspbench.protocol.results import RUN_COLUMNS
from tspbench.store.database import Database
from tspbench.store.sweeps import PENDING

Row = dict[str, Any]

# By table, the columns that go into an archive and come back as they are. Each is a field of the same name in
# the record for that table. All other columns need translating, or are of use only in their own folder.
COPIED = {
    "sweeps": ("created_at", "description", "baseline", *PENDING.values()),
    "algorithms": ("guarantee", "guarantee_formula", "times", "submitted_at", "git_commit"),
    "sources": (
        *("position", "warnings", "published", "best_known", "lower_bound", "search"),
        *("directed", "forbidden_arcs", "open_path", "path_start", "path_end"),
    ),
    "runs": tuple(RUN_COLUMNS),
}
_LISTED = {table: ", ".join(columns) for table, columns in COPIED.items()}

_OWN_TOUR = """FROM tours WHERE tours.graph_id = runs.graph_id AND tours.algorithm_id = runs.algorithm_id
    AND tours.repetition = runs.repetition AND status = 'ok'"""
_OF_A_GRAPH = "FROM runs WHERE graph_id = ? ORDER BY algorithm_id, repetition"
_RUNS = f"""SELECT algorithm_id AS algorithm, repetition, {_LISTED["runs"]}, machine_id AS machine,
        limit_seconds, limit_memory_mb, finished_at,
        (SELECT packages FROM package_lists WHERE id = packages_id) AS packages,
        (SELECT output FROM outputs WHERE run_id = runs.id) AS output,
        (SELECT 1 {_OWN_TOUR}) AS tour, (SELECT trace {_OWN_TOUR}) AS trace
    {_OF_A_GRAPH}"""


def sweep_row(database: Database, sweep_id: int) -> Row:
    return database.records(f"SELECT name, {_LISTED['sweeps']} FROM sweeps WHERE id = ?", (sweep_id,))[0]


def feature_definition_rows(database: Database, sweep_id: int) -> list[Row]:
    return database.records(
        """SELECT name, coalesce(archived_code, code) AS code
           FROM feature_definitions WHERE sweep_id = ? ORDER BY id""",
        (sweep_id,),
    )


def algorithm_rows(database: Database, sweep_id: int) -> list[Row]:
    return database.records(
        f"""SELECT id, label, identity, coalesce(archived_spec, spec) AS spec, {_LISTED["algorithms"]}
           FROM algorithms WHERE sweep_id = ? ORDER BY id""",
        (sweep_id,),
    )


def machine_rows(database: Database, sweep_id: int) -> list[Row]:
    return database.records(
        """SELECT id, host, cpu_model, version, libraries FROM machines
           WHERE id IN (SELECT machine_id FROM runs WHERE sweep_id = ?)
           ORDER BY host, cpu_model, version, libraries""",
        (sweep_id,),
    )


def source_rows(database: Database, sweep_id: int) -> list[Row]:
    """A search that has found no graph is left out."""
    return database.records(
        f"""SELECT id, family, parameters, instance AS name, stem, content, file, group_name AS "group",
               {_LISTED["sources"]}, coalesce(archived_code, code) AS code
           FROM sources WHERE sweep_id = ? AND (search IS NULL OR file IS NOT NULL) ORDER BY id""",
        (sweep_id,),
    )


def graph_rows(database: Database, source_id: int) -> Iterator[Row]:
    """Yield a source's graphs by size and seed, each with its constants and its reference."""
    return database.each_record(
        """SELECT graphs.id AS id, size, seed, digest,
               constants.id AS constants_id, beta, gamma, constants.error AS constants_error,
               reference.id AS reference_id, value, kind, method, seconds, tour, reference.error AS error,
               note
           FROM graphs LEFT JOIN constants ON constants.graph_id = graphs.id
               LEFT JOIN graph_references AS reference ON reference.graph_id = graphs.id
           WHERE source_id = ? ORDER BY size, seed""",
        (source_id,),
    )


def run_rows(database: Database, graph_id: int) -> Iterator[Row]:
    """Yield a graph's runs by algorithm and repetition. `tour` only says whether there is one."""
    return database.each_record(_RUNS, (graph_id,))


def run_tours(database: Database, graph_id: int) -> Iterator[bytes]:
    """Yield the encoded tours of those of `run_rows` that have one."""
    for (tour,) in database.execute(f"SELECT (SELECT vertices {_OWN_TOUR}) {_OF_A_GRAPH}", (graph_id,)):
        if tour is not None:
            yield tour
