"""Storing results. A result is kept only while its job is pending, so the first one wins."""

import json
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from tspbench.protocol.results import (
    FAILED,
    RESULT_TYPES,
    RUN_COLUMNS,
    ByKind,
    ConstantsResult,
    FeatureResult,
    Machine,
    ReferenceResult,
    Result,
    RunResult,
    by_kind,
)
from tspbench.protocol.settings import Settings
from tspbench.solvers.reference_order import BOUND_VERSION
from tspbench.store.database import Database
from tspbench.store.family_graphs import agreeing_results
from tspbench.store.references import save_computed_references
from tspbench.store.searches import save_searches
from tspbench.store.specs import note_outputs
from tspbench.store.sweeps import PENDING

# By job id: the job's values of `KEY_COLUMNS`.
# These are plain tuples, since making a record of each would cost as much as reading it from the store.
Keys = dict[int, tuple[int, ...]]
KEY_COLUMNS = ("graph_id", "algorithm_id", "repetition")


def store_results(
    database: Database, sweep_id: int, settings: Settings, machine: Machine | None, results: Sequence[Result]
) -> None:
    """Store results of one sweep, obtained under `settings`, and remove their jobs."""
    with database.transaction():
        keys = _take_jobs(database, sweep_id, results)
        if len(keys) < len(results):
            first = {result.job: result for result in reversed(results) if result.job in keys}
            results = list(first.values())[::-1]
        fresh = agreeing_results(database, results, partial(_graph_id, keys))
        runs, constants, references, features, searches = kinds = by_kind(fresh)
        _insert_runs(database, sweep_id, settings, machine, keys, runs)
        _insert_constants(database, sweep_id, keys, constants)
        by_graph = {_graph_id(keys, reference): reference for reference in references}
        save_computed_references(database, sweep_id, settings, by_graph)
        _insert_features(database, keys, features)
        if fresh:
            _count(database, sweep_id, kinds)
        if failures := save_searches(database, sweep_id, {_graph_id(keys, each): each for each in searches}):
            store_results(database, sweep_id, settings, machine, failures)


def _count(database: Database, sweep_id: int, stored: ByKind) -> None:
    statuses = Counter([run.status for run in stored.runs])
    failed = sum(statuses[status] for status in FAILED)
    fewer = [len(results) for results in stored]  # how many jobs of each kind are no longer pending
    database.execute(
        f"""UPDATE sweeps SET updated_at = ?, done = done + ?, failed = failed + ?, skipped = skipped + ?,
            {", ".join(f"{PENDING[kind]} = {PENDING[kind]} - ?" for kind in RESULT_TYPES)} WHERE id = ?""",
        (time.time(), len(stored.runs), failed, statuses["skipped"], *fewer, sweep_id),
    )


def remove_runs(database: Database, condition: str) -> int:
    """Delete the runs that meet an SQL condition, with their tours and output. Return how many there were."""
    chosen, key = f"FROM runs WHERE {condition}", ", ".join(KEY_COLUMNS)
    database.execute(f"DELETE FROM tours WHERE ({key}) IN (SELECT {key} {chosen})")
    database.execute(f"DELETE FROM outputs WHERE run_id IN (SELECT id {chosen})")
    return database.execute(f"DELETE {chosen}").rowcount


def known_references(database: Database, settings: Settings, job_ids: Sequence[int]) -> list[ReferenceResult]:
    """Return the answers to those reference jobs that an earlier sweep has settled at least as well."""
    rows = database.execute(
        """SELECT jobs.id, known.seconds, CASE WHEN known.kind != 'no-tour' THEN value END, known.kind,
               method, tour, note
           FROM jobs JOIN graphs ON graphs.id = graph_id JOIN sources ON sources.id = source_id
           JOIN known_references AS known
               ON (known.content, known.size, known.seed) = (sources.content, graphs.size, graphs.seed)
           WHERE jobs.id IN (SELECT value FROM json_each(?))
           AND mode = ? AND (known.kind != 'bound' OR (budget >= ? AND version >= ?))""",
        (json.dumps(job_ids), settings.reference, settings.reference_seconds, BOUND_VERSION),
    )
    return [
        ReferenceResult(
            job=job, spent=seconds, value=value, kind=kind, method=method, tour=tour and tour.hex(), note=note
        )
        for job, seconds, value, kind, method, tour, note in rows
    ]


def _take_jobs(database: Database, sweep_id: int, results: Sequence[Result]) -> Keys:
    values = (json.dumps([result.job for result in results]), sweep_id)
    rows = database.execute(
        f"""SELECT jobs.id, {", ".join(KEY_COLUMNS)} FROM json_each(?) CROSS JOIN jobs ON jobs.id = value
            WHERE sweep_id = ?""",
        values,
    )
    keys = {row[0]: row[1:] for row in rows.fetchall()}
    # The plus sign keeps SQLite from walking the index of the whole sweep.
    database.execute(
        "DELETE FROM jobs WHERE id IN (SELECT value FROM json_each(?)) AND +sweep_id = ?", values
    )
    return keys


def _graph_id(keys: Keys, result: Result) -> int:
    graph_id, _, _ = keys[result.job]
    return graph_id


def _key_columns(keys: Keys, jobs: Iterable[int]) -> dict[str, Sequence[Any]]:
    return dict(zip(KEY_COLUMNS, zip(*map(keys.__getitem__, jobs), strict=True), strict=True))


def _insert_runs(
    database: Database,
    sweep_id: int,
    settings: Settings,
    machine: Machine | None,
    keys: Keys,
    runs: list[RunResult],
) -> None:
    if not runs:
        return
    machine_id = None if machine is None else database.shared_row("machines", machine.model_dump())
    shared = {
        "sweep_id": sweep_id,
        "machine_id": machine_id,
        "limit_seconds": settings.seconds,
        "limit_memory_mb": settings.memory_mb,
        "finished_at": time.time(),
    }
    fields = _by_field(runs)
    lists = {text: package_list_id(database, text) for text in set(fields["packages"])}
    _insert_columns(
        database,
        "runs",
        _key_columns(keys, fields["job"])
        | {name: fields[name] for name in RUN_COLUMNS}
        | {"packages_id": [lists[text] for text in fields["packages"]]},
        **shared,
    )
    if solved := [run for run in runs if run.tour and run.status == "ok"]:
        tours: dict[str, Sequence[Any]] = {
            "vertices": [bytearray.fromhex(run.tour or "") for run in solved],
            "trace": [run.trace and bytearray.fromhex(run.trace) for run in solved],
        }
        _insert_columns(database, "tours", _key_columns(keys, [run.job for run in solved]) | tours)
    if any(fields["outputs"]):
        # One run will do for each algorithm and set of files.
        for run in {(keys[run.job][1], *run.outputs): run for run in runs if run.outputs}.values():
            graph_id, algorithm_id, _ = keys[run.job]
            note_outputs(database, graph_id, algorithm_id, run.outputs or ())
    database.connection.executemany(
        """INSERT INTO outputs (run_id, sweep_id, output)
           SELECT id, sweep_id, ? FROM runs WHERE graph_id = ? AND algorithm_id = ? AND repetition = ?""",
        [(run.output, *keys[run.job]) for run in runs if run.output],
    )


def _insert_constants(database: Database, sweep_id: int, keys: Keys, results: list[ConstantsResult]) -> None:
    if results:
        fields = _by_field(results)
        columns = {name: fields[name] for name in ("error", "beta", "gamma")}
        columns["graph_id"] = _key_columns(keys, fields["job"])["graph_id"]
        _insert_columns(database, "constants", columns, sweep_id=sweep_id)


def _insert_features(database: Database, keys: Keys, results: list[FeatureResult]) -> None:
    database.with_rows(
        """INSERT INTO features (sweep_id, graph_id, name, value, error)
           SELECT sweep_id, column1, name, column3, column4
           FROM (VALUES ?) CROSS JOIN feature_definitions ON id = -column2""",
        [(*keys[result.job][:2], result.value, result.error) for result in results],
    )


def _by_field(records: Sequence[NamedTuple]) -> dict[str, Sequence[Any]]:
    return dict(zip(records[0]._fields, zip(*records, strict=True), strict=True))


def _insert_columns(
    database: Database, table: str, columns: Mapping[str, Sequence[Any]], **shared: object
) -> None:
    """`shared` has the columns in which all rows have one value."""
    # Binding values takes most of the time, so a column is left out if every row has its default. That is
    # the same in the schema as in `RunResult`, and else None.
    filled = {
        name: each
        for name, each in columns.items()
        if each[0] != (default := RunResult._field_defaults.get(name)) or each.count(default) < len(each)
    }
    sql = (
        f"INSERT INTO {table} ({', '.join([*shared, *filled])}) SELECT {'?, ' * len(shared)}* FROM (VALUES ?)"
    )
    database.with_rows(sql, zip(*filled.values(), strict=True), shared.values())


def package_list_id(database: Database, packages: str | None) -> int | None:
    return None if packages is None else database.shared_row("package_lists", {"packages": packages})
