"""Who wins where: the graphs of all groups, cut into cells by two measured values, with a test in each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.results.analysis.graph_weights import GraphWeights
from tspbench.results.analysis.over_graphs import ranks_on_graphs
from tspbench.results.analysis.pairs import tied_differences
from tspbench.results.analysis.rank_tests import SIGNIFICANCE, holm, wilcoxon
from tspbench.results.reading.snapshot import Snapshot

MOST_RANGES = 8
# An axis is cut into fewer ranges if a cell would have fewer graphs than this on average.
GRAPHS_IN_A_CELL = 30
# More graphs than this would hardly change a cell's test, so a larger cell is sampled.
MOST_TESTED = 1000
# The difference if one has fewer tours than the other. It exceeds any relative difference between weights.
FORFEIT = 3.0


class MapCell(NamedTuple):
    """The graphs in one range of each axis. Algorithms are indices into the snapshot."""

    column: int
    row: int
    graphs: int
    leader: int  # has the lowest mean rank
    opponent: int  # the algorithm against which its lead is least sure
    wins: int  # of the leader against that opponent, on the samples that were tested
    ties: int
    losses: int
    p_value: float  # that the leader does not beat every other, adjusted for all algorithms and cells

    @property
    def is_clear(self) -> bool:
        return self.p_value < SIGNIFICANCE


class WinnerMap(NamedTuple):
    """Each column and row has the least and the greatest value of its graphs. Empty cells are not listed."""

    columns: list[tuple[float, float]]
    rows: list[tuple[float, float]]
    cells: list[MapCell]
    left_out: int  # graphs that lack one of the two values, or a run of some algorithm


def winner_map(snapshot: Snapshot, groups: Sequence[GraphWeights], x: Floats, y: Floats) -> WinnerMap:
    """`x` and `y` have a value for every graph of the snapshot, or NaN.

    Worst cases are left out: an algorithm would win a cell because nobody has searched for its own.
    """
    groups = [group for group in groups if group.source.id not in snapshot.searches]
    algorithms = sorted({algorithm for group in groups for algorithm in group.algorithms})
    complete = [group for group in groups if group.algorithms == algorithms]
    total = sum(len(group.graphs) for group in groups)
    if len(algorithms) < 2 or not complete:
        return WinnerMap([], [], [], total)
    pool = _pooled(complete)
    usable = np.logical_and.reduce(pool.tried) & ~np.isnan(x[pool.graphs]) & ~np.isnan(y[pool.graphs])
    if not len((pool := pool.on(usable)).graphs):
        return WinnerMap([], [], [], total)
    wanted = min(max(math.isqrt(len(pool.graphs) // GRAPHS_IN_A_CELL), 2), MOST_RANGES)
    (column, columns), (row, rows) = (equal_ranges(values[pool.graphs], wanted) for values in (x, y))
    keys = (column * len(rows) + row).astype(np.int16)
    order = np.argsort(keys, kind="stable")
    families = np.unique([source.family for source in snapshot.groups], return_inverse=True)[1]
    cells = [
        _cell(snapshot, pool, members, families, divmod(int(keys[members[0]]), len(rows)))
        for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    ]
    adjusted = holm(np.array([cell.p_value for cell in cells])).tolist()
    cells = [cell._replace(p_value=p_value) for cell, p_value in zip(cells, adjusted, strict=True)]
    return WinnerMap(columns, rows, cells, total - len(pool.graphs))


def _pooled(groups: Sequence[GraphWeights]) -> GraphWeights:
    names = ("graphs", "weights", "tried", "failed")
    joined = {name: np.concatenate([getattr(group, name) for group in groups], axis=-1) for name in names}
    return GraphWeights(groups[0].source, groups[0].algorithms, **joined)


def equal_ranges(values: Floats, wanted: int) -> tuple[Integers, list[tuple[float, float]]]:
    """Cut the values into about `wanted` ranges of equally many; return each one's range, and their ends.

    Equal values stay together. If only a few differ, each has a range of its own, as infinity always has.
    """
    distinct, counts = np.unique(values, return_counts=True)
    parts = np.arange(len(distinct), dtype=float)
    if len(distinct) > MOST_RANGES:
        middles = (np.cumsum(counts) - counts / 2) / len(values)
        parts = np.where(np.isinf(distinct), distinct, np.floor(middles * wanted))
    starts = np.flatnonzero(np.r_[True, parts[1:] != parts[:-1]])
    lows, highs = distinct[starts], distinct[np.r_[starts[1:], len(distinct)] - 1]
    return np.searchsorted(highs, values), list(zip(lows.tolist(), highs.tolist(), strict=True))


def _cell(
    snapshot: Snapshot, pool: GraphWeights, members: Integers, families: Integers, position: tuple[int, int]
) -> MapCell:
    """Test the leader on these columns of the pool. The p-value is not yet adjusted for the other cells."""
    own = pool.taken(members[:: math.ceil(len(members) / MOST_TESTED)])
    leader = int(ranks_on_graphs(own).mean(axis=1).argmin())
    samples, missing = _samples(snapshot, own.graphs, families), own.missing
    contests = []
    for opponent in [row for row in range(len(own.algorithms)) if row != leader]:
        a, b = own.weights[leader], own.weights[opponent]
        relative = np.nan_to_num(tied_differences(a, b) / np.where(a + b > 0, a / 2 + b / 2, 1))
        forfeits = FORFEIT * np.sign(missing[leader] - missing[opponent])
        differences = np.bincount(samples, np.where(forfeits, forfeits, relative)) / np.bincount(samples)
        p_value, is_heavier = wilcoxon(differences)
        wins, losses = int(np.count_nonzero(differences < 0)), int(np.count_nonzero(differences > 0))
        contests.append((1.0 if is_heavier else p_value, losses - wins, opponent, wins, losses))
    p_value, _, opponent, wins, losses = max(contests)
    return MapCell(
        *position,
        graphs=len(members),
        leader=own.algorithms[leader],
        opponent=own.algorithms[opponent],
        wins=wins,
        ties=int(samples.max()) + 1 - wins - losses,
        losses=losses,
        # Beating all others needs no correction, but any algorithm might have been the leader by chance.
        p_value=min(1.0, p_value / 2 * len(own.algorithms)),
    )


def _samples(snapshot: Snapshot, graphs: Integers, families: Integers) -> Integers:
    """Number the independent samples among these graphs, from 0. `families` has a number for each group.

    A family draws the same random numbers for a size and a seed whatever its parameters, so such graphs are
    one sample. Each file is its own.
    """
    rows = snapshot.graphs.source_size[graphs]
    groups = snapshot.source_sizes.group[rows]
    seeds = np.where(snapshot.is_file[graphs], graphs, snapshot.graphs.seed[graphs])
    keys = np.array([families[groups], snapshot.source_sizes.size[rows], seeds])
    order = np.lexsort(keys)
    samples = np.empty(len(graphs), np.int64)
    samples[order] = np.r_[0, np.cumsum(np.diff(keys[:, order]).any(axis=0))]
    return samples
