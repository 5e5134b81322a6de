"""Did it get worse? One algorithm against a baseline on the same graphs, for `check` and its chart."""

import math
from typing import Literal, NamedTuple

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.results.analysis.graph_weights import GraphWeights
from tspbench.results.analysis.pairs import tied_differences
from tspbench.results.analysis.rank_tests import SIGNIFICANCE, graphs_needed, wilcoxon
from tspbench.results.analysis.statistics import CONFIDENCE, Estimate, logarithms, mean_with_interval
from tspbench.results.display import counted, gap

# With fewer graphs Wilcoxon's test cannot be significant, so `check` gives no answer on weights either.
FEWEST_GRAPHS = graphs_needed(1)
# Beside a tour that weighs 0, any other counts as this many times as heavy.
LARGEST_FACTOR = 1e6

Outcome = Literal["not-worse", "worse", "cannot-tell"]


class PairedGraphs(NamedTuple):
    """An algorithm and its baseline on the graphs of one group."""

    group: str
    log_ratios: Floats  # of its weight to the baseline's, on each graph where both have only tours
    failed_more: int  # graphs on which a larger share of its runs gave no tour
    failed_less: int


class Check(NamedTuple):
    """Whether an algorithm is worse than its baseline, and why. Figures are in per cent."""

    outcome: Outcome
    reason: str
    graphs: int  # on which weights were compared
    excess: Estimate  # by how much its tours are heavier, in the geometric mean


def log_ratios(group: GraphWeights, row: int, baseline_row: int) -> Floats:
    """Return the logarithm of one row's weight over another's on each graph; NaN if a run had no tour."""
    own, baseline = group.complete_weights[[row, baseline_row]]
    limit = math.log(LARGEST_FACTOR)
    with np.errstate(invalid="ignore"):
        ratios = np.clip(logarithms(own) - logarithms(baseline), -limit, limit)
    return np.where(tied_differences(own, baseline) == 0, 0, ratios)


def excess(ratios: Floats, confidence: float = CONFIDENCE) -> Estimate:
    """Return by how many per cent tours are heavier in the geometric mean, given their `log_ratios`."""
    with np.errstate(over="ignore"):
        return Estimate._make(
            (100 * np.expm1(mean_with_interval(ratios[~np.isnan(ratios)], confidence))).tolist()
        )


def decide(groups: list[PairedGraphs], tolerance: float) -> Check:
    """Judge by failures, then by each group, then by all graphs. docs/statistics.md explains the rule."""
    ratios = np.concatenate([np.empty(0), *(each.log_ratios for each in groups)])
    overall = excess(ratios)

    def check(outcome: Outcome, reason: str) -> Check:
        return Check(outcome, reason, len(ratios), overall)

    more, less = sum(each.failed_more for each in groups), sum(each.failed_less for each in groups)
    failures = f"It failed more often than the baseline on {counted(more, 'graph')}, and less on {less:,}."
    if more > less and (not less or wilcoxon(np.repeat([1.0, -1.0], [more, less])).p_value < SIGNIFICANCE):
        return check("worse", failures)
    if len(ratios) < FEWEST_GRAPHS:
        reason = f"Both solved only {counted(len(ratios), 'graph')}; it takes at least {FEWEST_GRAPHS}."
        if len(ratios) and overall.mean:
            reason += f" There its tours are {_heavier(overall.mean)}."
        return check("cannot-tell", reason)
    weights = f"Its tours are {_spelt(overall)} on {counted(len(ratios), 'graph')}."
    if overall.ci_low > tolerance:
        return check("worse", weights)
    # A gain in one group must not hide a loss in another. The groups share one chance of a false alarm.
    tested = [each for each in groups if len(each.log_ratios) >= FEWEST_GRAPHS]
    for each in tested:
        if excess(each.log_ratios, 1 - (1 - CONFIDENCE) / len(tested)).ci_low > tolerance:
            within = f"In {each.group} they are {_spelt(excess(each.log_ratios))}."
            return check("worse", f"{weights} {within}")
    if more > less:
        return check("cannot-tell", f"{weights} {failures}")
    if overall.ci_high <= tolerance:
        return check("not-worse", weights)
    return check(
        "cannot-tell",
        f"{weights} The interval holds the tolerance of {tolerance:g}%; add graphs, or raise the tolerance.",
    )


def _spelt(estimate: Estimate) -> str:
    if not any(estimate):
        return "of the same weight"
    low, high = (f"{'+' * (end > 0)}{gap(end)}%" for end in (estimate.ci_low, estimate.ci_high))
    return f"{_heavier(estimate.mean)} (95% interval {low} to {high})"


def _heavier(per_cent: float) -> str:
    return f"{gap(abs(per_cent))}% {'heavier' if per_cent > 0 else 'lighter'}"
