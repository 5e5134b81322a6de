"""The features table: a row for each graph, with what was measured of it."""

from collections.abc import Iterator

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.results.analysis.statistics import with_gaps
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import Snapshot
from tspbench.results.tables.instances import ROWS_AT_ONCE, graph_columns
from tspbench.store.details import CONSTANT_NAMES, Columns


def feature_pages(snapshot: Snapshot, selection: Selection) -> Iterator[Columns]:
    """Yield the selected graphs that have any result. Filters on algorithms and machines leave none out."""
    has_result = ~np.isnan(snapshot.graphs.beta) | (snapshot.graphs.constants_error != 0)
    for feature in snapshot.features.values():
        has_result |= ~np.isnan(feature.value) | (feature.error != 0)
    has_result[snapshot.graphs_with_runs()] = True
    graphs = snapshot.chosen_graphs(selection, has_result)
    for start in range(0, len(graphs), ROWS_AT_ONCE):
        yield _page(snapshot, graphs[start : start + ROWS_AT_ONCE])


def _page(snapshot: Snapshot, graphs: Integers) -> Columns:
    errors = {"β and γ": snapshot.graphs.constants_error}
    errors |= {name: feature.error for name, feature in snapshot.features.items()}
    reasons: list[list[str]] = [[] for _ in graphs]
    for name, codes in errors.items():
        for row in np.flatnonzero(codes[graphs]).tolist():
            reasons[row].append(f"{name}: {snapshot.reasons[codes[graphs[row]]]}")
    return (
        graph_columns(snapshot, graphs)
        | {name: with_gaps(snapshot.measured(name)[graphs]) for name in (*CONSTANT_NAMES, *snapshot.features)}
        | {"error": ["; ".join(each) or None for each in reasons]}
    )
