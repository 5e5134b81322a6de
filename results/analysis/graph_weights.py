"""The weights of all algorithms side by side, for comparisons on the same graphs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import OK, SKIPPED, WEIGHT, RunArrays, Snapshot, graph_means
from tspbench.store.contents import Source


class GraphWeights(NamedTuple):
    """The tour weights in one group, with a row for each algorithm and a column for each graph."""

    source: Source  # the first of the group
    algorithms: list[int]
    graphs: Integers
    weights: Floats  # the mean over the repetitions that gave a tour; NaN without a tour
    tried: Flags  # whether there is a run, with or without a tour
    failed: NDArray[np.float32]  # the share of the repetitions that failed

    @property
    def complete_weights(self) -> Floats:
        """The weights, but NaN where a repetition failed: the others may be only the lucky ones."""
        return np.where(self.failed > 0, np.nan, self.weights) if self.failed.any() else self.weights

    @property
    def missing(self) -> NDArray[np.float32]:
        """The share of the repetitions without a tour, be they failed or skipped."""
        return np.where(np.isnan(self.weights), np.float32(1), self.failed)

    def on(self, kept: Flags) -> "GraphWeights":
        """Return the weights on some of the graphs."""
        return self if kept.all() else self.taken(np.flatnonzero(kept))

    def taken(self, columns: Integers) -> "GraphWeights":
        """Return the weights on the graphs at these indices, which are given in order."""
        return self._replace(
            graphs=self.graphs[columns],
            weights=self.weights.take(columns, axis=1),
            tried=self.tried.take(columns, axis=1),
            failed=self.failed.take(columns, axis=1),
        )

    def tried_by_all(self) -> "GraphWeights":
        """Return the weights on the graphs on which every algorithm has a run."""
        return self.on(np.logical_and.reduce(self.tried))

    def by_measure(self, snapshot: Snapshot) -> dict[int, "GraphWeights"]:
        """Return the weights on the graphs of each of the group's rankings.

        Graphs that only wait for their reference will soon have another measure, so they are left out.
        """
        measures = snapshot.measure[self.graphs]
        present = np.flatnonzero(np.bincount(measures)).tolist()
        waiting = snapshot.sweep.awaiting_references and len(present) > 1
        return {each: self.on(measures == each) for each in present if not (each == WEIGHT and waiting)}


def graph_weights(snapshot: Snapshot, selection: Selection) -> Iterator[GraphWeights]:
    """Yield the weights of each group that has selected runs."""
    chosen, starts = snapshot.chosen_source_sizes(selection), snapshot.group_starts
    for source, start, stop in zip(snapshot.groups, starts, starts[1:], strict=False):
        wanted = chosen[snapshot.graphs.source_size[start:stop]]
        algorithms = snapshot.chosen_algorithms(selection)
        if not wanted.any() or not algorithms:
            continue
        weights = np.full((len(algorithms), stop - start), np.nan)
        tried, failed = np.zeros(weights.shape, bool), np.zeros(weights.shape, np.float32)
        for row, algorithm in enumerate(algorithms):
            for runs in snapshot.runs[algorithm].between(start, stop).parts():
                graphs, (means,) = graph_means(runs, runs.weight)
                weights[row, graphs - start] = means
                tried[row, runs.graph - start] = True
                _note_failures(runs, failed[row], start)
        tried &= wanted
        rows, columns = np.flatnonzero(tried.any(axis=1)), np.flatnonzero(tried.any(axis=0))
        if (len(rows), len(columns)) != weights.shape:
            kept = np.ix_(rows, columns)
            weights, tried, failed = weights[kept], tried[kept], failed[kept]
        if len(rows):
            yield GraphWeights(
                source=source,
                algorithms=[algorithms[row] for row in rows],
                graphs=columns + start,
                weights=weights,
                tried=tried,
                failed=failed,
            )


def _note_failures(runs: RunArrays, shares: NDArray[np.float32], first_graph: int) -> None:
    if (failed := (runs.status != OK) & (runs.status != SKIPPED)).any():
        starts = np.flatnonzero(np.diff(runs.graph, prepend=-1))
        counts = np.add.reduceat(failed.astype(np.int64), starts)
        shares[runs.graph[starts] - first_graph] = counts / np.diff(starts, append=len(failed))
