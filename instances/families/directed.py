"""Directed graphs with independent weights, as they are and closed under shortest paths."""

import numpy as np

from tspbench.base.arrays import Weights
from tspbench.instances.families.family import Family
from tspbench.instances.families.random_numbers import RandomNumbers
from tspbench.instances.path_lengths import path_lengths


def uniform(size: int, draws: RandomNumbers) -> Weights:
    weights = np.empty((size, size))
    for row in weights:
        row[:] = draws.uniform(size)
    np.fill_diagonal(weights, 0)
    return weights


def metric(size: int, draws: RandomNumbers) -> Weights:
    """Every weight is a multiple of 2⁻⁵³, so sums up to 1 are exact and any method gives the same bits."""
    # Imported late, because SciPy is slow to import.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    weights = uniform(size, draws)
    # The shortest paths are nearly always far lighter than this. If they all are, no heavier arc matters.
    heaviest = 10 * np.log(size) / size
    # Lowering a weight to the length of some path changes no shortest path, and needs no second matrix.
    for rows, lengths in path_lengths(weights, weights <= heaviest):
        np.minimum(weights[rows], lengths, out=weights[rows])
    return weights if weights.max() <= heaviest else dijkstra(csr_array(weights))


DIRECTED_UNIFORM = Family(
    "directed-uniform",
    "directed; an independent weight for each arc, uniform on (0, 1]",
    uniform,
    directed=True,
)
DIRECTED_METRIC = Family(
    "directed-metric", "directed; such weights, closed under shortest paths; β = γ = 1", metric, directed=True
)
