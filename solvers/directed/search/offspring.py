"""One child of tour A: some vertices take their successors from tour B, and the subtours are patched.

If a vertex does so, the one that led to its new successor in A must do so too. Going on like that gives an
*AB-cycle* of vertices.
"""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Integers, Weights
from tspbench.solvers.directed.search.candidates import Candidates
from tspbench.solvers.primitives.kernels import NONE, ZERO, inlined_kernel, inner_kernel
from tspbench.solvers.primitives.weights import weight


class Offspring(NamedTuple):
    """A cover by subtours, each of which is known by one of its vertices, its *root*."""

    successors: Integers
    predecessors: Integers
    subtours: Integers  # each vertex's root
    roots: Integers
    sizes: Integers  # by root


@inner_kernel
def copy_tour(successors: Integers, child: Offspring) -> None:
    for vertex in range(len(successors)):
        _link(child, vertex, successors[vertex])


@inner_kernel
def assemble(candidates: Candidates, child: Offspring, other: Integers, first: int) -> bool:
    """Change the child by the AB-cycle through `first`; return False if it is given up as no lighter."""
    gain, count = take_cycle(candidates.weights, child, other, first), _find_subtours(child)
    while count > 1 and gain > 0:
        gain, count = gain - _patch_smallest(candidates, child, count), count - 1
    return gain > 0


@inner_kernel
def take_cycle(weights: Weights, child: Offspring, other: Integers, first: int) -> float:
    """Give the vertices of an AB-cycle their successors in the `other` tour; return the weight saved."""
    vertex, gain = first, 0.0
    while child.successors[vertex] != other[vertex]:
        following = child.predecessors[other[vertex]]
        gain += weight(weights, vertex, child.successors[vertex]) - weight(weights, vertex, other[vertex])
        _link(child, vertex, other[vertex])
        vertex = following
    return gain


@inlined_kernel
def _link(child: Offspring, tail: int, head: int) -> None:
    child.successors[np.uint64(tail)], child.predecessors[np.uint64(head)] = head, tail


@inner_kernel
def _find_subtours(child: Offspring) -> int:
    """Return how many subtours the child has."""
    count = ZERO
    for vertex in range(len(child.subtours)):
        child.subtours[vertex] = NONE
    for root in range(len(child.subtours)):
        if child.subtours[root] == NONE:
            child.roots[count], child.sizes[root] = root, _label(child, root, root)
            count += 1
    return count


@inlined_kernel
def _label(child: Offspring, first: int, root: int) -> int:
    """Give this root to the subtour through `first`, and return its size."""
    vertex, size = first, 0
    while size == 0 or vertex != first:
        child.subtours[np.uint64(vertex)] = root
        vertex, size = child.successors[np.uint64(vertex)], size + 1
    return size


@inner_kernel
def _patch_smallest(candidates: Candidates, child: Offspring, count: int) -> float:
    """Patch the smallest of `count` subtours into another by a candidate arc; return what that adds.

    If no candidate leads out of it, all arcs from its root are tried.
    """
    roots, smallest = child.roots, 0
    for index in range(count):
        smallest = index if child.sizes[roots[index]] < child.sizes[roots[smallest]] else smallest
    root, roots[smallest] = roots[smallest], roots[count - 1]
    best, tail = (np.inf, NONE, NONE), root
    for _ in range(child.sizes[root]):
        for column in range(candidates.heads.shape[1]):
            best = _cheaper(candidates.weights, child, tail, candidates.heads[tail, column], best)
        tail = child.successors[tail]
    if best[1] == NONE:
        for head in range(len(child.subtours)):
            best = _cheaper(candidates.weights, child, root, head, best)
    added, tail, head = best
    child.sizes[child.subtours[head]] += _label(child, root, child.subtours[head])
    _link(child, child.predecessors[head], child.successors[tail])
    _link(child, tail, head)
    return added


@inlined_kernel
def _cheaper(
    weights: Weights, child: Offspring, tail: int, head: int, best: tuple[float, int, int]
) -> tuple[float, int, int]:
    """Return what the patch with this arc adds, and the arc; or `best`, if it is no patch or no cheaper."""
    if child.subtours[np.uint64(head)] == child.subtours[np.uint64(tail)]:
        return best
    before, after = child.predecessors[np.uint64(head)], child.successors[np.uint64(tail)]
    removed = weight(weights, tail, after) + weight(weights, before, head)
    added = weight(weights, tail, head) + weight(weights, before, after) - removed
    return (added, tail, head) if added < best[0] else best
