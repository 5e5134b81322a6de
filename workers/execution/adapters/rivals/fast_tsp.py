"""The package fast-tsp. It shows no tour before its last, so a run's trace has one point."""

import fast_tsp
import numpy as np

from tspbench.base.arrays import Integers, Tour, Weights
from tspbench.instances.formats.tsplib.writing import is_whole
from tspbench.instances.graph import matrix_of
from tspbench.workers.execution.adapters.rivals.catalogue import Installation
from tspbench.workers.execution.adapters.rivals.inputs import has_budget, shuffled
from tspbench.workers.execution.anytime.problem import Problem, parts_of
from tspbench.workers.execution.timing import Call

HEAVIEST_EDGE = 2**16 - 1
SHORTEST_SECONDS = 1e-6


def prepare(_: Installation, problem: Problem) -> Call:
    graph = shuffled(problem, _sixteen_bits(matrix_of(parts_of(problem).graph)))  # it takes no seed

    def solve() -> Tour:
        seconds = max(problem.seconds_left(), SHORTEST_SECONDS)
        rows = fast_tsp.find_tour(graph.weights, seconds, 1, stop_when_converged=not has_budget(problem))
        tour: Tour = graph.vertices[rows]
        return tour

    return solve


def _sixteen_bits(weights: Weights) -> Integers:
    """Return whole weights that it accepts. They use its whole range, which a power of ten would not."""
    heaviest = weights.max()
    if heaviest > HEAVIEST_EDGE or not is_whole(weights):
        weights = np.rint(weights / heaviest * HEAVIEST_EDGE)
    return weights.astype(np.int64)
