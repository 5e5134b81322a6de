"""AB-cycles: closed walks that take an edge that only tour A has, then one that only B has, and so on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Integers
from tspbench.solvers.local_search.linked_tour import Pairs
from tspbench.solvers.primitives.kernels import NONE, ZERO, as_int, inner_kernel
from tspbench.solvers.primitives.random_numbers import random_below


class AbCycles(NamedTuple):
    """Cycle i is `vertices[starts[i]:starts[i + 1]]`, and its first edge is one of A."""

    vertices: Integers
    starts: Integers
    found: Integers  # one number: how many cycles there are
    # Working arrays. For each vertex, a bit for each edge not yet walked: two for A, then two for B.
    unused: NDArray[np.uint8]
    walk: Integers
    # For each vertex: where the walk leaves it by an edge of A and by one of B, or `NONE`.
    left_at: Integers


def empty_cycles(size: int) -> AbCycles:
    vertices, starts, walk = np.zeros((3, 2 * size + 1), dtype=np.int64)
    return AbCycles(
        vertices, starts, np.array([0]), np.zeros(size, dtype=np.uint8), walk, np.full((size, 2), NONE)
    )


@inner_kernel
def find_cycles(one: Pairs, other: Pairs, cycles: AbCycles, random: Integers) -> int:
    """Split the difference of A (`one`) and B (`other`) into cycles at random, and return their number."""
    unused, walk, left_at, count = cycles.unused, cycles.walk, cycles.left_at, ZERO
    for vertex in range(len(one)):
        a, b, c, d = one[vertex, 0], one[vertex, 1], other[vertex, 0], other[vertex, 1]
        # An edge that both tours have is not walked.
        only_one = ((a != c) & (a != d)) | (((b != c) & (b != d)) << 1)
        only_other = ((c != a) & (c != b)) | (((d != a) & (d != b)) << 1)
        unused[vertex] = only_one | (only_other << 2)
    # Walk on by unused edges of A and of B in turn. Whenever the walk comes back to a vertex that it has left
    # on the same turn, the part since then is a cycle: it is recorded, and cut off the walk.
    for first in range(len(one)):
        vertex, length = first, ZERO
        while length or unused[vertex]:
            turn = length & 1
            walk[length], left_at[vertex, turn] = vertex, length
            pairs = other if turn else one
            bits = (unused[vertex] >> (2 * turn)) & 3  # those of this tour's two edges
            side = random_below(random, 2) if bits == 3 else bits >> 1
            following = as_int(pairs[vertex, side])
            unused[vertex] ^= 1 << (2 * turn + side)
            unused[following] ^= 1 << (2 * turn + (pairs[following, 1] == vertex))
            vertex, length = following, length + 1
            start = left_at[vertex, length & 1]
            if start != NONE:
                walk[length] = vertex
                for index in range(start, length):
                    left_at[walk[index], index & 1] = NONE
                    cycles.vertices[cycles.starts[count] + index - start] = walk[index + (start & 1)]
                cycles.starts[count + 1] = cycles.starts[count] + length - start
                count, length = count + 1, start
    cycles.found[0] = count
    return count
