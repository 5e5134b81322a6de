"""The guarantees table: how close each algorithm came to its guarantee in each group, and on which graph."""

from typing import Any

import numpy as np

from tspbench.base.arrays import Flags
from tspbench.results.analysis.judging import ABOVE_GUARANTEE, ratios
from tspbench.results.analysis.shares import Shares
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import Snapshot
from tspbench.results.tables.columns import as_columns
from tspbench.results.tables.instances import graph_columns
from tspbench.store.details import Columns
from tspbench.store.feeds import KINDS


def guarantee_columns(
    snapshot: Snapshot, selection: Selection, shares: list[Shares], most_groups: int | None = None
) -> Columns:
    """Return the table for all selected groups, or for the first few, with `graph_id` as a further column."""
    chosen, starts = snapshot.chosen_source_sizes(selection), snapshot.group_starts
    rows = []
    for group in np.unique(snapshot.source_sizes.group[chosen])[:most_groups].tolist():
        for whole in shares:
            own = whole.between(starts[group], starts[group + 1])
            if (selected := chosen.take(snapshot.graphs.source_size.take(own.runs.graph))).any():
                rows.append(
                    _row(snapshot, own, selected)
                    | snapshot.groups[group].group_columns
                    | snapshot.sweep_columns
                )
    return as_columns("guarantees", rows, "graph_id")


def _row(snapshot: Snapshot, own: Shares, selected: Flags) -> dict[str, Any]:
    """Return one algorithm's row. Shares that rest on a lower bound are too high, so they are kept apart."""
    known, is_tour = ~np.isnan(own.share), snapshot.reference_is_tour.take(own.runs.graph)
    stored, at_bound = snapshot.contents.algorithms[own.algorithm], own.largest(known & ~is_tour)
    # Without a share, as where the optimum is 0, a run can still be too heavy.
    suspects = own.runs.taken(np.flatnonzero(selected & is_tour & ~(own.share <= 1)))
    row = {
        "algorithm": stored.label,
        "formula": str(stored.guarantee),
        "runs": int(np.count_nonzero(known & is_tour)),
        "broken": int(np.count_nonzero(snapshot.flags(own.algorithm, suspects) == ABOVE_GUARANTEE)),
        "bound_runs": int(np.count_nonzero(known & ~is_tour)),
        "bound_share_max": None if at_bound is None else float(own.share[at_bound]),
    }
    if (closest := own.largest(known & is_tour)) is None:
        return row
    run = own.runs.taken(slice(closest, closest + 1))
    graph = run.graph.astype(np.int64)
    of_graph = {name: value for name, (value,) in graph_columns(snapshot, graph).items()}
    return (
        row
        | of_graph
        | {
            "share_max": float(own.share[closest]),
            "ratio": ratios(run.weight, snapshot.graphs.reference[graph]).item(),
            "guarantee": snapshot.guarantees(own.algorithm, run).item(),
            "beta": snapshot.graphs.beta[graph].item(),
            "gamma": snapshot.graphs.gamma[graph].item(),
            "reference_kind": KINDS[snapshot.graphs.kind[graph].item()],
        }
    )
