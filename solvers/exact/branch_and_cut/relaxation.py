"""The linear relaxation. It holds only the edges and cuts that matter at the moment, out of very many."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers, Tour
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import Cut
from tspbench.solvers.exact.branch_and_cut.cuts.rows import Shifts, SparseRows, rows_of
from tspbench.solvers.exact.branch_and_cut.linear_programme import (
    Basis,
    LinearProgramme,
    SearchStoppedError,
    SimplexStatus,
)
from tspbench.solvers.primitives.neighbours import distinct_edges

# Costs are scaled so that a good tour costs about 2 to this power: far above HiGHS's absolute tolerances.
_COST_BITS = 21
# A cut's age is the number of solutions in a row that did not need it. At this age it is taken out; and
# sooner from a large programme, in which idle rows cost more than finding a cut again.
_MAX_AGE, _MAX_AGE_IF_LARGE, _LARGE = 4, 2, 300
# For each cut that has been branched on, the least and the most by which a tour exceeds its limit.
Branches = dict[Cut, tuple[float, float]]


class RelaxedSolution(NamedTuple):
    """What HiGHS found, using only the edges in the programme. Its objective is not yet a valid bound."""

    status: SimplexStatus
    objective: float
    values: Floats  # of the edges in the programme
    reduced_costs: Floats
    row_duals: Floats  # of the degree equations, then of the cuts; a dual ray if it is infeasible


class Duals(NamedTuple):
    """The duals of a solution, for the cuts as they are defined rather than for their shifted rows.

    An edge's reduced cost is `scale` × its weight, less the duals of its two ends, less each cut's dual × the
    number of times that the cut counts it.
    """

    scale: float
    of_vertex: Floats
    cuts: list[Cut]  # those whose dual is not 0
    of_cut: Floats
    limits: Floats


class EdgeRanges(NamedTuple):
    """For each edge of the programme, whether it must be used (`lower`) and whether it may be (`upper`).

    Edges that were added to the programme later than these arrays were made are free.
    """

    lower: Flags
    upper: Flags

    @property
    def free(self) -> Flags:
        """Whether each edge is neither required nor forbidden."""
        return self.upper & ~self.lower


class Subproblem(NamedTuple):
    """The tours within some `ranges` and `branches`, and the cuts and the basis to start solving from."""

    ranges: EdgeRanges
    branches: Branches
    cuts: list[Cut]
    ages: Integers
    basis: Basis


class Relaxation:
    """The programme with its edges and cuts. Costs are weights times `scale`.

    Its vertices are numbered along a good tour: its vertex i is the graph's `tour[i]`, and the graph's vertex
    v is its `position[v]`. `weigh` gives the weights between two arrays of the graph's vertices. `heaviest`
    is about the weight of a tour, and edges that are heavier never enter.
    """

    degree = 2
    # The two branches on a set, each as the least and the most by which a tour exceeds its cut's limit: the
    # tour crosses the border twice, or at least twice more.
    sides = ((0.0, 0.0), (2.0, math.inf))

    def __init__(
        self, weigh: Callable[[Integers, Integers], Floats], tour: Tour, heaviest: float, deadline: float
    ) -> None:
        self._weigh, self.tour, self.position, self.size = weigh, tour, np.argsort(tour), len(tour)
        self.heaviest = heaviest
        # A power of two scales without rounding; the cap keeps it finite.
        self.scale = 2.0 ** min(_COST_BITS - math.frexp(self.heaviest)[1], 1000)
        self.programme = LinearProgramme(self.size, self.degree, deadline)
        self.edges = np.empty((0, 2), dtype=np.int64)
        self.ranges = EdgeRanges(np.empty(0, dtype=np.bool_), np.empty(0, dtype=np.bool_))
        self.cuts: list[Cut] = []
        self.branches: Branches = {}  # subtour cuts with other limits, which hold only in this subproblem
        self._shifts = np.empty((0, self.size), dtype=np.int8)
        self._limits = np.empty(0)  # before shifting
        self._ages = np.empty(0, dtype=np.int64)

    def weights_of(self, edges: Integers) -> Floats:
        """Return the unscaled weights of edges that are given in the programme's numbering."""
        return self._weigh(self.tour[edges[:, 0]], self.tour[edges[:, 1]])

    def add_edges(self, edges: Integers) -> int:
        """Add those of these edges that the programme lacks, and return their number."""
        edges = distinct_edges(self.size, edges)
        edges = edges[~np.isin(edges @ (self.size, 1), self.edges @ (self.size, 1), assume_unique=True)]
        weights = self.weights_of(edges)
        edges, weights = edges[weights <= self.heaviest], weights[weights <= self.heaviest]
        count, rows = len(edges), self._coefficients(self.cuts, edges, self._shifts)
        cut_rows = self.size + np.repeat(np.arange(len(self.cuts)), np.diff(rows.start))
        self.programme.add_columns(
            self.scale * weights,
            np.concatenate((np.repeat(np.arange(count), 2), rows.column)),
            np.concatenate((edges.ravel(), cut_rows)),
            np.concatenate((np.ones(2 * count), rows.value)),
        )
        self.edges = np.concatenate((self.edges, edges))
        self.ranges = self._with_new_edges_free(self.ranges)
        return count

    def on_tour(self, tour: Tour) -> Flags:
        """Tell for each edge of the programme whether this tour of the graph uses it."""
        # A directed programme has each vertex twice.
        one, other = np.argsort(tour)[self.tour[self.edges] % len(tour)].T
        return np.isin(np.abs(one - other), (1, len(tour) - 1))

    def drop_edges(self, dropped: Flags) -> None:
        """Take edges out of the programme. Ranges that were made before no longer fit."""
        self.programme.delete_columns(np.flatnonzero(dropped))
        self.edges = self.edges[~dropped]
        self.ranges = EdgeRanges(self.ranges.lower[~dropped], self.ranges.upper[~dropped])

    def add_cuts(self, cuts: list[Cut]) -> None:
        """Add cuts, in place of those that have not been needed for a while."""
        kept = self._ages < (_MAX_AGE_IF_LARGE if self.size > _LARGE else _MAX_AGE)
        kept[self._rows_of(self.branches)] = True
        self._replace_cuts(kept, cuts)

    def _replace_cuts(self, kept: Flags, cuts: list[Cut]) -> None:
        if not kept.all():
            self.programme.delete_rows(self.size + np.flatnonzero(~kept))
        rows = self._coefficients(cuts, self.edges)
        self.programme.add_rows(rows)
        self.cuts = [*itertools.compress(self.cuts, kept.tolist()), *cuts]
        self._shifts = np.concatenate((self._shifts[kept], rows.shifts))
        self._limits = np.concatenate(
            (self._limits[kept], rows.limit + self.degree * rows.shifts.sum(axis=1))
        )
        self._ages = np.concatenate((self._ages[kept], np.zeros(len(cuts), dtype=np.int64)))

    def binding_cuts(self) -> list[Cut]:
        """Return the cuts on which the latest optimal solution rests."""
        return list(itertools.compress(self.cuts, (self._ages == 0).tolist()))

    def restrict(self, ranges: EdgeRanges) -> None:
        """Require and forbid edges as a node of the search tree does."""
        ranges = self._with_new_edges_free(ranges)
        lower, upper = ranges.lower, ranges.upper
        changed = np.flatnonzero((lower != self.ranges.lower) | (upper != self.ranges.upper))
        self.programme.set_ranges(changed, lower[changed], upper[changed])
        self.ranges = ranges

    def subproblem(self) -> Subproblem:
        """Return the present state, for `restore`."""
        return Subproblem(self.ranges, self.branches, self.cuts, self._ages, self.programme.basis())

    def restore(self, subproblem: Subproblem) -> None:
        """Go to an earlier state, perhaps with more branches. Edges that were added since then stay."""
        new_edges = len(self.edges) - len(subproblem.ranges.lower)
        if subproblem.cuts is not self.cuts or not self.branches.keys() <= subproblem.branches.keys():
            self._replace_cuts(np.zeros(len(self.cuts), dtype=np.bool_), subproblem.cuts)
        self.branches, self._ages = subproblem.branches, subproblem.ages
        for row, limits in zip(self._rows_of(self.branches), self.branches.values(), strict=True):
            self._set_limits(row, *limits)
        self.restrict(subproblem.ranges)
        self.programme.set_basis(subproblem.basis, new_edges)

    def estimate_branches(self, sets: list[Cut], cutoff: float, iterations: int) -> Floats:
        """Add these subtour cuts, and estimate the objective in the two branches on each."""
        present, programme = set(self.cuts), self.programme
        kept = self._ages == 0
        kept[self._rows_of([*self.branches, *(cut for cut in sets if cut in present)])] = True
        self._replace_cuts(kept, [cut for cut in sets if cut not in present])
        basis, objectives = programme.basis(), np.empty((len(sets), 2))
        for index, row in enumerate(self._rows_of(sets)):
            for side, limits in enumerate(self.sides):
                self._set_limits(row, *limits)
                status = programme.solve(cutoff, iterations)
                hopeless = status in (SimplexStatus.CUT_OFF, SimplexStatus.INFEASIBLE)
                objectives[index, side] = cutoff if hopeless else min(programme.objective(), cutoff)
                programme.set_basis(basis)
            self._set_limits(row, *self.branches.get(sets[index], (0.0, math.inf)))
        return objectives

    def solve(self, cutoff: float) -> RelaxedSolution:
        """Solve the programme, stopping early at `cutoff`. If HiGHS fails, try once more from scratch."""
        status = self.programme.solve(cutoff)
        if status is SimplexStatus.UNFINISHED:
            self.programme.forget_basis()
            status = self.programme.solve(cutoff)
        if status is SimplexStatus.UNFINISHED:
            raise SearchStoppedError
        values, reduced_costs, row_duals = self.programme.solution()
        if status is SimplexStatus.INFEASIBLE:
            row_duals = self.programme.ray()
        else:
            self._ages = np.where(self.programme.basic_rows()[self.size :], self._ages + 1, 0)
        return RelaxedSolution(status, self.programme.objective(), values, reduced_costs, row_duals)

    def duals_of(self, solution: RelaxedSolution) -> Duals:
        """Return the latest solution's duals. A negative one of a cut without an upper limit counts as 0."""
        of_cut = solution.row_duals[self.size :]
        lower, upper = self._limits.copy(), np.full(len(self.cuts), np.inf)
        for row, limits in zip(self._rows_of(self.branches), self.branches.values(), strict=True):
            lower[row], upper[row] = self._limits[row] + limits[0], self._limits[row] + limits[1]
        limit = np.where(of_cut > 0, lower, upper)
        binding = np.flatnonzero((of_cut != 0) & (limit < np.inf))
        of_cut = of_cut[binding]
        return Duals(
            0.0 if solution.status is SimplexStatus.INFEASIBLE else self.scale,
            solution.row_duals[: self.size] - np.einsum("c,cv->v", of_cut, self._shifts[binding]),
            [self.cuts[index] for index in binding.tolist()],
            of_cut,
            limit[binding],
        )

    def _coefficients(self, cuts: list[Cut], edges: Integers, shifts: Shifts | None = None) -> SparseRows:
        return rows_of(cuts, self.size, edges, shifts)

    def _rows_of(self, cuts: Iterable[Cut]) -> list[int]:
        return [self.cuts.index(cut) for cut in cuts]

    def _set_limits(self, row: int, lower: float, upper: float) -> None:
        limit = self._limits[row] - self.degree * int(self._shifts[row].sum())
        self.programme.set_limits(self.size + row, limit + lower, limit + upper)

    def _with_new_edges_free(self, ranges: EdgeRanges) -> EdgeRanges:
        new = np.ones(len(self.edges) - len(ranges.lower), dtype=np.bool_)
        return EdgeRanges(np.concatenate((ranges.lower, ~new)), np.concatenate((ranges.upper, new)))
