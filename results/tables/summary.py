"""The summary table: a row for each group (or file that is in none), size and algorithm."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Floats, Integers
from tspbench.base.parameters import spell
from tspbench.results.analysis.curves import curve
from tspbench.results.analysis.ranking import clipped_low
from tspbench.results.analysis.statistics import Estimate, Moments, Stretches, quantiles, sums, with_gaps
from tspbench.results.analysis.tally import Tally
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import MEASURES, WEIGHT, RunArrays, graph_means
from tspbench.results.tables.cells import Cells, condition_columns
from tspbench.store.details import Columns

_ArrayColumns = dict[str, NDArray[Any]]

_SHARES = {"q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


def summary_columns(tally: Tally, selection: Selection) -> Columns:
    """Return the whole table for the selected runs."""
    snapshot, algorithms = tally.snapshot, tally.snapshot.chosen_algorithms(selection)
    cells = Cells.of(tally, selection)
    source_sizes = tally.strata.source_size[cells.strata[cells.firsts]]
    figures = [
        _figures(tally, cells, each) | _exponents(tally, cells.strata, cells.firsts, each)
        for each in algorithms
    ]
    stacked = {name: np.stack([each[name] for each in figures], axis=1) for name in figures[0]}
    rows, indices = np.nonzero(stacked["runs"])
    sources = [snapshot.source(source_size) for source_size in source_sizes[rows].tolist()]
    return {
        "group": [source.group for source in sources],
        "family": [source.family for source in sources],
        "parameters": [spell(source.parameters) for source in sources],
        "instance": ["" if source.pooled else source.instance for source in sources],
        "size": snapshot.source_sizes.size[source_sizes[rows]].tolist(),
        "algorithm": [snapshot.label(algorithms[index]) for index in indices.tolist()],
        **{name: [value] * len(rows) for name, value in snapshot.sweep_columns.items()},
        **condition_columns(snapshot, algorithms, indices),
    } | {name: with_gaps(values[rows, indices]) for name, values in stacked.items()}


def _figures(tally: Tally, cells: Cells, algorithm: int) -> _ArrayColumns:
    """Return each column for every cell. Figures that pages also show come from the tally."""
    snapshot, own = tally.snapshot, tally.algorithms[algorithm]
    runs = cells.selected(snapshot.runs[algorithm])
    totals = tally.totals_by(algorithm, cells.strata, cells.of_stratum, cells.length)
    figures: _ArrayColumns = {
        "runs": totals.runs,
        "ok": totals.ok,
        "failed": totals.failed,
        "skipped": totals.skipped,
        "flagged": totals.flagged,
        "starved": totals.starved,
        "records": sums(cells.of_stratum, own.records[cells.strata], cells.length).astype(np.int64),
        "graphs": totals.score.samples,
        "wall_seconds_mean": totals.wall_seconds.mean,
        "cpu_models": _cpu_models(tally, cells, algorithm),
    }
    figures |= _describe(cells, runs, "weight", runs.weight, cells.weights(runs))
    figures |= _describe(cells, runs, "cpu_seconds", runs.cpu_seconds, totals.cpu_seconds)
    scores = snapshot.scores(runs.graph, runs.weight)
    for measure, name in enumerate(MEASURES[:WEIGHT]):
        rows = tally.strata.measure[cells.strata] == measure
        moments, logarithms = (
            each.pooled(cells.strata[rows], cells.of_stratum[rows], cells.length)
            for each in (own.score, own.log_score)
        )
        judged = snapshot.measure[runs.graph] == measure
        figures |= _describe(cells, runs.taken(judged), name, scores[judged], moments)
        figures[f"{name}_graphs"] = moments.samples
        with np.errstate(over="ignore"):
            geometric = np.exp([logarithms.mean, *logarithms.interval])
        geometric[1] = clipped_low(geometric[1], geometric[0], measure)
        figures |= zip((f"{name}_geometric_{part}" for part in Estimate._fields), geometric, strict=True)
    return figures


def _describe(cells: Cells, runs: RunArrays, name: str, values: Floats, moments: Moments) -> _ArrayColumns:
    """Quantiles are over graphs, like means; the extremes are those of single runs."""
    graphs, (means,) = graph_means(runs, values)
    solved = np.where(np.isnan(runs.weight), np.nan, values)
    low, high = moments.interval
    figures = {"mean": moments.mean, "ci_low": low, "ci_high": high, "std": moments.deviation}
    shares = quantiles(cells.of_graph[graphs], means, cells.length, list(_SHARES.values()))
    figures |= zip(_SHARES, shares, strict=True)
    stretches = Stretches.of(cells.of_graph[runs.graph], cells.length)
    figures |= {"min": -stretches.maxima(-solved), "max": stretches.maxima(solved)}
    return {f"{name}_{part}": column for part, column in figures.items()}


def _cpu_models(tally: Tally, cells: Cells, algorithm: int) -> Integers:
    timed = tally.algorithms[algorithm].machines
    cell_of = dict(zip(cells.strata.tolist(), cells.of_stratum.tolist(), strict=True))
    models = {
        (cell_of[stratum], tally.snapshot.machines[machine].cpu_model)
        for stratum, machine in zip(timed.stratum.tolist(), timed.machine.tolist(), strict=True)
        if machine and stratum in cell_of
    }
    return np.bincount(np.array([cell for cell, _ in models], np.int64), minlength=cells.length)


def _exponents(tally: Tally, strata: Integers, firsts: Integers, algorithm: int) -> _ArrayColumns:
    """Return the fit of the group of each of the strata at `firsts`."""
    groups = tally.strata.group[strata]
    fits = np.full((len(tally.snapshot.groups), 3), np.nan)
    for group in np.unique(groups):
        if growth := curve(tally, algorithm, strata[groups == group]).growth:
            fits[group] = growth.exponent, growth.ci_low, growth.ci_high
    names = ("time_exponent", "time_exponent_ci_low", "time_exponent_ci_high")
    return dict(zip(names, fits[groups[firsts]].T, strict=True))
