"""The cluster's log: what the head node and all its workers say, in one file of the data folder."""

import logging
import os
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tspbench.base.errors import InputError
from tspbench.store.cluster import stands_for

FOLDER = "logs"
HEAD = "head"
CLUSTER = "cluster"
# These processes of the head node write files of their own.
SERVICES = ("redis", "dashboard")
LOG_BYTES = 16 * 2**20
COLLECT_SECONDS = 0.5


class LogLines(NamedTuple):
    lines: list[str]
    # Given back as `after`, this asks for whatever has been written since.
    position: int


def log_path(directory: Path, name: str) -> Path:
    return directory / FOLDER / f"{name}.log"


def make_room(path: Path) -> None:
    """Start a new file once this one is large, and keep the one before."""
    path.parent.mkdir(exist_ok=True)
    if path.exists() and path.stat().st_size > LOG_BYTES:
        path.replace(path.with_suffix(".old"))


class ClusterLog(logging.Handler):
    """Writes this process's messages, and collects the workers' in a thread that cannot delay scheduling."""

    def __init__(self, directory: Path, url: str) -> None:
        super().__init__()
        self._path, self._url = log_path(directory, CLUSTER), url
        self._write([(time.time(), HEAD, "the head node started")])
        self._stopping = threading.Event()
        self._collector = threading.Thread(target=self._collect, daemon=True)
        self._collector.start()
        # A program that has set up no logging sees warnings only for as long as there is no handler.
        self._shows_warnings = not logging.getLogger("tspbench").hasHandlers()
        logging.getLogger("tspbench").addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self._write([(record.created, HEAD, record.getMessage())])
        if self._shows_warnings and logging.lastResort and record.levelno >= logging.WARNING:
            logging.lastResort.handle(record)

    def stop(self) -> None:
        logging.getLogger("tspbench").removeHandler(self)
        self._stopping.set()
        self._collector.join(COLLECT_SECONDS)

    def _collect(self) -> None:
        # Imported here, since a command that only reads the log needs no Redis.
        from redis import RedisError

        from tspbench.protocol import broker, logs

        with broker.connect(self._url) as redis:
            last = False
            while not last:
                last = self._stopping.wait(COLLECT_SECONDS)
                with suppress(RedisError, OSError):  # the scheduler reports these
                    lines = [(line.at, line.source, line.text) for line in logs.take(redis)]
                    self._write(lines)

    def _write(self, messages: list[tuple[float, str, str]]) -> None:
        text = "".join(
            f"{time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(at))} {source} {line}\n"
            for at, source, message in messages
            for line in message.splitlines()
        )
        if text:
            with suppress(OSError):  # a full disk is reported where it matters, by the store
                make_room(self._path)
                with self._path.open("a", encoding="utf-8", errors="replace") as file:
                    file.write(text)


def read_log(directory: Path, source: str | None, count: int, after: int | None = None) -> LogLines:
    """Return the last `count` lines of one source or of all, or else all lines `after` a position."""
    path = log_path(directory, source if source in SERVICES else CLUSTER)
    if not path.exists() and not path.with_suffix(".old").exists():
        raise InputError(f"there is no {path.name} in {path.parent}; a head node writes it while it runs")
    size = path.stat().st_size if path.exists() else 0
    older = b""
    if after is None or after > size:  # a position beyond the end lies in the file before
        older, start = _read_from(path.with_suffix(".old"), after or 0), 0
    else:
        start = after
    newer = _read_from(path, start)
    lines = (older + newer).decode(errors="replace").splitlines()
    if source is not None and source not in SERVICES:
        lines = _lines_of(source, lines, insist=after is None)
    return LogLines(lines[max(0, len(lines) - count) :] if after is None else lines, start + len(newer))


def _read_from(path: Path, position: int) -> bytes:
    """Return whole lines only, since the last may be half written."""
    try:
        with path.open("rb") as file:
            file.seek(min(position, os.fstat(file.fileno()).st_size))
            data = file.read()
    except FileNotFoundError:
        return b""
    return data[: data.rfind(b"\n") + 1]


def _lines_of(wanted: str, lines: list[str], *, insist: bool) -> list[str]:
    """Return the lines of the workers of this name, pattern, host or job, and the head node's on them."""
    sources = [[*line.split(" ", 3), "", ""][2] for line in lines]
    chosen = {name for name in set(sources) if stands_for(wanted, name)}
    if insist and not chosen and wanted != HEAD:
        hosts = sorted({name.partition(":")[0] for name in sources} | {HEAD, *SERVICES})
        raise InputError(
            f"nothing was logged by {wanted!r}; name a worker, a job, or one of {', '.join(hosts)}"
        )
    return [
        line
        for line, source in zip(lines, sources, strict=True)
        if source in chosen or (source == HEAD and not chosen.isdisjoint(line.split("'")))
    ]
