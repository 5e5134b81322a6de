"""The algorithms in the order of their geometric means, for each group and each measure."""

import math
from typing import Literal, NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.parameters import spell
from tspbench.results.analysis.statistics import exponential, finite, stratified_mean
from tspbench.results.analysis.tally import Tally
from tspbench.results.display import counted, cpu_time, size_range
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import BOUND_RATIO, MEASURE_TITLES, MEASURES, RATIO

# A mean that covers less than this share of the runs or graphs is ranked after the complete ones.
LEAST_COVERAGE = 0.99
# Means that agree in this many digits share a rank.
RANKED_DIGITS = 12
RULE = (
    "Algorithms go by their geometric mean over graphs; lower is better. Intervals are at 95% and take the "
    "sizes as given."
)
PARTIAL_RULE = (
    "These figures cover only the runs that gave a tour. Algorithms that lack over 1% of their runs, failed "
    "or skipped, are ranked last; apart from that, a smaller share of failures comes before a lower mean."
)


class Standing(NamedTuple):
    """One algorithm's row. Figures are in the ranking's measure, and None where there are too few tours."""

    algorithm: str
    mean: float | None
    ci_low: float | None  # of the mean, as if the sizes too had been drawn at random
    ci_high: float | None
    worst: float | None
    cpu_seconds: float | None  # the mean
    graphs: int  # how many the means cover
    partial: bool  # the means leave out failed or skipped runs, or graphs that others have had
    ok: int
    failed: int
    skipped: int
    flagged: int
    starved: int
    worst_graph_id: int | None
    worst_graph: str | None
    stratified_ci_low: float | None  # of the mean, at the sizes that were chosen
    stratified_ci_high: float | None
    geometric_mean: float | None
    geometric_ci_low: float | None  # stratified too
    geometric_ci_high: float | None
    records: int
    wall_seconds: float | None  # the mean
    times: str  # whether they are `measured`, `stated` or `unknown`
    resources: str | None  # such as `4 cores, 1 GPU`
    rounded: int  # how many runs got weights that were rounded coarsely
    old_version: str | None  # the date and commit of a version that was replaced, or came from an archive
    rank: int = 0
    # These need single graphs, so they are None until the comparisons have been made.
    median: float | None = None
    mean_rank: float | None = None

    @property
    def runs(self) -> int:
        return self.ok + self.failed + self.skipped

    @property
    def time(self) -> str:
        """The mean time as it is shown."""
        return cpu_time(self.cpu_seconds, self.wall_seconds, self.times)


class Average(NamedTuple):
    """The mean by which a row is ranked, with its interval."""

    value: float | None
    low: float | None
    high: float | None


class Ranking(NamedTuple):
    """The algorithms on those graphs of a group that share a measure. A run is in one ranking.

    Rows go by `RULE` and `PARTIAL_RULE`.
    """

    group: str  # such as `bounded (beta=2)` or `files`
    family: str
    parameters: str
    measure: str  # one of `MEASURES`
    measure_title: str  # such as `ratio to the optimum`
    size_min: int
    size_max: int
    graphs: int  # the most that any algorithm has solved
    rows: list[Standing]
    average: Literal["geometric", "arithmetic"]  # a tour of weight 0 leaves no geometric mean to go by

    def average_of(self, row: Standing) -> Average:
        """Return the mean that this ranking goes by, with its interval at the given sizes."""
        if self.average == "geometric":
            return Average(row.geometric_mean, row.geometric_ci_low, row.geometric_ci_high)
        return Average(row.mean, row.stratified_ci_low, row.stratified_ci_high)

    @property
    def sizes(self) -> str:
        """Such as `75–125`."""
        return size_range(self.size_min, self.size_max)

    @property
    def title(self) -> str:
        """Such as `uniform, n = 75–125, 135 graphs: ratio to the optimum`."""
        return f"{self.group}, n = {self.sizes}, {counted(self.graphs, 'graph')}: {self.measure_title}"


def strata_of_rankings(tally: Tally, selection: Selection) -> list[Integers]:
    """Return the selected strata, with an array for each ranking: each group and measure."""
    strata = tally.chosen(selection)
    keys = tally.strata.group[strata] * len(MEASURES) + tally.strata.measure[strata]
    return [strata[keys == key] for key in np.unique(keys)]


def rank(tally: Tally, selection: Selection, strata: Integers) -> Ranking:
    """Return the ranking on one entry of `strata_of_rankings`."""
    ran = [
        each
        for each in tally.snapshot.chosen_algorithms(selection)
        if tally.algorithms[each].statuses[strata].any()
    ]
    rows = [_standing(tally, algorithm, strata) for algorithm in ran]
    graphs = max(row.graphs for row in rows)
    if not tally.snapshot.sweep.active:
        rows = [row._replace(partial=row.partial or row.graphs < graphs) for row in rows]
    geometric = all(row.geometric_mean != 0 for row in rows)
    keys = [
        _sort_key(row, _charged_mean(tally, algorithm, strata) if geometric else None, graphs)
        for algorithm, row in zip(ran, rows, strict=True)
    ]
    order = sorted(range(len(rows)), key=keys.__getitem__)
    keys, rows = [keys[each] for each in order], [rows[each] for each in order]
    source = tally.source(strata[0])
    measure, sizes = tally.strata.measure[strata[0]], tally.strata.size[strata]
    return Ranking(
        group=source.group,
        family=source.family,
        parameters=spell(source.parameters),
        measure=MEASURES[measure],
        measure_title=MEASURE_TITLES[measure],
        size_min=int(sizes.min()),
        size_max=int(sizes.max()),
        graphs=graphs,
        rows=[row._replace(rank=keys.index(key) + 1) for key, row in zip(keys, rows, strict=True)],
        average="geometric" if geometric else "arithmetic",
    )


def clipped_low(ci_low: Floats | float, mean: Floats | float, measure: int) -> Floats:
    """Return the lower end of an interval, but at least 1 for a ratio to an optimum or to a lower bound."""
    floor = np.minimum(1, mean) if measure in (RATIO, BOUND_RATIO) else -np.inf
    return np.asarray(np.maximum(ci_low, floor))


def _charged_mean(tally: Tally, algorithm: int, strata: Integers) -> float:
    """Return the geometric mean in which each missing run counts as the heaviest tour on its graph."""
    logarithms = tally.algorithms[algorithm].charged_log_score
    return float(np.exp(logarithms.total[strata].sum() / max(1, logarithms.samples[strata].sum())))


def _sort_key(row: Standing, charged_mean: float | None, graphs: int) -> tuple[float, ...]:
    """Return the key that a row is sorted by.

    Failures come before the mean. A failed run might have been heavier than any weight charged for it, so
    under any other order an algorithm could gain a place by failing.
    """
    if row.mean is None:
        return (math.inf,)
    set_back = row.partial and min(row.ok / row.runs, row.graphs / graphs) < LEAST_COVERAGE
    mean = float(f"{row.mean if charged_mean is None else charged_mean:.{RANKED_DIGITS}g}")
    return set_back, row.failed / row.runs, mean, -row.graphs


def _standing(tally: Tally, algorithm: int, strata: Integers) -> Standing:
    snapshot, own = tally.snapshot, tally.algorithms[algorithm]
    totals = tally.totals(algorithm, strata)
    low, high = totals.score.interval
    cells = tally.strata.cell[strata] - tally.strata.cell[strata[0]]
    arithmetic, logarithmic = (
        stratified_mean(moments.pooled(strata, cells, int(cells[-1]) + 1))
        for moments in (own.score, own.log_score)
    )
    geometric, measure = exponential(logarithmic), tally.strata.measure[strata[0]]
    graphs = totals.score.samples.item()
    worst = strata[np.nanargmax(own.worst[strata])] if graphs else None
    return Standing(
        algorithm=snapshot.label(algorithm),
        mean=finite(totals.score.mean.item()),
        ci_low=finite(low.item()),
        ci_high=finite(high.item()),
        worst=None if worst is None else finite(float(own.worst[worst])),
        cpu_seconds=finite(totals.cpu_seconds.mean.item()),
        graphs=graphs,
        partial=totals.ok.item() < totals.runs.item(),
        ok=totals.ok.item(),
        failed=totals.failed.item(),
        skipped=totals.skipped.item(),
        flagged=totals.flagged.item(),
        starved=totals.starved.item(),
        worst_graph_id=None if worst is None else int(snapshot.graphs.id[own.worst_graph[worst]]),
        worst_graph=None if worst is None else snapshot.graph_name(own.worst_graph[worst]),
        stratified_ci_low=finite(clipped_low(arithmetic.ci_low, arithmetic.mean, measure).item()),
        stratified_ci_high=finite(arithmetic.ci_high),
        geometric_mean=finite(geometric.mean),
        geometric_ci_low=finite(clipped_low(geometric.ci_low, geometric.mean, measure).item()),
        geometric_ci_high=finite(geometric.ci_high),
        records=int(own.records[strata].sum()),
        wall_seconds=finite(totals.wall_seconds.mean.item()),
        rounded=totals.rounded.item(),
        old_version=snapshot.contents.algorithms[algorithm].old_version,
        **snapshot.conditions(algorithm),
    )
