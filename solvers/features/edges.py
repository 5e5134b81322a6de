"""Features that are averages over pairs or triples of vertices. A large graph is judged by a fixed sample."""

import math
from functools import lru_cache
from itertools import chain, combinations

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.instances.constants import ROUNDING
from tspbench.instances.graph import Graph, store_of

# The size of the sample. It covers all pairs of up to 1,000 vertices, and all triples of up to 145.
MOST_TUPLES = 500_000


def violated_triangles(graph: Graph) -> float:
    """Return the share of the triples in which some edge is heavier than the way through the third vertex."""
    if store_of(graph).is_metric_by_construction():
        return 0.0
    a, b, c = _tuples(graph.size, 3)
    ab, bc, ca = (_both_ways(graph, *edge) for edge in ((a, b), (b, c), (c, a)))
    # An edge in one direction of the triangle is compared with the other two in the opposite direction.
    violated = [
        edge > ROUNDING * (one + other)[::-1]
        for edge, one, other in ((ab, bc, ca), (bc, ca, ab), (ca, ab, bc))
    ]
    return float(np.any(violated, axis=(0, 1)).mean())


def weight_spread(graph: Graph) -> float:
    """Return the standard deviation of the allowed edges' weights, over their mean."""
    weights = _both_ways(graph, *_tuples(graph.size, 2))
    allowed = weights[weights < math.inf]
    if not allowed.any():
        return math.nan
    allowed /= allowed.max()  # so that no square overflows
    return float(allowed.std() / allowed.mean())


def asymmetry(graph: Graph) -> float:
    """Return the mean of |there − back| / (there + back), in which a one-way arc counts as 1."""
    if not graph.directed:
        return 0.0
    lighter, heavier = np.sort(_both_ways(graph, *_tuples(graph.size, 2)), axis=0)
    ratios = np.divide(lighter, heavier, out=np.ones(len(lighter)), where=lighter < heavier)
    return float(((1 - ratios) / (1 + ratios)).mean())


def _both_ways(graph: Graph, starts: Integers, ends: Integers) -> Floats:
    """Return a row of the weights from `starts` to `ends` and, for a directed graph, one of the ways back."""
    ways = [(starts, ends), (ends, starts)] if graph.directed else [(starts, ends)]
    return np.array([store_of(graph).distances(*way) for way in ways])


@lru_cache(maxsize=4)
def _tuples(size: int, length: int) -> Integers:
    """Return sets of `length` different vertices, one in each column: all of them, or else a sample."""
    if math.comb(size, length) <= MOST_TUPLES:
        flat = np.fromiter(chain.from_iterable(combinations(range(size), length)), np.int64)
        return flat.reshape(-1, length).T.copy()
    # NumPy promises that `RandomState` draws the same numbers in every version.
    drawn = np.sort(
        np.random.RandomState(0).randint(size, size=(length, MOST_TUPLES), dtype=np.int64), axis=0
    )
    return drawn[:, np.diff(drawn, axis=0).all(axis=0)]
