"""The instances table: a row for each graph and algorithm, over its repetitions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.base.parameters import spell
from tspbench.results.analysis import judging
from tspbench.results.analysis.repetitions import graph_contests
from tspbench.results.analysis.statistics import Moments, Stretches, quantiles, with_gaps
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import OK, SKIPPED, RunArrays, Snapshot
from tspbench.results.tables.cells import condition_columns
from tspbench.store.details import Columns
from tspbench.store.feeds import KINDS

ROWS_AT_ONCE = 4000


def instance_pages(snapshot: Snapshot, selection: Selection) -> Iterator[Columns]:
    """Yield the table for the selected runs. All rows of a graph are on one page."""
    graphs = snapshot.graphs_with_runs(selection)
    step = max(1, ROWS_AT_ONCE // len(snapshot.chosen_algorithms(selection)))
    for start in range(0, len(graphs), step):
        yield instance_columns(snapshot, selection, graphs[start : start + step])


def graph_columns(snapshot: Snapshot, graphs: Integers) -> Columns:
    """Return the columns that name these graphs, with `graph_id` and the `sweep_columns`."""
    sources = [snapshot.source(each) for each in snapshot.graphs.source_size[graphs].tolist()]
    seeds = snapshot.graphs.seed[graphs].tolist()
    return {
        "graph_id": snapshot.graphs.id[graphs].tolist(),
        "group": [source.group for source in sources],
        "family": [source.family for source in sources],
        "parameters": [spell(source.parameters) for source in sources],
        "instance": [snapshot.graph_name(graph) for graph in graphs.tolist()],
        "size": snapshot.sizes(graphs).tolist(),
        "seed": [None if source.instance else seed for source, seed in zip(sources, seeds, strict=True)],
        **{name: [value] * len(graphs) for name, value in snapshot.sweep_columns.items()},
    }


def instance_columns(snapshot: Snapshot, selection: Selection, graphs: Integers) -> Columns:
    """Return the rows of some of `graphs_with_runs`, with `graph_id` as a further column."""
    algorithms = snapshot.chosen_algorithms(selection)
    runs = [snapshot.runs_on(algorithm, graphs) for algorithm in algorithms]
    figures = [_figures(snapshot, own, graphs) for own in runs]
    # A row for each graph, and a column for each algorithm.
    grid = {name: np.stack([each[name] for each in figures], axis=1) for name in figures[0]}
    best, grid["p_value"], grid["p_holm"] = graph_contests(snapshot, algorithms, graphs)
    rows, indices = np.nonzero(grid["runs"])
    labels = [snapshot.label(algorithm) for algorithm in algorithms]
    of_graphs = graph_columns(snapshot, graphs) | {
        "reference": with_gaps(snapshot.graphs.reference[graphs]),
        "reference_kind": [KINDS[kind] for kind in snapshot.graphs.kind[graphs].tolist()],
        "best_algorithm": [labels[row.index(True)] if any(row) else None for row in best.tolist()],
    }
    columns = {name: [values[row] for row in rows.tolist()] for name, values in of_graphs.items()}
    columns |= {name: with_gaps(values[rows, indices]) for name, values in grid.items()}
    hits = zip(columns["hits"], columns["reference"], strict=True)
    return (
        columns
        | condition_columns(snapshot, algorithms, indices)
        | {
            "algorithm": [labels[index] for index in indices.tolist()],
            "hits": [None if reference is None else count for count, reference in hits],
            "best": best[rows, indices].tolist(),
        }
    )


def _figures(snapshot: Snapshot, runs: RunArrays, graphs: Integers) -> dict[str, NDArray[Any]]:
    row, length = np.searchsorted(graphs, runs.graph), len(graphs)
    stretches, references = Stretches.of(row, length), snapshot.graphs.reference[runs.graph]
    gaps, ok, skipped = judging.gaps(runs.weight, references), runs.status == OK, runs.status == SKIPPED
    to_best = np.where(np.isnan(runs.seconds_to_best), runs.wall_seconds, runs.seconds_to_best)

    def count(kept: Flags) -> Integers:
        return np.bincount(row[kept], minlength=length)

    def mean(values: Floats) -> Floats:
        return Moments.of(row, np.where(ok, values, np.nan), length).mean

    return {
        "runs": stretches.counts,
        "ok": count(ok),
        "failed": count(~ok & ~skipped),
        "skipped": count(skipped),
        "starved": count(runs.starved),
        "weight_best": -stretches.maxima(-runs.weight),
        "weight_mean": mean(runs.weight),
        "gap_best": -stretches.maxima(-gaps),
        "gap_mean": mean(gaps),
        "gap_median": quantiles(row, gaps, length, [0.5])[0],
        "gap_std": Moments.of(row, gaps, length).deviation,
        "gap_worst": stretches.maxima(gaps),
        "hits": count(judging.within(gaps, 0) | (runs.weight <= references)),
        "seconds_to_best_mean": mean(to_best),
        "wall_seconds_mean": mean(runs.wall_seconds),
    }
