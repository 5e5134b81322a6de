"""One child of tour A: exchange the edges of an AB-cycle, then join the subtours by cheap 2-opt moves."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Integers
from tspbench.solvers.local_search.changing_tour import ArrayTour
from tspbench.solvers.local_search.edge_assembly.ab_cycles import AbCycles
from tspbench.solvers.local_search.k_opt import Move, early_end, empty_move, gives_tour, sort_cuts
from tspbench.solvers.local_search.linked_tour import NO_VERTEX, Pairs, has_pair
from tspbench.solvers.local_search.vertex_queue import VertexQueue, enqueue, queue_of_none
from tspbench.solvers.primitives.kernels import NONE, ZERO, as_int, constant, inlined_kernel, inner_kernel
from tspbench.solvers.primitives.plane import AnyWeights
from tspbench.solvers.primitives.random_numbers import random_below
from tspbench.solvers.primitives.weights import weight

_RANDOM_FACTORS = constant(1024)


class Offspring(NamedTuple):
    parent: ArrayTour
    pairs: Pairs  # those of the parent, but at the `changed` vertices
    changed: VertexQueue
    move: Move  # the exchange of the AB-cycle, whose cuts split the parent into paths
    # The subtour of each end of the move, and of each position of the parent; and each subtour's size.
    end_subtours: Integers
    subtours: NDArray[np.uint32]
    sizes: Integers


def empty_child(size: int) -> Offspring:
    order, position, sizes = np.zeros((3, size), dtype=np.int64)
    pairs, subtours = np.zeros((size, 2), dtype=np.uint32), np.zeros(size, dtype=np.uint32)
    end_subtours = np.zeros(2 * size, dtype=np.int64)
    parent = ArrayTour(order, position)
    return Offspring(parent, pairs, queue_of_none(size), empty_move(size), end_subtours, subtours, sizes)


@inner_kernel
def assemble(
    weights: AnyWeights,
    candidates: NDArray[Any],
    child: Offspring,
    cycles: AbCycles,
    number: int,
    more: int,
    random: Integers,
) -> bool:
    """Change the child, which is like its parent, by a cycle; return False if it is given up as no lighter.

    While that leaves subtours, up to `more` further cycles are taken, each of which runs between them.
    """
    cuts, gain, count = ZERO, 0.0, ZERO
    while number != NONE:
        cycle = cycles.vertices[cycles.starts[number] : cycles.starts[number + 1]]
        for end in range(0, len(cycle), 2):
            gain += weight(weights, cycle[end], cycle[end + 1]) - weight(weights, cycle[end - 1], cycle[end])
        if gain <= 0 and cuts == 0:
            return False
        _exchange_edges(child, cycle, cuts)
        cuts += len(cycle) // 2
        if gives_tour(child.move, cuts):
            return gain > 0
        count = _find_subtours(child, cuts)
        number = _cycle_between_subtours(child, cycles, random) if more else NONE
        more -= 1
    while count > 1 and gain > 0:
        gain, count = gain - _join_smallest(weights, candidates, child, cuts), count - 1
    return gain > 0


@inner_kernel
def _exchange_edges(child: Offspring, cycle: Integers, cuts: int) -> None:
    """Add the cycle to the child's move, which has so many cuts."""
    for index in range(len(cycle)):
        _replace(child, cycle[index], cycle[index ^ 1], NO_VERTEX)
    for index in range(len(cycle)):
        # The edge of B leads on from an odd index, and back from an even one.
        joined = (index + 2 * (index & 1) - 1) % len(cycle)
        end = child.move.ends[2 * cuts + index]
        end.vertex, end.joined = cycle[index], 2 * cuts + joined
        _replace(child, cycle[index], NO_VERTEX, cycle[joined])
    sort_cuts(child.parent, child.move, cuts, cuts + len(cycle) // 2)


@inner_kernel
def _cycle_between_subtours(child: Offspring, cycles: AbCycles, random: Integers) -> int:
    """Return a random unused cycle with vertices in two subtours, more likely a short one; or `NONE`."""
    vertices, position, chosen, least = cycles.vertices, child.parent.position, NONE, np.inf
    for number in range(cycles.found[0]):
        start, stop = cycles.starts[number], cycles.starts[number + 1]
        index, subtour = start + 2, child.subtours[position[vertices[start]]]
        while index < stop and child.subtours[position[vertices[index]]] == subtour:
            index += 2
        if index < stop and has_pair(child.pairs, vertices[start], vertices[start + 1]):
            key = (stop - start) * random_below(random, _RANDOM_FACTORS)
            if key < least:
                chosen, least = number, key
    return chosen


@inlined_kernel
def _replace(child: Offspring, vertex: int, old: int, new: int) -> None:
    child.pairs[vertex, int(child.pairs[vertex, 1] == old)] = new
    enqueue(child.changed, vertex)


@inlined_kernel
def _path(child: Offspring, rank: int) -> tuple[int, int, int]:
    """Return the end just before a cut, and the range of its path's positions, which may start below 0."""
    end, position = early_end(child.move, rank), child.parent.position
    first = position[child.move.ends[child.move.ends[end].across].vertex]
    last = position[child.move.ends[end].vertex]
    return end, first if first <= last else first - len(position), last + 1


@inner_kernel
def _find_subtours(child: Offspring, cuts: int) -> int:
    """Number the subtours that the move leaves, and return how many there are."""
    ends, count = child.move.ends, 0
    for end in range(2 * cuts):
        child.end_subtours[end] = NONE
    for end in range(2 * cuts):
        if child.end_subtours[end] == NONE:
            onward = end
            while child.end_subtours[onward] == NONE:
                child.end_subtours[onward] = child.end_subtours[ends[onward].across] = count
                onward = as_int(ends[ends[onward].across].joined)
            child.sizes[count], count = 0, count + 1
    for rank in range(cuts):
        end, start, stop = _path(child, rank)
        _label(child, start, stop, child.end_subtours[end])
    return count


@inlined_kernel
def _label(child: Offspring, start: int, stop: int, subtour: int) -> None:
    size = len(child.subtours)
    child.sizes[subtour] += stop - start
    for low, high in ((max(start, 0), stop), (start + size, size)):
        for position in range(np.uint64(low), np.uint64(high)):
            child.subtours[position] = subtour


@inner_kernel
def _join_smallest(weights: AnyWeights, candidates: NDArray[Any], child: Offspring, cuts: int) -> float:
    """Join the smallest subtour to another by the cheapest 2-opt move, and return what that adds."""
    own = child.end_subtours[early_end(child.move, ZERO)]
    for rank in range(cuts):
        subtour = child.end_subtours[early_end(child.move, rank)]
        own = subtour if child.sizes[subtour] < child.sizes[own] else own
    order, pairs, width = child.parent.order, child.pairs, candidates.shape[1]
    best, least = (NONE, NONE, NONE, NONE), np.inf
    for rank in range(cuts):
        end, start, stop = _path(child, rank)
        if child.end_subtours[end] != own:
            continue
        for position in range(start, stop):
            vertex = order[position]
            for column in range(width):
                # The last candidate is the vertex before in the parent: one such always leads out.
                is_last = candidates[vertex, column].weight == np.inf
                other = order[position - 1] if is_last else as_int(candidates[vertex, column].vertex)
                if child.subtours[np.uint64(child.parent.position[np.uint64(other)])] != own:
                    for sides in range(4):
                        beside, across = as_int(pairs[vertex, sides & 1]), as_int(pairs[other, sides >> 1])
                        added = weight(weights, vertex, other) + weight(weights, beside, across)
                        added -= weight(weights, vertex, beside) + weight(weights, other, across)
                        if added < least:
                            best, least = (vertex, beside, across, other), added
                if is_last:
                    break
    for end in range(4):
        _replace(child, best[end], best[end ^ 1], best[3 - end])
    target = as_int(child.subtours[child.parent.position[best[3]]])
    for rank in range(cuts):
        end, start, stop = _path(child, rank)
        if child.end_subtours[end] == own:
            child.end_subtours[end] = target
            _label(child, start, stop, target)
    return least
