"""Digests of files on disk, without reading a large one again while it stays the same."""

import hashlib
import os
import re
import time
from contextlib import suppress
from pathlib import Path

# File systems keep times coarsely, so a file changed this recently could change again unnoticed.
SETTLED_SECONDS = 2

_SHA_256 = re.compile(rb"[0-9a-f]{64}")
_known: dict[tuple[int, ...], str] = {}


def file_digest(path: Path, notes: Path | None = None) -> str:
    """Return the SHA-256 of a file's content. Later processes learn it from the folder `notes`."""
    with open(path, "rb", opener=_open_keeping_access_time) as file:
        status = os.fstat(file.fileno())
        state = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if state in _known:
            return _known[state]
        note = notes / "-".join(["digest", *map(str, state)]) if notes else None
        settled = time.time() - status.st_ctime > SETTLED_SECONDS
        digest = _noted(note) or hashlib.file_digest(file, "sha256").hexdigest()
    if settled:
        _known[state] = digest
        if note:
            with suppress(OSError):
                note.write_text(digest)
    return digest


def _open_keeping_access_time(path: str, flags: int) -> int:
    """The time of access shows whether a solver reads the file. Only the file's owner can leave it alone."""
    with suppress(PermissionError):
        return os.open(path, flags | getattr(os, "O_NOATIME", 0))
    return os.open(path, flags)


def _noted(note: Path | None) -> str | None:
    """Return the digest in a note, unless the note is missing or damaged."""
    with suppress(OSError):
        if note and _SHA_256.fullmatch(digest := note.read_bytes()):
            return digest.decode()
    return None
