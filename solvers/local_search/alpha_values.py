"""Which edges of a sparse graph are likely to be in a light tour (Helsgaun, 2000).

An edge's *α* is what the minimum spanning tree gains in weight when it must have that edge. It is a far
better guide once vertex penalties have made the tree nearly a path (Held and Karp, 1971). Unlike `bounds/`,
this proves nothing, and so can make do with a quick ascent on few edges.
"""

import time
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kernels import NONE

_FIRST_STEP = 0.6
# Over the whole ascent, the step shrinks by about e to this power.
_TOTAL_DECAY = 4.0
# The share of the last direction that a step keeps.
_MOMENTUM = 0.7
_FEW_STEPS = 20


class WeighedEdges(NamedTuple):
    """The edges of a connected graph."""

    ends: Integers  # two columns
    weights: Floats


class PenalisedTree(NamedTuple):
    """What the minimum spanning tree under some penalties shows."""

    alphas: Floats  # of each edge
    degrees: Integers
    bound: float  # its weight with the penalties, less twice their sum


def penalised_tree(edges: WeighedEdges, penalties: Floats) -> PenalisedTree:
    keys, alphas = np.empty((2, len(edges.weights)))
    mask = 2 ** len(keys).bit_length() - 1
    _fill_keys(edges, penalties, mask, keys.view(np.int64))
    keys.sort()
    degrees, parents, rows = np.zeros((3, len(penalties)), dtype=np.int64)
    bound = _kruskal(keys, keys.view(np.int64), mask, edges.ends, penalties, alphas, degrees, parents, rows)
    return PenalisedTree(alphas, degrees, bound)


def ascend(edges: WeighedEdges, penalties: Floats, scales: Floats, steps: int, deadline: float) -> Floats:
    """Return better penalties. A step moves each by a share of its scale; fewer are made if time is short."""
    size, direction, taken = _FIRST_STEP, np.zeros(len(penalties)), 0
    while taken < steps and (started := time.monotonic()) < deadline:
        excess = penalised_tree(edges, penalties).degrees - 2
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * np.minimum(excess, 2)
        if taken == 0:
            steps = int(min(steps, (deadline - started) / max(time.monotonic() - started, 1e-6)))
        # A few large steps that are never refined would be worse than none.
        penalties = penalties + size * min(1, steps / _FEW_STEPS) * scales * direction
        # A quotient stands in for an exponential, whose last bit may differ between machines.
        size, taken = size * steps / (steps + _TOTAL_DECAY), taken + 1
    return penalties


@kernel
def _fill_keys(edges: WeighedEdges, penalties: Floats, mask: int, keys: Integers) -> None:
    """Set each key to the bits of the edge's cost, with the edge's number in place of the last few.

    No two are equal, so NumPy's fastest sort puts them in the same order on every machine.
    """
    for edge in range(len(keys)):
        one, other = np.uint64(edges.ends[edge, 0]), np.uint64(edges.ends[edge, 1])
        cost = np.float64(edges.weights[edge] + penalties[one] + penalties[other])
        keys[edge] = (cost.view(np.int64) & ~mask) | edge


@kernel
def _kruskal(
    costs: Floats,
    keys: Integers,
    mask: int,
    ends: Integers,
    penalties: Floats,
    alphas: Floats,
    degrees: Integers,
    parents: Integers,
    rows: Integers,
) -> float:
    """Take the edges in order, and return the bound.

    Components are merged by size and their paths are never shortened. A vertex's entry of `rows` is the row
    of the edge that gave it a parent, so the last such edge on the way between two vertices is the heaviest
    on the tree's path between them. A root has `len(keys)` plus its size there.
    """
    total = 0.0
    for vertex in range(len(rows)):
        rows[vertex] = len(keys) + 1
        total -= 2 * penalties[vertex]
    for row in range(len(keys)):
        edge, heaviest = np.uint64(keys[row] & mask), NONE
        one, other = np.uint64(ends[edge, 0]), np.uint64(ends[edge, 1])
        while one != other:
            if rows[one] > rows[other]:
                one, other = other, one
            if rows[one] > len(keys):
                rows[other] += rows[one] - len(keys)
                parents[one], rows[one] = other, row
                degrees[ends[edge, 0]] += 1
                degrees[ends[edge, 1]] += 1
                total += costs[row]
            one, heaviest = np.uint64(parents[one]), rows[one]
        alphas[edge] = costs[row] - costs[heaviest]
    return total
