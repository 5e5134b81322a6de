"""The nearest few terminals (vertices to be matched) of a terminal, by the length of the shortest path.

This is the algorithm of Dijkstra (1959), stopped as soon as it has found enough terminals. At each vertex it
follows a short list of the lightest edges. It reads the vertex's whole row of weights only when the search
has come so far that a heavier edge could matter.
"""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.matching.nearest import Terminals, nearest_by_edge
from tspbench.solvers.primitives.kernels import NONE, ONE, filled, filled_floats, inner_kernel, numbered
from tspbench.solvers.primitives.priority_queue import (
    INFINITE_KEY,
    PriorityQueue,
    decrease_key,
    empty_queue,
    peek_minimum,
    set_key,
)

_LISTED_EDGES = 16
# Settling a vertex takes about as long as reading this many weights.
_SETTLING_WORK = 300


class PathSearch(NamedTuple):
    """The lists of light edges and the working arrays that all searches on one graph share."""

    weights: Weights
    # Each vertex's index among the terminals, or `NONE`.
    terminal_index: Integers
    # Each vertex's lightest edges, the heaviest of them first.
    neighbours: Integers
    lengths: Floats
    distances: Floats
    # Item i is the vertex i steps after the source, in cyclic order, waiting to be settled. Item n + i is
    # the same vertex, waiting for its whole row of weights to be read.
    queue: PriorityQueue
    # One number: how many more weights may be read before the search should be given up.
    work_left: Integers


@kernel
def path_search(weights: Weights, vertices: Integers, work: int) -> PathSearch:
    """Prepare searches for the terminals `vertices`, with a budget of `work` weights to read in all."""
    size = len(weights)
    terminal_index = filled(size, NONE)
    for index in range(len(vertices)):
        terminal_index[vertices[index]] = index
    shape = size, min(_LISTED_EDGES, size - 1)
    neighbours, lengths = np.empty(shape, np.int64), np.empty(shape)
    everyone = Terminals(weights, numbered(size), filled_floats(size, 0.0))
    for vertex in range(size):
        nearest_by_edge(everyone, vertex, neighbours[vertex], lengths[vertex])
    queue, work_left = empty_queue(2 * size), filled(ONE, work)
    return PathSearch(weights, terminal_index, neighbours, lengths, np.empty(size), queue, work_left)


@inner_kernel
def nearest_by_path(search: PathSearch, source: int, nearest: Integers, lengths: Floats) -> None:
    """Fill `nearest` with the indices of the terminals nearest to vertex `source`, and `lengths`."""
    size, found = len(search.distances), 0
    _start_from(search, source)
    while found < len(nearest):
        slot, _ = peek_minimum(search.queue)
        set_key(search.queue, slot, INFINITE_KEY)
        vertex = (source + slot) % size
        distance = search.distances[vertex]
        if slot >= size:
            _follow_all_edges(search, source, vertex)
            continue
        _follow_listed_edges(search, source, vertex)
        set_key(search.queue, size + slot, _key(distance + search.lengths[vertex, 0]))
        if search.terminal_index[vertex] != NONE and vertex != source:
            nearest[found], lengths[found] = search.terminal_index[vertex], distance
            found += 1


@inner_kernel
def _start_from(search: PathSearch, source: int) -> None:
    for index in range(len(search.queue)):
        search.queue[index] = INFINITE_KEY
    for vertex in range(len(search.distances)):
        search.distances[vertex] = np.inf
    _set_distance(search, source, source, 0.0)


@inner_kernel
def _follow_listed_edges(search: PathSearch, source: int, vertex: int) -> None:
    search.work_left[0] -= _SETTLING_WORK
    for index in range(search.neighbours.shape[1]):
        other = search.neighbours[vertex, index]
        offer = search.distances[vertex] + search.lengths[vertex, index]
        if offer < search.distances[other]:
            _set_distance(search, source, other, offer)


@inner_kernel
def _follow_all_edges(search: PathSearch, source: int, vertex: int) -> None:
    row, distance = search.weights[vertex], search.distances[vertex]
    search.work_left[0] -= len(row)
    for other in range(len(row)):
        if distance + row[other] < search.distances[other]:
            _set_distance(search, source, other, distance + row[other])


@inner_kernel
def _set_distance(search: PathSearch, source: int, vertex: int, distance: float) -> None:
    """Record a shorter path to `vertex`, and move it up the queue."""
    search.distances[vertex] = distance
    slot = vertex - source + (len(search.distances) if vertex < source else 0)
    decrease_key(search.queue, slot, _key(distance))


@inner_kernel
def _key(distance: float) -> int:
    """Return a non-negative float's bits as an integer key; such keys sort as the floats do."""
    return int(np.float64(distance).view(np.int64))
