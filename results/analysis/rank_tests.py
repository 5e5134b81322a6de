"""Tests that go by ranks, and so need no assumption on how weights are distributed."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats

SIGNIFICANCE = 0.05
LARGEST_EXACT_TEST = 50


class RankTest(NamedTuple):
    """A two-sided p-value, and the side to which the ranks lean."""

    p_value: float
    first_is_larger: bool


def wilcoxon(differences: Floats) -> RankTest:
    """Test paired differences, the first less the second, by Wilcoxon's signed ranks (1945).

    Zeros are left out, and ties share their ranks.
    """
    differences = differences[differences != 0]
    count = len(differences)
    if not count:
        return RankTest(1.0, first_is_larger=False)
    # The bits of a float, read as an integer, sort like its magnitude. With the sign moved to the last bit,
    # one plain sort orders the magnitudes and keeps their signs, which is faster than an argsort.
    packed = np.sort((differences.view(np.uint64) << np.uint64(1)) | (differences > 0))
    magnitudes, positive = packed >> np.uint64(1), (packed & np.uint64(1)).astype(np.int64)
    starts = np.flatnonzero(np.r_[True, magnitudes[1:] != magnitudes[:-1]])
    ties = np.diff(starts, append=count)
    doubled_ranks = np.repeat(2 * starts + ties + 1, ties)
    statistic = int(doubled_ranks @ positive)
    smaller = min(statistic, count * (count + 1) - statistic)
    if count <= LARGEST_EXACT_TEST:
        tail = float(_rank_sum_distribution(tuple(doubled_ranks.tolist()))[smaller])
        return RankTest(min(1.0, 2 * tail), statistic > smaller)
    tied = ties[ties > 1].astype(float)
    variance = count * (count + 1) * (2 * count + 1) / 24 - float((tied**3 - tied).sum()) / 48
    deviation = count * (count + 1) / 4 - smaller / 2
    return RankTest(math.erfc(deviation / math.sqrt(2 * variance)), statistic > smaller)


@lru_cache(maxsize=128)
def _rank_sum_distribution(ranks: tuple[int, ...]) -> Floats:
    """Return the chance that a random subset of the ranks sums to at most each number."""
    ways = np.zeros(sum(ranks) + 1)
    ways[0] = 1
    for rank in ranks:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return np.cumsum(ways) / 2.0 ** len(ranks)


def holm(p_values: Floats, tests: int = 0) -> Floats:
    """Correct p-values for having made all these tests, or for choosing them among `tests` (Holm, 1979).

    NaN stands for a test that was not made, and stays.
    """
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    factors = max(tests, len(order)) - np.arange(len(order))
    corrected = np.full(len(p_values), np.nan)
    corrected[order] = np.minimum(np.maximum.accumulate(p_values[order] * factors), 1)
    return corrected


def graphs_needed(tests: int) -> int:
    """Return how many wins without a loss it takes to pass Holm's correction for this many tests."""
    return math.floor(math.log2(2 * max(tests, 1) / SIGNIFICANCE)) + 1


def rank_sum_test(first: Floats, second: Floats) -> RankTest:
    """Compare two independent samples by the test of Mann and Whitney (1947)."""
    _, inverse, ties = np.unique(np.concatenate([first, second]), return_inverse=True, return_counts=True)
    if len(ties) == 1:
        return RankTest(1.0, first_is_larger=False)
    count, chosen = len(inverse), len(first)
    doubled_ranks = (2 * np.cumsum(ties) - ties + 1)[inverse]
    statistic = int(doubled_ranks[:chosen].sum())
    excess = statistic - chosen * (count + 1)
    if count <= LARGEST_EXACT_TEST:
        chances = _sample_sum_distribution(tuple(np.sort(doubled_ranks).tolist()), chosen)
        tail = float(min(chances[: statistic + 1].sum(), chances[statistic:].sum()))
        return RankTest(min(1.0, 2 * tail), excess > 0)
    tied = float((ties.astype(float) ** 3 - ties).sum()) / (count * (count - 1))
    variance = chosen * (count - chosen) * (count + 1 - tied) / 12
    return RankTest(math.erfc(abs(excess) / 2 / math.sqrt(2 * variance)), excess > 0)


@lru_cache(maxsize=256)
def _sample_sum_distribution(ranks: tuple[int, ...], chosen: int) -> Floats:
    """Return the chance that `chosen` of the ranks, drawn at random, sum to each number."""
    ways = np.zeros((chosen + 1, sum(ranks) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    chances: Floats = ways[chosen] / ways[chosen].sum()
    return chances


class Friedman(NamedTuple):
    """Whether any of several algorithms differ. Two do if their mean ranks are far enough apart."""

    graphs: int
    statistic: float
    p_value: float
    critical_difference: float


def friedman(ranks: Floats) -> Friedman:
    """Test ranks with a row for each algorithm and a column for each graph, corrected for ties."""
    # Imported late, since the dashboard should answer before SciPy has loaded.
    from scipy.special import chdtrc

    count, graphs = ranks.shape
    deviations = ranks - (count + 1) / 2
    spread = float(np.square(deviations).sum())
    statistic = (count - 1) * float(np.square(deviations.sum(axis=1)).sum()) / spread if spread else 0.0
    return Friedman(
        graphs=graphs,
        statistic=statistic,
        p_value=float(chdtrc(count - 1, statistic)),
        critical_difference=_range_quantile(count) * math.sqrt(count * (count + 1) / (12 * graphs)),
    )


@lru_cache(maxsize=64)
def _range_quantile(count: int) -> float:
    """Return the range that `count` standard normal values exceed with chance `SIGNIFICANCE`.

    Nemenyi's test needs it. `scipy.stats` has it too, but takes most of a second to import.
    """
    from scipy.special import ndtr

    smallest, step = np.linspace(-9, 9, 721, retstep=True)
    density = count * step * np.exp(-(smallest**2) / 2) / math.sqrt(2 * math.pi)
    low, high = 0.0, 12.0
    for _ in range(40):
        middle = (low + high) / 2
        within = density @ (ndtr(smallest + middle) - ndtr(smallest)) ** (count - 1)
        low, high = (middle, high) if within < 1 - SIGNIFICANCE else (low, middle)
    return low
