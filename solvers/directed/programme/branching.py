"""What a directed graph's search branches on: single arcs, and how often a tour leaves a set."""

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.solvers.directed.programme.cuts import (
    HEAD,
    TAIL,
    cuts_of,
    cuts_of_sets,
    labels_of,
    measure,
    sets_in,
)
from tspbench.solvers.exact.branch_and_cut.branching import Brancher
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import Cut
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import SupportGraph


class DirectedBrancher(Brancher):
    def _excess(self, sets: list[Cut], support: SupportGraph) -> Floats:
        size = support.size // 2
        return -measure(sets, size, support.edges % size, support.values).violation

    def _edge_cuts(self, edges: Integers) -> list[Cut]:
        """Mark just an arc's tail and head. That cut counts the tail's other arcs, and has the limit 0."""
        size, rows = self._relaxation.size // 2, np.arange(len(edges))
        labels = np.zeros((len(edges), size), dtype=np.int64)
        labels[rows, edges[:, 0]], labels[rows, edges[:, 1] - size] = TAIL, HEAD
        return cuts_of(labels)

    def _sets_of(self, cut: Cut) -> list[Cut]:
        return cuts_of_sets(sets_in(labels_of([cut], self._relaxation.size // 2)))
