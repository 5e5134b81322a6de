"""Comparing algorithms on a single graph, where the repetitions are the sample."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.results.analysis.pairs import is_lightest
from tspbench.results.analysis.rank_tests import holm, rank_sum_test, wilcoxon
from tspbench.results.analysis.statistics import Moments
from tspbench.results.reading.snapshot import SKIPPED, Snapshot

# Weights that agree in this many digits of the heaviest tie: different tours may differ by rounding alone.
TIED_DIGITS = 12
# With tours scaled to weigh 0 to 1, this is further from any tour than two tours are from each other.
WITHOUT_A_TOUR = 3


class Repetitions(NamedTuple):
    """One algorithm's tour weights on one graph, with NaN for a run without a tour."""

    weights: Floats
    is_random: bool

    @property
    def is_constant(self) -> bool:
        """Whether another repetition would give the same."""
        return len(self.weights) == 1 and not self.is_random


class GraphContests(NamedTuple):
    """A row for each graph, and a column for each algorithm."""

    best: Flags  # the lightest mean, among the algorithms that solved the largest share of their runs
    p_value: Floats  # of being heavier than the first of the best; NaN without a test
    p_holm: Floats


def graph_contests(snapshot: Snapshot, algorithms: list[int], graphs: Integers) -> GraphContests:
    """Find the best algorithms on each of these graphs, which are in order, and test the others."""
    runs = [snapshot.runs_on(algorithm, graphs) for algorithm in algorithms]
    rows = [np.searchsorted(graphs, own.graph) for own in runs]
    moments = [Moments.of(row, own.weight, len(graphs)) for row, own in zip(rows, runs, strict=True)]
    counts = np.stack([np.bincount(row, minlength=len(graphs)) for row in rows], axis=1)
    solved = np.stack([each.samples for each in moments], axis=1) / np.maximum(counts, 1)
    means = np.stack([each.mean for each in moments], axis=1)
    means[solved < solved.max(axis=1, keepdims=True)] = np.nan
    best = is_lightest(means, np.fmin.reduce(means, axis=1, keepdims=True))

    plain, corrected = np.full((2, *counts.shape), np.nan)
    is_random = [snapshot.contents.algorithms[each].spec.seed is not None for each in algorithms]
    ran = np.stack([np.isin(graphs, own.graph[own.status != SKIPPED]) for own in runs], axis=1)
    ends = np.cumsum(counts, axis=0)
    starts = ends - counts
    for row in np.flatnonzero((counts.max(axis=1) > 1) & best.any(axis=1)).tolist():
        columns = np.flatnonzero(ran[row]).tolist()
        samples = [
            Repetitions(runs[each].weight[starts[row, each] : ends[row, each]], is_random[each])
            for each in columns
        ]
        plain[row, columns], corrected[row, columns] = _p_values_against(
            columns.index(best[row].argmax()), samples
        )
    return GraphContests(best, plain, corrected)


def _p_values_against(best: int, samples: Sequence[Repetitions]) -> tuple[Floats, Floats]:
    """Return the p-value of each sample against the best one, plain and corrected; NaN without a test.

    The best was picked by looking at all, so Holm's correction is that for every pair.
    """
    plain = np.array(
        [math.nan if row == best else _p_value(each, samples[best]) for row, each in enumerate(samples)]
    )
    return plain, holm(plain, math.comb(len(samples), 2))


def _p_value(one: Repetitions, best: Repetitions) -> float:
    """Return the two-sided p-value if the ranks say that `one` is the heavier, and else 1.

    It may well be the lighter, and kept from being the best by one failure or one very heavy tour.
    """
    weights = np.concatenate([one.weights, best.weights])
    if len(weights) == 2:
        return math.nan
    scaled = np.round(weights / (np.fmax.reduce(weights) or 1), TIED_DIGITS)
    first, second = np.split(np.where(np.isnan(scaled), WITHOUT_A_TOUR, scaled), [len(one.weights)])
    if one.is_constant or best.is_constant:
        test = wilcoxon(np.round(first - second, TIED_DIGITS))
    else:
        test = rank_sum_test(first, second)
    return test.p_value if test.first_is_larger else 1.0
