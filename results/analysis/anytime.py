"""How tours improve with time: the gap at each moment, and the time to reach a target gap.

A run that failed or was skipped stays in every figure, as one that never has a tour. For times to a
target, every run ends at its *deadline*: the budget with its grace, or else the time limit. A failed run is
charged all the time up to it, so no run could have cost more than a failure does. An algorithm whose times
are unknown takes no part.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.results.analysis import judging
from tspbench.results.analysis.graph_weights import GraphWeights
from tspbench.results.analysis.statistics import finite
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import OK, WEIGHT, RunArrays, Snapshot
from tspbench.results.reading.traces import read_traces
from tspbench.store.contents import Source
from tspbench.store.database import Database
from tspbench.workers.allowances import grace_seconds

# Gaps in per cent.
USUAL_TARGETS = (0.0, 0.1, 1.0, 5.0)
TIMES_IN_A_DECADE = 10
EARLIEST_SECONDS = 1e-6
# PAR10 charges a run that missed the target this many times the time allowed.
PENALTY = 10
TRACES_AT_ONCE = 2000


class GapCurve(NamedTuple):
    """The best gaps so far of all runs, at each time. A figure is NaN while too few runs have a tour."""

    runs_with_tour: Integers
    gap_q25: Floats
    gap_median: Floats
    gap_q75: Floats
    gap_mean: Floats


class TargetTimes(NamedTuple):
    """When the runs of one algorithm came within one gap of the reference."""

    target_gap: float
    runs: int
    seconds: Floats  # in order, of the runs that did
    seconds_median: float | None  # of all runs, so None unless more than half did
    ert_seconds: float | None  # all time spent before the target or without it, for each run that reached it
    par10_seconds: float  # the mean time, with ten times the time allowed for each run that did not


class TraceFigures(NamedTuple):
    """What the traces of one algorithm amount to, within a `TraceComparison`."""

    algorithm: int
    runs: int
    starved: int  # how many of them other processes kept from the CPU
    curve: GapCurve
    targets: list[TargetTimes]


class TraceComparison(NamedTuple):
    """The traces of one ranking's algorithms, on the graphs that all of them have tried."""

    source: Source  # the first of the group
    measure: int
    graphs: int
    graphs_left_out: int  # by sampling
    seconds: Floats  # the times of the curves
    algorithms: list[TraceFigures]


def compare_traces(
    snapshot: Snapshot, selection: Selection, groups: Sequence[GraphWeights], most_runs: int | None = None
) -> Iterator[TraceComparison]:
    """Yield a comparison for each ranking by ratio, on a sample of graphs if there are over `most_runs`."""
    step = max(1, math.ceil(_count_runs(snapshot, groups) / most_runs)) if most_runs else 1
    with Database(snapshot.directory) as database:
        for group in groups:
            is_timed = [snapshot.contents.algorithms[each].times != "unknown" for each in group.algorithms]
            timed = list(compress(group.algorithms, is_timed))
            for measure, part in group.by_measure(snapshot).items():
                every = part.graphs[part.tried[is_timed].all(axis=0)]
                if measure == WEIGHT or not timed or not len(graphs := every[::step]):
                    continue
                runs = [snapshot.runs_on(algorithm, graphs) for algorithm in timed]
                times, targets = _times(runs), selection.targets or USUAL_TARGETS
                algorithms = [
                    _trace_figures(database, snapshot, algorithm, own, times, targets)
                    for algorithm, own in zip(timed, runs, strict=True)
                ]
                yield TraceComparison(
                    group.source, measure, len(graphs), len(every) - len(graphs), times, algorithms
                )


def is_anytime(snapshot: Snapshot) -> bool:
    """Whether the sweep is about time: it has a budget, or some run reported tours before its end."""
    traced = (not np.isnan(runs.seconds_to_best).all() for runs in snapshot.runs)
    return snapshot.sweep.settings.budget is not None or any(traced)


def _count_runs(snapshot: Snapshot, groups: Sequence[GraphWeights]) -> int:
    return sum(len(snapshot.runs_on(each, group.graphs).id) for group in groups for each in group.algorithms)


def _times(runs: list[RunArrays]) -> Floats:
    """Return round times on a logarithmic scale, from before the first run's end to the last one's."""
    ends = np.concatenate([np.fmax(own.wall_seconds, own.seconds_to_best)[own.status == OK] for own in runs])
    last = float(np.fmax.reduce(ends, initial=EARLIEST_SECONDS))
    first = max(EARLIEST_SECONDS, float(np.fmin.reduce(ends, initial=last / 10_000)))
    powers = np.arange(*(math.floor(TIMES_IN_A_DECADE * math.log10(end)) + 1 for end in (first, last)))
    times = 10.0 ** (powers / TIMES_IN_A_DECADE)
    return np.append(times[times < last], last)


def _trace_figures(
    database: Database,
    snapshot: Snapshot,
    algorithm: int,
    runs: RunArrays,
    times: Floats,
    targets: Sequence[float],
) -> TraceFigures:
    gaps = np.full((len(times), len(runs.id)), np.inf)
    reached_at = np.full((len(targets), len(runs.id)), np.inf)
    solved = np.flatnonzero(runs.status == OK)
    for start in range(0, len(solved), TRACES_AT_ONCE):
        rows = solved[start : start + TRACES_AT_ONCE]
        found = read_traces(database, runs.id[rows], runs.wall_seconds[rows], runs.weight[rows])
        run = rows[found.run]
        found_gaps = judging.gaps(found.weight, snapshot.graphs.reference[runs.graph[run]])
        np.minimum.at(
            gaps, (np.minimum(np.searchsorted(times, found.seconds), len(times) - 1), run), found_gaps
        )
        for seconds, target in zip(reached_at, targets, strict=True):
            within = judging.within(found_gaps, target)
            np.fmin.at(seconds, run[within], found.seconds[within])
    allowed = snapshot.seconds_allowed(runs.graph)
    deadlines = _deadlines(snapshot, allowed)
    reached_at[reached_at > deadlines] = np.inf
    spent = np.where(runs.status == OK, np.minimum(runs.wall_seconds, deadlines), deadlines)
    # The grace of a very short budget is longer than ten such budgets.
    penalties = np.maximum(PENALTY * allowed, deadlines)
    return TraceFigures(
        algorithm=algorithm,
        runs=len(runs.id),
        starved=int(runs.starved.sum()),
        curve=_curve(np.minimum.accumulate(gaps, out=gaps)),
        targets=[_target_times(*each, spent, penalties) for each in zip(targets, reached_at, strict=True)],
    )


def _deadlines(snapshot: Snapshot, allowed: Floats) -> Floats:
    if snapshot.sweep.settings.budget is None:
        return allowed
    budgets, inverse = np.unique(allowed, return_inverse=True)
    return np.array([budget + grace_seconds(budget) for budget in budgets.tolist()])[inverse]


def _curve(gaps: Floats) -> GapCurve:
    """`gaps` has a row for each time, and infinity for a run without a tour."""
    gaps.sort(axis=1)
    figures = [*(_quantile(gaps, share) for share in (0.25, 0.5, 0.75)), gaps.mean(axis=1)]
    known = (np.where(np.isfinite(each), each, np.nan) for each in figures)
    return GapCurve(np.count_nonzero(np.isfinite(gaps), axis=1), *known)


def _quantile(ordered: Floats, share: float) -> Floats:
    """Interpolate along the last axis. NumPy's own gives NaN even beside an infinity that it does not use."""
    position = share * (ordered.shape[-1] - 1)
    low, high = ordered[..., math.floor(position)], ordered[..., math.ceil(position)]
    with np.errstate(invalid="ignore"):
        between: Floats = low + (high - low) * (position % 1)
    return between


def _target_times(target: float, seconds: Floats, spent: Floats, penalties: Floats) -> TargetTimes:
    """`seconds` is infinite for a run that missed the target; ERT takes its `spent`, PAR10 its penalty."""
    reached, ordered = np.isfinite(seconds), np.sort(seconds)
    count = int(np.count_nonzero(reached))
    return TargetTimes(
        target_gap=target,
        runs=len(seconds),
        seconds=ordered[:count],
        seconds_median=finite(float(_quantile(ordered, 0.5))),
        ert_seconds=finite(float(np.where(reached, seconds, spent).sum()) / count) if count else None,
        par10_seconds=float(np.where(reached, seconds, penalties).mean()),
    )
