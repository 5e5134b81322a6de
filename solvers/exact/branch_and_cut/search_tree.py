"""The branch-and-bound tree. The open node with the lowest bound is explored first."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Tour
from tspbench.solvers.bounds.subtour_programme import RESCALE
from tspbench.solvers.exact.branch_and_cut.branching import Brancher
from tspbench.solvers.exact.branch_and_cut.cutting_planes import CuttingPlanes
from tspbench.solvers.exact.branch_and_cut.effort import QUICK_NODES, THOROUGH, Effort
from tspbench.solvers.exact.branch_and_cut.pricing import PricedSolution
from tspbench.solvers.exact.branch_and_cut.relaxation import (
    EdgeRanges,
    RelaxedSolution,
    Subproblem,
)

# Returns a good tour near a solution, after so many kicks.
TourFinder = Callable[[RelaxedSolution, PricedSolution, int], Tour]

_KICKS_PER_NODE = 10
# A long root looks for a tour whenever it has taken this many more simplex iterations.
_ITERATIONS_BETWEEN_TOURS = 800
# At the root the programme is kept to about this many edges for each vertex, and a few more.
_EDGES_PER_VERTEX = 2.5
_SPARE_EDGES = 100


class _OpenNode(NamedTuple):
    """A subproblem still to explore. The fields are in the order of priority."""

    bound: float
    rank: int  # among equal bounds the newest node goes first, which reaches a tour soonest
    subproblem: Subproblem | None  # None at the root


class SearchTree:
    """The open nodes, which share one relaxation. Better tours found on the way go to `best`."""

    def __init__(
        self,
        cutting_planes: CuttingPlanes,
        brancher: Brancher,
        find_tour: TourFinder,
        effort: Effort,
    ) -> None:
        self._cutting_planes, self._brancher, self._find_tour = cutting_planes, brancher, find_tour
        self._relaxation, self._best = cutting_planes.relaxation, cutting_planes.best
        self._ranks = itertools.count(0, -1)
        self._open = [_OpenNode(0.0, next(self._ranks), None)]
        self._effort, self._explored = effort, 0
        self._root: PricedSolution | None = None
        self._closed_at = math.inf  # the cutoff with which edges were last closed
        self._searched_at = 0  # the simplex iterations at the last search for a tour

    @property
    def bound(self) -> float:
        """The lowest bound of an open node, as a weight.

        No tour is lighter than both this and the incumbent's cutoff. That holds even if the search was
        stopped in the middle of a node, since a node stays open until its children are known.
        """
        return self._open[0].bound / self._relaxation.scale if self._open else math.inf

    def search(self) -> None:
        """Search until the tour is proven, or has become so much lighter that the costs need a new scale."""
        best = self._best
        while not best.proven and best.weight * RESCALE > self._relaxation.heaviest:
            try:
                self.explore_node()
            finally:
                best.raise_bound(self.bound)
            # A node is finished only when it violates no subtour cut and lacks no edge, so the bound has now
            # reached the optimum of the subtour programme.
            best.ceiling = min(best.ceiling, best.bound)

    def explore_node(self) -> None:
        """Raise the first node's bound with cuts; then discard it, or replace it by its two children."""
        node, relaxation, at_root = self._open[0], self._relaxation, self._root is None
        self._explored += 1
        if self._explored > QUICK_NODES:
            self._effort = THOROUGH
        if node.subproblem is not None:
            relaxation.restore(node.subproblem)
        for solution, priced, last in self._cutting_planes.raise_bound(self._effort, at_root):
            node = node._replace(bound=max(node.bound, priced.bound))
            if len(self._open) == 1:
                self._open[0] = node  # a stop in the middle of a long root keeps what it has reached
            if node.bound >= self._cutting_planes.cutoff:
                break
            iterations = relaxation.programme.iterations
            if last or (at_root and iterations >= self._searched_at + _ITERATIONS_BETWEEN_TOURS):
                self._searched_at = iterations
                kicks = relaxation.size // 2 if at_root and last else _KICKS_PER_NODE
                self._best.offer(self._find_tour(solution, priced, kicks))
            if at_root and not last:
                self._drop_edges(priced)
        children = self._branch(solution, priced) if node.bound < self._cutting_planes.cutoff else []
        heapq.heappop(self._open)
        for child in children:
            heapq.heappush(self._open, _OpenNode(node.bound, next(self._ranks), child))

    def _drop_edges(self, priced: PricedSolution) -> None:
        """Take the edges with the highest reduced costs out of the programme. Pricing can bring them back.

        The best tour's edges stay, since without any tour a few cuts can make the programme infeasible.
        """
        relaxation = self._relaxation
        kept = round(_EDGES_PER_VERTEX * relaxation.size) + _SPARE_EDGES
        if len(priced.reduced_costs) > 1.1 * kept and math.isfinite(priced.bound):
            highest = max(np.partition(priced.reduced_costs, kept)[kept], 1.0)
            relaxation.drop_edges((priced.reduced_costs > highest) & ~relaxation.on_tour(self._best.tour))

    def _branch(self, solution: RelaxedSolution, priced: PricedSolution) -> list[Subproblem]:
        """Rule out edges by their reduced costs, and return the node's children."""
        relaxation, cutoff = self._relaxation, self._cutting_planes.cutoff
        self._root = self._root or priced
        if cutoff < self._closed_at:
            self._cutting_planes.pricer.close_edges(self._root, cutoff)
            self._closed_at = cutoff
        relaxation.restrict(_fixed_by_cost(relaxation.ranges, priced, cutoff))
        chosen = self._brancher.choose(solution, priced.duals, cutoff, self._effort)
        if chosen is None:
            return []
        parent = relaxation.subproblem()
        return [
            parent._replace(branches=parent.branches | {chosen: limits})
            for limits in reversed(relaxation.sides)
        ]


def _fixed_by_cost(ranges: EdgeRanges, priced: PricedSolution, cutoff: float) -> EdgeRanges:
    """Require or forbid each edge whose reduced cost shows that the opposite would pass the cutoff."""
    gap, free = cutoff - priced.bound, ranges.free
    needed, useless = free & (priced.reduced_costs < -gap), free & (priced.reduced_costs > gap)
    return EdgeRanges(ranges.lower | needed, ranges.upper & ~useless)
