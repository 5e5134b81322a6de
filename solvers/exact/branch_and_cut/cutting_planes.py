"""The cutting-plane loop: solve the programme, add violated cuts and missing edges, and solve again."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from tspbench.solvers.exact.branch_and_cut.cuts.blossoms import component_blossoms
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import Cut
from tspbench.solvers.exact.branch_and_cut.cuts.separation import Separator
from tspbench.solvers.exact.branch_and_cut.cuts.subtours import subtour_cuts
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import is_integral, safely_shrunk, support_of
from tspbench.solvers.exact.branch_and_cut.effort import Effort, Patience
from tspbench.solvers.exact.branch_and_cut.incumbent import Incumbent
from tspbench.solvers.exact.branch_and_cut.linear_programme import SearchStoppedError, SimplexStatus
from tspbench.solvers.exact.branch_and_cut.pricing import PricedSolution, Pricer
from tspbench.solvers.exact.branch_and_cut.relaxation import Relaxation, RelaxedSolution

_ROUNDS_BETWEEN_PRICINGS = 3
# An edge is *loose*, or cheap to change, if its reduced cost is less than this part of the gap to the cutoff.
_LOOSE = 0.1


class CuttingPlanes:
    """Raises the bound of whichever node the relaxation is restricted to."""

    def __init__(self, relaxation: Relaxation, pricer: Pricer, best: Incumbent, deadline: float) -> None:
        self.relaxation, self.pricer, self.best = relaxation, pricer, best
        self._separator = Separator(deadline)

    @property
    def cutoff(self) -> float:
        """The incumbent's cutoff, in the programme's scaled costs."""
        # Without the floor this could underflow to 0, if a tour is found that is far lighter than the one
        # that set the scale.
        return max(self.best.cutoff * self.relaxation.scale, 1e-9)

    def raise_bound(
        self, effort: Effort, at_root: bool
    ) -> Iterator[tuple[RelaxedSolution, PricedSolution, bool]]:
        """Yield a solution and its valid bound every few rounds, and whether it is the last.

        The last either reaches the cutoff, so that the node can be discarded, or is a solution to branch on.
        """
        relaxation, ignore_cutoff = self.relaxation, False
        objectives: list[float] = []
        for round_number in itertools.count(1):
            cutoff = math.inf if ignore_cutoff else self.cutoff
            solution = relaxation.solve(cutoff)
            solved = solution.status is SimplexStatus.OPTIMAL and solution.objective < cutoff
            objectives.append(solution.objective)
            stalled = self._stalled(objectives, effort.at_root if at_root else effort.at_node)
            cuts = self._violated_cuts(solution, effort, stalled) if solved else []
            if not cuts or round_number % _ROUNDS_BETWEEN_PRICINGS == 0:
                priced = self.pricer.price(solution)
                last = priced.bound >= self.cutoff or (solved and not cuts and len(priced.missing) == 0)
                yield solution, priced, last
                if last or priced.bound >= self.cutoff:
                    return
                if len(priced.missing) > 0:
                    relaxation.add_edges(priced.missing)
                elif not solved:
                    if ignore_cutoff:
                        raise SearchStoppedError
                    # HiGHS stopped early because it took the cutoff to be passed, but its duals do not prove
                    # that. Solve again, to optimality.
                    ignore_cutoff = True
            if cuts:
                relaxation.add_cuts(cuts)

    def _stalled(self, objectives: list[float], patience: Patience) -> bool:
        rounds, least_gain = patience
        if len(objectives) <= rounds:
            return False
        # Edges that enter lower the objective, which says nothing of what the cuts achieve.
        gain = sum(max(0, after - before) for before, after in itertools.pairwise(objectives[-1 - rounds :]))
        return gain <= least_gain * abs(self.cutoff - objectives[-1])

    def _violated_cuts(self, solution: RelaxedSolution, effort: Effort, stalled: bool) -> list[Cut]:
        relaxation = self.relaxation
        support = support_of(relaxation.size, relaxation.edges, solution.values)
        if not stalled and not is_integral(support):
            return self._separator.violated_cuts(support, relaxation.binding_cuts(), effort)
        if cuts := subtour_cuts(safely_shrunk(support) if effort.thorough else support):
            return cuts
        if is_integral(support):
            self.best.offer_edges(relaxation.tour[support.edges])
            return []
        loose = np.abs(solution.reduced_costs) < _LOOSE * (self.cutoff - solution.objective)
        return component_blossoms(support, relaxation.edges[loose])
