"""Submitting, watching and steering sweeps: through a data folder, or through a head node's URL alike."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from tspbench.scheduler.head.logs import LogLines, read_log
from tspbench.store import steering
from tspbench.store.cluster import cluster_json, drain
from tspbench.store.database import Database
from tspbench.store.planning import Submission
from tspbench.store.sweeps import get_sweep, list_sweeps, sweep_at_rest

if TYPE_CHECKING:
    from pandas import DataFrame

# With `wait`, the answer about a running sweep is held back for up to this long, in case it ends.
WAIT_SECONDS = 1

Json = dict[str, Any]
Filters = Sequence[tuple[str, str]]
Action = Literal["pause", "resume", "cancel"]


class Control(Protocol):
    @property
    def directory(self) -> Path | None: ...
    @property
    def address(self) -> str | None: ...
    def submit(self, sweep: Path | Mapping[str, Any], *, dry_run: bool) -> Submission: ...
    def sweeps(self) -> list[Json]: ...
    def sweep(self, name: str, *, wait: bool = False) -> Json: ...
    def cluster(self) -> Json: ...
    def drain(self, worker: str) -> list[str]: ...
    def logs(self, worker: str | None, lines: int, after: int | None) -> LogLines: ...
    def steer(self, name: str, action: Action) -> Json: ...
    def retry(self, name: str, seconds: float | None, memory_mb: int | None, *, starved: bool) -> int: ...
    def delete(self, name: str) -> None: ...
    def check(
        self, name: str, algorithm: str, baseline: str | None, tolerance: float, filters: Filters
    ) -> Json: ...
    def export(
        self, name: str, table: str, format: str, filters: Filters, columns: str | None = None
    ) -> Iterator[bytes]: ...
    def table(self, name: str, table: str, filters: Filters = ()) -> "DataFrame": ...

    def folder_with(self, name: str, *, whole: bool = True) -> AbstractContextManager[Path]:
        """Give a data folder on this machine in which to read a sweep: the head node's own, or a copy.

        Unless it is to be `whole`, a copy lacks files and most tours' vertices, which no statistic needs.
        """


class FolderControl:
    address = None

    def __init__(self, directory: Path) -> None:
        self.directory = directory

    def submit(self, sweep: Path | Mapping[str, Any], *, dry_run: bool) -> Submission:
        from tspbench.scheduler.sweeps.submitting import submit

        return submit(sweep, self.directory, dry_run=dry_run)

    def sweeps(self) -> list[Json]:
        with Database(self.directory) as database:
            return [sweep.as_json() for sweep in list_sweeps(database)]

    def sweep(self, name: str, *, wait: bool = False) -> Json:
        with Database(self.directory) as database:
            return sweep_at_rest(database, name, WAIT_SECONDS * wait).as_json()

    def cluster(self) -> Json:
        with Database(self.directory) as database:
            return cluster_json(database)

    def drain(self, worker: str) -> list[str]:
        with Database(self.directory) as database:
            return drain(database, worker)

    def logs(self, worker: str | None, lines: int, after: int | None) -> LogLines:
        return read_log(self.directory, worker, lines, after)

    def steer(self, name: str, action: Action) -> Json:
        with Database(self.directory) as database:
            steering.ACTIONS[action](database, name)
            return get_sweep(database, name).as_json()

    def retry(self, name: str, seconds: float | None, memory_mb: int | None, *, starved: bool) -> int:
        with Database(self.directory) as database:
            return steering.retry(database, name, seconds, memory_mb, starved=starved)

    def delete(self, name: str) -> None:
        with Database(self.directory) as database:
            steering.delete(database, name)

    def check(
        self, name: str, algorithm: str, baseline: str | None, tolerance: float, filters: Filters
    ) -> Json:
        from tspbench.results.analysis.checking import check_sweep
        from tspbench.results.reading.selection import read_selection

        with Database(self.directory) as database:
            selection = read_selection(database, name, filters)
            return check_sweep(database, name, selection, algorithm, baseline, tolerance)

    def export(
        self, name: str, table: str, format: str, filters: Filters, columns: str | None = None
    ) -> Iterator[bytes]:
        from tspbench.results.export.formats import export
        from tspbench.results.reading.selection import read_selection

        with Database(self.directory) as database:
            yield from export(database, name, table, format, read_selection(database, name, filters), columns)

    def table(self, name: str, table: str, filters: Filters = ()) -> "DataFrame":
        from tspbench.results.reading.selection import read_selection
        from tspbench.results.tables import read_table

        with Database(self.directory) as database:
            return read_table(database, name, table, read_selection(database, name, filters))

    def folder_with(self, name: str, *, whole: bool = True) -> AbstractContextManager[Path]:
        return nullcontext(self.directory)
