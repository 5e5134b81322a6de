"""The map of who wins where, over two measured values or the size."""

from itertools import groupby

import numpy as np

from tspbench.results.analysis.winners import MOST_TESTED, MapCell, WinnerMap, winner_map
from tspbench.results.charts.model import Axis, AxisChoice, ChartContent, ChartContext, Panel, Series
from tspbench.results.display import axis_title, counted, p_clause, trimmed

MEANING = (
    "Each cell shows the algorithm with the best mean rank on its graphs, from all groups together. It is "
    "solid if that one beats every other in Wilcoxon’s paired test, at 5% for the whole map, and pale if "
    "not. Failed and skipped runs are losses. Graphs that differ only in a family’s parameter count once."
)
WITHOUT_WORST_CASES = "Worst cases are left out, since each was made to be bad for one algorithm."


def map_of_winners(context: ChartContext) -> ChartContent:
    """Colour each cell by its winner. Unless the reader chooses, the axes are the first two that vary."""
    selection, snapshot = context.selection, context.snapshot
    usual = (name for name in context.varying if name not in (selection.x, selection.y))
    x = selection.x or next(usual, "")
    y = selection.y or next(usual, "")
    if not context.weights:
        return ChartContent([], [])
    choice = AxisChoice(chosen={"x": x, "y": y}, offered=context.axis_titles(x, y))
    if not (x and y):
        reason = "This needs graphs that differ in two of size, β, γ and the sweep’s features."
        return ChartContent([], [], reason, axes=choice if selection.x or selection.y else None)
    found = winner_map(snapshot, context.weights, snapshot.measured(x), snapshot.measured(y))
    searched = [WITHOUT_WORST_CASES] * any(group.source.id in snapshot.searches for group in context.weights)
    if not found.cells:
        reason = f"This needs two algorithms or more, and graphs with runs of all, {x} and {y}."
        reason = " ".join([reason, *searched])
        return ChartContent([], [], reason, axes=choice if selection.x or selection.y else None)
    graphs, clear = sum(cell.graphs for cell in found.cells), sum(cell.is_clear for cell in found.cells)
    panel = Panel(
        key=f"{x}/{y}",
        title=f"{counted(graphs, 'graph')}: a clear winner in {clear} of {counted(len(found.cells), 'cell')}",
        x=Axis(label=axis_title(x), log=False, categories=_names(found.columns)),
        y=Axis(label=axis_title(y), log=False, categories=_names(found.rows)),
        series=[_series(context, list(cells)) for _, cells in groupby(sorted(found.cells, key=_look), _look)],
    )
    return ChartContent([panel], [MEANING], caveats=_caveats(found) + searched, axes=choice)


def _look(cell: MapCell) -> tuple[int, bool]:
    """Return what decides a cell's colour: its leader, and whether it is pale."""
    return cell.leader, not cell.is_clear


def _series(context: ChartContext, cells: list[MapCell]) -> Series:
    """Return the series of some cells that have one leader, and are all clear or all unclear."""
    series = context.series(
        cells[0].leader, "cells", *np.transpose([(each.column, each.row) for each in cells])
    )
    series["hollow"] = not cells[0].is_clear
    series["graphs"] = [cell.graphs for cell in cells]
    series["text"] = [_evidence(cell, context.snapshot.label(cell.opponent)) for cell in cells]
    return series


def _evidence(cell: MapCell, opponent: str) -> str:
    if not (cell.wins or cell.losses):
        return f"Ties with {opponent}"
    claim = "Wins" if cell.is_clear else "Not clear"
    return f"{claim}: {cell.wins}–{cell.ties}–{cell.losses} against {opponent}, {p_clause(cell.p_value)}"


def _names(ranges: list[tuple[float, float]]) -> list[str]:
    """Spell the ranges with as few digits as tell them apart."""
    for digits in range(3, 18):
        ends = [dict.fromkeys(trimmed(end, digits) for end in both) for both in ranges]
        names = [(" to " if low < 0 else "–").join(own) for (low, _), own in zip(ranges, ends, strict=True)]
        if len(set(names)) == len(names):
            break
    return names


def _caveats(found: WinnerMap) -> list[str]:
    caveats = []
    if not all(cell.is_clear for cell in found.cells):
        caveats.append("A pale cell with an open marker has no clear winner; it shows the one that leads.")
    if found.left_out:
        lack = "for lack of one of the two values or of a run of some algorithm"
        caveats.append(f"The map leaves out {counted(found.left_out, 'graph')}, {lack}.")
    if any(cell.graphs > MOST_TESTED for cell in found.cells):
        caveats.append(f"A cell of over {MOST_TESTED:,} graphs is judged by a sample.")
    return caveats
