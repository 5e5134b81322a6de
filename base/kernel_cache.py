"""The files that hold compiled kernels, and whose turn it is to compile one.

Each kernel is one file that starts with its own checksum and appears at one stroke, so there is no index to
damage, and a damaged file is simply compiled again. No function here raises an error for the disk's faults.
"""

import hashlib
import os
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import chain
from pathlib import Path

from tspbench.base.drafts import draft_of
from tspbench.base.processes import shared_temporary_folder
from tspbench.base.system import IS_UNIX

if IS_UNIX:
    import fcntl

CHECKSUM_BYTES = hashlib.sha256().digest_size
# Whoever takes longer than this over one kernel is taken to be frozen.
PATIENCE_SECONDS = 300
RETRY_SECONDS = 0.05
DAY_SECONDS = 24 * 3600
UNUSED_DAYS = 30
# Pruning deletes nothing else. The last two are the first release's.
OUR_SUFFIXES = (".kernel", ".lock", ".part", ".nbi", ".nbc")


def users_cache() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return Path(os.environ.get("TSPBENCH_CACHE") or home / "tspbench")


def why_unusable() -> str | None:
    """Say why kernels cannot be saved in the user's cache, if they cannot."""
    root = users_cache()
    if not _is_trusted(root, create=True) and root.is_dir():
        return "it belongs to another user, or others can write to it"
    try:
        (root / "kernels").mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=root / "kernels", buffering=0) as probe:
            probe.write(b"room")
    except OSError as error:
        return error.strerror
    return None


def load(name: str) -> bytes | None:
    """Return what was saved under this name, if it is still whole."""
    for folder in chain(_provided_folder(), _folders(create=False)):
        with suppress(OSError):
            path = folder / f"{name}.kernel"
            content = path.read_bytes()
            checksum, data = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(data).digest():
                with suppress(OSError):  # the cache may be read-only
                    if time.time() - path.stat().st_mtime > DAY_SECONDS:
                        os.utime(path)  # so that it is not pruned
                return data
    return None


def save(name: str, data: bytes) -> None:
    """Save in the first folder that has room, if any has."""
    for folder in _folders(create=True):
        _prune_once(folder)
        path = folder / f"{name}.kernel"
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft_of(path) as draft:
                draft.write_bytes(hashlib.sha256(data).digest() + data)
            return


@contextmanager
def turn_to_compile(name: str) -> Iterator[None]:
    """Wait while another process compiles this kernel, or else make the others wait.

    Whoever finishes deletes the lock's file, and all who waited go on together: if the kernel could not be
    saved, they do not compile it one after another. Whoever is killed leaves the file, and one takes over.
    On a system without file locks nobody waits.
    """
    for folder in _folders(create=True) if IS_UNIX else ():
        path = folder / f"{name}.lock"
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = path.open("ab")
        except OSError:
            continue
        with lock:
            if _acquire(lock.fileno()) and path.exists():
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                return
        break
    yield


def prune(folder: Path, now: float) -> None:
    """Delete the kernels that nobody has loaded for a month. Whoever misses one compiles it again."""
    with suppress(OSError):
        for group in [each for each in folder.iterdir() if not each.is_symlink()]:
            with suppress(OSError):
                for file in [each for each in group.iterdir() if each.suffix in OUR_SUFFIXES]:
                    if now - file.lstat().st_mtime > UNUSED_DAYS * DAY_SECONDS:
                        file.unlink()
                group.rmdir()  # only if it is empty


@cache
def _prune_once(folder: Path) -> None:
    prune(folder, time.time())


def _acquire(descriptor: int) -> bool:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        except (BlockingIOError, PermissionError):
            time.sleep(RETRY_SECONDS)
        except OSError:  # some network file systems have no locks
            break
    return False


def _provided_folder() -> Iterator[Path]:
    """Yield the cache that an image or an administrator has filled for all users, which is only read."""
    if (name := os.environ.get("TSPBENCH_SHARED_CACHE")) and _is_trusted(Path(name), create=False):
        yield Path(name) / "kernels"


def _folders(*, create: bool) -> Iterator[Path]:
    """Yield the user's cache, then a private temporary one for when that is full or read-only."""
    if _is_trusted(preferred := users_cache(), create=create):
        yield preferred / "kernels"
    if not IS_UNIX:  # nothing tells there who owns a temporary folder
        return
    try:
        spare = shared_temporary_folder() / f"tspbench-cache-{os.getuid()}"
    except OSError:  # no temporary folder has room
        return
    if not os.path.islink(spare) and _is_trusted(spare, create=create):  # noqa: PTH114
        yield spare / "kernels"


def _is_trusted(root: Path, *, create: bool) -> bool:
    """Kernels are machine code, so they are loaded only from the user's own folder, or one of root's."""
    try:
        if create and not root.exists():
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = root.stat()
    except OSError:
        return False
    if not IS_UNIX:  # Windows reports neither owner nor permissions here, and keeps home folders private
        return True
    if found.st_mode & stat.S_IWOTH:
        return False
    return found.st_uid == os.getuid() or (found.st_uid == 0 and not found.st_mode & stat.S_IWGRP)
