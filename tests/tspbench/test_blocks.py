import runpy
from collections import Counter
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall, minimum_spanning_tree

import tspbench
from tspbench import Graph, InputError, blocks

MY_PCH = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "my_pch.py"))["solve"]
GRAPHS = [tspbench.generate(family, size) for family in ("uniform", "one-two") for size in (3, 4, 9, 40)]
SQUARE = [[0, 1, 2, 1], [1, 0, 1, 2], [2, 1, 0, 1], [1, 2, 1, 0]]
ONE_WAY = tspbench.generate("directed-uniform", 9)


def weight_of(graph, edges):
    return graph.distance(*edges.T).sum()


@pytest.mark.parametrize("graph", GRAPHS, ids=repr)
def test_tree_matching_and_paths_agree_with_other_libraries(graph):
    tree = blocks.spanning_tree(graph)
    assert nx.is_tree(network := nx.Graph(tree.tolist()))
    assert weight_of(graph, tree) == pytest.approx(minimum_spanning_tree(graph.weights).sum())
    odd = blocks.odd_vertices(tree)
    assert odd.tolist() == sorted(vertex for vertex, degree in network.degree if degree % 2)
    matching = blocks.perfect_matching(graph.weights, odd[::-1])
    lightest = nx.min_weight_matching(nx.from_numpy_array(graph.weights).subgraph(odd.tolist()))
    assert sorted(matching.ravel()) == odd.tolist()
    assert weight_of(graph, matching) == pytest.approx(weight_of(graph, np.array(list(lightest))))
    np.testing.assert_allclose(blocks.shortest_paths(graph), floyd_warshall(graph.weights))


def test_a_walk_takes_every_edge_once_and_the_first_listed_first():
    random = np.random.default_rng(0)
    for stops in (random.integers(0, 6, length) for length in range(1, 30)):
        edges = random.permutation(np.column_stack((stops, np.roll(stops, 1))))
        walk = blocks.euler_walk(edges, stops[-1]).tolist()
        assert walk[0] == walk[-1] == stops[-1]
        assert Counter(map(frozenset, pairwise(walk))) == Counter(map(frozenset, edges))
    assert blocks.euler_walk([[2, 1], [0, 2], [0, 1]]).tolist() == [2, 1, 0, 2]
    assert blocks.shortcut([2, 1, 2, 0, 3, 0, 2]).tolist() == [0, 3, 2, 1]


@pytest.mark.parametrize("graph", GRAPHS, ids=repr)
def test_the_example_and_the_improvements_give_the_built_in_tours(graph):
    tour = MY_PCH(graph.weights)
    assert tour.tolist() == tspbench.solve(graph, "pch").tour
    assert blocks.two_opt(graph, tour).tolist() == tspbench.solve(graph, "pch+2opt").tour
    assert blocks.or_opt(graph, [*tour, 0]).tolist() == tspbench.solve(graph, "pch+oropt").tour


def test_the_time_for_a_bound_may_be_a_number_of_numpy():
    assert blocks.lower_bound(SQUARE, np.int64(60)) == pytest.approx(4)


@pytest.mark.heavy
def test_some_blocks_take_a_directed_graph():
    np.testing.assert_allclose(blocks.shortest_paths(ONE_WAY), floyd_warshall(ONE_WAY.weights))
    best, improved = tspbench.solve(ONE_WAY, "held-karp").weight, blocks.or_opt(ONE_WAY, range(9))
    assert 0.9 * best < blocks.lower_bound(ONE_WAY) <= best <= ONE_WAY.tour_weight(improved)
    assert ONE_WAY.tour_weight(improved) < ONE_WAY.tour_weight(range(9))


@pytest.mark.parametrize(
    ("block", "arguments", "message"),
    [
        (blocks.spanning_tree, [[[0, 1], [1, 0]]], "at least 3"),
        (blocks.spanning_tree, [ONE_WAY], "spanning_tree needs symmetric weights"),
        (blocks.shortest_paths, [Graph(SQUARE, start=1)], "round trips"),
        (blocks.odd_vertices, [[0, 1, 2]], r"shape \(m, 2\)"),
        (blocks.odd_vertices, [[[0, 1.5]]], "whole numbers"),
        (blocks.odd_vertices, [[[0, 1], [2]]], "differ in length"),
        (blocks.perfect_matching, [SQUARE, [0, 1, 2]], "even number"),
        (blocks.perfect_matching, [SQUARE, [1, 1]], "no vertex twice"),
        (blocks.perfect_matching, [SQUARE, [1, 4]], "no vertex 4; vertices are 0 to 3"),
        (blocks.euler_walk, [[]], "at least one edge"),
        (blocks.euler_walk, [[[0, 1], [1, 2]]], "vertex 0 has an odd number"),
        (blocks.euler_walk, [[[0, 1], [0, 1], [2, 3], [2, 3]]], "vertex 2 is out of reach"),
        (blocks.euler_walk, [[[0, 1], [0, 1]], 2], "start must be a vertex"),
        (blocks.shortcut, [[0, 2, 3]], "never visits vertex 1"),
        (blocks.shortcut, [[0, -1, 1]], "no vertex -1"),
        (blocks.two_opt, [SQUARE, [0, 1, 1, 2]], "visits vertex 1 2 times"),
        (blocks.lower_bound, [SQUARE, 0], "above 0"),
    ],
)
def test_a_block_refuses_what_would_mislead_a_kernel(block, arguments, message):
    with pytest.raises(InputError, match=message):
        block(*arguments)


def test_a_users_guarantee_is_checked_and_can_be_changed_without_a_new_run(cluster):
    cluster.write("mine.py", "def in_order(weights): return list(range(len(weights)))")
    cluster.serve_here()

    def runs_with(guarantee):
        solvers = [{"name": "mine", "function": f"{cluster.folder}/mine.py:in_order", "guarantee": guarantee}]
        graphs = [{"family": "euclidean", "sizes": 12, "seeds": 2}]
        sweep = {"name": "test", "algorithms": ["mine"], "solvers": solvers, "graphs": graphs}
        return tspbench.run(sweep, cluster.directory)

    bold, safe = runs_with(1.01), runs_with("gamma * n / 2")
    assert (list(bold.guarantee), list(bold.flag)) == ([1.01] * 2, ["above-guarantee"] * 2)
    assert (list(safe.guarantee), safe.flag.isna().all()) == ([6] * 2, True)
    assert safe.wall_seconds.equals(bold.wall_seconds)
    with pytest.raises(InputError, match=r"solvers\[0\].*a guarantee cannot hold"):
        runs_with("__import__('os')")
