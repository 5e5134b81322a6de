"""The lengths of all shortest paths in a matrix, a few rows at a time, so that no second matrix is needed."""

from collections.abc import Iterator

import numpy as np

from tspbench.base.arrays import Flags, Floats

SOURCES_AT_ONCE = 256


def path_lengths(matrix: Floats, usable: Flags) -> Iterator[tuple[slice, Floats]]:
    """Return blocks of rows, each with the lengths from those vertices along the `usable` arcs.

    The arcs are copied at once, so the caller may write the lengths into the matrix as they come.
    """
    # Imported late, because SciPy is slow to import.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    # Built from coordinates, the array keeps arcs of weight zero.
    weights: Floats = matrix[usable]
    starts, ends = np.nonzero(usable)
    arcs, vertices = csr_array((weights, (starts, ends)), shape=matrix.shape), np.arange(len(matrix))
    blocks = (slice(first, first + SOURCES_AT_ONCE) for first in range(0, len(matrix), SOURCES_AT_ONCE))
    return ((rows, dijkstra(arcs, indices=vertices[rows])) for rows in blocks)
