"""An Euler walk (Hierholzer, 1873) through any list of edges. `euler.py` walks a tree and a matching."""

from tspbench.base.arrays import Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kernels import NONE, ZERO, filled


@kernel
def walk_edges(ends: Integers, size: int, start: int) -> Integers:
    """Return a closed walk over all edges that `start` can reach. Every degree must be even.

    Edge e joins `ends[2e]` and `ends[2e + 1]`. At each vertex, the walk takes its first edge that is unused.
    """
    # Each vertex has a linked list of its indices in `ends`.
    first, following = filled(size, NONE), filled(len(ends), NONE)
    for index in range(len(ends) - 1, -1, -1):
        following[index] = first[ends[index]]
        first[ends[index]] = index
    steps = len(ends) // 2
    is_used, trail, walk = filled(steps, ZERO), filled(steps + 1, start), filled(steps + 1, NONE)
    depth, free = 0, steps + 1
    while depth >= 0:
        vertex = trail[depth]
        index = first[vertex]
        if index == NONE:
            depth, free = depth - 1, free - 1
            walk[free] = vertex
            continue
        first[vertex] = following[index]
        if not is_used[index // 2]:
            is_used[index // 2] = 1
            depth += 1
            trail[depth] = ends[index ^ 1]  # the edge's other end
    return walk[free:]
