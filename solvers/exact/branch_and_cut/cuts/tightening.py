"""Tightening: moving single vertices between a cut's sets, so that the solution violates it more.

Between rounds the solution often slips past a cut by a small change, and the same cut with a small change
catches it again (Applegate, Bixby, Chvátal and Cook, 2006).
"""

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.adjacency import Adjacency, adjacency_of
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import (
    HALF,
    HANDLE,
    INSIDE,
    LEAST_VIOLATION,
    STAR,
    Cut,
    CutBuffer,
    blank_labels,
    coefficient,
    count_bits,
    cuts_in,
    empty_cut_buffer,
    read_cut,
    runs_of,
    write_cut,
)
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import NEGLIGIBLE, SupportGraph
from tspbench.solvers.primitives.kernels import ZERO, inlined_kernel, inner_kernel


def tightened(cuts: list[Cut], support: SupportGraph, sideways: int) -> list[Cut]:
    """Return the violated ones among the tightened cuts. A shrunk vertex starts where one member was.

    Moves that gain nothing are made too, in the first `sideways` passes over the vertices.
    """
    buffer, graph = empty_cut_buffer(support.size, support.group), adjacency_of(support.size, support.edges)
    members = np.empty((64, 3), dtype=np.int64)
    _tighten_all(runs_of(cuts), support, graph, sideways, buffer, blank_labels(len(support.group)), members)
    return cuts_in(buffer)


@kernel(_nrt=False)
def _tighten_all(
    runs: Integers,
    support: SupportGraph,
    graph: Adjacency,
    sideways: int,
    buffer: CutBuffer,
    original: Integers,
    members: Integers,
) -> None:
    """Tighten each domino-parity cut. `members` counts the vertices in each `_part` of each domino."""
    row, labels = ZERO, buffer.labels
    while row < len(runs):
        row, limit = read_cut(runs, row, original)
        if limit == 2 or original[0, HALF] & STAR:  # a subtour cut or a star
            continue
        for vertex in range(len(original)):
            labels[support.group[vertex], INSIDE] = original[vertex, INSIDE]
            labels[support.group[vertex], HALF] = original[vertex, HALF]
        for bit in range(1, limit // 3 + 1):
            members[bit, 0] = members[bit, 1] = members[bit, 2] = 0
            for vertex in range(support.size):
                members[bit, _part(labels[vertex, INSIDE], labels[vertex, HALF], bit)] += 1
        violation = float(limit)
        for edge in range(len(support.values)):
            count = coefficient(labels, support.edges[edge, 0], support.edges[edge, 1])
            violation -= support.values[edge] * count
        passes, gain = 0, 1.0
        while gain > NEGLIGIBLE or passes <= sideways:
            least = -NEGLIGIBLE if passes < sideways else NEGLIGIBLE
            gain = 0.0
            for vertex in range(support.size):
                gain += _move_vertex(graph, support.values, labels, members, vertex, least)
            passes, violation = passes + 1, violation + gain
        if violation > LEAST_VIOLATION:
            write_cut(buffer)


@inlined_kernel
def _part(inside: int, half: int, bit: int) -> int:
    """Return 0 for a label that is outside the domino of this bit, and 1 or 2 for one in either half."""
    return ((inside >> bit) & 1) + ((half >> bit) & 1)


@inner_kernel
def _move_vertex(
    graph: Adjacency, values: Floats, labels: Integers, members: Integers, vertex: int, least: float
) -> float:
    """Make the vertex's best move, if it gains more than `least`, and return the gain.

    A move takes it to a neighbour's part of one domino, or into or out of the handle, or both.
    """
    inside, half = labels[vertex, INSIDE], labels[vertex, HALF]
    before = -1.0  # what its edges count now; worked out only if there is a move to try
    best_inside, best_half, best = inside, half, least
    for slot in range(graph.start[vertex], graph.start[vertex + 1]):
        # The bits to flip for the vertex to get this neighbour's label.
        to_inside = inside ^ labels[graph.other[slot], INSIDE]
        to_half = half ^ labels[graph.other[slot], HALF]
        differing = to_inside | to_half
        if differing and before < 0:
            before = _count_at(graph, values, labels, vertex)
        while differing:
            mask = differing & -differing  # the lowest bit
            differing ^= mask
            bit = count_bits(mask - 1)
            if bit > 0 and members[bit, _part(inside, half, bit)] <= 1:
                continue  # no part of a domino may become empty
            for handle_flip in range(1 if mask == HANDLE else 2):
                labels[vertex, INSIDE] = inside ^ (to_inside & mask) ^ handle_flip
                labels[vertex, HALF] = half ^ (to_half & mask)
                gain = before - _count_at(graph, values, labels, vertex)
                if gain > best:
                    best_inside, best_half, best = labels[vertex, INSIDE], labels[vertex, HALF], gain
    labels[vertex, INSIDE], labels[vertex, HALF] = best_inside, best_half
    moved = ((best_inside ^ inside) | (best_half ^ half)) & ~HANDLE  # the bit of one domino, or none
    if moved:
        bit = count_bits(moved - 1)
        members[bit, _part(inside, half, bit)] -= 1
        members[bit, _part(best_inside, best_half, bit)] += 1
    return best if best > least else 0.0


@inner_kernel
def _count_at(graph: Adjacency, values: Floats, labels: Integers, vertex: int) -> float:
    """Return what the edges at the vertex add to the cut's left side."""
    total = 0.0
    for slot in range(graph.start[vertex], graph.start[vertex + 1]):
        total += values[graph.edge[slot]] * coefficient(labels, vertex, graph.other[slot])
    return total
