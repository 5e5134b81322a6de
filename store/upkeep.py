"""Copying the database and shrinking it, both beside a running head node."""

import logging
import os
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from tspbench.base.drafts import draft_of
from tspbench.base.errors import InputError
from tspbench.store.database import BUSY_SECONDS, FILE_NAME, Database, StoreError, connect
from tspbench.store.migrations import HEAD_STOPPED_SECONDS, stored_version

# At 4 KiB a page, each step takes a fraction of a second.
PAGES_AT_ONCE = 4096
# Long enough for a waiting writer, who looks every tenth of a second, to get its turn between two steps.
PAUSE_SECONDS = 0.11
INCREMENTAL = 2
# A rewrite of the whole file is worth it for this share of free pages, and brief up to this size.
WORTH_REWRITING = 0.2
BRIEF_REWRITE_BYTES = 100 * 2**20
CHECKPOINT_SECONDS = 1

log = logging.getLogger(__name__)


def back_up(directory: Path, target: Path, progress: Callable[[float], object] = lambda _: None) -> None:
    """Copy the database as it is at one moment, in whichever format it has, to one self-contained file."""
    path, target = directory / FILE_NAME, target.resolve()
    if not path.is_file():
        raise InputError(f"{directory} holds no sweeps; name another folder with --dir")
    if target.parent == directory.resolve() and target.name.startswith(FILE_NAME):
        raise InputError(f"{target} is too like the database's own files; choose another name")
    if Path(f"{target}-wal").exists() or (target.exists() and not target.is_file()):
        raise InputError(f"cannot replace {target}: it is a database in use, or not a plain file")
    try:
        with draft_of(target) as draft:
            _copy(path, draft, progress)
    except sqlite3.DatabaseError as error:
        is_full = error.sqlite_errorcode in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE)
        mend = f"; it needs {path.stat().st_size / 2**20:,.1f} MB there, so free some or name another disk"
        raise StoreError(f"cannot copy {path} to {target}: {error}{mend * is_full}") from error


def _copy(path: Path, draft: Path, progress: Callable[[float], object]) -> None:
    try:
        draft.touch(mode=path.stat().st_mode & 0o666 | 0o600)
        with closing(connect(path)) as source, closing(sqlite3.connect(draft, isolation_level=None)) as copy:
            # Without a transaction around all the steps, each write by the head node would restart the copy.
            source.execute("BEGIN")
            stored_version(source, path)
            # A first step that fails is reported too, as one of no pages.
            source.backup(
                copy,
                pages=PAGES_AT_ONCE,
                progress=lambda _, left, pages: pages and progress(1 - left / pages),
            )
            source.execute("COMMIT")
            copy.execute("PRAGMA journal_mode = DELETE")
            copy.execute("UPDATE store SET head_seen_at = NULL")
            if (verdict := copy.execute("PRAGMA quick_check(1)").fetchall()[0][0]) != "ok":
                raise StoreError(f"{path} is damaged ({verdict}), so no backup was written")
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
    finally:
        for ending in ("-journal", "-wal", "-shm"):
            Path(f"{draft}{ending}").unlink(missing_ok=True)


def give_space_back(database: Database, *, head_may_run: bool = True) -> None:
    """Return the pages of deleted rows to the file system. Call it outside any transaction.

    A failure loses nothing, as SQLite fills free pages again, and so is only logged.
    """
    if not (free := database.value("PRAGMA freelist_count")):
        return
    try:
        if database.value("PRAGMA auto_vacuum") == INCREMENTAL:
            for step in range(0, free, PAGES_AT_ONCE):
                time.sleep(PAUSE_SECONDS if step else 0)
                # Unlike `execute`, this runs the statement to its end.
                database.connection.executescript(f"PRAGMA incremental_vacuum({PAGES_AT_ONCE})")
        else:
            _rewrite(database, free, head_may_run)
        # The file shrinks when the write-ahead log is folded in. If a reader is in the way, that comes later.
        database.execute(f"PRAGMA busy_timeout = {CHECKPOINT_SECONDS * 1000}")
        database.value("PRAGMA wal_checkpoint(TRUNCATE)")
    except sqlite3.OperationalError as error:
        log.warning("could not shrink %s (%s); new results will use its free space", database.path, error)
    finally:
        database.execute(f"PRAGMA busy_timeout = {BUSY_SECONDS * 1000}")


def _rewrite(database: Database, free: int, head_may_run: bool) -> None:
    """The first release's files can shrink step by step only after one rewrite, which stops all writers."""
    pages = database.value("PRAGMA page_count")
    if free < WORTH_REWRITING * pages:
        return
    if (pages - free) * database.value("PRAGMA page_size") > BRIEF_REWRITE_BYTES:
        seen_at = database.value("SELECT total(head_seen_at) FROM store")
        if head_may_run and time.time() - seen_at < HEAD_STOPPED_SECONDS:
            log.warning("%s will shrink when the head node next starts", database.path)
            return
        log.warning("rewriting %s to give its free space back", database.path)
    database.execute(f"PRAGMA auto_vacuum = {INCREMENTAL}")
    database.execute("VACUUM")
