"""One generation: each tour is crossed with the next, and replaced by the best of its lighter children.

The best child saves most weight for the *entropy* of the population's edges that it uses up. That keeps the
tours unlike each other for longest.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.local_search.edge_assembly.ab_cycles import AbCycles, find_cycles
from tspbench.solvers.local_search.edge_assembly.offspring import Offspring, assemble
from tspbench.solvers.local_search.linked_tour import Pairs, has_pair
from tspbench.solvers.local_search.vertex_queue import dequeue, has_waiting, queued_at
from tspbench.solvers.primitives.kernels import ZERO, as_int, inner_kernel
from tspbench.solvers.primitives.plane import AnyWeights
from tspbench.solvers.primitives.random_numbers import random_below
from tspbench.solvers.primitives.weights import weight

_CHILDREN = 10
# What a child that uses up no entropy is taken to use.
LEAST_ENTROPY = 1e-9
# A gain must exceed this fraction of the removed weight, which is more than the rounding error of its sums.
ROUNDING = 2.0**-40


class Population(NamedTuple):
    tours: Pairs  # the `Pairs` of each tour
    neighbours: Pairs  # the same by vertex: a row with its two neighbours in every tour
    entropy_steps: Floats


def population_of(tours: Pairs) -> Population:
    count, size, _ = tours.shape
    return Population(tours, tours.transpose(1, 0, 2).reshape(size, -1).copy(), entropy_steps(count))


def entropy_steps(count: int) -> Floats:
    """Return for each k the entropy that an edge adds by being in k + 1 of `count` tours instead of k."""
    # Rounded, because the last bit of a logarithm may differ between machines.
    return np.diff([round(-k * math.log(k / count), 6) if k else 0.0 for k in range(count + 2)])


@kernel
def breed(
    weights: AnyWeights,
    candidates: NDArray[Any],
    population: Population,
    couples: Integers,
    cycles: AbCycles,
    child: Offspring,
    best: Integers,
    random: Integers,
    more: int,
) -> int:
    """Cross each tour in `couples` with the next. Return how many have changed.

    A child takes up to `more` cycles besides its first. `best` is a working array of n rows: two neighbours
    and their vertex.
    """
    improved = ZERO
    for couple in range(len(couples) - 1):
        index = couples[couple]
        parent = population.tours[index]
        left = find_cycles(parent, population.tours[couples[couple + 1]], cycles, random)
        _start_from(parent, child)
        # The working array of the cycles is free now, and keeps the numbers of those not yet tried.
        for number in range(left):
            cycles.walk[number] = number
        highest, rows, tried = 0.0, ZERO, 0
        while left and tried < _CHILDREN:
            drawn = random_below(random, left)
            left -= 1
            number, cycles.walk[drawn] = cycles.walk[drawn], cycles.walk[left]
            if assemble(weights, candidates, child, cycles, number, random_below(random, more + 1), random):
                gain, entropy = _changes(weights, population, parent, child)
                merit = gain / max(-entropy, LEAST_ENTROPY)
                if merit > highest:
                    highest, rows = merit, child.changed.span[1]
                    for row in range(rows):
                        vertex = queued_at(child.changed, row)
                        best[row, 0], best[row, 1] = child.pairs[vertex, 0], child.pairs[vertex, 1]
                        best[row, 2] = vertex
            tried += has_waiting(child.changed)
            while has_waiting(child.changed):
                vertex = dequeue(child.changed)
                child.pairs[vertex, 0], child.pairs[vertex, 1] = parent[vertex, 0], parent[vertex, 1]
        for row in range(rows):
            vertex = best[row, 2]
            for side in range(2):
                parent[vertex, side] = population.neighbours[vertex, 2 * index + side] = best[row, side]
        improved += rows > 0
    return improved


@kernel
def write_lightest(weights: AnyWeights, population: Population, child: Offspring) -> None:
    """Put the lightest tour in `child.parent`."""
    tours, lightest, least = population.tours, 0, np.inf
    for index in range(len(tours)):
        total = 0.0
        for vertex in range(tours.shape[1]):
            for side in range(2):
                total += weight(weights, vertex, as_int(tours[index, vertex, side]))
        if total < least:
            lightest, least = index, total
    _start_from(tours[lightest], child)


@inner_kernel
def _start_from(parent: Pairs, child: Offspring) -> None:
    """Make the child a copy of `parent`, and write out the parent's vertices in their order."""
    previous, vertex = parent[0, 0], np.uint32(0)
    for position in range(len(parent)):
        child.parent.order[position], child.parent.position[vertex] = vertex, position
        child.pairs[position, 0], child.pairs[position, 1] = parent[position, 0], parent[position, 1]
        # Of the two neighbours, the one that is not `previous` is left.
        previous, vertex = vertex, np.uint32(parent[vertex, 0] ^ parent[vertex, 1] ^ previous)


@inner_kernel
def _changes(
    weights: AnyWeights, population: Population, parent: Pairs, child: Offspring
) -> tuple[float, float]:
    """Return the weight that the child would save, and the entropy that it would add."""
    gain = entropy = 0.0
    for index in range(child.changed.span[1]):
        vertex = queued_at(child.changed, index)
        for side in range(4):  # its two edges in the child, and then those in the parent
            own, other = (child.pairs, parent) if side < 2 else (parent, child.pairs)
            neighbour = own[vertex, side & 1]
            if vertex < neighbour and not has_pair(other, vertex, as_int(neighbour)):
                tours, length = 0, weight(weights, vertex, as_int(neighbour))
                for column in range(population.neighbours.shape[1]):
                    tours += population.neighbours[vertex, column] == neighbour
                gain += -length if side < 2 else length * (1 - ROUNDING)
                entropy += (
                    population.entropy_steps[tours] if side < 2 else -population.entropy_steps[tours - 1]
                )
    return gain, entropy
