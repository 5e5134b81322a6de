"""The search tree, explored from the lowest bound up."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from tspbench.solvers.branch_and_cut.branching import Brancher
from tspbench.solvers.branch_and_cut.cutting import Cutter
from tspbench.solvers.branch_and_cut.incumbent import Incumbent
from tspbench.solvers.branch_and_cut.programme import Status
from tspbench.solvers.branch_and_cut.relaxation import Ranges, Relaxation
from tspbench.solvers.branch_and_cut.shrinking import support_of
from tspbench.solvers.greedy import greedy_after
from tspbench.solvers.iterated_local_search import improve
from tspbench.solvers.lin_kernighan import Search

_ROOT_STALL = 0.01
_STALL = 0.05
_WINDOW = 3
_KICKS = 10


class Node(NamedTuple):
    bound: float
    rank: int
    ranges: Ranges


class Tree:
    def __init__(self, relaxation: Relaxation, best: Incumbent, search: Search, deadline: float) -> None:
        self._relaxation, self._best, self._search, self._deadline = relaxation, best, search, deadline
        self._cutter, self._brancher = Cutter(deadline), Brancher()
        self._ranks = itertools.count(0, -1)
        self._open = [Node(0.0, next(self._ranks), relaxation.ranges)]
        self._root = None
        self.nodes = 0

    @property
    def cutoff(self) -> float:
        return self._best.cutoff * self._relaxation.scale

    @property
    def bound(self) -> float:
        return self._open[0].bound / self._relaxation.scale if self._open else math.inf

    def step(self) -> None:
        node = self._open[0]
        self._relaxation.restrict(node.ranges)
        self.nodes += 1
        children = self._explore(node)
        heapq.heappop(self._open)
        for child in children:
            heapq.heappush(self._open, child)

    def _explore(self, node):
        relaxation = self._relaxation
        history = []
        stall = _STALL if self._root else _ROOT_STALL
        while True:
            solution = relaxation.solve(self.cutoff + 1e-6)
            if solution.status is Status.OPTIMAL and solution.objective < self.cutoff:
                history.append(solution.objective)
                stalled = len(history) > _WINDOW and history[-1] - history[-1 - _WINDOW] < stall * (
                    self.cutoff - history[-1]
                )
                support = support_of(relaxation.size, relaxation.edges, solution.values)
                integral = support.values.min() > 1 - 1e-6
                if (integral or not stalled) and (cuts := self._cutter.cuts(support, True)):
                    relaxation.add_cuts(cuts)
                    continue
                if integral:
                    self._best.offer(greedy_after(relaxation.weights, support.edges))
            priced = relaxation.price(solution)
            if priced.bound >= self.cutoff:
                return []
            if len(priced.missing):
                relaxation.add_edges(priced.missing)
                history = []
                continue
            break
        assert solution.status is Status.OPTIMAL and solution.objective < self.cutoff, (
            solution.status,
            solution.objective,
            priced.bound,
            self.cutoff,
        )
        before = self.cutoff
        start = greedy_after(relaxation.weights, support.edges[np.argsort(-support.values, kind="stable")])
        self._best.offer(
            improve(
                self._search,
                start,
                self.nodes,
                _KICKS if self._root else relaxation.size // 2,
                self._deadline,
            )
        )
        if priced.bound >= self.cutoff:
            return []
        if self._root is None or self.cutoff < before:
            self._root = self._root or priced
            relaxation.close_edges(self._root, self.cutoff)
        lower, upper = relaxation.ranges
        fixed = (np.abs(priced.reduced_costs) > self.cutoff - priced.bound) & (lower < upper)
        ranges = Ranges(
            np.where(fixed & (priced.reduced_costs < 0), 1, lower),
            np.where(fixed & (priced.reduced_costs > 0), 0, upper),
        )
        relaxation.restrict(ranges)
        edge = self._brancher.choose(relaxation, solution, self.cutoff)
        children = []
        for value in (0, 1):
            child = Ranges(ranges.lower.copy(), ranges.upper.copy())
            child.lower[edge] = child.upper[edge] = value
            children.append(Node(max(node.bound, priced.bound), next(self._ranks), child))
        return children
