"""Bringing a database of an earlier format up to this one, or reading it as if that had been done."""

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from tspbench.base.errors import InputError

# Version N is made from version N - 1 by schema_N.sql. A released script is never edited.
SCHEMA_VERSION = 3
APPLICATION_ID = int.from_bytes(b"TSPB")
PROGRESS_SECONDS = 1.0
# SQLite calls back after this many of its instructions, which is about every 10 ms.
PROGRESS_INSTRUCTIONS = 1_000_000
# A head node notes the time twice a second. One that misses this many seconds is taken to have stopped.
HEAD_STOPPED_SECONDS = 3.0

log = logging.getLogger(__name__)


def stored_version(connection: sqlite3.Connection, path: Path) -> int:
    """Return the format of a database that this release can use; 0 if it is still empty."""
    version, application, tables = connection.execute(
        """SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master)
           FROM pragma_user_version, pragma_application_id"""
    ).fetchall()[0]
    if tables and application != APPLICATION_ID:
        raise InputError(f"{path} is not a tspbench database; name another folder with --dir")
    if version > SCHEMA_VERSION:
        raise InputError(
            f"{path} was written by a newer tspbench (format {version}; this one reads up to "
            f"{SCHEMA_VERSION}); upgrade tspbench to open it"
        )
    return int(version)


def refuse_while_old_head_runs(connection: sqlite3.Connection, path: Path) -> None:
    """An earlier release's head node would go on writing in its own format, so it must stop first."""

    def head_seen_at() -> float:
        return float(connection.execute("SELECT total(head_seen_at) FROM store").fetchall()[0][0])

    first = head_seen_at()
    while abs(time.time() - first) < HEAD_STOPPED_SECONDS:
        time.sleep(0.1)
        # A change of version means that the head node is of this release, and has just upgraded the folder.
        if head_seen_at() not in (first, 0) and stored_version(connection, path) < SCHEMA_VERSION:
            raise InputError(
                f"a head node of an earlier tspbench is running on {path.parent}; stop it, "
                "and this version will upgrade the folder and go on with its sweeps"
            )


def migrate(connection: sqlite3.Connection, path: Path) -> None:
    """Run the missing scripts inside the caller's transaction, so that an interruption changes nothing."""
    # Read again under the write lock: another process may have been first.
    version = stored_version(connection, path)
    statements = _statements_after(version)
    progress = _Progress(len(statements))
    if version and statements:
        log.warning("upgrading %s from format %d to %d", path, version, SCHEMA_VERSION)
        connection.set_progress_handler(progress.show_if_due, PROGRESS_INSTRUCTIONS)
    try:
        for progress.step, statement in enumerate(statements, 1):
            connection.execute(statement)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_INTERRUPT:  # Ctrl-C arrived inside the progress handler
            raise KeyboardInterrupt from None
        raise
    finally:
        connection.set_progress_handler(None, 0)
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")


def view_as_current(connection: sqlite3.Connection) -> None:
    """Show this connection the tables and columns that a migration would add, without writing anything.

    A temporary view hides the stored table of the same name. New columns hold their defaults and new tables
    no rows, which is all that a migration does for as long as the scripts only add.
    """
    connection.execute("PRAGMA temp_store = MEMORY")
    with closing(sqlite3.connect(":memory:")) as current:
        for statement in _statements_after(0):
            current.execute(statement)
        for (table,) in current.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            stored, wanted = _defaults(connection, table), _defaults(current, table)
            if stored.keys() != wanted.keys():
                columns = [name if name in stored else f"{value} AS {name}" for name, value in wanted.items()]
                rows = f"FROM main.{table}" if stored else "WHERE 0"
                connection.execute(f"CREATE TEMP VIEW {table} AS SELECT {', '.join(columns)} {rows}")


class _Progress:
    def __init__(self, steps: int) -> None:
        self.step, self._steps = 0, steps
        self._started = self._shown_at = time.monotonic()

    def show_if_due(self) -> None:
        if (now := time.monotonic()) - self._shown_at >= PROGRESS_SECONDS:
            self._shown_at = now
            log.warning(
                "upgrading: step %d of %d, %.0f s so far", self.step, self._steps, now - self._started
            )


def _defaults(connection: sqlite3.Connection, table: str) -> dict[str, str]:
    """Return the default of each column, as SQL, by the column's quoted name."""
    query = "SELECT name, coalesce(dflt_value, 'NULL') FROM pragma_table_info(?)"
    return {f'"{name}"': default for name, default in connection.execute(query, (table,))}


def _statements_after(version: int) -> list[str]:
    versions = range(version + 1, SCHEMA_VERSION + 1)
    scripts = [Path(__file__).with_name(f"schema_{each}.sql") for each in versions]
    return [statement for script in scripts for statement in _statements(script)]


def _statements(script: Path) -> Iterator[str]:
    """Split a script, because `executescript` would commit the transaction around it."""
    statement = ""
    for line in script.read_text(encoding="utf-8").splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
