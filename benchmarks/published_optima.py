"""Prove the published optima of the TSPLIB instances in `TSPLIB_DIR`, beside Concorde if that is on PATH.

Instances that are too large for a proof show how near the lower bound comes instead.
"""

import argparse
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.concorde import has_concorde, run_concorde
from benchmarks.reporting import Row, duration, report, require, timed_once
from benchmarks.tsplib import PublishedInstance, published_instances
from tspbench.instances.families import generate
from tspbench.instances.files.reading import load
from tspbench.solvers.exact.branch_and_cut.solve import branch_and_cut
from tspbench.solvers.references import find_reference, warm_up
from tspbench.solvers.tours import checked_tour, tour_weight

PROOF_SIZES, BOUND_SIZES = range(1000), range(20_000, 100_000)
# Each of these is to be proven within Concorde's time, and all within half of its total.
HARD = ("ts225", "fl417", "pr1002", "vm1084", "nrw1379", "pr2392")
# These were in view when the solver's settings were chosen.
TUNED_ON = (
    *HARD,
    *("pr76", "brg180", "a280", "pr299", "lin318", "rd400", "pr439", "pcb442", "d493", "att532", "u574"),
    *("rat575", "p654", "d657", "gr666", "rat783", "dsj1000"),
)
UNSEEN_LARGE = ("u1060", "pcb1173", "d1291", "rl1304", "rl1323", "u1432", "vm1748")
# Any other proof may take this many times as long as Concorde's, or this many seconds.
TIMES_CONCORDE, ALWAYS_ALLOWED = 3, 1.0
BOUND_GAP_PERCENT = 1.5


class Race(NamedTuple):
    """Mean CPU seconds to a proof. They are infinite if a run gave none, and theirs 0 without Concorde."""

    ours: float
    theirs: float
    detail: str


def race(instance: PublishedInstance, budget: float, seeds: int) -> Race:
    """Run both programs with each seed. Ours takes none, so the seed shuffles the order of the cities."""
    weights, optimum = load(instance.file).weights, instance.optimum
    rivals = [run_concorde(instance.file, seed, budget) for seed in range(1, seeds + 1) if has_concorde()]
    if tours := [rival.tour for rival in rivals if len(rival.tour)]:
        # Its optimum is the one to meet, since the published one may have been rounded differently.
        optimum = tour_weight(weights, checked_tour(tours[0], len(weights)))
    times, outcomes = [], []
    for seed in range(1, seeds + 1):
        order = np.random.default_rng(seed).permutation(len(weights))
        seconds, answer = timed_once(branch_and_cut, weights[np.ix_(order, order)], budget)
        bound, weight = answer.lower_bound, tour_weight(weights, order[answer.tour])
        between = f"bound {bound:,.0f} and tour {weight:,.0f}"
        require(bound <= optimum <= weight, f"{instance.name}: {between}, but the optimum is {optimum:,.0f}")
        times.append(seconds if answer.proven else math.inf)
        outcomes.append(duration(seconds) if answer.proven else between)
    detail = f"{optimum:,.0f}: {', '.join(outcomes)}"
    if not rivals:
        return Race(fmean(times), 0, detail)
    detail += f"; Concorde {', '.join(duration(rival.seconds) for rival in rivals)}"
    return Race(fmean(times), fmean(rival.seconds for rival in rivals), detail)


def proofs(instances: list[PublishedInstance], budget: float, seeds: int) -> Iterator[Row]:
    branch_and_cut(generate("uniform", 8).weights)  # compiles
    groups: dict[tuple[str, float], list[Race]] = defaultdict(list)
    for instance in instances:
        name, result = instance.name, race(instance, budget, seeds)
        allowed = result.theirs if name in HARD else max(TIMES_CONCORDE * result.theirs, ALWAYS_ALLOWED)
        allowed = round(min(allowed, budget), 2) if result.theirs else budget
        yield Row(f"branch-and-cut proves {name}", result.ours, allowed, True, " s", result.detail)
        if result.theirs and max(result.ours, result.theirs) < math.inf:
            groups["used in tuning" if name in TUNED_ON else "not used in tuning", 1].append(result)
            if name in HARD:
                groups["the hard ones", 0.5].append(result)
    for (group, share), results in groups.items():
        ours, theirs = sum(each.ours for each in results), sum(each.theirs for each in results)
        detail = f"{len(results)} instances that both proved; {duration(ours)} against {duration(theirs)}"
        yield Row(f"total time over Concorde's, {group}", ours / theirs, share, True, detail=detail)


def bounds(instances: list[PublishedInstance], budget: float) -> Iterator[Row]:
    for instance in instances:
        graph = load(instance.file)
        warm_up("one-tree-bound", graph)
        seconds, found = timed_once(find_reference, graph, "one-tree-bound", budget)
        require(found.value <= instance.optimum, f"the bound of {instance.name} is above its optimum")
        gap = 100 * (1 - found.value / instance.optimum)
        detail = f"{duration(seconds)}; {found.note or 'converged'}"
        yield Row(f"one-tree-bound, gap on {instance.name}", gap, BOUND_GAP_PERCENT, True, "%", detail)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.published_optima", description=__doc__)
    parser.add_argument("--prove", nargs="+", metavar="NAME", help="default: 11 large and all below 1,000")
    parser.add_argument("--bound", nargs="+", metavar="NAME", help="default: all from 20,000 cities")
    parser.add_argument("--seconds", type=float, help="the budget (default: 600 for a proof, 60 for a bound)")
    parser.add_argument("--seeds", type=int, default=3, help="the runs of each proof (default: 3)")
    options = parser.parse_args()
    named = options.prove or options.bound
    to_prove = published_instances(() if named else range(sys.maxsize), options.prove)
    if not named:
        to_prove = [each for each in to_prove if each.size in PROOF_SIZES or each.name in HARD + UNSEEN_LARGE]
    to_bound = published_instances(() if named else BOUND_SIZES, options.bound)
    status = report(proofs(to_prove, options.seconds or 600, options.seeds))
    return max(status, report(bounds(to_bound, options.seconds or 60)))


if __name__ == "__main__":
    raise SystemExit(main())
