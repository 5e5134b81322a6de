"""Two algorithms compared on the same graphs.

The `pairs` table, the matrices of the dashboard and the report, and the verdicts all show this one record.
"""

import math
from collections.abc import Iterable
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.results.analysis.graph_weights import GraphWeights
from tspbench.results.analysis.rank_tests import SIGNIFICANCE, graphs_needed, holm, wilcoxon
from tspbench.results.analysis.statistics import Moments, mean_with_interval, stratified_mean
from tspbench.results.display import size_range
from tspbench.results.reading.snapshot import Snapshot
from tspbench.store.plan import FILE_FAMILY

# Different tours of one true weight may differ by this share of it, through rounding alone.
TIE_TOLERANCE = 1e-13

Outcome = Literal["won", "lost", "open"]


class PairComparison(NamedTuple):
    """Seen from `algorithm_a`: it wins with the lighter tour, and a negative difference is in its favour.

    A graph on which one failed in a larger share of its repetitions is a loss for it, whatever the others
    weigh: they may be only the lucky ones.

    Most fields are columns of the `pairs` table. A figure is NaN where there are too few graphs for it.
    """

    algorithm_a: str
    algorithm_b: str
    graphs: int  # on which both have a tour
    wins: int
    ties: int
    losses: int
    only_a: int  # graphs on which a has a tour, and b failed or was skipped
    only_b: int
    difference_mean: float  # of tour weights, where no repetition of either failed
    difference_ci_low: float
    difference_ci_high: float
    relative_difference_mean: float  # the difference over the mean of the two weights
    relative_difference_ci_low: float
    relative_difference_ci_high: float
    p_value: float
    p_holm: float
    winner: str | None  # whom the ranks favour, if `p_holm` is below `SIGNIFICANCE`
    forfeits_a: int  # those of the losses that are for failed repetitions
    forfeits_b: int
    # These intervals take the sizes as chosen, not as drawn at random.
    difference_stratified_ci_low: float
    difference_stratified_ci_high: float
    relative_difference_stratified_ci_low: float
    relative_difference_stratified_ci_high: float
    # The same test, in which a graph that only one solved while the other failed counts as well.
    p_holm_with_failures: float
    winner_with_failures: str | None
    graphs_needed: int = 0  # with fewer for every pair, no test passes Holm's correction
    # A range of sizes at which the side that the ranks favour overall is significantly heavier.
    reversal_winner: str | None = None
    reversal_size_min: int | None = None
    reversal_size_max: int | None = None
    reversal_wins: int | None = None
    reversal_graphs: int | None = None
    # The uncorrected p-value that a is heavier if its own failures count as losses, and those of b only where
    # b has a tour; 1 if the ranks favour a. Unlike the tests above, it is not weakened by a failure of a.
    p_behind_a: float = 1.0
    p_behind_b: float = 1.0

    @property
    def outcome(self) -> Outcome:
        """What the test says of `algorithm_a`, on the graphs where both have a tour."""
        return self._outcome(self.winner)

    @property
    def outcome_with_failures(self) -> Outcome:
        """What the test says of `algorithm_a` if failures count as losses."""
        return self._outcome(self.winner_with_failures)

    def _outcome(self, winner: str | None) -> Outcome:
        return "open" if winner is None else "won" if winner == self.algorithm_a else "lost"

    @property
    def against_the_mean(self) -> bool:
        """Whether the test, which goes by ranks, favours one side and the mean difference the other."""
        difference, outcome = self.relative_difference_mean, self.outcome_with_failures
        return difference > 0 if outcome == "won" else outcome == "lost" and difference < 0

    @property
    def reversal_sizes(self) -> str:
        """The sizes at which `reversal_winner` is lighter, such as `70–89`."""
        return size_range(self.reversal_size_min or 0, self.reversal_size_max or 0)

    def swapped(self) -> "PairComparison":
        """Return the same comparison, seen from `algorithm_b`."""
        return self._replace(
            algorithm_a=self.algorithm_b,
            algorithm_b=self.algorithm_a,
            wins=self.losses,
            losses=self.wins,
            only_a=self.only_b,
            only_b=self.only_a,
            difference_mean=-self.difference_mean,
            difference_ci_low=-self.difference_ci_high,
            difference_ci_high=-self.difference_ci_low,
            relative_difference_mean=-self.relative_difference_mean,
            relative_difference_ci_low=-self.relative_difference_ci_high,
            relative_difference_ci_high=-self.relative_difference_ci_low,
            forfeits_a=self.forfeits_b,
            forfeits_b=self.forfeits_a,
            p_behind_a=self.p_behind_b,
            p_behind_b=self.p_behind_a,
            difference_stratified_ci_low=-self.difference_stratified_ci_high,
            difference_stratified_ci_high=-self.difference_stratified_ci_low,
            relative_difference_stratified_ci_low=-self.relative_difference_stratified_ci_high,
            relative_difference_stratified_ci_high=-self.relative_difference_stratified_ci_low,
        )


def is_lightest(weights: Floats | float, lightest: Floats | float) -> Flags:
    """Return whether each weight is the lightest one, or above it by rounding alone."""
    tied: Flags = np.less_equal(weights, lightest * (1 + TIE_TOLERANCE))
    return tied


def tied_differences(a: Floats, b: Floats) -> Floats:
    """Return a − b, but 0 where the weights differ by rounding alone."""
    differences = a - b
    differences[np.abs(differences) <= TIE_TOLERANCE * (a / 2 + b / 2)] = 0
    return differences


def compare_pairs(
    snapshot: Snapshot, group: GraphWeights, rows: Iterable[tuple[int, int]] | None = None
) -> list[PairComparison]:
    """Return every pair of algorithms, or these pairs of `rows`, with Holm's correction for all of them."""
    sizes = snapshot.sizes(group.graphs)
    cells = snapshot.source_sizes.cell[snapshot.graphs.source_size[group.graphs]]
    rows = combinations(range(len(group.algorithms)), 2) if rows is None else rows
    pairs = [_uncorrected(snapshot, group, both, sizes, cells - cells[0]) for both in rows]
    needed = graphs_needed(sum(pair.graphs > 0 for pair in pairs))
    plain = holm(np.array([pair.p_holm for pair in pairs])).tolist()
    have_failed = {snapshot.label(group.algorithms[row]) for row in np.flatnonzero(group.failed.any(axis=1))}
    with_failures = _corrected_with_failures(pairs, have_failed)
    return [
        pair._replace(
            p_holm=p_holm,
            winner=pair.winner if p_holm < SIGNIFICANCE else None,
            p_holm_with_failures=p_with_failures,
            winner_with_failures=pair.winner_with_failures if p_with_failures < SIGNIFICANCE else None,
            graphs_needed=needed,
        )
        for pair, p_holm, p_with_failures in zip(pairs, plain, with_failures, strict=True)
    ]


def _corrected_with_failures(pairs: list[PairComparison], have_failed: set[str]) -> list[float]:
    """Apply Holm's correction, but Bonferroni's stricter one if the side that is ahead has any failure.

    Under Holm's, each pair that is decided makes the others easier to decide. So by failing until it clearly
    loses to one opponent, an algorithm could come to beat another.
    """
    plain = np.array([pair.p_holm_with_failures for pair in pairs])
    is_strict = [pair.winner_with_failures in have_failed for pair in pairs]
    return list(map(float, np.where(is_strict, np.minimum(plain * len(pairs), 1), holm(plain))))


def _uncorrected(
    snapshot: Snapshot, group: GraphWeights, rows: tuple[int, int], sizes: Integers, cells: Integers
) -> PairComparison:
    """Compare two rows. No p-value is corrected yet, and a winner is whom the ranks favour at all."""
    first, second = rows
    a, b = group.weights[first], group.weights[second]
    failed_a, failed_b = group.failed[first], group.failed[second]
    has_a, has_b = ~np.isnan(a), ~np.isnan(b)
    only_a, only_b = has_a & ~has_b & group.tried[second], has_b & ~has_a & group.tried[first]
    lost_by_a = np.full(np.count_nonzero(failed_a[only_b]), np.inf)
    lost_by_b = np.full(np.count_nonzero(failed_b[only_a]), -np.inf)
    if not (both := has_a & has_b).all():
        a, b, sizes, cells = a[both], b[both], sizes[both], cells[both]
        failed_a, failed_b = failed_a[both], failed_b[both]
    differences, middles = tied_differences(a, b), a / 2 + b / 2
    relative = differences / np.where(middles > 0, middles, 1)
    # Each file has a scale of its own, so their raw differences would be ranked by unit.
    tested = (relative if group.source.family == FILE_FAMILY else differences).copy()
    tested[failed_a > failed_b], tested[failed_a < failed_b] = np.inf, -np.inf
    if (incomplete := (failed_a > 0) | (failed_b > 0)).any():
        differences, relative, cells = differences[~incomplete], relative[~incomplete], cells[~incomplete]
    wins, losses = int(np.count_nonzero(tested < 0)), int(np.count_nonzero(tested > 0))
    labels = [snapshot.label(group.algorithms[row]) for row in rows]
    p_value, favours_b = wilcoxon(tested) if len(tested) else (math.nan, False)

    def test_with(*lost: Floats) -> tuple[float, bool]:
        return wilcoxon(np.concatenate([tested, *lost])) if any(map(len, lost)) else (p_value, favours_b)

    p_with_failures, failures_favour_b = test_with(lost_by_a, lost_by_b)
    (p_a, a_is_behind), (p_b, b_is_ahead) = test_with(lost_by_a), test_with(lost_by_b)
    difference, relative_difference = mean_with_interval(differences), mean_with_interval(relative)
    stratified, relative_stratified = (
        stratified_mean(Moments.of(cells, values, int(cells.max(initial=0)) + 1))
        for values in (differences, relative)
    )
    pair = PairComparison(
        algorithm_a=labels[0],
        algorithm_b=labels[1],
        graphs=len(a),
        wins=wins,
        ties=len(a) - wins - losses,
        losses=losses,
        only_a=int(np.count_nonzero(only_a)),
        only_b=int(np.count_nonzero(only_b)),
        difference_mean=difference.mean,
        difference_ci_low=difference.ci_low,
        difference_ci_high=difference.ci_high,
        relative_difference_mean=relative_difference.mean,
        relative_difference_ci_low=relative_difference.ci_low,
        relative_difference_ci_high=relative_difference.ci_high,
        p_value=p_value,
        p_holm=p_value,
        winner=labels[favours_b],
        forfeits_a=int(np.count_nonzero(failed_a > failed_b)),
        forfeits_b=int(np.count_nonzero(failed_a < failed_b)),
        difference_stratified_ci_low=stratified.ci_low,
        difference_stratified_ci_high=stratified.ci_high,
        relative_difference_stratified_ci_low=relative_stratified.ci_low,
        relative_difference_stratified_ci_high=relative_stratified.ci_high,
        p_holm_with_failures=p_with_failures,
        winner_with_failures=labels[failures_favour_b],
        p_behind_a=p_a if a_is_behind else 1.0,
        p_behind_b=1.0 if b_is_ahead or math.isnan(p_b) else p_b,
    )
    if not (wins and losses):
        return pair
    return _with_reversal(pair, labels[not favours_b], tested if favours_b else -tested, sizes)


def _with_reversal(
    pair: PairComparison, underdog: str, differences: Floats, sizes: Integers
) -> PairComparison:
    """Note the range of sizes in which the underdog is furthest ahead, if it is significantly so.

    A negative difference is in its favour. The test is one-sided, and corrected for every range there is.
    """
    ends = np.r_[0, np.flatnonzero(np.diff(sizes)) + 1, len(sizes)]
    # `lead` is the underdog's wins less its losses up to each size. Its largest rise marks the range.
    lead = np.r_[0, np.cumsum(np.add.reduceat(-np.sign(differences), ends[:-1]))]
    gains = lead - np.minimum.accumulate(lead)
    stop = int(gains.argmax())
    start = stop - int(lead[stop::-1].argmin())
    within = differences[ends[start] : ends[stop]]
    if len(within) in (0, len(differences)):
        return pair
    p_value, mostly_heavier = wilcoxon(within)
    if mostly_heavier or p_value / 2 * math.comb(len(ends), 2) >= SIGNIFICANCE:
        return pair
    return pair._replace(
        reversal_winner=underdog,
        reversal_size_min=int(sizes[ends[start]]),
        reversal_size_max=int(sizes[ends[stop] - 1]),
        reversal_wins=int(np.count_nonzero(within < 0)),
        reversal_graphs=len(within),
    )
