"""Separation of zero-half cuts, by Gaussian elimination modulo 2 (Caprara, Fischetti and Letchford, 2000).

A cut is made of *items*: its sets, and the arcs whose count is rounded up. A set's *slack* is how much more
often than once the solution leaves it, and an arc's slack is its value. A cut with an odd limit is violated
if the slacks of its items add up to less than 1.

Given the items, the marks follow by going along a spanning tree of the tails and heads. Each of the
solution's other arcs closes a cycle, round which the marks must come out right. So an item has a *vector* of
bits: whether it changes the parity of the limit, and that of each cycle. The items of a cut are those whose
vectors cancel, but for the limit's bit.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.directed.programme.cuts import FIRST_SET, HEAD, MOST_SETS, TAIL, cuts_of, is_rounded
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import Cut
from tspbench.solvers.primitives.kernels import NONE, inlined_kernel, inner_kernel

_MOST_SLACK = 0.98
_MOST_CUTS = 500
# A vector is a row of words of this many bits. Its bit 0 is the limit's, and each later one is a cycle's.
_WORD = 64


class SpanningTree(NamedTuple):
    """A spanning tree of the 2n ends, and the vectors that it gives the solution's arcs."""

    arcs: Integers  # pairs of vertices, those of the solution first
    values: Floats  # of the solution's arcs
    ends: Integers  # all but the root, parents first
    upward: Integers  # the arc from each of those to its parent
    vectors: Integers


class _Items(NamedTuple):
    """The solution's arcs, and then the sets."""

    members: Flags  # of the sets
    slacks: Floats
    vectors: Integers


class _Basis(NamedTuple):
    """Independent sums of items. Row k has a sum whose highest bit is k, once there is one."""

    item: Integers  # the latest item of each row's sum, or `NONE`
    # A row has the sum's vector, and then a bit for each row whose item is in it. Row 0 is working space.
    rows: Integers


def spanning_tree_of(size: int, arcs: Integers, values: Floats) -> SpanningTree:
    """Return the tree that prefers the earlier `arcs`. The first have these `values`, in falling order.

    An arc of the tree is not rounded unless it is an item, so the arcs that matter most should come first.
    """
    shape = 2 * size, 2 * size
    ranks = coo_array((np.arange(1.0, len(arcs) + 1), (arcs[:, 0], size + arcs[:, 1])), shape=shape)
    chosen_ranks = minimum_spanning_tree(ranks)
    order, parents = breadth_first_order(chosen_ranks, 0, directed=False)
    chosen, upward = chosen_ranks.data.astype(np.int64) - 1, np.zeros(2 * size, dtype=np.int64)
    tails, heads = arcs[chosen, 0], size + arcs[chosen, 1]
    upward[np.where(parents[tails] == heads, tails, heads)] = chosen
    closing = np.setdiff1d(np.arange(len(values)), chosen)
    words, ends = len(closing) // _WORD + 1, order[1:].astype(np.int64)
    tree = SpanningTree(arcs, values, ends, upward[ends], np.zeros((len(values), words), dtype=np.int64))
    _fill_arc_vectors(tree, closing, np.zeros((2 * size, words), dtype=np.int64))
    return tree


def zero_half_cuts(tree: SpanningTree, members: Flags, fractions: Floats) -> list[Cut]:
    """Return violated cuts that are made of these sets. `fractions` has a random number for each item."""
    words, size = tree.vectors.shape[1], members.shape[1]
    slacks = np.concatenate((tree.values, np.zeros(len(members))))
    vectors = np.concatenate((tree.vectors, np.zeros((len(members), words), dtype=np.int64)))
    items = _Items(members, slacks, vectors)
    _fill_set_items(tree, items)
    # Items with little slack go first, so that the basis is made of them; of tight sets, the smaller ones.
    sizes = np.concatenate((np.zeros(len(tree.values)), members.sum(axis=1)))
    order = np.lexsort((np.minimum(sizes, size - sizes), slacks.round(4) * (1 + fractions)))
    basis = _Basis(np.full(_WORD * words, NONE), np.zeros((_WORD * words, 2 * words), dtype=np.int64))
    labels, is_item = np.empty((_MOST_CUTS, size), dtype=np.int64), np.zeros(len(tree.arcs), dtype=np.bool_)
    chosen = np.empty(len(basis.item), dtype=np.int64)
    count = _eliminate(tree, items, order[slacks[order] < _MOST_SLACK], basis, chosen, is_item, labels)
    return cuts_of(labels[:count])


@inlined_kernel
def _add(vectors: Integers, row: int, others: Integers, other_row: int) -> None:
    for word in range(others.shape[1]):
        vectors[row, word] ^= others[other_row, word]


@kernel(_nrt=False)
def _fill_arc_vectors(tree: SpanningTree, closing: Integers, below: Integers) -> None:
    """Rounding an arc of the tree changes the marks of all ends below it, whose vectors `below` adds up."""
    arcs, size = tree.arcs, len(below) // 2
    for bit in range(1, len(closing) + 1):
        arc = closing[bit - 1]
        tree.vectors[arc, bit // _WORD] = 1 << (bit % _WORD)
        _add(below, arcs[arc, 0], tree.vectors, arc)
        _add(below, size + arcs[arc, 1], tree.vectors, arc)
    for index in range(len(tree.ends) - 1, -1, -1):
        end, arc = tree.ends[index], tree.upward[index]
        below[end, 0] ^= 1
        parent = size + arcs[arc, 1] if end < size else arcs[arc, 0]
        _add(below, parent, below, end)
        if arc < len(tree.values):
            _add(tree.vectors, arc, below, end)


@kernel(_nrt=False)
def _fill_set_items(tree: SpanningTree, items: _Items) -> None:
    """A set adds 1 to the limit, and to the count of each arc that leaves it."""
    for index in range(len(items.members)):
        item, members, leaving = len(tree.values) + index, items.members[index], 0.0
        items.vectors[item, 0] = 1
        for arc in range(len(tree.values)):
            if members[np.uint64(tree.arcs[arc, 0])] > members[np.uint64(tree.arcs[arc, 1])]:
                leaving += tree.values[arc]
                _add(items.vectors, item, tree.vectors, arc)
        items.slacks[item] = max(0.0, leaving - 1)


@kernel(_nrt=False)
def _eliminate(
    tree: SpanningTree,
    items: _Items,
    order: Integers,
    basis: _Basis,
    chosen: Integers,
    is_item: Flags,
    labels: Integers,
) -> int:
    """Add each item to the basis, or else try the cut that it makes with it. Return the number of cuts."""
    rows, words, count = basis.rows, items.vectors.shape[1], 0
    for item in order:
        # If the cycles' bits cancel and the limit's bit is left, the item and its partners make a cut.
        if count < len(labels) and not _joins_basis(items, item, basis) and rows[0, 0] == 1:
            chosen[0], length, slack = item, 1, items.slacks[item]
            for row in range(1, len(rows)):
                if (rows[0, words + row // _WORD] >> (row % _WORD)) & 1:
                    chosen[length] = basis.item[row]
                    length, slack = length + 1, slack + items.slacks[basis.item[row]]
            if slack < _MOST_SLACK:
                count += _write_labels(tree, items, chosen[:length], is_item, labels[count])
    return count


@inner_kernel
def _joins_basis(items: _Items, item: int, basis: _Basis) -> bool:
    """Cancel the cycles' bits in the item's vector, in row 0. If the basis lacks a row for that, add it."""
    rows, words = basis.rows, items.vectors.shape[1]
    for word in range(2 * words):
        rows[0, word] = items.vectors[item, word] if word < words else 0
    for word in range(words - 1, -1, -1):
        for row in range(_WORD * word + _WORD - 1, max(_WORD * word - 1, 0), -1):
            if rows[0, word] == 0:
                break
            if (rows[0, word] >> (row % _WORD)) & 1:
                if basis.item[row] == NONE:
                    basis.item[row] = item
                    rows[0, words + word] ^= 1 << (row % _WORD)
                    _add(rows, row, rows, 0)
                    return True
                _add(rows, 0, rows, row)
    return False


@inner_kernel
def _write_labels(
    tree: SpanningTree, items: _Items, chosen: Integers, is_item: Flags, labels: Integers
) -> bool:
    """Write the cut of the `chosen` items, and return whether it has room for their sets."""
    size, first_set, sets = len(labels), len(tree.values), 0
    for vertex in range(size):
        labels[vertex] = 0
    for item in chosen:
        if item < first_set:
            is_item[item] = True
        elif sets < MOST_SETS:
            for vertex in range(size):
                labels[vertex] |= items.members[item - first_set, vertex] << (FIRST_SET + sets)
            sets += 1
    # From the root down, an end is marked if that is needed for its arc to be rounded just if it is an item.
    for index in range(len(tree.ends)):
        arc = tree.upward[index]
        tail, head = np.uint64(tree.arcs[arc, 0]), np.uint64(tree.arcs[arc, 1])
        wrong = is_rounded(labels[tail], labels[head]) ^ is_item[arc]
        if tree.ends[index] < size:
            labels[tail] |= TAIL * wrong
        else:
            labels[head] |= HEAD * wrong
    for item in chosen:
        if item < first_set:
            is_item[item] = False
    return sets < MOST_SETS
