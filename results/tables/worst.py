"""The table of worst cases: the largest ratio that the searches of each group have found at each size."""

from typing import Any

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.results.analysis.judging import ratios, shares
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import Snapshot
from tspbench.results.tables.columns import as_columns
from tspbench.store.details import Columns


def worst_columns(snapshot: Snapshot, selection: Selection) -> Columns:
    """Return the table, with `graph_id` as a further column."""
    graphs = snapshot.chosen_graphs(selection, snapshot.searched)
    cells = snapshot.source_sizes.cell[snapshot.graphs.source_size[graphs]]
    parts = np.split(graphs, np.flatnonzero(np.diff(cells)) + 1) if len(graphs) else []
    rows = [row for own in parts if (row := _row(snapshot, selection, own))]
    return as_columns("worst", rows, "graph_id")


def _row(snapshot: Snapshot, selection: Selection, graphs: Integers) -> dict[str, Any] | None:
    """Return the row of one group and size; None until some graph has a ratio, or its search has failed."""
    sources = [snapshot.source(row) for row in snapshot.graphs.source_size[graphs].tolist()]
    searches = [snapshot.searches[source.id] for source in sources]
    if not selection.keeps_algorithm(label := searches[0].label):
        return None
    labels = [each.label for each in snapshot.contents.algorithms]
    if label in labels:
        runs = snapshot.runs_on(labels.index(label), graphs)
        tried, limits = runs.graph.astype(np.int64), snapshot.guarantees(labels.index(label), runs)
        found = ratios(runs.weight, snapshot.graphs.reference[tried])
    else:
        # The search was for the lower bound's worst case: the largest optimum relative to the bound.
        tried, limits = graphs, np.full(len(graphs), np.nan)
        found = ratios(snapshot.graphs.reference[tried], np.array([each.bound for each in searches], float))
    # A ratio to anything but the optimum would be no certificate.
    known = snapshot.reference_is_tour[tried] & ~np.isnan(found)
    row = {
        "group": sources[0].group,
        "algorithm": label,
        "size": int(snapshot.sizes(graphs)[0]),
        "searches": len(np.unique(tried[known])),
        "failed": sum(each.error is not None for each in searches),
        **snapshot.sweep_columns,
    }
    if not known.any():
        return row if row["failed"] else None
    worst = int(np.where(known, found, -np.inf).argmax())
    graph = int(tried[worst])
    return row | {
        "ratio": float(found[worst]),
        "guarantee": float(limits[worst]),
        "share": float(shares(found, limits)[worst]),
        "instance": snapshot.graph_name(graph),
        "graph_id": int(snapshot.graphs.id[graph]),
        "beta": float(snapshot.graphs.beta[graph]),
        "gamma": float(snapshot.graphs.gamma[graph]),
    }
