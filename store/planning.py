"""Recording a sweep: a job for everything that its file lists and the store lacks."""

import json
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.solvers.reference_order import KINDS, is_worth_computing
from tspbench.store.activity import note_event
from tspbench.store.archives.restored import refuse_if_restored
from tspbench.store.conflicts import merged_settings
from tspbench.store.database import Database
from tspbench.store.features import MEASURED, save_features
from tspbench.store.files import drop_unused_files, save_file
from tspbench.store.jobs import NEW_JOBS, Lane, lane_of
from tspbench.store.plan import GraphSet, Plan
from tspbench.store.references import save_stated_references
from tspbench.store.searches import forget_failed_searches, name_search, plan_searches
from tspbench.store.specs import spec_text
from tspbench.store.sweeps import SweepInfo, find_sweep, get_sweep, recount, sweep_definition
from tspbench.store.users import User, check_may_change
from tspbench.store.versions import carry_over, explain_repeated_runs, save_algorithm

ROWS_AT_ONCE = 10_000
_SCRATCH_TABLES = {
    "listed_graphs": "(id INTEGER PRIMARY KEY)",
    "listed_work": "(kind, algorithm_id INTEGER, repetition INTEGER, lane, batch INTEGER, "
    "PRIMARY KEY (kind, algorithm_id, repetition))",
    "present": "(graph_id INTEGER, kind, algorithm_id INTEGER, repetition INTEGER, "
    "PRIMARY KEY (graph_id, kind, algorithm_id, repetition)) WITHOUT ROWID",
}


class Submission(NamedTuple):
    name: str
    graphs: int
    runs: int  # all that the file lists
    new: int  # those of them that were neither stored nor planned before
    warnings: Sequence[str] = ()  # the plan's own, then what it drops, and which algorithms run again and why
    solvers: Sequence[str] = ()  # for a dry run: the record of each, in words
    dropped: int = 0  # runs that were planned before, and that the file no longer lists


def record_plan(
    database: Database, plan: Plan, *, dry_run: bool = False, user: User | None = None
) -> Submission:
    """Store a new sweep or extend the one of that name, and set it running. All or nothing is stored.

    A new sweep belongs to the `user`, and a stored one keeps its owner.
    """
    with database.transaction():
        check_may_change(database, plan.name, user, submitting=True)
        if dry_run:
            database.execute("SAVEPOINT planning")
        before = find_sweep(database, plan.name)
        if before and carry_over(database, before.id):
            before = get_sweep(database, plan.name)
        for table, columns in _SCRATCH_TABLES.items():
            database.execute(f"CREATE TEMP TABLE {table} {columns}")
        last_job = database.value("SELECT coalesce(max(id), 0) FROM jobs")
        if any(each.file for each in plan.graph_sets):
            # Imported only by sweeps that have files, like the formats that it needs.
            from tspbench.store.same_instances import with_stored_instances

            plan = with_stored_instances(database, plan)
        new = _record(database, plan)
        sweep = get_sweep(database, plan.name)
        if user and not before:
            database.execute("UPDATE sweeps SET owner = ? WHERE id = ?", (user.name, sweep.id))
        warnings = list(plan.warnings)
        if sweep.owner and not user:
            warnings.append(f"{sweep.name!r} belongs to {sweep.owner}, and this changes their sweep")
        if dropped := before.pending_runs + new - sweep.pending_runs if before else 0:
            warnings.append(
                f"this drops {dropped:,} planned run(s) of {sweep.name!r} that the new file does not list; "
                "stored results stay. To keep those runs, list them too, or give this sweep another name"
            )
            note_event(database, sweep.id, f"a submission dropped {dropped:,} planned run(s)")
        warnings += explain_repeated_runs(database, sweep.id, last_job) if new else []
        for table in _SCRATCH_TABLES:
            database.execute(f"DROP TABLE temp.{table}")
        if dry_run:
            database.execute("ROLLBACK TO planning")
    return Submission(plan.name, len(plan.graphs), plan.runs, new, tuple(warnings), dropped=dropped)


def _record(database: Database, plan: Plan) -> int:
    refuse_if_restored(database, plan.name)
    same = "UPDATE sweeps SET wish = 'run' WHERE name = ? AND fingerprint = ?"
    if database.execute(same, (plan.name, plan.fingerprint)).rowcount:
        return 0
    before = find_sweep(database, plan.name)
    if before is not None:
        _carry_over_sources(database, before, plan)
    sweep = _save_sweep(database, plan, before)
    for digest, data in plan.files.items():
        save_file(database, digest, data)
    _list_work(database, sweep, plan)
    sources = {_save_source(database, sweep, source): source for source in plan.sources}
    _list_graphs(database, plan, list(sources))
    stated = {key: reference for key, source in sources.items() if (reference := source.reference)}
    save_stated_references(database, sweep.id, stated)
    if before is not None:
        _drop_unlisted_jobs(database, sweep)
        forget_failed_searches(database, sweep.id)
        if sweep.settings.reference_seconds > before.settings.reference_seconds:
            _drop_unproven_references(database, sweep)
        if sweep.settings.constants_seconds > before.settings.constants_seconds:
            _drop_failed_measurements(database, sweep)
        drop_unused_files(database)
    if plan.settings.constants:
        _save_metric_constants(database, sweep, [key for key, source in sources.items() if source.is_metric])
    kept = database.value("SELECT count(*) FROM jobs WHERE sweep_id = ? AND kind = 'run'", (sweep.id,))
    _add_missing_jobs(database, sweep)
    reserve_for_code_workers(database, sweep.id)
    plan_searches(database, sweep.id)
    recount(database, sweep.id, time.time())
    return int(get_sweep(database, plan.name).pending_runs - kept)


def _carry_over_sources(database: Database, sweep: SweepInfo, plan: Plan) -> None:
    # An instance's name changes when a file of the same name joins or leaves the sweep.
    # The plus sign keeps SQLite from walking all of the sweep's sources for each one.
    database.connection.executemany(
        "UPDATE OR IGNORE sources SET instance = ? WHERE +sweep_id = ? AND content = ? AND stem = ?",
        [(each.instance, sweep.id, each.content, each.stem) for each in plan.sources if each.stem],
    )
    if sweep_definition(database, sweep) != plan.definition:
        database.execute("UPDATE sources SET listed = 0 WHERE sweep_id = ?", (sweep.id,))
    # An unedited sweep file lacks instances only because their files have moved, and they are still wanted.
    database.execute(
        """INSERT INTO listed_graphs SELECT graphs.id FROM sources JOIN graphs ON source_id = sources.id
           WHERE sweep_id = ? AND listed AND file IS NOT NULL AND search IS NULL""",
        (sweep.id,),
    )


def _save_sweep(database: Database, plan: Plan, before: SweepInfo | None) -> SweepInfo:
    settings = plan.settings if before is None else merged_settings(database, before, plan)
    database.execute(
        """INSERT INTO sweeps
               (name, definition, fingerprint, submitted_settings, settings, created_at, updated_at,
                description, baseline)
           VALUES (:name, :definition, :fingerprint, :submitted, :settings, :now, :now,
                :description, :baseline)
           ON CONFLICT (name) DO UPDATE SET definition = :definition, fingerprint = :fingerprint,
               submitted_settings = :submitted, settings = :settings, wish = 'run',
               description = :description, baseline = :baseline""",
        {
            "name": plan.name,
            "definition": plan.definition,
            "fingerprint": plan.fingerprint,
            "submitted": plan.settings.model_dump_json(),
            "settings": settings.model_dump_json(),
            "now": time.time(),
            "description": plan.description,
            "baseline": plan.baseline,
        },
    )
    return get_sweep(database, plan.name)


def _save_source(database: Database, sweep: SweepInfo, source: GraphSet) -> int:
    if source.code:
        _name_family_version(database, sweep, source)
    database.execute(
        """INSERT INTO sources
               (sweep_id, family, parameters, instance, stem, content, file, published, listed,
                group_name, position, warnings, best_known, lower_bound, code, search,
                directed, forbidden_arcs, open_path, path_start, path_end)
           VALUES (:sweep, :family, :parameters, :instance, :stem, :content, :file, :published, 1,
                :group, :position, :warnings, :best_known, :lower_bound, :code, :search,
                :directed, :forbidden_arcs, :open_path, :path_start, :path_end)
           ON CONFLICT (sweep_id, family, parameters, instance) DO UPDATE SET
               listed = 1, published = coalesce(published, :published), group_name = :group, code = :code,
               warnings = :warnings, best_known = coalesce(:best_known, best_known),
               lower_bound = coalesce(:lower_bound, lower_bound)""",
        vars(source)
        | source.variant._asdict()
        | {
            "sweep": sweep.id,
            "parameters": source.parameters_json,
            "content": source.content,
            "warnings": json.dumps(source.warnings),
            "code": source.code and spec_text(source.code),
            "search": source.search and name_search(database, sweep.id, source),
        },
    )
    query = "SELECT id FROM sources WHERE (sweep_id, family, parameters, instance) = (?, ?, ?, ?)"
    return int(database.value(query, (sweep.id, *source.key)))


def _name_family_version(database: Database, sweep: SweepInfo, source: GraphSet) -> None:
    """Give a family's name to this version of its code. An older one keeps its results, under its own."""
    values = {"sweep": sweep.id, "family": source.family, "content": source.content}
    database.execute(
        """UPDATE sources SET family = family || '@' || substr(content, 1, 8)
           WHERE sweep_id = :sweep AND family = :family
           AND substr(content, 1, 64) != substr(:content, 1, 64)""",
        values,
    )
    database.execute(
        """UPDATE sources SET family = :family
           WHERE sweep_id = :sweep AND family = :family || '@' || substr(:content, 1, 8)""",
        values,
    )


def _list_graphs(database: Database, plan: Plan, source_ids: list[int]) -> None:
    """Number new graphs in shuffled order. Jobs follow it, so curves fill in evenly and tables append."""
    rows = plan.graphs.copy()
    rows[:, 0] = np.array(source_ids, dtype=np.int64)[rows[:, 0]]
    last_old = database.value("SELECT coalesce(max(id), 0) FROM graphs")
    old = "SELECT 1 FROM graphs WHERE source_id IN (SELECT value FROM json_each(?)) LIMIT 1"
    if database.value(old, (json.dumps(source_ids),)):
        database.with_rows(
            """WITH given (source_id, size, seed) AS (VALUES ?)
               INSERT OR IGNORE INTO listed_graphs SELECT id FROM given NATURAL CROSS JOIN graphs""",
            _tuples(rows),
        )
    database.with_rows(
        "INSERT OR IGNORE INTO graphs (source_id, size, seed) VALUES ?", _tuples(_shuffled(rows))
    )
    database.execute("INSERT INTO listed_graphs SELECT id FROM graphs WHERE id > ?", (last_old,))


def _shuffled(rows: Integers) -> Integers:
    """Interleave the sizes and sources of sorted rows at random, going through their seeds in step."""
    starts = np.flatnonzero(np.r_[True, (rows[1:, :2] != rows[:-1, :2]).any(axis=1)])
    counts = np.diff(starts, append=len(rows))
    rank = np.arange(len(rows)) - np.repeat(starts, counts)
    progress = (rank + np.random.default_rng(0).random(len(rows))) / np.repeat(counts, counts)
    return rows[np.argsort(progress)]


def _tuples(rows: Integers) -> Iterator[list[int]]:
    for start in range(0, len(rows), ROWS_AT_ONCE):
        yield from rows[start : start + ROWS_AT_ONCE].tolist()


def _list_work(database: Database, sweep: SweepInfo, plan: Plan) -> None:
    work = []
    for algorithm in plan.algorithms:
        algorithm_id = save_algorithm(database, sweep.id, algorithm)
        lane = lane_of(algorithm.spec)
        batch = algorithm.spec.batch
        work += [("run", algorithm_id, each, lane, batch) for each in range(algorithm.repetitions)]
    if plan.settings.constants:
        work.append(("constants", 0, 0, Lane.RUNS, 0))
    if plan.settings.reference != "none":
        work.append(("reference", 0, 0, Lane.REFERENCES, 0))
    for key, code in save_features(database, sweep.id, plan.features).items():
        work.append(("feature", key, 0, lane_of(code), 0))
    database.connection.executemany("INSERT INTO listed_work VALUES (?, ?, ?, ?, ?)", work)


def _drop_unlisted_jobs(database: Database, sweep: SweepInfo) -> None:
    """Forget planned work that the file no longer asks for. Results stay."""
    database.execute(
        """DELETE FROM jobs WHERE sweep_id = ? AND kind != 'search' AND (
               graph_id NOT IN listed_graphs
               OR NOT EXISTS (SELECT 1 FROM listed_work AS work WHERE work.kind = jobs.kind
                   AND work.algorithm_id = jobs.algorithm_id AND work.repetition = jobs.repetition))""",
        (sweep.id,),
    )


def _drop_unproven_references(database: Database, sweep: SweepInfo) -> None:
    """Have the references tried again that more time could improve. Stated ones stay meanwhile."""
    listed = """sweep_id = ? AND graph_id IN listed_graphs
                AND EXISTS (SELECT 1 FROM listed_work WHERE kind = 'reference')"""
    for statement in (
        f"DELETE FROM graph_references WHERE coalesce(kind, 'bound') = 'bound' AND {listed}",
        f"UPDATE graph_references SET seconds = NULL WHERE kind = 'best-known' AND {listed}",
    ):
        database.execute(statement, (sweep.id,))


def _drop_failed_measurements(database: Database, sweep: SweepInfo) -> None:
    database.execute(
        """DELETE FROM constants WHERE sweep_id = ? AND error IS NOT NULL AND graph_id IN listed_graphs
           AND EXISTS (SELECT 1 FROM listed_work WHERE kind = 'constants')""",
        (sweep.id,),
    )
    database.execute(
        f"""DELETE FROM features WHERE id IN (SELECT id FROM ({MEASURED}) WHERE error IS NOT NULL
            AND graph_id IN listed_graphs AND key IN (SELECT algorithm_id FROM listed_work))""",
        {"sweep": sweep.id},
    )


def _save_metric_constants(database: Database, sweep: SweepInfo, source_ids: list[int]) -> None:
    """Store β = γ = 1 for these instances, which spares sending each to a worker just to hear that."""
    database.execute(
        """INSERT OR IGNORE INTO constants (sweep_id, graph_id, beta, gamma)
           SELECT :sweep, id, 1, 1 FROM graphs WHERE source_id IN (SELECT value FROM json_each(:sources))
           AND id NOT IN (SELECT graph_id FROM jobs WHERE sweep_id = :sweep AND kind = 'constants')
           ORDER BY id""",
        {"sweep": sweep.id, "sources": json.dumps(source_ids)},
    )


def _add_missing_jobs(database: Database, sweep: SweepInfo) -> None:
    final = [kind for kind in KINDS if not is_worth_computing(kind, sweep.settings.reference)]
    values: dict[str, object] = {"sweep": sweep.id, "final": json.dumps(final)}
    settled = """SELECT graph_id FROM graph_references WHERE sweep_id = :sweep
                 AND (seconds IS NOT NULL OR kind IN (SELECT value FROM json_each(:final)))"""
    database.execute(
        f"DELETE FROM jobs WHERE sweep_id = :sweep AND kind = 'reference' AND graph_id IN ({settled})", values
    )
    database.execute(
        f"""INSERT INTO present
           SELECT graph_id, kind, algorithm_id, repetition FROM jobs WHERE sweep_id = :sweep
           UNION ALL SELECT graph_id, 'run', algorithm_id, repetition FROM runs WHERE sweep_id = :sweep
           UNION ALL SELECT graph_id, 'constants', 0, 0 FROM constants WHERE sweep_id = :sweep
           UNION ALL SELECT graph_id, 'feature', key, 0 FROM ({MEASURED})
           UNION ALL SELECT graph_id, 'reference', 0, 0 FROM ({settled})""",
        values,
    )
    values["fresh"] = not database.value("SELECT 1 FROM present LIMIT 1")
    add = f"{NEW_JOBS} SELECT :sweep, lane, kind, id, algorithm_id, repetition"
    missing = """(:fresh OR NOT EXISTS (SELECT 1 FROM present WHERE graph_id = id AND present.kind = work.kind
                  AND present.algorithm_id = work.algorithm_id AND present.repetition = work.repetition))"""
    # Batched runs come call by call, with the graphs of each size in the user's own order.
    database.execute(
        f"""{add} FROM listed_work AS work CROSS JOIN listed_graphs CROSS JOIN graphs USING (id)
            WHERE batch AND {missing}
            WINDOW alike AS (PARTITION BY algorithm_id, repetition, size ORDER BY source_id, seed)
            ORDER BY repetition, (row_number() OVER alike - 1) / batch, algorithm_id, size, source_id, seed
        """,
        values,
    )
    # CROSS JOIN fixes the order of the loops, which keeps a graph's other jobs together.
    database.execute(
        f"{add} FROM listed_graphs CROSS JOIN listed_work AS work WHERE NOT batch AND {missing}", values
    )


def reserve_for_code_workers(database: Database, sweep_id: int) -> None:
    """Move all jobs on the graphs of users' families to the lane of users' code, whatever their kind."""
    if database.value("SELECT 1 FROM sources WHERE sweep_id = ? AND code IS NOT NULL LIMIT 1", (sweep_id,)):
        database.execute(
            """UPDATE jobs SET lane = :lane WHERE sweep_id = :sweep AND lane != :lane AND graph_id IN (
                   SELECT graphs.id FROM sources JOIN graphs ON source_id = sources.id
                   WHERE sweep_id = :sweep AND code IS NOT NULL)""",
            {"sweep": sweep_id, "lane": Lane.CODE},
        )
