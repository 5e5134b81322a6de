"""Reading a sweep as arrays, a page at a time: on a network file system, a reader blocks the writer."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from tspbench.protocol.results import Machine, Status
from tspbench.store.contents import Source
from tspbench.store.database import Database
from tspbench.store.plan import FILE_FAMILY
from tspbench.store.sweeps import SweepInfo

Records = NDArray[Any]

PAGE_ROWS = 10_000
STATUSES: tuple[str, ...] = get_args(Status)
KINDS = (None, "optimum", "published", "bound", "best-known", "no-tour")


class RevisedError(Exception):
    """The sweep was changed or deleted while it was being read, so what was read before no longer holds."""


class Feed(NamedTuple):
    """A table whose new rows have higher ids. Each field has an SQL expression and a NumPy type.

    NULL becomes NaN. Only a reference is ever replaced, by a later row for the same graph.
    """

    table: str
    fields: dict[str, tuple[str, str]]


def _position(column: str, names: tuple[str | None, ...]) -> str:
    cases = " ".join(f"WHEN '{name}' THEN {index}" for index, name in enumerate(names) if name)
    return f"CASE {column} {cases} ELSE 0 END"


_SHARED = {"id": ("id", "i8"), "graph": ("graph_id", "i8"), "error": ("error", "O")}
CONSTANTS = Feed("constants", _SHARED | {"beta": ("beta", "f8"), "gamma": ("gamma", "f8")})
FEATURES = Feed("features", _SHARED | {"name": ("name", "O"), "value": ("value", "f8")})
REFERENCES = Feed(
    "graph_references",
    _SHARED
    | {
        "reference": ("value", "f8"),
        "kind": (_position("kind", KINDS), "i1"),
        "loose": ("note IS NOT NULL", "?"),
    },
)
RUNS = Feed(
    "runs",
    _SHARED
    | {
        "algorithm": ("algorithm_id", "i8"),
        "repetition": ("repetition", "i4"),
        "status": (_position("status", STATUSES), "i1"),
        "weight": ("weight", "f8"),
        "cpu_seconds": ("cpu_seconds", "f8"),
        "wall_seconds": ("wall_seconds", "f8"),
        "seconds_to_best": ("seconds_to_best", "f8"),
        "starved": ("starved IS 1", "?"),
        "unproven": ("proven IS 0", "?"),
        "on_points": ("form IS 'points'", "?"),
        "rounded": ("rounded IS 1", "?"),
        # Three columns in one, since the time to read a large sweep grows with each column.
        "resources": ("coalesce(cores | (gpus << 16) | (batch_size << 32), 0)", "i8"),
        "packages": ("coalesce(packages_id, 0)", "i4"),
        "machine": ("coalesce(machine_id, 0)", "i4"),
    },
)


def unpacked_resources(resources: Records) -> tuple[Records, Records, Records]:
    """Return the cores, the GPUs and the batch sizes of runs, all 0 where they are not known."""
    return resources & 0xFFFF, resources >> 16 & 0xFFFF, resources >> 32


def follow(database: Database, sweep: SweepInfo, feed: Feed, after: int) -> Iterator[Records]:
    """Yield the rows whose id is above `after`. No page is empty."""
    expressions = ", ".join(expression for expression, _ in feed.fields.values())
    query = f"SELECT {expressions} FROM {feed.table} WHERE sweep_id = ? AND id > ? ORDER BY id LIMIT ?"
    layout = np.dtype([(name, kind) for name, (_, kind) in feed.fields.items()])
    while True:
        with database.transaction(write=False):
            check_revision(database, sweep)
            page = np.fromiter(database.execute(query, (sweep.id, after, PAGE_ROWS)), layout)
        if len(page):
            yield page
        if len(page) < PAGE_ROWS:
            return
        after = int(page["id"][-1])


def read_package_lists(database: Database) -> dict[int, str]:
    """Return what the `packages` of runs stand for, as in `numpy 2.3.1, scipy 1.16.0`."""
    return dict(database.execute("SELECT id, packages FROM package_lists").fetchall())


def graph_pages(database: Database, source_id: int) -> Iterator[Records]:
    """Yield the id, size and seed of a source's graphs, by size and then seed."""
    query = """SELECT id, size, seed FROM graphs WHERE source_id = ? AND (size, seed) > (?, ?)
               ORDER BY size, seed LIMIT ?"""
    layout = np.dtype([("id", "i8"), ("size", "i8"), ("seed", "i8")])
    size = seed = 0
    while True:
        with database.transaction(write=False):
            page = np.fromiter(database.execute(query, (source_id, size, seed, PAGE_ROWS)), layout)
        if len(page):
            yield page
        if len(page) < PAGE_ROWS:
            return
        size, seed = int(page["size"][-1]), int(page["seed"][-1])


def file_graphs(database: Database, sweep_id: int) -> Records:
    """Return the id, size and source of each graph that came from a file, by the id of its source."""
    query = """SELECT graphs.id, size, source_id FROM sources CROSS JOIN graphs ON source_id = sources.id
               WHERE sweep_id = ? AND family = ? ORDER BY source_id"""
    layout = np.dtype([("id", "i8"), ("size", "i8"), ("source", "i8")])
    with database.transaction(write=False):
        return np.fromiter(database.execute(query, (sweep_id, FILE_FAMILY)), layout)


def planned_graphs(database: Database, sweep_id: int, sources: Sequence[Source]) -> Iterator[Records]:
    """Yield the id, size, seed and index into `sources` of their graphs, in that order. Files come last.

    A file's graph is a source of its own, and there may be very many, so they share one page.
    """
    layout = np.dtype([(name, "i8") for name in ("id", "size", "seed", "source")])
    files = [index for index, source in enumerate(sources) if source.family == FILE_FAMILY]
    for index, source in enumerate(sources[: len(sources) - len(files)]):
        for found in graph_pages(database, source.id):
            page = np.empty(len(found), layout)
            page[["id", "size", "seed"]], page["source"] = found, index
            yield page
    if files and len(found := file_graphs(database, sweep_id)):
        found = found[np.searchsorted(found["source"], [sources[index].id for index in files])]
        page = np.zeros(len(found), layout)
        page["id"], page["size"], page["source"] = found["id"], found["size"], files
        yield page


def check_revision(database: Database, sweep: SweepInfo) -> None:
    if database.value("SELECT revision FROM sweeps WHERE id = ?", (sweep.id,)) != sweep.revision:
        raise RevisedError


def read_machines(database: Database) -> dict[int, Machine]:
    with database.transaction(write=False):
        rows = database.records("SELECT * FROM machines")
    return {row["id"]: Machine.model_validate(row) for row in rows}
