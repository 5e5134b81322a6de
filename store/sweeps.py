"""How far each sweep has come."""

import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

from tspbench.base.errors import InputError, unknown
from tspbench.protocol.jobs import JobKind
from tspbench.protocol.results import FAILED
from tspbench.protocol.settings import Settings
from tspbench.store.cluster import head_is_running
from tspbench.store.database import Database

SweepState = Literal["running", "waiting", "paused", "cancelled", "finished"]
# `no-worker` and `compiling` are normal while a head node starts. A sweep is `passed-over` by a head node
# that was started to run another sweep alone.
NoticeKind = Literal["no-worker", "compiling", "passed-over", "trouble"]

POLL_SECONDS = 0.01
GRAPH_IDS = "SELECT graphs.id FROM graphs JOIN sources ON sources.id = source_id WHERE sweep_id = :sweep"
FAILED_SQL = f"status IN {FAILED!r}"
# The column of `sweeps` that counts the jobs of each kind.
PENDING: dict[JobKind, str] = {
    "run": "pending_runs",
    "constants": "pending_constants",
    "reference": "pending_references",
    "feature": "pending_features",
    "search": "pending_searches",
}
_PENDING_COLUMNS = ", ".join(PENDING.values())


class UnknownSweepError(InputError):
    """No sweep has that name."""


@dataclass(frozen=True)
class SweepInfo:
    """A sweep is `waiting` while it has work to do but no head node is running."""

    id: int
    name: str
    state: SweepState
    settings: Settings
    revision: int
    created_at: float
    updated_at: float
    done: int
    failed: int
    skipped: int
    pending_runs: int
    pending_constants: int
    pending_references: int
    runs_per_second: float | None
    eta_seconds: float | None
    notice: str | None
    total_references: int = 0
    notice_kind: NoticeKind | None = None
    owner: str | None = None  # a user's name
    description: str | None = None
    baseline: str | None = None  # the label of the algorithm with which every other is compared
    pending_features: int = 0
    pending_searches: int = 0

    @property
    def pending(self) -> dict[JobKind, int]:
        return {kind: getattr(self, column) for kind, column in PENDING.items()}

    @property
    def share_done(self) -> float:
        """How full a progress bar is: by the runs or the references, whichever lag, and 1 only at the end."""
        if self.state == "finished":
            return 1.0
        counted = self.total_references >= self.pending_references > 0
        references = 1 - self.pending_references / self.total_references if counted else 1
        return min(0.99, self.done / self.total if self.total else 1, references)

    @property
    def total(self) -> int:
        return self.done + self.pending_runs

    @property
    def active(self) -> bool:
        return self.state in ("running", "waiting")

    @property
    def awaiting_references(self) -> bool:
        return self.active and self.pending_references > 0

    def as_json(self) -> dict[str, Any]:
        """Return what `status --json` and the JSON routes show."""
        shown = {key: value for key, value in asdict(self).items() if key not in ("id", "revision")}
        ok = self.done - self.failed - self.skipped
        shown["share_done"] = self.share_done
        return shown | {"settings": self.settings.model_dump(mode="json"), "total": self.total, "ok": ok}


class Pace(NamedTuple):
    runs_per_second: float | None
    eta_seconds: float | None
    notice: str | None
    notice_kind: NoticeKind | None
    sweep_id: int


def list_sweeps(database: Database) -> list[SweepInfo]:
    """Return every sweep, the newest first."""
    return _select(database, "ORDER BY id DESC", ())


def find_sweep(database: Database, name: str) -> SweepInfo | None:
    return next(iter(_select(database, "WHERE name = ?", (name,))), None)


def get_sweep(database: Database, name: str) -> SweepInfo:
    if sweep := find_sweep(database, name):
        return sweep
    raise UnknownSweepError(*unknown("sweep", name, [sweep.name for sweep in list_sweeps(database)]).args)


def sweep_at_rest(database: Database, name: str, seconds: float) -> SweepInfo:
    """Return a sweep as soon as it is not running, or else after so many seconds."""
    deadline = time.monotonic() + seconds
    while (sweep := get_sweep(database, name)).state == "running" and time.monotonic() < deadline:
        time.sleep(POLL_SECONDS)
    return sweep


def active_sweeps(database: Database) -> list[SweepInfo]:
    return _select(database, f"WHERE wish = 'run' AND max({_PENDING_COLUMNS}) > 0", ())


def paused_sweeps(database: Database) -> dict[int, str]:
    """Return the names of the paused sweeps, by id."""
    return dict(database.execute("SELECT id, name FROM sweeps WHERE wish = 'pause'"))


def sweep_settings(database: Database, sweep_id: int) -> Settings | None:
    """Return None if the sweep has been deleted."""
    text = database.value("SELECT settings FROM sweeps WHERE id = ?", (sweep_id,))
    return Settings.model_validate_json(text) if text else None


def sweep_definition(database: Database, sweep: SweepInfo) -> str:
    """Return the text of the sweep file, as last submitted."""
    return str(database.value("SELECT definition FROM sweeps WHERE id = ?", (sweep.id,)))


def is_stored(database: Database, definition: str) -> bool:
    return bool(database.value("SELECT 1 FROM sweeps WHERE definition = ?", (definition,)))


def save_paces(database: Database, paces: Iterable[Pace]) -> None:
    database.connection.executemany(
        """UPDATE sweeps SET runs_per_second = :runs_per_second, eta_seconds = :eta_seconds, notice = :notice,
               notice_kind = :notice_kind WHERE id = :sweep_id""",
        [pace._asdict() for pace in paces],
    )


def recount(database: Database, sweep_id: int, now: float) -> None:
    """Set the counters afresh and announce a new revision, after any change other than a new result."""
    counts = ", ".join(f"total(kind = '{kind}')" for kind in PENDING)
    database.execute(
        f"""UPDATE sweeps SET revision = revision + 1, updated_at = :now,
            runs_per_second = NULL, eta_seconds = NULL, notice = NULL, notice_kind = NULL,
            (done, failed, skipped) = (
                SELECT count(*), total({FAILED_SQL}), total(status = 'skipped')
                FROM runs WHERE sweep_id = :sweep),
            ({_PENDING_COLUMNS}) = (SELECT {counts} FROM jobs WHERE sweep_id = :sweep)
            WHERE id = :sweep""",
        {"sweep": sweep_id, "now": now},
    )
    database.execute(
        """UPDATE sweeps SET total_references = pending_references + (
               SELECT count(seconds) FROM graph_references WHERE sweep_id = :sweep)
           WHERE id = :sweep""",
        {"sweep": sweep_id},
    )


def _select(database: Database, clause: str, parameters: tuple[object, ...]) -> list[SweepInfo]:
    rows = database.records(
        f"""SELECT id, name, wish, settings, revision, created_at, updated_at, done, failed, skipped,
                   {_PENDING_COLUMNS}, total_references,
                   runs_per_second, eta_seconds, notice, notice_kind, owner, description, baseline
            FROM sweeps {clause}""",
        parameters,
    )
    running = head_is_running(database)
    return [_info(row, running) for row in rows]


def _info(row: dict[str, Any], head_running: bool) -> SweepInfo:
    wanted = row.pop("wish")  # run, pause or cancel
    state: SweepState = "running" if head_running else "waiting"
    if not any(row[column] for column in PENDING.values()):
        state = "finished"
    elif wanted != "run":
        state = "paused" if wanted == "pause" else "cancelled"
    if state != "running":
        row |= {"runs_per_second": None, "eta_seconds": None, "notice": None, "notice_kind": None}
    settings = Settings.model_validate_json(row.pop("settings"))
    return SweepInfo(state=state, settings=settings, **row)
