"""A worker's one copy of each file that batches need. They come through Redis, never a shared disk."""

import fcntl
import hashlib
import os
import re
import secrets
import shutil
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from redis import Redis, ResponseError

from tspbench.protocol import keys
from tspbench.protocol.file_transfer import (
    PATIENCE_SECONDS,
    FilePart,
    FileRequest,
    post,
    split_parts,
)
from tspbench.protocol.jobs import Batch
from tspbench.workers.execution.project_files import INTACT_MTIME_NS
from tspbench.workers.slots.locks import try_to_lock

# Files that no slot is using are kept up to this size in all, or a quarter of the disk's free space.
KEPT_BYTES = 8 * 2**30
# A slot looks for files to remove each time that it has fetched this much.
TRIM_BYTES = 64 * 2**20
# A slot keeps a file of over this size from being removed by locking it. Smaller ones may be too many for
# that, so they are not removed for this long after their last use.
LOCKED_BYTES, RECENT_SECONDS = 2**20, 600
FILES_AT_ONCE = 500
LOCK_POLL_SECONDS = 0.02

_DIGEST = re.compile("[0-9a-f]{64}")


class _Download:
    """A file on its way. It is complete once what has arrived has the right digest."""

    def __init__(self, path: Path) -> None:
        self._path, self._hash = path, hashlib.sha256()
        self.draft = path.with_suffix(f".{threading.get_native_id()}")
        self.next_part = FilePart(path.name, 0)

    def add(self, data: memoryview) -> bool:
        """Take the next part, and say whether it was the last."""
        with self.draft.open("ab" if self.next_part.offset else "wb") as file:
            file.write(data)
        self._hash.update(data)
        self.next_part = self.next_part._replace(offset=self.next_part.offset + len(data))
        if complete := self._hash.hexdigest() == self._path.name:
            self.draft.chmod(0o500)
            _mark_used(self.draft)
            self.draft.replace(self._path)
        return complete


class FileCache:
    """One slot's access to `folder`, which all the slots of a worker share."""

    def __init__(self, redis: Redis, folder: Path) -> None:
        self._redis, self._folder = redis, folder
        self._in_use = ExitStack()
        self._untrimmed_bytes = 0

    def fetch(
        self,
        batch: Batch,
        wanted: Callable[[], bool] = lambda: True,
        still_needed: Callable[[list[str]], list[str]] = lambda missing: missing,
    ) -> dict[str, Path]:
        """Return the path of every file that the batch needs, by digest. They stay until the next call.

        Every moment, `still_needed` is shown the digests of the missing files. Those that it leaves out are
        not fetched, and their paths lead nowhere.
        """
        self.release()
        if not (names := batch.files):
            return {}
        if not all(map(_DIGEST.fullmatch, names)):
            raise OSError("the batch names a file by something other than its digest")
        if missing := [digest for digest in names if not self._hold(digest)]:
            self._folder.mkdir(parents=True, exist_ok=True)
            with ExitStack() as locks:
                # All slots want a solver's files at once, so one fetches them. Few want the same instance.
                if set(missing) - {source.file for source in batch.sources.values()}:
                    while not try_to_lock(self._folder / "lock", locks):
                        _stop_unless(wanted)
                        missing = still_needed(missing)
                        time.sleep(LOCK_POLL_SECONDS)
                    missing = [digest for digest in missing if not self._hold(digest)]
                self._download(batch.store, {each: names[each] for each in missing}, wanted, still_needed)
            if self._untrimmed_bytes > TRIM_BYTES:
                self._untrimmed_bytes = 0
                self._trim()
        return {digest: self._folder / digest for digest in names}

    def release(self) -> None:
        """Let the files of the last batch be removed."""
        self._in_use.close()

    def _hold(self, digest: str) -> bool:
        """Keep a file from being removed, and say whether it is here and has not been written to."""
        path = self._folder / digest
        try:
            status = path.stat()
            if status.st_mtime_ns != INTACT_MTIME_NS:
                return False
            if status.st_size > LOCKED_BYTES:
                fcntl.flock(self._in_use.enter_context(path.open("rb")), fcntl.LOCK_SH)
            _mark_used(path)
        except FileNotFoundError:
            return False
        return True

    def _download(
        self,
        store: str,
        names: Mapping[str, str],
        wanted: Callable[[], bool],
        still_needed: Callable[[list[str]], list[str]],
    ) -> None:
        downloads, missing = {digest: _Download(self._folder / digest) for digest in names}, list(names)
        try:
            while missing:
                missing = still_needed(missing)
                asked = [downloads[digest].next_part for digest in missing[:FILES_AT_ONCE]]
                answer = self._ask(store, asked, wanted)
                if not answer:
                    raise OSError(f"the head node has no intact copy of the file {names[asked[0].digest]}")
                self._untrimmed_bytes += len(answer)
                for part, data in zip(asked, split_parts(answer), strict=False):
                    if downloads[part.digest].add(data):
                        del downloads[part.digest]
                        self._hold(part.digest)
                missing = [digest for digest in missing if digest in downloads]
        finally:
            for unfinished in downloads.values():
                unfinished.draft.unlink(missing_ok=True)

    def _ask(self, store: str, parts: list[FilePart], wanted: Callable[[], bool]) -> bytes:
        request, posted = FileRequest(token=secrets.token_hex(16), parts=parts), False
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            _stop_unless(wanted)
            if not posted:
                with suppress(ResponseError):  # Redis is full for the moment
                    post(self._redis, keys.file_requests(store), request.model_dump_json())
                    posted = True
            found: Any = self._redis.blpop([keys.file_answer(request.token)], 1)
            if found:
                return bytes(found[1])
        raise TimeoutError("the head node does not answer a request for files")

    def _trim(self) -> None:
        """Remove the files that were used longest ago, beyond what may be kept."""
        found = []
        for path in self._folder.iterdir():
            with suppress(FileNotFoundError):
                found.append((path, path.stat()))
        total = sum(status.st_size for _, status in found)
        excess = total - min(KEPT_BYTES, (shutil.disk_usage(self._folder).free + total) // 4)
        for path, status in sorted(found, key=lambda each: each[1].st_atime):
            recent = time.time() - max(status.st_atime, status.st_mtime) < RECENT_SECONDS
            lockable = status.st_size > LOCKED_BYTES and _DIGEST.fullmatch(path.name)
            if excess > 0 and status.st_size and (lockable or not recent):
                with suppress(FileNotFoundError, BlockingIOError), path.open("rb") as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    path.unlink()
                    excess -= status.st_size


def _stop_unless(wanted: Callable[[], bool]) -> None:
    if not wanted():
        raise InterruptedError("it was withdrawn while its files were on their way")


def _mark_used(path: Path) -> None:
    os.utime(path, ns=(time.time_ns(), INTACT_MTIME_NS))
