"""The brief table: mean weight, gap in per cent and total time, for each group, size and algorithm."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tspbench.base.arrays import Integers
from tspbench.results.analysis.resources import UNKNOWN
from tspbench.results.analysis.statistics import sums, with_gaps
from tspbench.results.analysis.sweep_warnings import mixed_hardware
from tspbench.results.analysis.tally import Tally
from tspbench.results.display import counted, listed
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import MEASURES, WEIGHT
from tspbench.results.tables.cells import Cells
from tspbench.results.tables.columns import COLUMNS
from tspbench.store.details import Columns

# The kind of reference of each measure that is a ratio. A row that mixes kinds is named after the last one.
GAP_TO = ("optimum", "best-known", "bound")


def brief_columns(tally: Tally, selection: Selection) -> Columns:
    """Return the whole table for the selected runs, with further columns that its printed form needs."""
    snapshot, cells = tally.snapshot, Cells.of(tally, selection)
    algorithms, firsts = snapshot.chosen_algorithms(selection), cells.strata[cells.firsts]
    planned_in_cell = sums(tally.strata.cell, tally.strata.graphs * tally.passes(selection), 0)
    planned = planned_in_cell[tally.strata.cell[firsts]]
    is_mixed = bool(mixed_hardware(tally, algorithms, cells.strata))
    of_sweep = snapshot.sweep_columns | {"mixed_hardware": is_mixed}
    figures = [list(_figures(tally, cells, algorithm)) for algorithm in algorithms]
    rows = []
    for cell, stratum in enumerate(firsts.tolist()):
        source = tally.source(stratum)
        of_cell = {
            "group": source.instance if source.is_lone_file else source.group,
            "is_lone_file": source.is_lone_file,
            "size": int(tally.strata.size[stratum]),
            "planned": int(planned[cell]),
        }
        rows += [of_sweep | of_cell | own[cell] for own in figures if own[cell]["runs"]]
    for row in rows:
        row["note"] = "; ".join(_remarks(row)) or None
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else COLUMNS["brief"])}


def _figures(tally: Tally, cells: Cells, algorithm: int) -> Iterator[dict[str, Any]]:
    """Yield one algorithm's figures in each cell. All of them cover the graphs on which it has a tour."""
    snapshot, own = tally.snapshot, tally.algorithms[algorithm]
    totals = tally.totals_by(algorithm, cells.strata, cells.of_stratum, cells.length)
    solved = np.zeros((cells.length, len(MEASURES)), np.int64)
    np.add.at(solved, (cells.of_stratum, tally.strata.measure[cells.strata]), own.score.samples[cells.strata])
    timed = totals.wall_seconds
    columns = {
        "algorithm_index": np.full(cells.length, algorithm),
        "graphs": totals.score.samples,
        "runs": totals.runs,
        "failed": totals.failed,
        "skipped": totals.skipped,
        "flagged": totals.flagged,
        "starved": totals.starved,
        "rounded": totals.rounded,
        "weight_mean": cells.weights(cells.selected(snapshot.runs[algorithm])).mean,
        # A gap on only the graphs that have a reference would be of other graphs than the weight beside it.
        "gap_percent": np.where(solved[:, WEIGHT], np.nan, 100 * (totals.score.mean - 1)),
        "seconds_mean": timed.mean,
        "seconds_total": np.where(timed.samples, timed.total, np.nan),
    }
    for values, by_measure in zip(zip(*map(with_gaps, columns.values()), strict=True), solved, strict=True):
        yield (
            {"algorithm": snapshot.label(algorithm)}
            | snapshot.conditions(algorithm)
            | dict(zip(columns, values, strict=True))
            | _references(by_measure)
        )


def _references(solved: Integers) -> dict[str, str | None]:
    """Return what the gap is to, given how many of the solved graphs have each measure."""
    kinds = {kind: count for kind, count in zip(GAP_TO, solved[:WEIGHT].tolist(), strict=True) if count}
    if solved[WEIGHT] or not kinds:
        lack = f"no gap, for lack of a reference on {counted(int(solved[WEIGHT]), 'graph')}"
        return {"gap_to": None, "references": lack if kinds else None}
    mixed = f"gaps to {listed([f'{kind} on {count:,}' for kind, count in kinds.items()])}"
    return {"gap_to": list(kinds)[-1], "references": mixed if len(kinds) > 1 else None}


def _remarks(row: dict[str, Any]) -> Iterator[str]:
    """Yield what a reader of the CSV must know before comparing this row with another."""
    yield from (name for name in ("disputed", "provisional") if row[name])
    if row["graphs"] < row["planned"]:
        yield f"covers {row['graphs']:,} of {counted(row['planned'], 'graph')}"
    for name in ("failed", "skipped", "flagged", "starved"):
        if row[name]:
            yield f"{counted(row[name], 'run')} {name}"
    if row["rounded"]:
        yield f"{counted(row['rounded'], 'run')} on coarsely rounded weights"
    if row["references"]:
        yield row["references"]
    if row["resources"] not in (None, UNKNOWN, "1 core"):
        yield row["resources"]
    if row["mixed_hardware"] and row["times"] == "measured":
        yield "times mix CPU models"
