"""Packed instances and users' solver files, kept by the digest of their content."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from tspbench.base.errors import InputError
from tspbench.store.database import Database

# Part of the stored format. It is far below the largest value that SQLite takes (1 GB).
PART_BYTES = 8 * 2**20


def has_file(database: Database, digest: str) -> bool:
    return bool(database.value("SELECT 1 FROM files WHERE digest = ? LIMIT 1", (digest,)))


def save_file(database: Database, digest: str, content: bytes | Path) -> None:
    """Store a file unless it is there already. One that is given by its path is never whole in memory."""
    if has_file(database, digest):
        return
    if isinstance(content, Path):
        parts = _parts_on_disk(content, digest)
    else:
        parts = (content[start : start + PART_BYTES] for start in range(0, max(len(content), 1), PART_BYTES))
    with database.transaction():
        for part, data in enumerate(parts):
            database.execute("INSERT INTO files (digest, part, data) VALUES (?, ?, ?)", (digest, part, data))


def _parts_on_disk(path: Path, digest: str) -> Iterator[bytes]:
    read = hashlib.sha256()
    try:
        with path.open("rb") as file:
            while data := file.read(PART_BYTES):
                read.update(data)
                yield data
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if read.hexdigest() != digest:
        raise InputError(f"{path} changed while the sweep was being submitted; submit it again")


def read_part(database: Database, digest: str, offset: int, size: int) -> bytes | None:
    """Return up to `size` bytes of a file from `offset` on, or None if there is no such file or offset."""
    part, start = divmod(offset, PART_BYTES)
    with database.transaction(write=False):
        row = database.value("SELECT rowid FROM files WHERE digest = ? AND part = ?", (digest, part))
        if row is None:
            return None
        with database.connection.blobopen("files", "data", row, readonly=True) as blob:
            blob.seek(min(start, len(blob)))
            data = blob.read(size)
    return data if data or not offset else None


def file_parts(database: Database, digest: str) -> Iterator[bytes]:
    for (data,) in database.execute("SELECT data FROM files WHERE digest = ? ORDER BY part", (digest,)):
        yield data


def read_file(database: Database, digest: str) -> bytes:
    return b"".join(file_parts(database, digest))


def drop_unused_files(database: Database) -> None:
    database.execute(
        """DELETE FROM files WHERE digest NOT IN (
               SELECT file FROM sources WHERE file IS NOT NULL
               UNION SELECT shipped.value FROM algorithms, json_each(spec, '$.files') AS shipped
               UNION SELECT shipped.value FROM sources, json_each(code, '$.files') AS shipped
               UNION SELECT shipped.value FROM feature_definitions, json_each(code, '$.files') AS shipped)"""
    )
