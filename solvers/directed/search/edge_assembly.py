"""Edge assembly crossover for directed graphs (Nagata and Soler, 2012).

As in `local_search/edge_assembly/`, each tour is crossed with another, and replaced by the child that saves
most weight for the entropy of the population's arcs that it uses up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Floats, Integers, Tour, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.directed.cycles import tour_along
from tspbench.solvers.directed.search.candidates import Candidates
from tspbench.solvers.directed.search.offspring import Offspring, assemble, copy_tour, take_cycle
from tspbench.solvers.local_search.edge_assembly.evolution import IDLE_GENERATIONS, random_couples
from tspbench.solvers.local_search.edge_assembly.generation import LEAST_ENTROPY, ROUNDING, entropy_steps
from tspbench.solvers.local_search.improving import KeepGoing
from tspbench.solvers.primitives.kernels import ZERO, inner_kernel
from tspbench.solvers.primitives.random_numbers import random_below

_CHILDREN = 10


class _Population(NamedTuple):
    tours: Integers  # the successors in each tour
    heads: NDArray[np.int32]  # the same by vertex: a row with its successor in every tour
    entropy_steps: Floats


def evolved(candidates: Candidates, tours: Integers, random: Integers, keep_going: KeepGoing) -> Tour:
    """Improve the `tours`, rows of successors, until none gains or `keep_going` says no; return the best."""
    count, size = tours.shape
    population = _Population(tours, tours.T.astype(np.int32, order="C"), entropy_steps(count))
    child = Offspring(*np.zeros((5, size), dtype=np.int64))
    cycles, best = np.zeros((2, size), dtype=np.int64)

    def lightest() -> Integers:
        return tour_along(tours[candidates.weights[np.arange(size), tours].sum(axis=1).argmin()])

    idle = 0
    while idle < IDLE_GENERATIONS:
        improved = 0
        for couples in random_couples(count, size, random):
            improved += _breed(candidates, population, couples, child, cycles, best, random)
            if not keep_going(lightest):
                return lightest()
        idle = 0 if improved else idle + 1
    return lightest()


@kernel
def _breed(
    candidates: Candidates,
    population: _Population,
    couples: Integers,
    child: Offspring,
    cycles: Integers,
    best: Integers,
    random: Integers,
) -> int:
    """Cross each tour in `couples` with the next, and return how many have changed.

    `cycles` and `best` are working arrays of n vertices.
    """
    improved = ZERO
    for couple in range(len(couples) - 1):
        parent, other = population.tours[couples[couple]], population.tours[couples[couple + 1]]
        left, highest = _find_gaining_cycles(candidates.weights, parent, other, child, cycles), 0.0
        for _ in range(min(left, _CHILDREN)):
            drawn = random_below(random, left)
            left -= 1
            first, cycles[drawn] = cycles[drawn], cycles[left]
            copy_tour(parent, child)
            if assemble(candidates, child, other, first):
                merit = _merit(candidates.weights, population, parent, child.successors)
                if merit > highest:
                    highest = merit
                    for vertex in range(len(best)):
                        best[vertex] = child.successors[vertex]
        if highest > 0:
            improved += 1
            for vertex in range(len(best)):
                if parent[vertex] != best[vertex]:
                    parent[vertex] = population.heads[vertex, couples[couple]] = best[vertex]
    return improved


@inner_kernel
def _find_gaining_cycles(
    weights: Weights, parent: Integers, other: Integers, child: Offspring, cycles: Integers
) -> int:
    """Put into `cycles` a vertex of each AB-cycle that saves weight, and return their number."""
    count = ZERO
    copy_tour(parent, child)
    for vertex in range(len(parent)):
        if child.successors[vertex] != other[vertex] and take_cycle(weights, child, other, vertex) > 0:
            cycles[count] = vertex
            count += 1
    return count


@inner_kernel
def _merit(weights: Weights, population: _Population, parent: Integers, child: Integers) -> float:
    """Return the weight that the child would save, divided by the entropy that it would use up."""
    gain = entropy = 0.0
    for vertex in range(len(parent)):
        old, new = parent[vertex], child[vertex]
        if old != new:
            with_old = with_new = 0
            for tour in range(population.heads.shape[1]):
                with_old += population.heads[vertex, tour] == old
                with_new += population.heads[vertex, tour] == new
            gain += weights[vertex, old] * (1 - ROUNDING) - weights[vertex, new]
            entropy += population.entropy_steps[with_old - 1] - population.entropy_steps[with_new]
    return gain / max(entropy, LEAST_ENTROPY)
