"""Separation of blossoms, whose dominoes, called teeth, are single edges that leave the handle.

Blossoms can be found exactly in any graph, and a blossom of a shrunk support graph is a comb of the original.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.gomory_hu import gomory_hu_tree
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import (
    HALF,
    INSIDE,
    LEAST_VIOLATION,
    MOST_DOMINOES,
    Cut,
    CutBuffer,
    cuts_in,
    empty_cut_buffer,
    write_cut,
)
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import SupportGraph, edges_of_value_one, shrunk
from tspbench.solvers.primitives.kernels import inner_kernel

_SMALLEST_COMB = 6  # a comb has at least three teeth of two vertices


class _Handles(NamedTuple):
    """Sets of vertices: each holds those whose `number` is at least its `low` and below its `high`."""

    number: Integers
    low: Integers
    high: Integers
    border: Floats  # the sum of min(x, 1 − x) over the values x of the edges that leave it


def blossom_cuts(support: SupportGraph) -> list[Cut]:
    """Return violated blossoms, by the method of Letchford, Reinelt and Theis (2008).

    Give an edge of value x the capacity min(x, 1 − x). The handle of a most violated blossom is then one of
    the cuts in the Gomory–Hu tree.
    """
    tree = gomory_hu_tree(support.size, support.edges, np.minimum(support.values, 1 - support.values))
    tops = np.flatnonzero(tree.subtree_size >= 3)
    low = tree.first[tops]
    return _blossoms(support, _Handles(tree.first, low, low + tree.subtree_size[tops], tree.value[tops]))


def component_blossoms(support: SupportGraph, loose: Integers) -> list[Cut]:
    """Return the violated blossoms whose handles are components of the `loose` edges.

    Those are the edges whose value could change cheaply, and include all fractional ones. The solution can
    escape a smaller handle at little cost, but these only by changing an edge that is not loose.
    """
    graph = coo_array((np.ones(len(loose)), loose.T), shape=(support.size, support.size))
    count, component = connected_components(graph, directed=False)
    handles = np.flatnonzero(np.bincount(component) >= 3)
    return _blossoms(support, _Handles(component.astype(np.int64), handles, handles + 1, np.zeros(count)))


def comb_cuts(support: SupportGraph, random: np.random.PCG64, deadline: float) -> list[Cut]:
    """Return the violated blossoms of ever smaller random shrinkings of `support`."""
    cuts = []
    while (
        len(ones := edges_of_value_one(support)) > 0
        and support.size > _SMALLEST_COMB
        and time.monotonic() < deadline
    ):
        order = np.argsort(random.random_raw(len(ones)))
        support = shrunk(support, ones[order[: len(ones) // 2 + 1]])
        cuts += blossom_cuts(support)
    return cuts


def _blossoms(support: SupportGraph, handles: _Handles) -> list[Cut]:
    buffer = empty_cut_buffer(support.size, support.group)
    _write_blossoms(support, handles, buffer, np.empty(len(support.values), dtype=np.int64))
    return cuts_in(buffer)


@kernel(_nrt=False)
def _write_blossoms(support: SupportGraph, handles: _Handles, buffer: CutBuffer, teeth: Integers) -> None:
    """Write each handle with its best teeth, if that blossom is violated."""
    labels = buffer.labels
    for handle in range(len(handles.low)):
        if handles.border[handle] < 1 - 2 * LEAST_VIOLATION:
            count = _choose_teeth(support, handles, handle, teeth)
            if 3 <= count <= MOST_DOMINOES:
                for vertex in range(support.size):
                    in_handle = handles.low[handle] <= handles.number[vertex] < handles.high[handle]
                    labels[vertex, INSIDE], labels[vertex, HALF] = in_handle, 0
                for tooth in range(count):
                    edge, bit = teeth[tooth], 2 << tooth
                    labels[support.edges[edge, 0], INSIDE] |= bit
                    labels[support.edges[edge, 1], INSIDE] |= bit
                    labels[support.edges[edge, 1], HALF] |= bit
                write_cut(buffer)


@inner_kernel
def _choose_teeth(support: SupportGraph, handles: _Handles, handle: int, teeth: Integers) -> int:
    """Fill `teeth` for one handle, and return their number, or 0 if none will do.

    The best teeth are the edges of value above 1/2 that leave the handle. If their number is even, the
    leaving edge whose value is closest to 1/2 is added or dropped, which lessens the violation by
    `parity_cost`.
    """
    low, high = handles.low[handle], handles.high[handle]
    count, closest, parity_cost = 0, -1, np.inf
    for edge in range(len(support.values)):
        one, other = handles.number[support.edges[edge, 0]], handles.number[support.edges[edge, 1]]
        if (low <= one < high) != (low <= other < high):
            if support.values[edge] > 0.5:
                teeth[count] = edge
                count += 1
            if abs(1 - 2 * support.values[edge]) < parity_cost:
                closest, parity_cost = edge, abs(1 - 2 * support.values[edge])
    if count % 2 == 1:
        return count
    if handles.border[handle] + parity_cost >= 1 - 2 * LEAST_VIOLATION:
        return 0
    for tooth in range(count):
        if teeth[tooth] == closest:
            teeth[tooth] = teeth[count - 1]
            return count - 1
    teeth[count] = closest
    return count + 1
