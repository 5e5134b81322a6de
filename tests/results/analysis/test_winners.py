"""The map of who wins where, and the chart against a feature."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.stores import store_feature, weighed_sweep
from tspbench.results.analysis.graph_weights import graph_weights
from tspbench.results.analysis.winners import equal_ranges, winner_map
from tspbench.results.charts.catalogue import read_chart
from tspbench.results.export.figures.chart_figure import chart_figure
from tspbench.results.reading.loading import load_snapshot
from tspbench.results.reading.selection import EVERYTHING, Selection
from tspbench.store.plan import GraphSet


def cells_of(chart):
    """Return the leader of each cell, with a question mark if it is not clear."""
    [panel] = chart["panels"]
    return {
        (panel["x"]["categories"][x], panel["y"]["categories"][y]): series["name"] + "?" * series["hollow"]
        for series in panel["series"]
        for x, y in zip(series["x"], series["y"], strict=True)
    }


def by_size(store):
    snapshot = load_snapshot(store, "s")
    sizes = snapshot.measured("size")
    return winner_map(snapshot, list(graph_weights(snapshot, EVERYTHING)), sizes, sizes).cells


def test_the_map_finds_planted_winners_and_marks_ties_and_noise(store):
    def weigh(job, label):
        if label == "a":
            return 120
        if label == "c":
            return 150
        tied_or_noisy = 120 + (job.size == 20) * (job.seed % 2 - 0.6)
        return [110 if job.size == 10 else 130, tied_or_noisy, None, 110][job.seed // 16]

    weighed_sweep(store, [GraphSet("uniform", [10, 20], range(50))], "abc", weigh)
    store_feature(store, "s", "kind", lambda size, seed: [0.5, 1, math.inf, None][seed // 16])
    chart = read_chart(store, "s", "winners")
    assert cells_of(chart) == {
        ("0.5", "10"): "b",
        ("0.5", "20"): "a",
        ("1", "10"): "a?",
        ("1", "20"): "a?",
        ("∞", "10"): "a",
        ("∞", "20"): "a",
    }
    assert chart["panels"][0]["title"] == "96 graphs: a clear winner in 4 of 6 cells"
    assert "Ties with b" in chart["panels"][0]["series"][1]["text"]
    assert "leaves out 4 graphs" in chart["caveats"][1]
    turned = read_chart(store, "s", "winners", Selection(x="size", y="kind"))
    assert cells_of(turned) == {(y, x): leader for (x, y), leader in cells_of(chart).items()}
    assert b"<!-- kind -->" in chart_figure(turned, "svg")
    empty = read_chart(store, "s", "winners", Selection(x="gamma"))
    assert (empty["panels"], list(empty["axes"]["offered"])) == ([], ["size", "gamma", "kind"])


def test_a_cells_p_value_is_wilcoxons_against_the_closest_rival_adjusted_for_algorithms_and_cells(store):
    weights = np.random.default_rng(0).uniform(110, 120, (3, 30)) + np.array([[0], [3], [9]])
    graphs = [GraphSet("uniform", [10, 20], range(30))]
    weighed_sweep(store, graphs, "abc", lambda job, label: weights["abc".index(label), job.seed])
    a, b, _ = weights
    one_sided = stats.wilcoxon((a - b) / (a + b), alternative="less").pvalue
    for cell in by_size(store):
        assert (cell.leader, cell.opponent, cell.wins) == (0, 1, (a < b).sum())
        assert cell.p_value == pytest.approx(one_sided * 3 * 2)


def test_the_same_seeds_under_many_parameters_are_no_more_evidence(store):
    graphs = [GraphSet("bounded", [10], range(3), {"beta": 1.0 + step}) for step in range(10)]
    weighed_sweep(store, graphs, "ab", lambda job, label: 110 + (label == "b"))
    [cell] = by_size(store)
    assert (cell.graphs, cell.wins, cell.is_clear) == (30, 3, False)


def test_ranges_hold_equally_many_values_but_keep_equal_and_infinite_ones_apart():
    values = np.r_[np.ones(50), np.arange(2.0, 51), np.inf]
    places, ends = equal_ranges(values, 4)
    assert ends == [(1, 1), (2, 26), (27, 50), (np.inf, np.inf)]
    assert np.bincount(places).tolist() == [50, 25, 24, 1]


def test_the_chart_against_a_feature_shows_medians_and_quartiles(store):
    weighed_sweep(store, [GraphSet("uniform", [10], range(50))], "a", lambda job, _: 100 + job.seed)
    assert "no feature" in read_chart(store, "s", "feature")["reason"]
    store_feature(store, "s", "double", lambda size, seed: 2.0 * seed)
    [series] = read_chart(store, "s", "feature")["panels"][0]["series"]
    assert (series["x"], series["graphs"]) == ([24, 74], [25, 25])
    assert [*series["y"], *series["low"]] == pytest.approx([1.12, 1.37, 1.06, 1.31])
