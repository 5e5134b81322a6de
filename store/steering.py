"""Pause, resume, cancel, retry and delete. Any process may call these; the scheduler follows the store."""

import time
from collections import defaultdict
from collections.abc import Mapping

from tspbench.protocol.limits import MEMORY_MB, SECONDS
from tspbench.solvers.spec import SolverSpec
from tspbench.store.activity import note_event
from tspbench.store.archives.restored import refuse_if_restored
from tspbench.store.database import Database
from tspbench.store.features import MEASURED, feature_specs
from tspbench.store.files import drop_unused_files
from tspbench.store.ingest import remove_runs
from tspbench.store.jobs import NEW_JOBS, Lane, lane_of, solver_specs
from tspbench.store.planning import reserve_for_code_workers
from tspbench.store.searches import plan_searches
from tspbench.store.sweeps import GRAPH_IDS, get_sweep, recount
from tspbench.store.upkeep import give_space_back
from tspbench.store.users import User, check_may_change
from tspbench.store.versions import can_be_repeated, carry_over, upgraded

# The runs of a batched solver go into one call only if they lie together.
_IN_CALLS = "ORDER BY repetition, algorithm_id, (SELECT size FROM graphs WHERE graphs.id = graph_id), runs.id"
# All but the attempts, which the scheduler removes once it has withdrawn them from the workers.
_TABLES_BY_SWEEP = """SELECT tables.name FROM sqlite_master AS tables, pragma_table_info(tables.name) AS field
    WHERE tables.type = 'table' AND field.name = 'sweep_id' AND tables.name != 'attempts'"""


def pause(database: Database, name: str, user: User | None = None) -> None:
    """Start no more batches; those that are running go on to their end."""
    _steer(database, name, "pause", "paused", user)


def cancel(database: Database, name: str, user: User | None = None) -> None:
    """Stop the running batches too. Results stay, and `resume` can still take the sweep up again."""
    _steer(database, name, "cancel", "cancelled", user)


def resume(database: Database, name: str, user: User | None = None) -> None:
    _steer(database, name, "run", "resumed", user)


ACTIONS = {"pause": pause, "resume": resume, "cancel": cancel}


def _steer(database: Database, name: str, wanted: str, event: str, user: User | None) -> None:
    """The column `wish` says whether the sweep is to run, pause or cancel."""
    with database.transaction():
        check_may_change(database, name, user)
        refuse_if_restored(database, name)
        sweep = get_sweep(database, name)
        change = "UPDATE sweeps SET wish = :wanted WHERE id = :sweep AND wish != :wanted"
        has_changed = database.execute(change, {"wanted": wanted, "sweep": sweep.id}).rowcount
        if has_changed and sweep.state != "finished":
            note_event(database, sweep.id, event)


def retry(
    database: Database,
    name: str,
    seconds: float | None = None,
    memory_mb: int | None = None,
    *,
    starved: bool = False,
    user: User | None = None,
) -> int:
    """Plan work again, from now on under any new limits, and return the number of runs.

    That is all failed and skipped work or, with `starved`, only the runs that were starved of CPU.
    """
    limits = {
        key: parameter.check(key, value)
        for key, parameter, value in (("seconds", SECONDS, seconds), ("memory_mb", MEMORY_MB, memory_mb))
        if value is not None
    }
    with database.transaction():
        check_may_change(database, name, user)
        refuse_if_restored(database, name)
        sweep = get_sweep(database, name)
        settings = sweep.settings.model_copy(update=limits)
        database.execute(
            "UPDATE sweeps SET settings = ?, wish = 'run' WHERE id = ?",
            (settings.model_dump_json(), sweep.id),
        )
        runs = (_retry_starved if starved else _retry_failed)(database, sweep.id)
        database.execute("UPDATE jobs SET outlasted = 0 WHERE sweep_id = ? AND outlasted > 0", (sweep.id,))
        plan_searches(database, sweep.id)
        carry_over(database, sweep.id)
        reserve_for_code_workers(database, sweep.id)
        recount(database, sweep.id, time.time())
    return runs


def has_failed_measurements(database: Database, sweep_id: int) -> bool:
    """Say whether some β and γ, reference or feature has failed. This reads all of them."""
    query = "SELECT 1 FROM {} WHERE sweep_id = ? AND error IS NOT NULL LIMIT 1"
    tables = ("constants", "graph_references", "features")
    return any(database.value(query.format(table), (sweep_id,)) for table in tables)


def _retry_failed(database: Database, sweep_id: int) -> int:
    """Plan all failed jobs again. If an upgrade has changed an algorithm, its new version gets the runs."""
    specs, labels = _runnable_algorithms(database, sweep_id)
    # A version that has lost its label to an edit of the user's code is not run again.
    current = {upgraded(spec).identity for key, spec in specs.items() if labels[key] == spec.label}
    chosen = {key: spec for key, spec in specs.items() if upgraded(spec).identity in current}
    runs = _plan_runs_again(database, sweep_id, chosen, "status != 'ok'")
    for lane, kind, table in (
        (Lane.RUNS, "constants", "constants"),
        (Lane.REFERENCES, "reference", "graph_references"),
    ):
        failed = f"FROM {table} WHERE sweep_id = {sweep_id} AND error IS NOT NULL"
        database.execute(f"{NEW_JOBS} SELECT sweep_id, ?, ?, graph_id, 0, 0 {failed}", (lane, kind))
        database.execute(f"DELETE {failed}")
    for key, spec in feature_specs(database, sweep_id).items():
        failed = f"FROM ({MEASURED}) WHERE key = :key AND error IS NOT NULL"
        values: dict[str, object] = {"sweep": sweep_id, "key": key, "lane": lane_of(spec)}
        database.execute(f"{NEW_JOBS} SELECT :sweep, :lane, 'feature', graph_id, key, 0 {failed}", values)
        database.execute(f"DELETE FROM features WHERE id IN (SELECT id {failed})", values)
    note_event(database, sweep_id, f"{runs:,} failed or skipped run(s) planned again")
    return runs


def _retry_starved(database: Database, sweep_id: int) -> int:
    """Plan starved runs again, but not those of a replaced version: no worker could find their tours."""
    specs, labels = _runnable_algorithms(database, sweep_id)
    chosen = {key: spec for key, spec in specs.items() if can_be_repeated(labels[key], spec)}
    runs = _plan_runs_again(database, sweep_id, chosen, "starved IS 1")
    note_event(database, sweep_id, f"{runs:,} starved run(s) planned again")
    return runs


def _runnable_algorithms(database: Database, sweep_id: int) -> tuple[dict[int, SolverSpec], dict[int, str]]:
    """Return their specs and their stored labels, both by id."""
    specs = {key: spec for key, spec in solver_specs(database, sweep_id).items() if spec.origin != "imported"}
    return specs, dict(database.execute("SELECT id, label FROM algorithms WHERE sweep_id = ?", (sweep_id,)))


def _plan_runs_again(
    database: Database, sweep_id: int, algorithms: Mapping[int, SolverSpec], condition: str
) -> int:
    """Turn the runs of these algorithms that meet an SQL condition back into jobs, and count them."""
    by_lane = defaultdict(list)
    for key, spec in algorithms.items():
        by_lane[lane_of(spec), bool(spec.batch)].append(key)
    runs = 0
    for (lane, is_batched), ids in by_lane.items():
        chosen = f"sweep_id = {sweep_id} AND algorithm_id IN ({', '.join(map(str, ids))}) AND {condition}"
        database.execute(
            f"""{NEW_JOBS} SELECT sweep_id, ?, 'run', graph_id, algorithm_id, repetition
                FROM runs WHERE {chosen} {_IN_CALLS if is_batched else ""}""",
            (lane,),
        )
        runs += remove_runs(database, chosen)
    return runs


def delete(database: Database, name: str, user: User | None = None) -> None:
    """Remove a sweep and its results. The references that it computed stay, for later sweeps."""
    with database.transaction():
        check_may_change(database, name, user)
        values: dict[str, object] = {"sweep": get_sweep(database, name).id}
        database.execute(f"DELETE FROM tours WHERE graph_id IN ({GRAPH_IDS})", values)
        database.execute(f"DELETE FROM graphs WHERE id IN ({GRAPH_IDS})", values)
        for (table,) in database.execute(_TABLES_BY_SWEEP).fetchall():
            database.execute(f"DELETE FROM {table} WHERE sweep_id = :sweep", values)
        database.execute("DELETE FROM sweeps WHERE id = :sweep", values)
        drop_unused_files(database)
    give_space_back(database)
