"""Labels that are whole numbers. A tour may give these ids for its vertices, and not their rows."""

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.instances.graph import Graph


def ids_of(graph: Graph) -> Integers | None:
    """Return the id of each row, if the labels are whole numbers that all differ."""
    try:
        numbers = np.fromiter(graph.labels or (), np.float64)
    except (ValueError, TypeError, OverflowError):
        return None
    are_whole = (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all()
    return numbers.astype(np.int64) if are_whole and len(np.unique(numbers)) == graph.size else None


def are_shuffled(ids: Integers) -> bool:
    """Say whether the ids are the row numbers, from 0 or from 1, in another order.

    Then every tour of ids is also a tour of rows, but not the same one.
    """
    in_order = np.arange(len(ids)) + ids.min()
    return ids.min() in (0, 1) and ids.max() == in_order[-1] and not np.array_equal(ids, in_order)
