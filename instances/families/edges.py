"""Building a symmetric matrix a block of edges at a time, so that little memory is needed beside it."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tspbench.base.arrays import Floats, Integers, Weights

BLOCK_EDGES = 1 << 15
# Up to this size the edges are listed once and kept, since listing them takes longer than weighing them.
SMALL_SIZE = 128
_ZERO = np.zeros(1)

# The weights of the edges that join `rows[k]` and `columns[k]`.
EdgeWeights = Callable[[Integers, Integers], Floats]


def weigh_edges(size: int, weigh: EdgeWeights) -> Weights:
    """Return the matrix whose edges `weigh` is asked for once each, in the order 1–0, 2–0, 2–1, 3–0, …"""
    if size <= SMALL_SIZE:
        rows, columns, edge_numbers = _small_graph(size)
        return np.concatenate((_ZERO, weigh(rows, columns))).take(edge_numbers)
    weights = np.zeros((size, size))
    step = BLOCK_EDGES // size + 1
    for first in range(0, size, step):
        rows, columns = _edges(first, min(first + step, size))
        weights[rows, columns] = weights[columns, rows] = weigh(rows, columns)
    return weights


def _edges(first_row: int, end_row: int) -> tuple[Integers, Integers]:
    counts = np.arange(first_row, end_row)
    rows = np.repeat(counts, counts)
    return rows, np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)


@lru_cache(maxsize=SMALL_SIZE)
def _small_graph(size: int) -> tuple[Integers, Integers, Integers]:
    """Return the ends of all edges, and a matrix of each edge's number, from 1, with 0 on the diagonal."""
    rows, columns = _edges(0, size)
    edge_numbers = np.zeros((size, size), dtype=np.int64)
    edge_numbers[rows, columns] = edge_numbers[columns, rows] = np.arange(1, len(rows) + 1)
    return rows, columns, edge_numbers
