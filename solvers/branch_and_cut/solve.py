"""The entry point of branch and cut."""

import contextlib
import math
import time

from tspbench.instances.arrays import Weights
from tspbench.solvers.ascent import best_one_tree
from tspbench.solvers.branch_and_cut.incumbent import Incumbent
from tspbench.solvers.branch_and_cut.programme import OutOfTimeError
from tspbench.solvers.branch_and_cut.relaxation import Relaxation
from tspbench.solvers.branch_and_cut.tree import Tree
from tspbench.solvers.greedy import greedy
from tspbench.solvers.iterated_local_search import improve, search_around
from tspbench.solvers.neighbours import distinct_edges, neighbour_edges, tour_edges
from tspbench.solvers.one_tree import lower_bound
from tspbench.solvers.tours import Bounded

LAST = {}


def branch_and_cut(weights: Weights, seconds: float = math.inf) -> Bounded:
    deadline = time.monotonic() + seconds
    best = Incumbent(weights, greedy(weights))
    one_tree = best_one_tree(weights, 10, deadline)
    bound = lower_bound(one_tree)
    search = search_around(weights, one_tree)
    best.offer(improve(search, best.tour, 0, len(weights) // 2, deadline))
    LAST["nodes"] = 0
    if bound < best.cutoff:
        relaxation = Relaxation(weights, 2.0**20 / best.weight, best.weight, deadline)
        relaxation.add_edges(
            distinct_edges(len(weights), tour_edges(best.tour), neighbour_edges(search.neighbours))
        )
        tree = Tree(relaxation, best, search, deadline)
        with contextlib.suppress(OutOfTimeError):
            while tree.bound < best.cutoff:
                tree.step()
        bound = max(bound, tree.bound)
        LAST["nodes"] = tree.nodes
        LAST["tree"] = tree
    proven = bound >= best.cutoff
    return Bounded(best.tour, best.weight if proven else bound, proven)
