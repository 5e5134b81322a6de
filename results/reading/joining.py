"""Two sweeps as one snapshot, so that they are ranked and tested like the algorithms of one."""

from dataclasses import replace

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.results.reading.snapshot import Codes, RunArrays, Snapshot
from tspbench.store.contents import source_contents
from tspbench.store.database import Database

SIDES = ("A", "B")


def side_label(label: str, side: str) -> str:
    """Return what an algorithm of one of two sweeps is called beside the other's, such as `pch [A]`."""
    return f"{label} [{side}]"


def shared_graphs(database: Database, first: Snapshot, second: Snapshot) -> tuple[Integers, Integers]:
    """Return the graphs on which both sweeps have runs, as indices into each, in matching order.

    Graphs are the same if they have the same content, size and seed. Names of files and groups do not count.
    """
    # A graph's `kind` is a number for its content and size, which is the same in both sweeps.
    numbers: dict[tuple[str, int], int] = {}
    graphs, kinds, seeds = [], [], []
    for snapshot in (first, second):
        contents, rows = source_contents(database, snapshot.sweep.id), snapshot.source_sizes
        keys = zip(rows.source.tolist(), rows.size.tolist(), strict=True)
        numbered = [
            numbers.setdefault((contents[snapshot.contents.sources[source].id], size), len(numbers))
            for source, size in keys
        ]
        graphs.append(own := snapshot.graphs_with_runs())
        kinds.append(np.array(numbered, np.int64)[snapshot.graphs.source_size[own]])
        seeds.append(snapshot.graphs.seed[own])
    # Seeds take 63 bits, so their indices in the sorted list stand for them in a single key.
    every_seed = np.unique(np.concatenate(seeds))
    a, b = (
        kind * len(every_seed) + every_seed.searchsorted(seed)
        for kind, seed in zip(kinds, seeds, strict=True)
    )
    _, in_first, in_second = np.intersect1d(a, b, return_indices=True)
    return graphs[0][in_first], graphs[1][in_second]


def joined(first: Snapshot, second: Snapshot, in_first: Integers, in_second: Integers) -> Snapshot:
    """Return the runs of both sweeps on their `shared_graphs`, in the groups of the first.

    Both are measured against the first's references, and against the second's where the first has none.
    The result is for rankings and tests: the traces and tours in the store do not match it.
    """
    names = ("reference", "kind", "loose", "reference_error")
    columns = {name: getattr(first.graphs, name).copy() for name in names}
    lacking = np.isnan(first.graphs.reference[in_first]) & ~np.isnan(second.graphs.reference[in_second])
    for name, column in columns.items():
        column[in_first[lacking]] = getattr(second.graphs, name)[in_second[lacking]]
    sides = []
    for side, snapshot, own, reasons_before in zip(
        SIDES, (first, second), (in_first, in_second), (0, len(first.reasons)), strict=True
    ):
        new_index = np.full(len(snapshot.graphs.id), -1, np.int32)
        new_index[own] = in_first
        sides += [
            (algorithm, side, _moved(runs, new_index, reasons_before))
            for algorithm, runs in zip(snapshot.contents.algorithms, snapshot.runs, strict=True)
        ]
    labels = [algorithm.label for algorithm, _, _ in sides]
    sides.sort(key=lambda each: labels.index(each[0].label))
    algorithms = [algorithm._replace(label=side_label(algorithm.label, side)) for algorithm, side, _ in sides]
    return replace(
        first,
        sweep=replace(first.sweep, state=(first if first.provisional else second).sweep.state, baseline=None),
        contents=first.contents._replace(algorithms=algorithms),
        graphs=first.graphs._replace(**columns),
        runs=[runs for _, _, runs in sides],
        kept_graphs=np.isin(np.arange(len(first.graphs.id)), in_first),
        probe_tours={},
        reasons=first.reasons + second.reasons,
        archives=first.archives + second.archives,
        machines=first.machines | second.machines,
        package_lists=first.package_lists | second.package_lists,
    )


def _moved(runs: RunArrays, new_index: Codes, reasons_before: int) -> RunArrays:
    """Return the runs with their graphs renumbered and in that order, but for those whose new index is -1."""
    runs = runs._replace(
        graph=new_index[runs.graph], error=np.where(runs.error, runs.error + reasons_before, 0)
    )
    kept = np.flatnonzero(runs.graph >= 0)
    return runs.taken(kept[np.argsort(runs.graph[kept], kind="stable")])
