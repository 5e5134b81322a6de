"""The rows that `brief` and `summary` share: one for each cell and algorithm.

A cell is the graphs of one size in a group, or a file that is in no group.
"""

from typing import NamedTuple, Self

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.results.analysis.statistics import Moments
from tspbench.results.analysis.tally import Tally
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import RunArrays, Snapshot, graph_means
from tspbench.store.details import Columns


class Cells(NamedTuple):
    """The cells that have selected runs, numbered from 0."""

    strata: Integers  # the selected ones
    of_stratum: Integers  # for each of those
    of_graph: Integers  # for every graph; -1 if it is not selected
    firsts: Integers  # for each cell, the index in `strata` of its first stratum

    @classmethod
    def of(cls, tally: Tally, selection: Selection) -> Self:
        snapshot, strata = tally.snapshot, tally.chosen(selection)
        _, firsts, classes = np.unique(tally.strata.cell[strata], return_index=True, return_inverse=True)
        of_source_size = np.full(len(snapshot.source_sizes.size), -1)
        of_source_size[tally.strata.source_size[strata]] = classes
        return cls(strata, classes, of_source_size[snapshot.graphs.source_size], firsts)

    @property
    def length(self) -> int:
        return len(self.firsts)

    def selected(self, runs: RunArrays) -> RunArrays:
        """Return those of the runs that lie in a cell."""
        kept = self.of_graph[runs.graph] >= 0
        return runs if kept.all() else runs.taken(kept)

    def weights(self, runs: RunArrays) -> Moments:
        """Return the moments of each cell's tour weights, over graphs. The runs must be `selected` ones."""
        graphs, (means,) = graph_means(runs, runs.weight)
        return Moments.of(self.of_graph[graphs], means, self.length)


def condition_columns(snapshot: Snapshot, algorithms: list[int], indices: Integers) -> Columns:
    """Return the columns `times` and `resources` for rows whose algorithms are at these indices."""
    conditions = [snapshot.conditions(algorithm) for algorithm in algorithms]
    return {name: [conditions[index][name] for index in indices.tolist()] for name in conditions[0]}
