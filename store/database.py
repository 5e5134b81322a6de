"""Opening the database, and its statements and transactions."""

import os
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cache, lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

import psutil

from tspbench.base.errors import InputError, WorkError
from tspbench.store import migrations

FILE_NAME = "tspbench.db"
# That of RHEL 8 and Rocky 8.
OLDEST_SQLITE = (3, 26)
# A submission of many millions of runs holds the write lock for minutes.
BUSY_SECONDS = 900
CACHE_KIB = 32_000
ROWS_AT_ONCE = 50
# The most that SQLite before 3.32 takes in one statement.
MOST_PARAMETERS = 999
NETWORK_FILE_SYSTEMS = (
    "nfs",
    "cifs",
    "smb",
    "lustre",
    "gpfs",
    "beegfs",
    "ceph",
    "afs",
    "panfs",
    "9p",
    "fuse",
)

Parameters = Sequence[object] | dict[str, object]


class StoreError(WorkError):
    """The database could not be read or written. What was committed before is safe."""


class Database:
    """One connection, for one thread at a time."""

    def __init__(self, directory: Path | str, *, create: bool = False) -> None:
        _check_sqlite()
        self.directory = Path(directory)
        self.path = self.directory / FILE_NAME
        if create:
            with using_folder(self.directory):
                self.directory.mkdir(parents=True, exist_ok=True)
        elif not self.path.is_file():
            raise InputError(f"{self.directory} holds no sweeps; run one, or name another folder with --dir")
        self.read_only = _is_read_only(self.path)
        with self._explaining():
            self.connection = connect(self.path)
        try:
            with self._explaining():
                self._prepare()
                self.id: str = self.value("SELECT id FROM store")
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.close()

    def execute(self, sql: str, parameters: Parameters = ()) -> sqlite3.Cursor:
        return self.connection.execute(sql, parameters)

    def with_rows(self, sql: str, rows: Iterable[Sequence[object]], shared: Collection[object] = ()) -> None:
        """Run a statement whose `VALUES ?` stands for many rows, which is faster than `executemany`.

        `shared` has the values of any parameters that come before the rows.
        """
        waiting, room = iter(rows), MOST_PARAMETERS - len(shared)
        for first in waiting:
            some = [first, *islice(waiting, min(ROWS_AT_ONCE, room // len(first)) - 1)]
            self.execute(
                _with_placeholders(sql, len(some), len(first)), [*shared, *chain.from_iterable(some)]
            )

    def insert(self, table: str, record: Mapping[str, object]) -> int:
        """Add a row whose columns are the record's keys, and return its id."""
        values = ", ".join(f":{name}" for name in record)
        cursor = self.execute(f"INSERT INTO {table} ({', '.join(record)}) VALUES ({values})", dict(record))
        assert cursor.lastrowid is not None
        return cursor.lastrowid

    def shared_row(self, table: str, record: Mapping[str, object]) -> int:
        """Return the id of the row with these values, which is added if there is none."""
        same = " AND ".join(f"{name} = :{name}" for name in record)
        return int(
            self.value(f"SELECT id FROM {table} WHERE {same}", dict(record)) or self.insert(table, record)
        )

    def records(self, sql: str, parameters: Parameters = ()) -> list[dict[str, Any]]:
        """Return all rows, each by column name."""
        return list(self.each_record(sql, parameters))

    def each_record(self, sql: str, parameters: Parameters = ()) -> Iterator[dict[str, Any]]:
        """Yield the rows of `records` one at a time, for where they are too many to hold."""
        cursor = self.execute(sql, parameters)
        names = [name for name, *_ in cursor.description]
        return (dict(zip(names, row, strict=True)) for row in cursor)

    def value(self, sql: str, parameters: Parameters = ()) -> Any:
        """Return the first column of the first row, or None if there is no row."""
        rows = self.execute(sql, parameters).fetchall()
        return rows[0][0] if rows else None

    @contextmanager
    def transaction(self, *, write: bool = True) -> Iterator[None]:
        """Make all of the block one change, or one consistent read; inside another, simply join that."""
        if self.connection.in_transaction:
            yield
            return
        if write and self.read_only:
            raise InputError(f"cannot change {self.path}: it is read-only; work on a copy of the folder")
        with self._explaining():
            self.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            try:
                yield
                self.execute("COMMIT")
            finally:
                self.connection.rollback()

    def _prepare(self) -> None:
        self.execute(f"PRAGMA cache_size = -{CACHE_KIB}")
        self.execute("PRAGMA synchronous = FULL")
        self.execute("PRAGMA journal_size_limit = 67108864")
        version = migrations.stored_version(self.connection, self.path)
        outdated = version < migrations.SCHEMA_VERSION
        if self.read_only:
            if not version:
                raise InputError(
                    f"{self.directory} holds no sweeps and is read-only; name another with --dir"
                )
            if outdated:
                migrations.view_as_current(self.connection)
            return
        if not version:
            # Only an empty file can be given this, which lets it shrink after a delete.
            self.execute("PRAGMA auto_vacuum = INCREMENTAL")
        # A write-ahead log needs shared memory, which machines that share a folder do not have.
        journal = "delete" if on_network_file_system(self.directory.resolve()) else "wal"
        if self.value("PRAGMA journal_mode") != journal:
            self.execute(f"PRAGMA journal_mode = {journal}")
        if outdated:
            if version:
                migrations.refuse_while_old_head_runs(self.connection, self.path)
            with self.transaction():
                migrations.migrate(self.connection, self.path)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise StoreError(
                    f"cannot write {self.path}: the disk is full or failing ({error}). Stored results are "
                    "safe; free some space, then run the same command again to resume"
                ) from error
            if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                raise InputError(f"cannot use {self.path}: {error}") from error
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_BUSY):
                raise StoreError(f"cannot use {self.path}: {error}") from error
            raise


def connect(path: Path) -> sqlite3.Connection:
    """Open the file as it is, without upgrading it."""
    uri = path.resolve().as_uri()
    if _is_read_only(path):
        # Unless it is immutable, SQLite would try to create the index of a write-ahead log beside it.
        uri += "?mode=ro" if Path(f"{path}-wal").exists() else "?immutable=1"
    return sqlite3.connect(uri, uri=True, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False)


@lru_cache(maxsize=64)
def _with_placeholders(sql: str, rows: int, columns: int) -> str:
    row = f"({', '.join('?' * columns)})"
    return sql.replace("VALUES ?", f"VALUES {', '.join([row] * rows)}")


@cache
def _check_sqlite() -> None:
    mend = "use a Python that brings a later one, such as conda's"
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise InputError(f"tspbench needs SQLite 3.26, but this Python has {sqlite3.sqlite_version}; {mend}")
    with closing(sqlite3.connect(":memory:")) as connection:
        try:
            connection.execute("SELECT value FROM json_each('[]')")
        except sqlite3.OperationalError:
            raise InputError(f"this Python's SQLite was built without its JSON functions; {mend}") from None


def _is_read_only(path: Path) -> bool:
    return not all(os.access(each, os.W_OK) for each in (path.parent, path) if each.exists())


@contextmanager
def using_folder(directory: Path) -> Iterator[None]:
    """Explain a failure to make the data folder, or a file in it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot use {directory} as the data folder: {error.strerror}") from error


@cache
def on_network_file_system(folder: Path) -> bool:
    mounts = [mount for mount in psutil.disk_partitions(all=True) if folder.is_relative_to(mount.mountpoint)]
    # Of two mounts at one point, such as an automounter and what it mounted, the later one is in use.
    innermost = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    return innermost is not None and innermost.fstype.lower().startswith(NETWORK_FILE_SYSTEMS)
