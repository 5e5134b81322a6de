"""Storing what an archive holds. The caller holds one transaction around the whole import.

Nothing here plans a job, or touches the references that sweeps share. Nor is an archive's own description of
its code ever stored where the scheduler reads: that gets a stand-in.
"""

import json
import time
from collections.abc import Mapping, Sequence
from itertools import count
from operator import itemgetter
from typing import IO, Any

from tspbench.protocol.settings import Settings
from tspbench.solvers.spec import SolverSpec
from tspbench.store.activity import note_event
from tspbench.store.archives.imported import ImportedArchive, note_archive
from tspbench.store.archives.reading import COPIED, Row
from tspbench.store.database import Database
from tspbench.store.files import PART_BYTES, drop_unused_files, has_file
from tspbench.store.ingest import KEY_COLUMNS, package_list_id, remove_runs
from tspbench.store.specs import spec_text
from tspbench.store.sweeps import GRAPH_IDS, PENDING, SweepInfo, get_sweep, recount

# Above a restored sweep's file. It also keeps `submit` from taking that very text for one of its own, whose
# instance files it would not miss.
IMPORTED_MARK = "# Imported from an archive.\n"
RUNS_AT_ONCE = 2000
BYTES_AT_ONCE = 8 * 2**20

_RUN = (
    *KEY_COLUMNS,
    *COPIED["runs"],
    "machine_id",
    "packages_id",
    "limit_seconds",
    "limit_memory_mb",
    "finished_at",
)
_key_of, _run_of = itemgetter(*KEY_COLUMNS), itemgetter(*_RUN)


def stand_in(spec: SolverSpec) -> SolverSpec:
    """Return what tables show of some code, without a function, a command, a parameter or a path.

    It lists the digests of the code's files, so that they are kept.
    """
    files = {digest: digest for digest in spec.files.values()}
    return SolverSpec("", "imported", version=spec.version, seed=spec.seed, files=files)


def _code_columns(code: SolverSpec | None) -> Row:
    return {"code": spec_text(stand_in(code)), "archived_code": spec_text(code)} if code else {}


def create_restored_sweep(
    database: Database, name: str, definition: str, settings: Settings, copied: Row
) -> SweepInfo:
    """`copied` includes the counts of pending work, which stays cancelled for good."""
    text = settings.model_dump_json()
    fixed = {"fingerprint": "", "wish": "cancel", "restored": 1, "updated_at": time.time()}
    own = {"name": name, "definition": IMPORTED_MARK + definition, "submitted_settings": text}
    database.insert("sweeps", {**copied, **fixed, **own, "settings": text})
    return get_sweep(database, name)


class ImportedRows:
    """Adds rows to one sweep. Runs are stored in batches, the last of them by `finish`."""

    def __init__(self, database: Database, sweep: SweepInfo) -> None:
        self._database, self._sweep = database, sweep
        self._runs: list[Row] = []
        self._bytes = 0
        self._package_lists: dict[str | None, int | None] = {None: None}

    def add_file(self, digest: str, content: IO[bytes]) -> None:
        if has_file(self._database, digest):
            return
        for part in count():
            if (data := content.read(PART_BYTES)) or not part:
                self._database.insert("files", {"digest": digest, "part": part, "data": data})
            if not data:
                return

    def add_machine(self, machine: Mapping[str, str]) -> int:
        return self._database.shared_row("machines", machine)

    def add_algorithm(self, label: str, identity: str, spec: SolverSpec, copied: Row) -> int:
        """Return the row with this identity. A new one whose label is taken gets part of the identity too."""
        query = "SELECT id FROM algorithms WHERE sweep_id = ? AND {} = ?"
        if found := self._database.value(query.format("identity"), (self._sweep.id, identity)):
            return int(found)
        while self._database.value(query.format("label"), (self._sweep.id, label)):
            label = f"{label}@{identity[:8]}"
        specs = {"spec": spec_text(stand_in(spec)), "archived_spec": spec_text(spec)}
        return self._own_row("algorithms", copied | specs | {"label": label, "identity": identity})

    def add_feature_definition(self, name: str, code: SolverSpec | None) -> None:
        self._own_row("feature_definitions", {"name": name} | _code_columns(code))

    def add_source(self, source: Row, code: SolverSpec | None) -> int:
        return self._own_row("sources", source | _code_columns(code) | {"listed": 0})

    def add_graph(self, graph: Row, measured: Sequence[tuple[str, Row]]) -> int:
        """`measured` has its constants, its reference and its features, each after the name of its table."""
        graph_id = self._database.insert("graphs", graph)
        for table, row in measured:
            self._own_row(table, row | {"graph_id": graph_id})
        return graph_id

    def add_run(self, run: Row) -> None:
        """`run` has the columns of a run, and `packages`, `output`, and an encoded `tour` and `trace`."""
        if (packages := run["packages"]) not in self._package_lists:
            self._package_lists = {
                None: None,
                packages: package_list_id(self._database, packages),
            }
        run["packages_id"] = self._package_lists[packages]
        self._runs.append(run)
        self._bytes += sum(len(run[name] or "") for name in ("tour", "trace", "output", "error", "note"))
        if len(self._runs) >= RUNS_AT_ONCE or self._bytes >= BYTES_AT_ONCE:
            self._store_runs()

    def remove_run(self, run_id: int) -> None:
        remove_runs(self._database, f"id = {run_id:d}")

    def remove_algorithms_without_runs(self, algorithm_ids: Sequence[int]) -> None:
        self._store_runs()
        self._database.execute(
            """DELETE FROM algorithms WHERE id IN (SELECT value FROM json_each(?))
               AND id NOT IN (SELECT algorithm_id FROM runs WHERE sweep_id = ?)""",
            (json.dumps(algorithm_ids), self._sweep.id),
        )
        drop_unused_files(self._database)

    def finish(self, digest: str, archive: ImportedArchive, event: str) -> None:
        """Store what is left, count it all, and record where it came from."""
        database, sweep = self._database, self._sweep
        self._store_runs()
        recount(database, sweep.id, time.time())
        as_before = ", ".join(f"{column} = {sweep.pending[kind]:d}" for kind, column in PENDING.items())
        database.execute(f"UPDATE sweeps SET {as_before} WHERE id = ? AND restored", (sweep.id,))
        note_archive(database, sweep.id, digest, archive)
        note_event(database, sweep.id, event)
        for warning in archive.sentences:
            note_event(database, sweep.id, warning, trouble=True)

    def _store_runs(self) -> None:
        runs, self._runs, self._bytes = self._runs, [], 0
        self._database.with_rows(
            f"INSERT INTO runs (sweep_id, {', '.join(_RUN)}) VALUES ?",
            [(self._sweep.id, *_run_of(run)) for run in runs],
        )
        self._database.with_rows(
            "INSERT INTO tours (graph_id, algorithm_id, repetition, vertices, trace) VALUES ?",
            [(*_key_of(run), run["tour"], run["trace"]) for run in runs if run["tour"]],
        )
        self._database.connection.executemany(
            """INSERT INTO outputs (run_id, sweep_id, output) SELECT id, sweep_id, :output FROM runs
               WHERE (graph_id, algorithm_id, repetition) = (:graph_id, :algorithm_id, :repetition)""",
            [run for run in runs if run["output"]],
        )

    def _own_row(self, table: str, row: Mapping[str, object]) -> int:
        return self._database.insert(table, {**row, "sweep_id": self._sweep.id})


def find_graph(database: Database, source_id: int, size: int, seed: int) -> Row | None:
    """Return a graph's id and digest, and the value and kind of its reference."""
    rows = database.records(
        """SELECT graphs.id AS id, digest, value, kind
           FROM graphs LEFT JOIN graph_references ON graph_id = graphs.id
           WHERE (source_id, size, seed) = (?, ?, ?)""",
        (source_id, size, seed),
    )
    return rows[0] if rows else None


def find_run(database: Database, key: Mapping[str, Any]) -> Row | None:
    rows = database.records(
        """SELECT id, status, starved, finished_at FROM runs
           WHERE (graph_id, algorithm_id, repetition) = (?, ?, ?)""",
        _key_of(key),
    )
    return rows[0] if rows else None


def count_graphs(database: Database, sweep_id: int) -> int:
    return int(database.value(f"SELECT count(*) FROM ({GRAPH_IDS})", {"sweep": sweep_id}))
