"""Who wins a ranking, decided and worded once for the terminal, the dashboard and the report."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from tspbench.results.analysis.groups import GroupComparison
from tspbench.results.analysis.over_graphs import GraphFigures
from tspbench.results.analysis.pairs import Outcome, PairComparison
from tspbench.results.analysis.rank_tests import SIGNIFICANCE, graphs_needed
from tspbench.results.analysis.ranking import Ranking, Standing
from tspbench.results.analysis.resources import unequal_resources
from tspbench.results.analysis.same_tours import SameTours
from tspbench.results.display import counted, figure, friedman_sentence, gap, p_clause

MOST_REVERSALS = 3
SEARCHED = (
    "These graphs are worst cases, and several searches may have found much the same one. They do not show "
    "which algorithm is usually better."
)

VerdictKind = Literal[
    "no-tours",  # no run has returned a tour
    "alone",  # there is only one algorithm
    "wins",  # the leader wins the paired test against every other algorithm that has a tour
    "loses",  # it loses one of those tests
    "ties",  # its tours weigh the same as the closest opponent's on every graph
    "unclear",  # the test against the closest opponent decides nothing
    "untested",  # no opponent has a tour, or the tests have not been made yet
]


class Verdict(NamedTuple):
    """What the paired tests say of a ranking's leader, which is its first row."""

    ranking: Ranking
    kind: VerdictKind
    leader: Standing | None
    closest: PairComparison | None  # the leader against its closest opponent, seen from the leader
    provisional: bool
    pairs: Sequence[PairComparison] = ()  # the leader against each opponent, in the order of the ranking
    figures: GraphFigures | None = None
    baseline_pairs: Sequence[PairComparison] = ()  # each other algorithm against the sweep's baseline
    repeats: SameTours | None = None
    is_searched: bool = False

    @property
    def claim(self) -> str:
        """The words that follow the leader's name, or a sentence of its own if there is no leader."""
        if self.leader is None:
            return "No run has returned a tour"
        opponent = self.closest.algorithm_b if self.closest else ""
        # A mean that leaves graphs out is ranked after the complete ones, even if it is lower.
        own, *others = (self.ranking.average_of(row).value for row in self.ranking.rows)
        if is_lowest := all(other is None or (own or 0) <= other for other in others):
            lead = "has the lowest mean"
        elif all(_finished_less(row, self.leader) for row in self.ranking.rows[1:]):
            lead = "finished the most"
        else:
            lead = "ranks first"
        if self.closest and self.closest.losses > self.closest.wins:
            unclear = f"{lead}, but {opponent} is more often lighter"
        else:
            unclear = "leads, but not clearly" if is_lowest else f"{lead}, but is not clearly better"
        return {
            "alone": "alone",
            "wins": "is ahead" if self.provisional else "wins",
            "loses": f"{lead}, but {'is behind' if self.provisional else 'loses to'} {opponent}",
            "ties": f"ties with {opponent}",
            "unclear": unclear,
            "untested": lead,
        }[self.kind]

    @property
    def alarm(self) -> str:
        """Words to add to the claim if some of the leader's tours contradict a theorem."""
        return "with flagged tours" if self.leader and self.leader.flagged else ""

    @property
    def lost_by_failing(self) -> bool:
        """Whether the leader loses only once its own failures are counted."""
        pair = self.closest
        has_failed = self.leader is not None and self.leader.failed > 0
        return self.kind == "loses" and has_failed and pair is not None and pair.outcome != "lost"

    @property
    def scope(self) -> str:
        """Words to add to the claim if it holds on only some of the graphs."""
        pair = self.closest
        if self.lost_by_failing:
            return "with its failures as losses"
        if pair and self.kind == "wins" and pair.outcome != "won":
            return "with failures counted as losses"
        # The test weighs a difference by its rank in size, so the side with fewer wins can be ahead.
        if pair and self.kind == ("loses" if pair.wins > pair.losses else "wins"):
            return "by the size of the differences, not their number"
        if self.kind in ("loses", "ties") and pair and (pair.only_a or pair.only_b):
            return "where both finished"
        scope = "where it finished" if self.leader and self.leader.partial else ""
        upsets = [each.reversal_sizes for each in self.pairs if each.reversal_winner == each.algorithm_b]
        if upsets and self.kind == "wins":
            return f"{scope or 'overall'}, but not at n = {', '.join(dict.fromkeys(upsets))}"
        return scope

    @property
    def headline(self) -> str:
        """The whole verdict in one line, such as `pch wins where it finished`."""
        parts = (self.leader.algorithm if self.leader else "", self.claim, self.alarm, self.scope)
        return " ".join(filter(None, parts))

    @property
    def evidence(self) -> str:
        """The counts and the p-value against the closest opponent; empty if they share no graph."""
        pair = self.closest
        if pair is None or not pair.graphs:
            return ""
        return f"Against {pair.algorithm_b}: {self._counts(pair)}"

    @property
    def against_baseline(self) -> list[str]:
        """A sentence on each other algorithm, in the order of the ranking, if the sweep has a baseline."""
        sentences = []
        for pair in self.baseline_pairs:
            if not (self.figures and pair.graphs):
                continue
            outcome = {"won": "beats", "lost": "loses to", "open": "is not clearly different from"}
            relation = outcome[pair.outcome_with_failures]
            if pair.ties == pair.graphs and pair.outcome_with_failures == "open":
                relation = "ties with"
            scope = " with failures counted as losses" * (pair.outcome != pair.outcome_with_failures)
            excess = self.figures.over_baseline[pair.algorithm_a]
            mean = f"{'+' * (excess > 0)}{gap(excess)}% in mean weight, " if abs(excess) > 0 else ""
            claim = f"{pair.algorithm_a} {relation} the baseline {pair.algorithm_b}{scope}"
            sentences.append(f"{claim}: {mean}{self._counts(pair)}")
        return sentences

    def _counts(self, pair: PairComparison) -> str:
        counts = [f"lighter on {pair.wins:,}"]
        counts += [f"{how} on {n:,}" for how, n in (("equal", pair.ties), ("heavier", pair.losses)) if n]
        text = (
            f"{', '.join(counts)} of {counted(pair.graphs, 'graph')}; "
            f"{self._adjusted(pair.p_holm)}{', provisional' if self.provisional else ''}."
        )
        for label, only in ((pair.algorithm_a, pair.only_a), (pair.algorithm_b, pair.only_b)):
            if only:
                text += f" Only {label} finished another {only:,}."
        for label, forfeits in ((pair.algorithm_a, pair.forfeits_a), (pair.algorithm_b, pair.forfeits_b)):
            if forfeits:
                text += f" {label} counts as heavier on {forfeits:,} where more of its repetitions failed."
        return text

    @property
    def notes(self) -> list[str]:
        """Sentences on what the headline and the means would hide."""
        notes, pair = [], self.closest
        if pair and self.lost_by_failing:
            notes.append(
                f"With the failures of {pair.algorithm_a} counted as losses, {pair.algorithm_b} is ahead "
                f"({p_clause(pair.p_behind_a)}, uncorrected)."
            )
        elif pair and pair.outcome != pair.outcome_with_failures:
            result = (
                f"{pair.winner_with_failures} is ahead" if pair.winner_with_failures else "neither is ahead"
            )
            notes.append(
                f"If failures count as losses, {result} ({self._adjusted(pair.p_holm_with_failures)})."
            )
        if pair and self.kind == "unclear":
            notes += self._too_few_graphs(pair)
        notes += [
            f"The order of {each.algorithm_a} and {each.algorithm_b} changes with size: at n = "
            f"{each.reversal_sizes}, {each.reversal_winner} is lighter on {each.reversal_wins:,} of "
            f"{each.reversal_graphs:,} graphs."
            for each in self.pairs
            if each.reversal_winner
        ][:MOST_REVERSALS]
        if self.figures and (found := self.figures.dominant):
            notes.append(
                f"{found.graph} dominates the arithmetic means: that of {found.algorithm} is "
                f"{figure(found.mean)} with it and {figure(found.mean_without)} without."
            )
        if self.is_searched:
            notes.append(SEARCHED)
        if self.repeats:
            notes.append(self.repeats.note)
        return notes + self.handicaps

    @property
    def handicaps(self) -> list[str]:
        """Sentences on how the algorithms did not compete on equal terms."""
        rounded = [
            f"In {row.rounded:,} of {counted(row.runs, 'run')}, {row.algorithm} got weights rounded so "
            "coarsely that its tours may be the worse for it."
            for row in self.ranking.rows
            if row.rounded
        ]
        return rounded + unequal_resources((row.algorithm, row.resources) for row in self.ranking.rows)

    def _adjusted(self, p: float) -> str:
        """Spell a p-value that allows for all pairs of algorithms having been tested."""
        count = len(self.ranking.rows)
        return p_clause(p) + f", adjusted for {count} algorithms" * (count > 2)

    def _too_few_graphs(self, pair: PairComparison) -> list[str]:
        """Return sentences if the test against the closest opponent could not have passed."""
        graphs = self.ranking.graphs
        if graphs >= pair.graphs_needed:
            # The test leaves ties out, and this many graphs are needed even without a correction.
            differing, needed = pair.wins + pair.losses + pair.only_a + pair.only_b, graphs_needed(1)
            note = (
                f"Too few graphs on which they differ: with {differing}, no difference can be significant; "
                f"it takes at least {needed}."
            )
            return [note] if pair.ties and differing < needed else []
        correction = " after Holm’s correction" if len(self.ranking.rows) > 2 else ""
        notes = [
            f"Too few graphs: with {graphs:,}, no difference can be significant{correction}; it takes at "
            f"least {pair.graphs_needed}."
        ]
        if self.figures and (wins := self.figures.repetition_wins) is not None:
            a, b = pair.algorithm_a, pair.algorithm_b
            notes.append(
                f"Across repetitions, {a} beats {b} significantly on {wins[a, b]} of "
                f"{counted(graphs, 'graph')} and loses on {wins[b, a]}; see the instances table."
            )
        return notes

    @property
    def friedman(self) -> str:
        """What Friedman's test says of the mean ranks; empty with fewer than three algorithms."""
        if not (self.figures and (test := self.figures.friedman)):
            return ""
        return friedman_sentence(test.graphs, test.p_value, test.critical_difference)


def verdicts(
    rankings: Iterable[Ranking], groups: Iterable[GroupComparison], *, provisional: bool
) -> list[Verdict]:
    """Return a verdict for each ranking. One whose group is not among `groups` is untested."""
    by_name = {each.group: each for each in groups}
    return [_verdict(ranking, by_name.get(ranking.group), provisional) for ranking in rankings]


def _verdict(ranking: Ranking, group: GroupComparison | None, provisional: bool) -> Verdict:
    if figures := group.figures.get(ranking.measure) if group else None:
        rows = [
            row._replace(
                median=figures.medians.get(row.algorithm), mean_rank=figures.mean_ranks.get(row.algorithm)
            )
            for row in ranking.rows
        ]
        ranking = ranking._replace(rows=rows)
    with_tours = [row for row in ranking.rows if row.mean is not None]
    if not with_tours:
        return Verdict(ranking=ranking, kind="no-tours", leader=None, closest=None, provisional=provisional)
    leader, *opponents = with_tours
    tested = group.against_each_opponent(leader.algorithm, ranking.measure) if group else {}
    pairs = [tested.get(opponent.algorithm) for opponent in opponents]
    closest = _closest(leader, pairs)
    kind = "alone" if len(ranking.rows) == 1 else _kind(leader, closest)
    return Verdict(
        ranking=ranking,
        kind=kind,
        leader=leader,
        closest=closest,
        provisional=provisional,
        pairs=[pair for pair in pairs if pair],
        figures=figures,
        baseline_pairs=_baseline_pairs(ranking, group),
        repeats=group.repeats if group else None,
        is_searched=bool(group and group.is_searched),
    )


def _baseline_pairs(ranking: Ranking, group: GroupComparison | None) -> list[PairComparison]:
    if group is None or group.baseline is None:
        return []
    tested = group.against_each_opponent(group.baseline, ranking.measure)
    return [tested[row.algorithm].swapped() for row in ranking.rows if row.algorithm in tested]


def _finished_less(row: Standing, leader: Standing) -> bool:
    """Whether it has a tour in a smaller share of its runs, or has runs that were never made."""
    return row.ok / row.runs < leader.ok / leader.runs or (row.partial and row.graphs < leader.graphs)


def _outcome(leader: Standing, pair: PairComparison) -> Outcome:
    """A win must stand with failures counted as losses. A loss where both finished is still told.

    A leader that has failed meets a stricter test, or it could hide a loss by failing where it loses.
    """
    lost = pair.outcome == "lost" or (leader.failed > 0 and pair.p_behind_a < SIGNIFICANCE)
    return "lost" if lost else pair.outcome_with_failures


def _closest(leader: Standing, pairs: list[PairComparison | None]) -> PairComparison | None:
    """Return the first pair that the leader loses, else one that it does not win, else the first.

    Among those that it does not win, one in which it is more often heavier comes first.
    The pairs are in the order of the ranking. None stands for a test not yet made, which is not won.
    """
    lost = [pair for pair in pairs if pair and _outcome(leader, pair) == "lost"]
    not_won = [pair for pair in pairs if pair is None or _outcome(leader, pair) != "won"]
    behind = [pair for pair in not_won if pair and pair.losses > pair.wins]
    return next(iter([*lost, *behind, *not_won, *pairs]), None)


def _kind(leader: Standing, closest: PairComparison | None) -> VerdictKind:
    if closest is None:
        return "untested"
    if (outcome := _outcome(leader, closest)) == "open":
        return "ties" if closest.graphs and closest.ties == closest.graphs else "unclear"
    return "wins" if outcome == "won" else "loses"
