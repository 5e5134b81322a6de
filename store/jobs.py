"""Planned work, and the attempts at it that are out with the workers."""

import json
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum
from functools import partial
from typing import NamedTuple

from pydantic import TypeAdapter

from tspbench.protocol.jobs import GraphSource, Job
from tspbench.protocol.settings import Settings
from tspbench.solvers.spec import Resources, SolverSpec
from tspbench.solvers.worst_case.request import SearchRequest
from tspbench.store.database import Database
from tspbench.store.specs import read_spec

COUNTED_JOBS = 10_000
NEW_JOBS = "INSERT INTO jobs (sweep_id, lane, kind, graph_id, algorithm_id, repetition)"

_REQUEST = TypeAdapter(SearchRequest)
# Its columns are the fields of `Job`, in their order.
_JOBS = """SELECT jobs.id, kind, source_id, size, seed, algorithm_id, repetition
           FROM jobs JOIN graphs ON graphs.id = graph_id"""


class Lane(IntEnum):
    """A sweep's jobs wait in separate lanes, so that one kind never holds up another."""

    RUNS = 0
    REFERENCES = 1
    CODE = 2  # jobs that only workers started with --allow-code take


def lane_of(code: SolverSpec | None) -> Lane:
    """Return the lane of the jobs that run an algorithm or a feature."""
    return Lane.CODE if code and code.ships_code else Lane.RUNS


class Track(NamedTuple):
    """The jobs of a lane that need the same resources. Only those go into one batch."""

    lane: Lane
    resources: Resources


class StoredAttempt(NamedTuple):
    id: str
    sweep_id: int
    lane: Lane
    one_by_one: bool
    settings: Settings
    jobs: list[Job]
    worker: str


def jobs_after(
    database: Database, sweep_id: int, lane: Lane, after: int, limit: int, but: Collection[int] = ()
) -> list[Job]:
    """Return the next jobs of a lane, `but` for those of some algorithm ids. Jobs without one have 0."""
    wanted = f"AND algorithm_id NOT IN ({', '.join(map(str, but))})" if but else ""
    query = f"{_JOBS} WHERE sweep_id = ? AND lane = ? AND jobs.id > ? {wanted} ORDER BY jobs.id LIMIT ?"
    return _as_jobs(database.execute(query, (sweep_id, lane, after, limit)))


def pending_jobs(database: Database, ids: Sequence[int]) -> list[Job]:
    """Return those of the jobs that still lack a result, in order."""
    query = f"{_JOBS} WHERE jobs.id IN (SELECT value FROM json_each(?)) ORDER BY jobs.id"
    return _as_jobs(database.execute(query, (json.dumps(ids),)))


def pending_algorithms(database: Database, sweep_id: int) -> set[int]:
    query = "SELECT DISTINCT algorithm_id FROM jobs WHERE sweep_id = ?"
    return {algorithm_id for (algorithm_id,) in database.execute(query, (sweep_id,))}


def _as_jobs(rows: Iterable[tuple[object, ...]]) -> list[Job]:
    """Do what `Job._make` does, without a call of Python code for each of millions of jobs."""
    return list(map(partial(tuple.__new__, Job), rows))


def count_pending(database: Database, sweep_id: int, total: int) -> Counter[Job]:
    """Return about how many of a sweep's `total` jobs have each kind, algorithm and size.

    Of very many it counts a sample. The factor scatters the ids, which follow the order of the algorithms.
    """
    step = max(1, total // COUNTED_JOBS)
    rows = database.execute(
        """SELECT kind, size, algorithm_id, count(*) FROM jobs JOIN graphs ON graphs.id = graph_id
           WHERE jobs.id IN (SELECT id FROM jobs WHERE sweep_id = ? AND id * 40503 % 65536 * ? < 65536)
           GROUP BY kind, size, algorithm_id""",
        (sweep_id, step),
    )
    return Counter(
        {Job(0, kind, 0, size, 0, algorithm): step * count for kind, size, algorithm, count in rows}
    )


def add_strikes(database: Database, job_id: int, change: int) -> int:
    """Change the count of workers that were lost while on this job, and return it."""
    database.execute("UPDATE jobs SET strikes = strikes + ? WHERE id = ?", (change, job_id))
    return int(database.value("SELECT strikes FROM jobs WHERE id = ?", (job_id,)) or 0)


def note_cut_off(database: Database, job_id: int, lasted: float) -> None:
    """Note that a job had not ended after so many seconds, when its worker did."""
    database.execute("UPDATE jobs SET outlasted = max(outlasted, ?) WHERE id = ?", (lasted, job_id))


def cut_off_jobs(database: Database, sweep_id: int) -> list[tuple[Job, float]]:
    """Return the pending jobs that were cut off, each with the longest time that it has run."""
    query = "SELECT id, outlasted FROM jobs WHERE sweep_id = ? AND outlasted > 0"
    lasted = dict(database.execute(query, (sweep_id,)))
    return [(job, lasted[job.id]) for job in pending_jobs(database, list(lasted))]


def graph_sources(database: Database, sweep_id: int, only: Collection[int] = ()) -> dict[int, GraphSource]:
    """Return a sweep's sources by their ids: all of them, or `only` some."""
    wanted = f"id IN ({', '.join(map(str, only))})" if only else f"sweep_id = {sweep_id:d}"
    query = f"SELECT id, family, parameters, file, instance, code, search FROM sources WHERE {wanted}"
    return {
        source_id: _still_to_find(search)
        if search and not file
        else GraphSource(
            family=family,
            parameters=json.loads(parameters),
            file=file,
            instance=instance,
            code=read_spec(code) if code else None,
        )
        for source_id, family, parameters, file, instance, code, search in database.execute(query)
    }


def _still_to_find(search: str) -> GraphSource:
    request = _REQUEST.validate_json(search)
    return GraphSource(family=request.example_family, search=request)


def solver_specs(database: Database, sweep_id: int) -> dict[int, SolverSpec]:
    rows = database.execute("SELECT id, spec FROM algorithms WHERE sweep_id = ?", (sweep_id,))
    return {algorithm_id: read_spec(spec) for algorithm_id, spec in rows}


def save_attempts(database: Database, attempts: Iterable[StoredAttempt]) -> None:
    """Add the attempts, or replace them where they have changed."""
    rows = [
        (
            attempt.id,
            attempt.sweep_id,
            attempt.lane,
            attempt.one_by_one,
            attempt.settings.model_dump_json(),
            json.dumps([job.id for job in attempt.jobs]),
            attempt.worker,
        )
        for attempt in attempts
    ]
    database.with_rows(
        "REPLACE INTO attempts (id, sweep_id, lane, careful, settings, jobs, worker) VALUES ?", rows
    )


def drop_attempts(database: Database, ids: Collection[str]) -> None:
    if ids:
        query = "DELETE FROM attempts WHERE id IN (SELECT value FROM json_each(?))"
        database.execute(query, (json.dumps(list(ids)),))


def open_attempts(database: Database) -> list[StoredAttempt]:
    return [
        StoredAttempt(
            id=row["id"],
            sweep_id=row["sweep_id"],
            lane=Lane(row["lane"]),
            one_by_one=bool(row["careful"]),
            settings=Settings.model_validate_json(row["settings"]),
            jobs=pending_jobs(database, json.loads(row["jobs"])),
            worker=row["worker"],
        )
        for row in database.records("SELECT * FROM attempts")
    ]
