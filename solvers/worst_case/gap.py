"""The search for the matrix whose optimum is furthest above the subtour bound.

Given a solution of the subtour programme, the best weights for it need no annealing. They make it as light as
can be while every tour weighs at least 1, which is a linear programme (Benoit and Boyd, 2008). So only the
solutions are left to search through.
"""

import itertools
import math

import highspy
import numpy as np

from tspbench.base.arrays import Floats, Integers, Tour, Weights
from tspbench.solvers.worst_case.matrices import HEAVIEST, TIES, Matrices
from tspbench.solvers.worst_case.search import Scored, Search
from tspbench.solvers.worst_case.subjects import optimal_tour_on_matrix

# The weights are multiplied by the least number up to this that makes them whole, or else rounded.
LARGEST_SCALE = 10_000
_TOLERANCE = 1e-6


class GapSearch(Search[Matrices]):
    def _start(self, size: int, smaller: list[Scored], leaders: list[Scored]) -> Scored:
        """Begin afresh or from a smaller graph. A leader of this size would give the same weights again."""
        if smaller and self._random.random() < 0.5:
            return self._grown(self._one_of(smaller), tries=1)
        return self._fresh(size)

    def _improved(self, start: Scored, deadline: float) -> Floats:
        """Return the best weights for the witness. A tour's row is added when it is the lightest."""
        programme = WeightProgramme(start.witness, self._space)
        tour = optimal_tour_on_matrix(self._space.weights(start.state))
        while True:
            weights = programme.solved_with(tour)
            tour = optimal_tour_on_matrix(weights)
            if weights[tour, np.roll(tour, 1)].sum() >= 1 - _TOLERANCE or self._clock() >= deadline:
                break
        used = start.witness > _TOLERANCE
        whole = np.rint(weights * _scale_of(weights[used]))
        whole[~used & ~np.eye(len(used), dtype=bool)] = HEAVIEST
        return np.stack([whole, start.state[TIES]])


class WeightProgramme:
    """Each edge has two variables: its weight, and a metric *length* that is within a factor γ below that."""

    def __init__(self, witness: Floats, limits: Matrices) -> None:
        upper = np.triu_indices(size := len(witness), 1)
        count = len(upper[0])
        self._edge = np.zeros((size, size), np.int64)
        self._edge[upper] = self._edge.T[upper] = weights = np.arange(count)
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.addVars(2 * count, np.zeros(2 * count), np.ones(2 * count))
        self._highs.changeColsCost(count, weights.astype(np.int32), witness[upper])

        one, via, other = np.array([*itertools.permutations(range(size), 3)]).T
        sides = [self._edge[one, via], self._edge[via, other], self._edge[one, other]]
        triangles = np.column_stack(sides)[one < other]
        if limits.beta < limits.gamma:
            self._require(triangles, [limits.beta, limits.beta, -1])
        if limits.gamma < math.inf:
            weight_and_length = np.column_stack([weights, weights + count])
            self._require(triangles + count, [1, 1, -1])
            self._require(weight_and_length, [1, -1])
            self._require(weight_and_length, [-1, limits.gamma])

    def solved_with(self, tour: Tour) -> Weights:
        """Return the best weights under which this tour, and all that were given before, weigh at least 1."""
        self._require(self._edge[tour, np.roll(tour, 1)][np.newaxis], [1] * len(tour), least=1)
        self._highs.run()
        weights: Weights = np.maximum(self._highs.getSolution().col_value, 0)[self._edge]
        np.fill_diagonal(weights, 0)
        return weights

    def _require(self, variables: Integers, factors: list[float], least: float = 0) -> None:
        """For each row of variables, require that their sum with these factors is at least `least`."""
        rows, width = variables.shape
        limits = np.full(rows, float(least)), np.full(rows, math.inf)
        starts, columns = np.arange(rows, dtype=np.int32) * width, variables.ravel().astype(np.int32)
        self._highs.addRows(rows, *limits, variables.size, starts, columns, np.tile(factors, rows))


def _scale_of(fractions: Floats) -> int:
    multiples = np.outer(np.arange(1, LARGEST_SCALE + 1), fractions)
    is_whole = (abs(multiples - np.rint(multiples)) < _TOLERANCE).all(axis=1)
    return int(is_whole.argmax()) + 1 if is_whole.any() else LARGEST_SCALE
