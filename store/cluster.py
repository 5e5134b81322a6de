"""The scheduler's last view of the cluster, kept for `status` and the dashboard, and who is to drain."""

import json
import time
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any, Literal, NamedTuple

from tspbench.base.errors import InputError, unknown
from tspbench.store.database import Database

# The scheduler writes twice a second. A head node that has been silent for this long is shown as down.
HEAD_SILENCE_SECONDS = 15

WorkerState = Literal["online", "lost", "left", "refused"]


class WorkerInfo(NamedTuple):
    name: str
    host: str
    cpu_model: str
    version: str
    slots: int
    allows_code: bool
    state: WorkerState
    work: list[str]  # a phrase for each batch under way, the longest under way first
    runs_per_second: float
    seen_at: float
    work_seconds: Sequence[float] = ()  # how long each of those has been at its current job
    tags: Sequence[str] = ()
    draining: bool = False
    seconds_left: float | None = None  # of its allocation
    load: float | None = None
    memory_used_mb: float | None = None
    memory_total_mb: float | None = None
    # These three count since the head node started.
    done: int = 0
    failed: int = 0
    lost_batches: int = 0
    idle_reason: str | None = None  # why some slot has nothing to do
    trouble: str | None = None
    cores: int | None = None  # the physical ones that it may use
    gpus: Sequence[str] = ()
    busy_slots: int = 0  # a run takes one for each of its cores
    busy_gpus: int = 0
    rivals: Sequence[str] = ()  # those that it has installed


# The fields that have columns of their own; the others share the column `details`.
_COLUMNS = tuple(field for field in WorkerInfo._fields if field not in WorkerInfo._field_defaults)


def save_cluster(
    database: Database,
    workers: Iterable[WorkerInfo],
    head_seen_at: float | None,
    broker_trouble: str | None = None,
) -> None:
    """Replace the list of workers; `head_seen_at` is None when the head node stops."""
    with database.transaction():
        database.execute(
            "UPDATE store SET head_seen_at = ?, broker_trouble = ?", (head_seen_at, broker_trouble)
        )
        database.execute("DELETE FROM workers")
        for worker in workers:
            details = worker._asdict() | {"work": json.dumps(worker.work)}
            row = {column: details.pop(column) for column in _COLUMNS}
            database.insert("workers", row | {"details": json.dumps(details)})


def head_is_running(database: Database) -> bool:
    seen_at = database.value("SELECT head_seen_at FROM store")
    return seen_at is not None and time.time() - seen_at < HEAD_SILENCE_SECONDS


def broker_trouble(database: Database) -> str | None:
    """Return what keeps a running head node from using its broker."""
    return database.value("SELECT broker_trouble FROM store") if head_is_running(database) else None


def list_workers(database: Database) -> list[WorkerInfo]:
    running, drained = head_is_running(database), drained_workers(database)
    workers = []
    for row in database.records("SELECT * FROM workers ORDER BY host, name"):
        row |= json.loads(row.pop("details"))
        row.update(allows_code=bool(row["allows_code"]), work=json.loads(row["work"]))
        worker = WorkerInfo(**row)._replace(draining=row["name"] in drained)
        if worker.state == "online" and not running:
            worker = worker._replace(state="lost", work=[], work_seconds=[], runs_per_second=0)
            worker = worker._replace(idle_reason=None, busy_slots=0, busy_gpus=0)
        workers.append(worker)
    return workers


def cluster_json(database: Database) -> dict[str, Any]:
    """Return what `status --json` and the JSON route show."""
    return {
        "head_running": head_is_running(database),
        "broker_trouble": broker_trouble(database),
        "workers": [worker._asdict() for worker in list_workers(database)],
    }


def stands_for(wanted: str, name: str) -> bool:
    """Say whether a user means this worker: by its name, its host, its Slurm job or a shell pattern."""
    patterns = (wanted, f"{wanted}:*", f"{wanted}.*", f"*:{wanted}:*:*", f"*:job{wanted}[:_]*")
    return name == wanted or any(fnmatchcase(name, pattern) for pattern in patterns)


def drain(database: Database, wanted: str) -> list[str]:
    """Have the workers that `wanted` stands for finish what they have and leave; return their names."""
    with database.transaction():
        present = [worker for worker in list_workers(database) if worker.state in ("online", "lost")]
        names = [
            worker.name for worker in present if wanted == worker.host or stands_for(wanted, worker.name)
        ]
        if not names:
            if known := sorted({text for worker in present for text in (worker.name, worker.host)}):
                raise unknown("worker", wanted, known)
            raise InputError(f"cannot drain {wanted!r}: no worker is connected")
        database.execute("DELETE FROM drained_workers WHERE name NOT IN (SELECT name FROM workers)")
        database.with_rows(
            "INSERT OR IGNORE INTO drained_workers (name) VALUES ?", [(name,) for name in names]
        )
    return names


def drained_workers(database: Database) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM drained_workers")}
