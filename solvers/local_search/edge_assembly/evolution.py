"""Letting a population of tours evolve until none of them can gain from another."""

from collections.abc import Iterator

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.solvers.local_search.edge_assembly.ab_cycles import empty_cycles
from tspbench.solvers.local_search.edge_assembly.generation import breed, population_of, write_lightest
from tspbench.solvers.local_search.edge_assembly.offspring import empty_child
from tspbench.solvers.local_search.improving import KeepGoing
from tspbench.solvers.local_search.lin_kernighan import LinKernighanSearch
from tspbench.solvers.local_search.linked_tour import Pairs
from tspbench.solvers.primitives.random_numbers import random_fractions

# Once few tours improve in a generation, a child may take up to so many cycles besides its first.
_MORE_CYCLES = 4
# Evolution ends after so many generations in a row in which no tour has changed.
IDLE_GENERATIONS = 3
# The couples that are crossed between two checks of the clock have about so many vertices in all.
_VERTICES_BETWEEN_CHECKS = 100_000


def evolved(search: LinKernighanSearch, tours: Pairs, random: Integers, keep_going: KeepGoing) -> Integers:
    """Improve the `tours` until none gains or `keep_going` says no; return the lightest."""
    count, size, _ = tours.shape
    population, cycles, child = population_of(tours), empty_cycles(size), empty_child(size)
    best = np.empty((size, 3), dtype=np.int64)

    def lightest() -> Integers:
        write_lightest(search.weights, population, child)
        return child.parent.order.copy()

    idle = more = 0
    while idle < IDLE_GENERATIONS:
        improved = 0
        for couples in random_couples(count, size, random):
            improved += breed(
                search.weights, search.candidates, population, couples, cycles, child, best, random, more
            )
            if not keep_going(lightest):
                return lightest()
        idle = 0 if improved else idle + 1
        if 4 * improved < count:
            more = _MORE_CYCLES
    return lightest()


def random_couples(count: int, size: int, random: Integers) -> Iterator[Integers]:
    """Put `count` tours of this size in a random ring, and yield that in parts: each is to meet the next."""
    ring = np.resize(np.argsort(random_fractions(random, count), kind="stable"), count + 1)
    at_once = _VERTICES_BETWEEN_CHECKS // size + 1
    for first in range(0, count, at_once):
        yield ring[first : first + at_once + 1]
