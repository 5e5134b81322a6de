"""Two sweeps set side by side, on the graphs that both have run."""

from collections.abc import Iterator
from typing import NamedTuple

from tspbench.results import display
from tspbench.results.analysis.graph_weights import GraphWeights, graph_weights
from tspbench.results.analysis.groups import GroupComparison, compare_group
from tspbench.results.analysis.pairs import PairComparison, compare_pairs
from tspbench.results.analysis.ranking import rank, strata_of_rankings
from tspbench.results.analysis.sweep_warnings import SweepWarning, sweep_warnings
from tspbench.results.analysis.tally import make_tally
from tspbench.results.analysis.verdict import Verdict, verdicts
from tspbench.results.charts.colours import Style, styles
from tspbench.results.overview import MOST_RANKINGS
from tspbench.results.reading.joining import SIDES, joined, shared_graphs, side_label
from tspbench.results.reading.selection import Selection
from tspbench.results.reading.snapshot import Snapshot
from tspbench.store.database import Database


class SideBySide(NamedTuple):
    """The algorithms of both sweeps, under the labels of `side_label`, as if they had run in one."""

    shared: int  # how many graphs both have run
    graphs: list[int]  # how many each has run
    looks: dict[str, Style]  # an algorithm looks the same on both sides
    verdicts: list[Verdict]
    omitted_rankings: int
    groups: list[GroupComparison]
    in_both: list[str]  # the algorithms that both sweeps have, by their plain labels
    changes: dict[str, dict[str, PairComparison]]  # of each of those from A to B, by group and plain label
    warnings: list[SweepWarning]


def side_by_side(database: Database, first: Snapshot, second: Snapshot, selection: Selection) -> SideBySide:
    """Compare two sweeps on their shared graphs, as far as the selection keeps them in the first."""
    in_first, in_second = shared_graphs(database, first, second)
    both = joined(first, second, in_first, in_second)
    tally = make_tally(both)
    strata = strata_of_rankings(tally, selection)
    rankings = [rank(tally, selection, each) for each in strata[:MOST_RANKINGS]]
    weights = list(graph_weights(both, selection))[:MOST_RANKINGS]
    groups = [compare_group(both, group) for group in weights]
    of_first, of_second = ([each.label for each in own.contents.algorithms] for own in (first, second))
    plain = styles(list(dict.fromkeys(of_first + of_second)))
    in_both = [label for label in of_first if label in of_second]
    return SideBySide(
        shared=len(in_first),
        graphs=[len(each.graphs_with_runs()) for each in (first, second)],
        looks={side_label(label, side): look for label, look in plain.items() for side in SIDES},
        verdicts=verdicts(rankings, groups, provisional=both.provisional),
        omitted_rankings=len(strata) - len(rankings),
        groups=groups,
        in_both=in_both,
        changes={group.source.group: _changes(both, group, in_both) for group in weights},
        warnings=[*_unequal_terms(first, second), *sweep_warnings(tally, selection)],
    )


def _changes(both: Snapshot, group: GraphWeights, labels: list[str]) -> dict[str, PairComparison]:
    """Test each algorithm of B against its namesake in A, with a correction for these pairs alone."""
    rows = {both.label(algorithm): row for row, algorithm in enumerate(group.algorithms)}
    wanted = {label: (side_label(label, "B"), side_label(label, "A")) for label in labels}
    pairs = {label: (rows[b], rows[a]) for label, (b, a) in wanted.items() if a in rows and b in rows}
    return dict(zip(pairs, compare_pairs(both, group, pairs.values()), strict=True))


def _unequal_terms(first: Snapshot, second: Snapshot) -> Iterator[SweepWarning]:
    budgets = [each.sweep.settings.budget for each in (first, second)]
    if budgets[0] != budgets[1]:
        a, b = (display.budget(each) if each else "none" for each in budgets)
        yield SweepWarning("terms", f"The budgets of a run differ: A has {a}, and B has {b}.")
    limits = [each.sweep.settings.seconds for each in (first, second)]
    if limits[0] != limits[1]:
        yield SweepWarning("terms", "The time limits differ: A has {:g} s, and B has {:g} s.".format(*limits))
