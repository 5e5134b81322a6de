"""Cheapest insertion in random order: a weight matrix in, a list of vertices out."""

import numpy as np


def random_insertion(weights: np.ndarray, seed: int) -> list[int]:
    first, *rest = np.random.default_rng(seed).permutation(len(weights)).tolist()
    tour = [first]
    for vertex in rest:
        following = np.roll(tour, -1)
        detours = weights[tour, vertex] + weights[vertex, following] - weights[tour, following]
        tour.insert(int(detours.argmin()) + 1, vertex)
    return tour
