"""All comparisons within one group that need the weights on single graphs."""

from dataclasses import dataclass
from functools import cached_property

from tspbench.results.analysis.graph_weights import GraphWeights
from tspbench.results.analysis.over_graphs import GraphFigures, graph_figures
from tspbench.results.analysis.pairs import PairComparison, compare_pairs
from tspbench.results.analysis.same_tours import SameTours
from tspbench.results.reading.snapshot import MEASURES, Snapshot


@dataclass(frozen=True)
class GroupComparison:
    """Every pair of algorithms in one group, each listed once, and the medians and ranks of its rankings."""

    group: str
    algorithms: list[str]
    pairs: list[PairComparison]  # on all graphs of the group
    pairs_by_measure: dict[str, list[PairComparison]]  # on the graphs of each ranking, if there are several
    figures: dict[str, GraphFigures]  # by measure
    baseline: str | None  # the sweep's
    repeats: SameTours | None  # if its tours are mostly those of an earlier group
    is_searched: bool  # whether its graphs are worst cases

    @cached_property
    def by_labels(self) -> dict[tuple[str, str], PairComparison]:
        """`pairs` from both sides, by `algorithm_a` and `algorithm_b`."""
        both_sides = [*self.pairs, *(pair.swapped() for pair in self.pairs)]
        return {(pair.algorithm_a, pair.algorithm_b): pair for pair in both_sides}

    def against_each_opponent(self, algorithm: str, measure: str) -> dict[str, PairComparison]:
        """Return one algorithm's pairs, seen from it and by opponent, on the graphs of one ranking alone."""
        pairs = self.pairs_by_measure.get(measure, []) if self.pairs_by_measure else self.pairs
        own = [pair for pair in pairs if pair.algorithm_a == algorithm]
        own += [pair.swapped() for pair in pairs if pair.algorithm_b == algorithm]
        return {pair.algorithm_b: pair for pair in own}


def compare_group(snapshot: Snapshot, group: GraphWeights) -> GroupComparison:
    """Compare the algorithms on all graphs of a group, and on those of each of its rankings."""
    parts = group.by_measure(snapshot)
    return GroupComparison(
        group=group.source.group,
        algorithms=[snapshot.label(algorithm) for algorithm in group.algorithms],
        pairs=compare_pairs(snapshot, group),
        pairs_by_measure={
            MEASURES[each]: compare_pairs(snapshot, part) for each, part in parts.items() if part is not group
        },
        figures={MEASURES[each]: graph_figures(snapshot, part) for each, part in parts.items()},
        baseline=snapshot.sweep.baseline,
        repeats=next((each for each in snapshot.repeats if each.group == group.source.group), None),
        is_searched=group.source.id in snapshot.searches,
    )
