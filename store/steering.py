"""Pause, resume, cancel, retry and delete. Any process may call these; the scheduler follows the store."""

import time
from collections import defaultdict
from typing import Literal

from tspbench.protocol.limits import MEMORY_MB, SECONDS
from tspbench.store.activity import note_event
from tspbench.store.archives.restored import refuse_if_restored
from tspbench.store.database import Database
from tspbench.store.files import drop_unused_files
from tspbench.store.ingest import remove_runs
from tspbench.store.jobs import Lane, solver_specs
from tspbench.store.planning import reserve_for_code_workers
from tspbench.store.sweeps import get_sweep, recount
from tspbench.store.upkeep import give_space_back
from tspbench.store.versions import can_be_repeated, carry_over, upgraded

_GRAPHS = "SELECT graphs.id FROM graphs JOIN sources ON sources.id = source_id WHERE sweep_id = :sweep"


def pause(database: Database, name: str) -> None:
    """Start no more batches; those that are running go on to their end."""
    _wish(database, name, "pause")


def cancel(database: Database, name: str) -> None:
    """Stop the running batches too. Results stay, and `resume` can still take the sweep up again."""
    _wish(database, name, "cancel")


def resume(database: Database, name: str) -> None:
    _wish(database, name, "run")


def _wish(database: Database, name: str, wish: Literal["run", "pause", "cancel"]) -> None:
    with database.transaction():
        refuse_if_restored(database, name)
        sweep = get_sweep(database, name)
        change = "UPDATE sweeps SET wish = :wish WHERE id = :sweep AND wish != :wish"
        if database.execute(change, {"wish": wish, "sweep": sweep.id}).rowcount and sweep.state != "finished":
            note_event(database, sweep.id, {"run": "resumed", "pause": "paused", "cancel": "cancelled"}[wish])


def retry(
    database: Database,
    name: str,
    seconds: float | None = None,
    memory_mb: int | None = None,
    *,
    starved: bool = False,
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
        refuse_if_restored(database, name)
        sweep = get_sweep(database, name)
        settings = sweep.settings.model_copy(update=limits)
        database.execute(
            "UPDATE sweeps SET settings = ?, wish = 'run' WHERE id = ?",
            (settings.model_dump_json(), sweep.id),
        )
        runs, condition = 0, "starved IS 1" if starved else "status != 'ok'"
        for lane, ids in _algorithms_to_retry(database, sweep.id, starved=starved).items():
            chosen = f"algorithm_id IN ({', '.join(map(str, ids))}) AND {condition}"
            runs += _plan_again(database, sweep.id, lane, "run", "runs", chosen)
        if not starved:
            failed = "error IS NOT NULL"
            _plan_again(database, sweep.id, Lane.RUNS, "constants", "constants", failed)
            _plan_again(database, sweep.id, Lane.REFERENCES, "reference", "graph_references", failed)
        which = "starved" if starved else "failed or skipped"
        note_event(database, sweep.id, f"{runs:,} {which} run(s) planned again")
        database.execute("UPDATE jobs SET outlasted = 0 WHERE sweep_id = ? AND outlasted > 0", (sweep.id,))
        carry_over(database, sweep.id)
        reserve_for_code_workers(database, sweep.id)
        recount(database, sweep.id, time.time())
    return runs


def _algorithms_to_retry(database: Database, sweep_id: int, *, starved: bool) -> dict[Lane, list[int]]:
    """Return their ids, by lane.

    The failed runs of a version that an upgrade has changed go to the new one. Its starved runs stay, since
    they may hold tours that nothing can find again.
    """
    labels = dict(database.execute("SELECT id, label FROM algorithms WHERE sweep_id = ?", (sweep_id,)))
    specs = {key: spec for key, spec in solver_specs(database, sweep_id).items() if spec.origin != "imported"}
    # Any other has been replaced by an edit of the user's code.
    current = {upgraded(spec).identity for key, spec in specs.items() if labels[key] == spec.label}
    by_lane = defaultdict(list)
    for key, spec in specs.items():
        if can_be_repeated(labels[key], spec) if starved else upgraded(spec).identity in current:
            by_lane[Lane.CODE if spec.ships_code else Lane.RUNS].append(key)
    return by_lane


def _plan_again(database: Database, sweep_id: int, lane: Lane, kind: str, table: str, condition: str) -> int:
    chosen = f"sweep_id = {sweep_id} AND {condition}"
    algorithm = "algorithm_id, repetition" if kind == "run" else "0, 0"
    database.execute(
        f"""INSERT INTO jobs (sweep_id, lane, kind, graph_id, algorithm_id, repetition)
            SELECT sweep_id, ?, ?, graph_id, {algorithm} FROM {table} WHERE {chosen}""",
        (lane, kind),
    )
    if kind == "run":
        return remove_runs(database, chosen)
    return database.execute(f"DELETE FROM {table} WHERE {chosen}").rowcount


def delete(database: Database, name: str) -> None:
    """Remove a sweep and its results. The references that it computed stay, for later sweeps."""
    with database.transaction():
        values: dict[str, object] = {"sweep": get_sweep(database, name).id}
        database.execute(f"DELETE FROM tours WHERE graph_id IN ({_GRAPHS})", values)
        database.execute(f"DELETE FROM graphs WHERE id IN ({_GRAPHS})", values)
        for table in (
            "runs",
            "outputs",
            "constants",
            "graph_references",
            "jobs",
            "algorithms",
            "sources",
            "events",
            "periods",
        ):
            database.execute(f"DELETE FROM {table} WHERE sweep_id = :sweep", values)
        database.execute("DELETE FROM sweeps WHERE id = :sweep", values)
        drop_unused_files(database)
    give_space_back(database)
