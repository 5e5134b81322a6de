"""Making a snapshot of a sweep, by adding what is new to the last one where possible."""

import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.base.errors import InputError
from tspbench.protocol.tours import decode_tour
from tspbench.results.analysis.same_tours import tour_digest
from tspbench.results.reading.errors import REASON_LENGTH, error_summary
from tspbench.results.reading.selection import EVERYTHING, Selection
from tspbench.results.reading.snapshot import (
    OK,
    Codes,
    FeatureArrays,
    GraphArrays,
    RunArrays,
    Snapshot,
    SourceSizes,
    stamp,
)
from tspbench.store.archives.imported import imported_archives
from tspbench.store.contents import Contents, Source, read_contents
from tspbench.store.database import Database
from tspbench.store.details import tour_column
from tspbench.store.feeds import (
    CONSTANTS,
    FEATURES,
    REFERENCES,
    RUNS,
    Records,
    RevisedError,
    follow,
    planned_graphs,
    read_machines,
    read_package_lists,
)
from tspbench.store.probes import probe_graphs
from tspbench.store.searches import read_searches
from tspbench.store.sweeps import SweepInfo, get_sweep

MOST_REASONS = 1000
# New runs are merged into the columns this many at a time, which bounds the memory of a first reading.
MERGED_AT_ONCE = 100_000


class Follower:
    """Keeps the last snapshot of one sweep. Threads that ask at the same time share one reading."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._snapshot: Snapshot | None = None

    def advance(self, database: Database, name: str) -> Snapshot:
        """Return all that is stored now."""
        with self._lock:
            while True:
                sweep = get_sweep(database, name)
                if self._snapshot and self._snapshot.stamp == stamp(sweep):
                    return self._snapshot
                if self._snapshot and not self._snapshot.stamp.same_plan(stamp(sweep)):
                    self._snapshot = None
                with suppress(RevisedError):
                    self._snapshot = _advance(
                        database, sweep, self._snapshot or _without_results(database, sweep)
                    )
                    return self._snapshot


# While something holds a follower, as the dashboard does, an export need not read the sweep again.
_followers: WeakValueDictionary[tuple[Path, str, int], Follower] = WeakValueDictionary()


def follower(database: Database, sweep: SweepInfo) -> Follower:
    """Return the follower of this sweep that the whole process shares."""
    return _followers.setdefault((database.path.resolve(), database.id, sweep.id), Follower())


def load_snapshot(database: Database, name: str, selection: Selection = EVERYTHING) -> Snapshot:
    """Check the selection, and return the results that are stored now, `narrowed` by it."""
    snapshot = follower(database, get_sweep(database, name)).advance(database, name)
    selection.check(snapshot.contents, snapshot.machines)
    return snapshot.narrowed(selection)


class _Reasons:
    """Numbers for the summaries of errors."""

    def __init__(self, known: list[str]) -> None:
        self.numbers = {reason: number for number, reason in enumerate(known)}

    def codes(self, errors: Records) -> Codes:
        codes = np.zeros(len(errors), np.int16)
        for row in np.flatnonzero(errors).tolist():
            reason = error_summary(errors[row])[:REASON_LENGTH]
            if reason not in self.numbers and len(self.numbers) >= MOST_REASONS:
                reason = "other reasons"
            codes[row] = self.numbers.setdefault(reason, len(self.numbers))
        return codes


def _without_results(database: Database, sweep: SweepInfo) -> Snapshot:
    contents = read_contents(database, sweep.id)
    ids, seeds, source_size_of = ([np.empty(0, kind)] for kind in (np.int64, np.int64, np.int32))
    # The source and the size of each graph that differs in either from the one before.
    firsts, count, last = [np.empty((2, 0), np.int64)], 0, np.full((2, 1), -1)
    for page in planned_graphs(database, sweep.id, contents.sources):
        keys = np.array([page["source"], page["size"]])
        is_first = np.diff(keys, prepend=last).any(axis=0)
        source_size_of.append(np.cumsum(is_first, dtype=np.int32) + np.int32(count - 1))
        firsts.append(keys[:, is_first])
        count, last = count + firsts[-1].shape[1], keys[:, -1:]
        ids.append(page["id"].copy())
        seeds.append(page["seed"].copy())
    graph_ids = np.concatenate(ids, dtype=np.int64)
    unknown, none = np.full(len(graph_ids), np.nan), np.zeros(len(graph_ids), np.int16)
    graphs = GraphArrays(
        id=graph_ids,
        by_id=np.argsort(graph_ids).astype(np.int32),
        source_size=np.concatenate(source_size_of),
        seed=np.concatenate(seeds),
        beta=unknown,
        gamma=unknown,
        constants_error=none,
        reference=unknown,
        kind=none.astype(np.int8),
        loose=none.astype(bool),
        reference_error=none,
    )
    types = {name: kind for name, (_, kind) in RUNS.fields.items()} | {"graph": "i4", "error": "i2"}
    runs = [RunArrays._make(np.empty(0, types[name]) for name in RunArrays._fields)] * len(
        contents.algorithms
    )
    groups, rows = _source_sizes(contents, *np.concatenate(firsts, axis=1))
    return Snapshot(
        sweep=sweep,
        contents=contents,
        directory=database.directory,
        reading_warnings=contents.reading_warnings,
        archives=list(imported_archives(database, sweep.id).values()),
        groups=groups,
        source_sizes=rows,
        graphs=graphs,
        features=dict.fromkeys(contents.features, FeatureArrays(unknown, none)),
        runs=runs,
        reasons=[""],
        machines={},
        package_lists={},
        machines_used=frozenset(),
        is_probe=np.isin(graph_ids, probe_graphs(database, sweep.id)),
        probe_tours={},
        searches=read_searches(database, sweep.id),
        last_ids={},
        stored=0,
    )


def _source_sizes(contents: Contents, source: Integers, size: Integers) -> tuple[list[Source], SourceSizes]:
    """Return the first source of each group, and what holds for each of these sources at its size."""
    groups: dict[str, Source] = {}
    group_of = []
    for each in contents.sources:
        groups.setdefault(each.group, each)
        group_of.append(len(groups) - 1)
    group = np.array(group_of, np.int64)[source]
    pooled = np.array([each.pooled for each in contents.sources], bool)[source]
    # A pooled file joins the cell of the row before it if they agree in group and size.
    joins = pooled & (np.diff(group, prepend=-1) == 0) & (np.diff(size, prepend=-1) == 0)
    bounds = np.array([each.lower_bound for each in contents.sources], float)[source]
    open_path = np.array([each.variant.open_path for each in contents.sources], bool)[source]
    rows = SourceSizes(source, group, size, np.cumsum(~joins) - 1, bounds, open_path)
    return list(groups.values()), rows


def _advance(database: Database, sweep: SweepInfo, old: Snapshot) -> Snapshot:
    reasons, last_ids = _Reasons(old.reasons), dict(old.last_ids)
    graphs, runs = old.graphs, list(old.runs)
    for feed, error in ((CONSTANTS, "constants_error"), (REFERENCES, "reference_error")):
        fields = [name for name in feed.fields if name not in ("id", "graph", "error")]
        changed: dict[str, Records] = {}
        for page in follow(database, sweep, feed, last_ids.get(feed.table, 0)):
            changed = changed or {name: getattr(graphs, name).copy() for name in (*fields, error)}
            rows = _positions(graphs, page["graph"])
            changed[error][rows] = reasons.codes(page["error"])
            for name in fields:
                changed[name][rows] = page[name]
            last_ids[feed.table] = int(page["id"][-1])
        graphs = graphs._replace(**changed)
    features = _advanced_features(database, sweep, old, reasons, last_ids)

    arrived: list[list[RunArrays]] = [[] for _ in runs]
    waiting, used, probe_tours = 0, set(old.machines_used), dict(old.probe_tours)
    for page in follow(database, sweep, RUNS, last_ids.get(RUNS.table, 0)):
        coded = {
            "graph": _positions(graphs, page["graph"]),
            "error": reasons.codes(page["error"]),
            "weight": np.where(page["status"] == OK, page["weight"], np.nan),
        }
        columns = [coded[name] if name in coded else page[name] for name in RunArrays._fields]
        for parts, algorithm in zip(arrived, old.contents.algorithms, strict=True):
            if len(rows := np.flatnonzero(page["algorithm"] == algorithm.id)):
                parts.append(RunArrays._make(column[rows] for column in columns))
        probe_tours |= _probe_tours(database, old, page[old.is_probe[coded["graph"]]])
        used.update(np.unique(page["machine"]).tolist())
        last_ids[RUNS.table] = int(page["id"][-1])
        if (waiting := waiting + len(page)) >= MERGED_AT_ONCE:
            waiting = 0
            _merge_into(runs, arrived)
    _merge_into(runs, arrived)
    return replace(
        old,
        sweep=sweep,
        graphs=graphs,
        features=features,
        runs=runs,
        reasons=list(reasons.numbers),
        machines=read_machines(database),
        package_lists=read_package_lists(database),
        machines_used=frozenset(used - {0}),
        probe_tours=probe_tours,
        searches=read_searches(database, sweep.id) if old.sweep.pending_searches else old.searches,
        last_ids=last_ids,
        stored=sum(len(each.id) for each in runs),
    )


def _advanced_features(
    database: Database, sweep: SweepInfo, old: Snapshot, reasons: _Reasons, last_ids: dict[str, int]
) -> dict[str, FeatureArrays]:
    """Return the features with the values that are new, and note the last of those in `last_ids`."""
    features = dict(old.features)
    for page in follow(database, sweep, FEATURES, last_ids.get(FEATURES.table, 0)) if features else ():
        for name, before in old.features.items():
            if len(own := page[page["name"] == name]):
                if features[name] is before:
                    features[name] = FeatureArrays(before.value.copy(), before.error.copy())
                rows = _positions(old.graphs, own["graph"])
                features[name].value[rows] = own["value"]
                features[name].error[rows] = reasons.codes(own["error"])
        last_ids[FEATURES.table] = int(page["id"][-1])
    return features


def _probe_tours(database: Database, snapshot: Snapshot, runs: Records) -> dict[tuple[int, int], bytes]:
    """Return the entries of `Snapshot.probe_tours` for these new runs on probes."""
    if not len(runs := runs[runs["repetition"] == 0]):
        return {}
    tours = tour_column(database, "vertices", runs["id"].tolist())
    indices = {algorithm.id: index for index, algorithm in enumerate(snapshot.contents.algorithms)}
    graphs = _positions(snapshot.graphs, runs["graph"]).tolist()
    digests = {}
    for graph, (key, algorithm) in zip(graphs, runs[["id", "algorithm"]].tolist(), strict=True):
        # A tour that cannot be read is an error where it is shown, and must not hide the sweep's figures.
        with suppress(InputError):
            if key in tours:
                digests[graph, indices[algorithm]] = tour_digest(decode_tour(tours[key]))
    return digests


def _positions(graphs: GraphArrays, ids: Integers) -> Codes:
    """Return the index of each graph that has one of these ids in the store."""
    # One submission numbers its graphs without gaps, which spares a search.
    first, last = graphs.id[graphs.by_id[[0, -1]]]
    if last - first + 1 == len(graphs.id):
        return graphs.by_id.take(ids - int(first))
    return graphs.by_id[np.searchsorted(graphs.id, ids, sorter=graphs.by_id)]


def _merge_into(runs: list[RunArrays], arrived: list[list[RunArrays]]) -> None:
    for algorithm, parts in enumerate(arrived):
        if parts:
            runs[algorithm] = _merged(runs[algorithm], parts)
            parts.clear()


def _merged(old: RunArrays, parts: Iterable[RunArrays]) -> RunArrays:
    new = RunArrays._make(map(np.concatenate, zip(*parts, strict=True)))
    keys = _keys(new)
    order = np.argsort(keys)
    new_rows = np.searchsorted(_keys(old), keys[order]) + np.arange(len(order))
    is_old = np.ones(len(old.id) + len(order), bool)
    is_old[new_rows] = False
    columns = []
    for name in RunArrays._fields:
        before, added = getattr(old, name), getattr(new, name)
        column = np.empty(len(is_old), before.dtype)
        column[is_old], column[new_rows] = before, added[order]
        columns.append(column)
    return RunArrays._make(columns)


def _keys(runs: RunArrays) -> Integers:
    keys = runs.graph.astype(np.int64)
    keys <<= 32
    keys |= runs.repetition
    return keys
