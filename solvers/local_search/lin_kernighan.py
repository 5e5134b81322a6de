"""The local search of Lin and Kernighan (1973), with sequential k-opt moves as its steps (Helsgaun, 2000).

A *chain* removes an edge t1–t2 of the tour, adds t2–t3, removes t3–t4, and so on. It *closes* if the edge
from its last vertex back to t1 makes a lighter tour. One step tries every way to go on for a few more edges;
if none closes, the chain takes the most promising one that could, and makes another step. The tour itself
is changed only when a chain closes, so a chain that fails has nothing to undo.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.local_search.k_opt import Move, empty_move, gives_tour, sort_cuts
from tspbench.solvers.local_search.linked_tour import EDGE, LinkedTour, Pairs, has_link, has_pair, make_move
from tspbench.solvers.local_search.segmented_tour import SegmentedTour
from tspbench.solvers.local_search.vertex_queue import VertexQueue, dequeue, enqueue, has_waiting
from tspbench.solvers.primitives.kernels import NONE, ONE, ZERO, as_int, inlined_kernel, inner_kernel
from tspbench.solvers.primitives.plane import AnyWeights
from tspbench.solvers.primitives.weights import weight

_MOST_CUTS = 80
# Removed weights count for this much. The rest is more than the rounding error of a chain's sums, so every
# chain that closes truly shortens the tour, and the search cannot cycle.
_CREDIT = 1 - 2.0**-44
_LARGEST_PENALTY = float(np.finfo(np.float32).max)

# For each cut of the chain: the gain before the edge that leads to it, which of the ways to choose the two is
# next, the cut's vertices in the best step so far, and an entry of `Move.cuts` as it was before this step.
_LEVEL = np.dtype(
    [
        ("gain", np.float64),
        ("choice", np.int64),
        ("first", np.uint32),
        ("second", np.uint32),
        ("cut", np.int64),
    ]
)


class LinKernighanSearch(NamedTuple):
    """The graph, and the candidate neighbours to which edges may be added."""

    weights: AnyWeights
    neighbours: Integers
    # Vertex penalties add the same to every tour, but make the gain of an unfinished chain a better guide to
    # whether it will close.
    penalties: Floats
    # The `EDGE`s to the neighbours, by weight plus penalty. A row ends with loops of infinite weight.
    candidates: NDArray[Any]


class Chain(NamedTuple):
    """The working arrays of a search. The vertex t(i + 1) is end i of the move."""

    candidates: NDArray[Any]
    move: Move
    levels: NDArray[Any]
    removed: Flags  # for each link of the tour
    step: int  # how many cuts a step makes


def search_among(weights: AnyWeights, neighbours: Integers, penalties: Floats) -> LinKernighanSearch:
    """Prepare a search that adds only edges from a vertex to those in its row of `neighbours`, but `NONE`."""
    size, width = neighbours.shape
    if np.abs(penalties).max() > _LARGEST_PENALTY:
        penalties = np.zeros(size)
    penalties = penalties.astype(np.float32).astype(np.float64)
    candidates = np.zeros((size, width + 1), EDGE)
    _fill_candidates(weights, np.ascontiguousarray(neighbours), penalties, candidates)
    return LinKernighanSearch(weights, neighbours, penalties, candidates)


@kernel
def _fill_candidates(
    weights: AnyWeights, neighbours: Integers, penalties: Floats, candidates: NDArray[Any]
) -> None:
    for vertex in range(len(neighbours)):
        row, count = candidates[vertex], 0
        for column in range(neighbours.shape[1]):
            other, index = neighbours[vertex, column], count
            if other != NONE:
                length = weight(weights, vertex, other)
                while index and row[index - 1].weight + row[index - 1].penalty > length + penalties[other]:
                    row[index] = row[index - 1]
                    index -= 1
                row[index].weight, row[index].penalty, row[index].vertex = length, penalties[other], other
                count += 1
        for index in range(count, len(row)):
            row[index].weight, row[index].vertex = np.inf, vertex


def empty_chain(search: LinKernighanSearch) -> Chain:
    """Return the working arrays. The fewer candidates a vertex has, the more cuts a step can afford."""
    width = search.neighbours.shape[1]
    step = 4 if width <= 5 else 3 if width <= 7 else 2
    move, ends = empty_move(_MOST_CUTS + 1), np.arange(1, 2 * _MOST_CUTS + 1)
    # A chain's added edges join end 1 to end 2, end 3 to end 4, and so on.
    move.ends["joined"][ends] = ((ends - 1) ^ 1) + 1
    removed = np.zeros((len(search.neighbours), 2), dtype=np.bool_)
    return Chain(search.candidates, move, np.zeros(_MOST_CUTS + 1, _LEVEL), removed, step)


@kernel
def descend(tour: LinkedTour, chain: Chain, queue: VertexQueue, kept: Pairs, most: int) -> None:
    """Try chains from the vertices in the queue, until it is empty or `most` of them have been tried.

    No chain starts by removing an edge of `kept`. The vertices of one that closes go back into the queue.
    """
    ends = chain.move.ends
    while most and has_waiting(queue):
        t1, most = dequeue(queue), most - 1
        for side in range(2):
            link = tour.links[t1, side]
            if not has_pair(kept, t1, as_int(link.vertex)):
                ends[0].vertex, ends[1].vertex = t1, link.vertex
                count = _try_chain(tour, chain, link.weight * _CREDIT)
                if count:
                    make_move(tour, chain.move, count)
                    for end in range(2 * count):
                        enqueue(queue, as_int(ends[end].vertex))
                    break


@inner_kernel
def _try_chain(tour: LinkedTour, chain: Chain, gain: float) -> int:
    """Go on from the first cut. Return the number of cuts with which the chain closes, or 0."""
    ends, levels, count, closed = chain.move.ends, chain.levels, ONE, ZERO
    _toggle(tour.links, chain, ZERO)
    sort_cuts(tour.sequence, chain.move, ZERO, count)
    while count + chain.step <= _MOST_CUTS:
        for cut in range(count):
            levels[cut].cut = chain.move.cuts[cut]
        closed, gain = _step(tour, chain, count, count + chain.step, gain)
        if closed or gain == -np.inf:
            break
        for cut in range(count):
            chain.move.cuts[cut] = levels[cut].cut
        for cut in range(count, count + chain.step):
            ends[2 * cut].vertex, ends[2 * cut + 1].vertex = levels[cut].first, levels[cut].second
            _toggle(tour.links, chain, cut)
        sort_cuts(tour.sequence, chain.move, count, count + chain.step)
        count += chain.step
    for cut in range(closed - 1 if closed else count):
        _toggle(tour.links, chain, cut)
    return closed


@inlined_kernel
def _step(tour: LinkedTour, chain: Chain, done: int, limit: int, gain: float) -> tuple[int, float]:
    """Search depth first through all ways to lengthen a chain of `done` cuts to `limit` cuts.

    `gain` is the weight removed less that added. Return the number of cuts of the first chain that closes; or
    else 0 and the gain of the most promising step, which is left in `levels`, or minus infinity.
    """
    links, ends, levels, t1 = tour.links, chain.move.ends, chain.levels, as_int(chain.move.ends[0].vertex)
    own_penalty, best_gain, highest = tour.penalties[t1], -np.inf, -np.inf
    cut, choice, tip = done, 0, as_int(ends[2 * done - 1].vertex)
    while True:
        # `choice` counts the ways on from the tip: two for each candidate, whose either edge may be removed.
        added = chain.candidates[tip, np.uint64(choice >> 1)]
        if gain - added.weight <= added.penalty - own_penalty:
            # This candidate leaves no gain, nor would a later one: go back to the cut before.
            if cut == done:
                return ZERO, best_gain
            cut -= 1
            _toggle(links, chain, cut)
            gain, choice, tip = levels[cut].gain, levels[cut].choice, as_int(ends[2 * cut - 1].vertex)
            continue
        first, side = as_int(added.vertex), choice & 1
        if has_link(links, tip, first):
            choice += 2
            continue
        choice += 1
        if chain.removed[first, side]:
            continue
        link = links[first, side]
        second, total = as_int(link.vertex), gain - added.weight + link.weight * _CREDIT
        ends[2 * cut].vertex, ends[2 * cut + 1].vertex = first, second
        closes = total > weight(tour.weights, t1, second)
        is_best = cut + 1 == limit and total + link.penalty > highest
        if (
            (closes or is_best)
            and second != t1
            and _could_close(tour.sequence, chain.move, levels, done, cut + 1)
        ):
            if closes:
                return cut + 1, total
            best_gain, highest = total, total + link.penalty
            for each in range(done, limit):
                levels[each].first, levels[each].second = ends[2 * each].vertex, ends[2 * each + 1].vertex
        if cut + 1 < limit:
            _toggle(links, chain, cut)
            levels[cut].gain, levels[cut].choice = gain, choice
            cut, choice, tip, gain = cut + 1, 0, second, total


@inner_kernel
def _could_close(sequence: SegmentedTour, move: Move, levels: NDArray[Any], done: int, count: int) -> bool:
    """Tell whether the chain of `count` cuts gives a tour when it is closed."""
    for cut in range(done):
        move.cuts[cut] = levels[cut].cut
    sort_cuts(sequence, move, done, count)
    # Every end is joined to the next of the chain, but for the one that closed it the last time.
    last = move.ends[0].joined
    move.ends[last].joined = last + 1
    move.ends[0].joined, move.ends[2 * count - 1].joined = 2 * count - 1, 0
    return gives_tour(move, count)


@inlined_kernel
def _toggle(links: NDArray[Any], chain: Chain, cut: int) -> None:
    """Mark the edge of a cut as removed, so that the chain does not remove it again; or take that back."""
    one, other = chain.move.ends[2 * cut].vertex, chain.move.ends[2 * cut + 1].vertex
    chain.removed[one, int(links[one, 1].vertex == other)] ^= True
    chain.removed[other, int(links[other, 1].vertex == one)] ^= True
