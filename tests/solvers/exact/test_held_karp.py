import math
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from tests.solvers.graphs import KINDS, SEVEN, brute_force, distances, is_tour, random_graph, random_graphs
from tspbench.solvers.exact.held_karp import held_karp
from tspbench.solvers.exact.held_karp_memory import held_karp_bytes
from tspbench.solvers.tours import tour_weight


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.heavy
def test_held_karp_finds_what_brute_force_finds(kind):
    for weights in [*random_graphs(kind, range(3, 9), 4), random_graph(kind, 9, 0)]:
        tour = held_karp(weights)
        assert is_tour(tour, len(weights))
        assert math.isclose(tour_weight(weights, tour), brute_force(weights), rel_tol=1e-14)


def test_held_karp_solves_the_worked_example():
    assert held_karp(SEVEN).tolist() == [0, 1, 4, 2, 6, 3, 5]


@pytest.mark.parametrize("size", range(10, 21))
def test_points_on_a_circle_are_visited_round_it(size):
    angles = np.random.default_rng(size).uniform(0, 2 * np.pi, size)
    weights = distances(np.column_stack([np.cos(angles), np.sin(angles)]))
    assert tour_weight(weights, held_karp(weights)) == tour_weight(weights, np.argsort(angles))


@pytest.mark.parametrize("size", [19, 20])
def test_the_stated_memory_need_is_the_peak(size):
    held_karp(SEVEN)
    weights = random_graph("uniform", size, 0)
    tracemalloc.start()
    try:
        held_karp(weights)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 0.98 * held_karp_bytes(size) < peak <= held_karp_bytes(size)


@pytest.mark.heavy
def test_the_memory_need_is_known_for_any_size_without_numpy():
    script = (
        "import sys; from tspbench.solvers.exact.held_karp_memory import held_karp_bytes as need;"
        "sys.exit('numpy' in sys.modules or not need(26) < 4 * 2**30 < need(30) < need(20_000))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_hopeless_size_is_refused_at_once():
    with pytest.raises(MemoryError, match="100 vertices; use branch-and-cut"):
        held_karp(random_graph("uniform", 100, 0))
