"""The two steps that Prim's and Dijkstra's algorithms repeat, written so that they compile to vector code.

A frontier holds one key a vertex: the cost of reaching it, or `SETTLED` once it has been reached.
"""

import numpy as np

from tspbench.instances.arrays import Floats, Integers, Weights
from tspbench.solvers.kernels import NONE, inner_kernel

# Negative, so that no cost improves on it; and read as unsigned bits, it comes after every cost.
SETTLED = -1.0


@inner_kernel
def relax(keys: Floats, parents: Integers, weights: Weights, vertex: int, offset: float) -> None:
    """Settle `vertex` and offer its edges at `offset` plus their weight; ties go to the lowest parent."""
    keys[vertex] = SETTLED
    for other in range(len(keys)):
        offer, key, parent = offset + weights[vertex, other], keys[other], parents[other]
        # As a conditional store this would be half as fast on AMD processors.
        parents[other] = vertex if offer < key else min(vertex, parent) if offer == key else parent
        keys[other] = min(offer, key)


@inner_kernel
def lowest_key(keys: Floats) -> float:
    """Return the lowest key of a vertex that is not settled."""
    # Non-negative floats are ordered as their bits are, and only a minimum of integers is vectorised.
    lowest = np.uint64(0xFFFF_FFFF_FFFF_FFFF)
    for vertex in range(len(keys)):
        bits = np.float64(keys[vertex]).view(np.uint64)
        lowest = bits if bits < lowest else lowest
    return np.uint64(lowest).view(np.float64)


@inner_kernel
def first_with_key(keys: Floats, key: float, after: int) -> int:
    """Return the first vertex with `key`, counting on from `after` and round the end."""
    for vertex in range(after + 1, len(keys)):
        if keys[np.uint64(vertex)] == key:
            return vertex
    for vertex in range(after + 1):
        if keys[vertex] == key:
            return vertex
    return NONE
