"""Counts and sums for each algorithm on each stratum, from which rankings and curves are added up.

A stratum is the smallest set of graphs that rankings and most filters tell apart. So one tally serves every
selection with the same `within_sizes`, without going through the runs again.
"""

import math
from functools import reduce
from typing import NamedTuple, TypeVar

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.results.analysis.statistics import Moments, Stretches, logarithms, sums
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import MEASURES, OK, SKIPPED, Codes, RunArrays, Snapshot, graph_means
from tspbench.store.contents import Source
from tspbench.store.feeds import STATUSES

# A run has used up its budget if it took this share of it, since algorithms stop a little early.
USED_UP = 0.9


class Strata(NamedTuple):
    """A row for each stratum: the graphs of one source and one size that share a measure."""

    source_size: Integers
    group: Integers
    size: Integers
    measure: Integers
    cell: Integers
    graphs: Integers  # how many are planned


class FlaggedRuns(NamedTuple):
    """A row for each run whose weight contradicts its reference or its guarantee."""

    stratum: Integers
    flag: Integers  # an index into `judging.FLAGS`
    graph: Integers


class FailureCounts(NamedTuple):
    """How many runs failed, by cause. A cause may have several rows, which add up."""

    stratum: Integers
    status: Integers
    reason: Integers
    runs: Integers


class MachineCounts(NamedTuple):
    """How many runs each machine timed. A machine may have several rows, which add up; 0 is unknown."""

    stratum: Integers
    machine: Integers
    runs: Integers


_Listing = TypeVar("_Listing", FlaggedRuns, FailureCounts, MachineCounts)


class AlgorithmTally(NamedTuple):
    """One algorithm's figures for each stratum. A score is a ratio or a weight, as the measure says."""

    statuses: Integers  # a column for each status
    unproven: Integers  # runs of an exact method that its budget stopped
    at_budget: Integers  # runs that used up the sweep's budget, so that their time says nothing of them
    on_points: Integers  # runs that worked on the points, not on the matrix
    starved: Integers
    rounded: Integers  # runs on weights that were rounded coarsely
    records: Integers  # tours lighter than the best known
    score: Moments
    log_score: Moments
    # The same if each run without a tour had returned the heaviest that any run found on its graph.
    charged_log_score: Moments
    cpu_seconds: Moments
    wall_seconds: Moments
    worst: Floats
    worst_graph: Integers
    flagged: FlaggedRuns
    failures: FailureCounts
    machines: MachineCounts


class Totals(NamedTuple):
    """One algorithm's figures added up over strata, with an entry for each class of strata."""

    ok: Integers
    failed: Integers
    skipped: Integers
    flagged: Integers
    starved: Integers
    rounded: Integers
    score: Moments
    cpu_seconds: Moments
    wall_seconds: Moments

    @property
    def runs(self) -> Integers:
        return self.ok + self.failed + self.skipped


class Tally(NamedTuple):
    """The figures of every algorithm of a snapshot, on every stratum."""

    snapshot: Snapshot
    strata: Strata
    algorithms: list[AlgorithmTally]

    def passes(self, selection: Selection) -> Flags:
        """Return whether each stratum passes the filters, with or without runs."""
        return self.snapshot.chosen_source_sizes(selection).take(self.strata.source_size)

    def source(self, stratum: int) -> Source:
        return self.snapshot.source(self.strata.source_size[stratum])

    def chosen(self, selection: Selection) -> Integers:
        """Return the selected strata in which a selected algorithm has a run."""
        started = np.zeros(len(self.strata.source_size), bool)
        for algorithm in self.snapshot.chosen_algorithms(selection):
            started |= self.algorithms[algorithm].statuses.any(axis=1)
        return np.flatnonzero(started & self.passes(selection))

    def totals(self, algorithm: int, strata: Integers) -> Totals:
        """Add these strata up as one class. Scores make sense only if they share a measure."""
        return self.totals_by(algorithm, strata, np.zeros_like(strata), 1)

    def totals_by(self, algorithm: int, strata: Integers, classes: Integers, length: int) -> Totals:
        """Add stratum `strata[i]` to class `classes[i]`, of which there are `length`."""
        own = self.algorithms[algorithm]
        statuses = own.statuses[strata]
        flags = np.bincount(own.flagged.stratum, minlength=len(own.statuses))[strata]

        def added(counts: Integers) -> Integers:
            return sums(classes, counts, length).astype(np.int64)

        ok, skipped = added(statuses[:, OK]), added(statuses[:, SKIPPED])
        return Totals(
            ok=ok,
            failed=added(statuses.sum(axis=1)) - ok - skipped,
            skipped=skipped,
            flagged=added(flags),
            starved=added(own.starved[strata]),
            rounded=added(own.rounded[strata]),
            score=own.score.pooled(strata, classes, length),
            cpu_seconds=own.cpu_seconds.pooled(strata, classes, length),
            wall_seconds=own.wall_seconds.pooled(strata, classes, length),
        )


def make_tally(snapshot: Snapshot) -> Tally:
    """Go through all runs once, and return their counts and sums."""
    keys = snapshot.graphs.source_size * np.int32(len(MEASURES)) + snapshot.measure
    planned = np.bincount(keys, minlength=len(snapshot.source_sizes.size) * len(MEASURES))
    occurs = planned > 0
    if snapshot.kept_graphs is not None:
        planned = np.bincount(keys[snapshot.kept_graphs], minlength=len(planned))
    stratum_of_graph = (np.cumsum(occurs, dtype=np.int32) - 1)[keys]
    source_size, measure = np.divmod(np.flatnonzero(occurs), len(MEASURES))
    strata = Strata(
        source_size=source_size,
        group=snapshot.source_sizes.group[source_size],
        size=snapshot.source_sizes.size[source_size],
        measure=measure,
        cell=snapshot.source_sizes.cell[source_size],
        graphs=planned[occurs],
    )
    tallies = [
        reduce(
            _joined,
            (_tally(snapshot, algorithm, part, stratum_of_graph, len(source_size)) for part in runs.parts()),
        )
        for algorithm, runs in enumerate(snapshot.runs)
    ]
    return Tally(snapshot, strata, tallies)


def _joined(first: AlgorithmTally, second: AlgorithmTally) -> AlgorithmTally:
    worse = (second.worst > first.worst) | np.isnan(first.worst)
    log_score = first.log_score.joined(second.log_score)
    uncharged = first.charged_log_score is first.log_score and second.charged_log_score is second.log_score
    return AlgorithmTally(
        statuses=first.statuses + second.statuses,
        unproven=first.unproven + second.unproven,
        at_budget=first.at_budget + second.at_budget,
        on_points=first.on_points + second.on_points,
        starved=first.starved + second.starved,
        rounded=first.rounded + second.rounded,
        records=first.records + second.records,
        score=first.score.joined(second.score),
        log_score=log_score,
        charged_log_score=log_score
        if uncharged
        else first.charged_log_score.joined(second.charged_log_score),
        cpu_seconds=first.cpu_seconds.joined(second.cpu_seconds),
        wall_seconds=first.wall_seconds.joined(second.wall_seconds),
        worst=np.where(worse, second.worst, first.worst),
        worst_graph=np.where(worse, second.worst_graph, first.worst_graph),
        flagged=_chained(first.flagged, second.flagged),
        failures=_chained(first.failures, second.failures),
        machines=_chained(first.machines, second.machines),
    )


def _chained(first: _Listing, second: _Listing) -> _Listing:
    return type(first)(*map(np.concatenate, zip(first, second, strict=True)))


def _tally(
    snapshot: Snapshot, algorithm: int, runs: RunArrays, stratum_of_graph: Codes, length: int
) -> AlgorithmTally:
    graph = runs.graph.astype(np.int64)
    stratum, scores = stratum_of_graph.take(graph).astype(np.int64), snapshot.scores(graph, runs.weight)
    stretches, unsolved = Stretches.of(stratum, length), np.flatnonzero(runs.status != OK)
    statuses = np.zeros((length, len(STATUSES)), np.int64)
    np.add.at(statuses, (stratum[unsolved], runs.status[unsolved]), 1)
    statuses[:, OK] = stretches.counts - statuses.sum(axis=1)
    worst = stretches.maxima(scores)
    at_worst = np.flatnonzero(scores == stretches.spread(worst))
    worst_graph = np.full(length, len(stratum_of_graph))
    np.minimum.at(worst_graph, stratum[at_worst], graph[at_worst])
    flags = snapshot.flags(algorithm, runs)
    flagged = np.flatnonzero(flags)
    solved, (mean_scores, mean_cpu, mean_wall) = graph_means(
        runs, scores, runs.cpu_seconds, runs.wall_seconds
    )
    classes = stratum if len(solved) == len(stratum) else stratum_of_graph[solved].astype(np.int64)
    charged_log_score = log_score = Moments.of(classes, logarithms(mean_scores), length)
    if len(unsolved):
        charged, means = _charged_means(snapshot, runs)
        charged_log_score = Moments.of(stratum_of_graph[charged].astype(np.int64), logarithms(means), length)
    return AlgorithmTally(
        statuses=statuses,
        unproven=np.bincount(stratum[runs.unproven], minlength=length),
        at_budget=np.bincount(stratum[_at_budget(snapshot, runs)], minlength=length),
        on_points=np.bincount(stratum[runs.on_points], minlength=length),
        starved=np.bincount(stratum[runs.starved], minlength=length),
        rounded=np.bincount(stratum[runs.rounded], minlength=length),
        records=np.bincount(stratum[snapshot.records(runs)], minlength=length),
        score=Moments.of(classes, mean_scores, length),
        log_score=log_score,
        charged_log_score=charged_log_score,
        cpu_seconds=Moments.of(classes, mean_cpu, length),
        wall_seconds=Moments.of(classes, mean_wall, length),
        worst=worst,
        worst_graph=worst_graph,
        flagged=FlaggedRuns(
            stratum=stratum[flagged], flag=flags[flagged].astype(np.int64), graph=graph[flagged]
        ),
        failures=_failures(runs, stratum),
        machines=_machines(runs, stratum),
    )


def _at_budget(snapshot: Snapshot, runs: RunArrays) -> Flags:
    if snapshot.sweep.settings.budget is None:
        return np.zeros(len(runs.id), bool)
    return runs.wall_seconds >= USED_UP * snapshot.seconds_allowed(runs.graph)


def _charged_means(snapshot: Snapshot, runs: RunArrays) -> tuple[Integers, Floats]:
    """Return each graph's mean score, with the heaviest tour found on it in place of each missing one."""
    weights = np.where(runs.status == OK, runs.weight, snapshot.heaviest.take(runs.graph))
    as_if_solved = runs._replace(status=np.full_like(runs.status, OK))
    graphs, (means,) = graph_means(as_if_solved, snapshot.scores(runs.graph, weights))
    return graphs, means


def _failures(runs: RunArrays, stratum: Integers) -> FailureCounts:
    failed = np.flatnonzero((runs.status != OK) & (runs.status != SKIPPED))
    return FailureCounts(
        **_count_runs(stratum=stratum[failed], status=runs.status[failed], reason=runs.error[failed])
    )


def _machines(runs: RunArrays, stratum: Integers) -> MachineCounts:
    ok = runs.status == OK
    timed = slice(None) if ok.all() else ok
    return MachineCounts(**_count_runs(stratum=stratum[timed], machine=runs.machine[timed]))


def _count_runs(**named: Codes) -> dict[str, Integers]:
    """Return the distinct rows of these columns, and how often each occurs as the column `runs`."""
    columns = list(named.values())
    shape = [int(column.max(initial=0)) + 1 for column in columns]
    keys = columns[0].astype(np.int64)
    for column, width in zip(columns[1:], shape[1:], strict=True):
        keys *= width
        keys += column
    if math.prod(shape) <= len(keys):
        counts = np.bincount(keys)
        keys, counts = np.flatnonzero(counts), counts[counts > 0]
    else:
        keys, counts = np.unique(keys, return_counts=True)
    return dict(zip(named, np.unravel_index(keys, shape), strict=True)) | {"runs": counts}
