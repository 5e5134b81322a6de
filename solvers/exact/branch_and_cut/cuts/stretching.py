"""Stretching: making stars from the combs and stars on which a solution rests.

A tooth's *slack* is what its border carries beyond 2, and a *split* is a way for a handle to divide it. A
star is a sum of combs that split a tooth in different ways, and so pay for its slack only once. If each of
those combs is just satisfied, the star is violated. That is common where points lie in rows, since a row is a
long tooth with many equally good splits. Sets are grown as by Naddef and Thienel (2002).
"""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.adjacency import Adjacency, adjacency_of
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import (
    END,
    HALF,
    HANDLE,
    INSIDE,
    LEAST_VIOLATION,
    STAR,
    Cut,
    CutBuffer,
    count_bits,
    cuts_in,
    empty_cut_buffer,
    handles_of_star,
    runs_of,
)
from tspbench.solvers.exact.branch_and_cut.cuts.stars import STAR_BITS, Star, write_star
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import NEGLIGIBLE, SupportGraph
from tspbench.solvers.primitives.kernels import ZERO, inner_kernel

# A set grows by at most this many vertices, and only until its border carries this much more than before.
_MOST_STEPS, _MOST_RISE = 20, 1.9


class _Comb(NamedTuple):
    """The comb that is being stretched. Its teeth are those of the star."""

    in_handle: Integers
    # For each tooth:
    slack: Floats
    splits: Integers  # how many were chosen


class _Growth(NamedTuple):
    """How sets grew. The tables have a column for each step, from 1, and rows for two sets."""

    added: Integers  # the step's vertex
    rise: Floats  # how much more the border then carries than at first
    frontier: Integers  # the vertices that have been next to the set
    attached: Floats  # for each vertex, the value of its edges to the set
    support: SupportGraph
    graph: Adjacency


def stretched(cuts: list[Cut], support: SupportGraph) -> list[Cut]:
    """Return stars that are likely to be violated, for a support graph with nothing shrunk."""
    size, buffer = support.size, empty_cut_buffer(support.size, support.group)
    level, tooth, in_handle, frontier = np.zeros((4, size), dtype=np.int64)
    masks, splits = np.ones((2, 64), dtype=np.int64)
    added, graph = np.zeros((2, _MOST_STEPS + 1), dtype=np.int64), adjacency_of(size, support.edges)
    growth = _Growth(added, np.zeros(added.shape), frontier, np.zeros(size), support, graph)
    comb, star = _Comb(in_handle, np.zeros(64), splits), Star(level, tooth, masks)
    _stretch_all(runs_of(cuts), comb, star, growth, buffer)
    return cuts_in(buffer)


@kernel(_nrt=False)
def _stretch_all(runs: Integers, comb: _Comb, star: Star, growth: _Growth, buffer: CutBuffer) -> None:
    first = ZERO
    for row in range(len(runs)):
        if runs[row, END] < len(star.level):
            continue
        teeth = _read_comb(runs, first, row + 1, comb, star)
        first = row + 1
        if teeth < 3:
            continue
        # What each handle adds to the violation. The slack of the teeth is set against that.
        gain = teeth + 1 - _measure_borders(growth.support, comb, star)
        if gain < LEAST_VIOLATION:
            continue
        for tooth in range(1, teeth + 1):
            comb.splits[tooth] = 1
            if comb.slack[tooth] > LEAST_VIOLATION:
                _lengthen(tooth, comb, star, growth)
                gain -= _choose_splits(tooth, comb, star, growth)
        handles = _best_handle_count(comb, teeth, gain)
        if handles > 0:
            # A level has counted splits so far. The handles are spread evenly over each tooth's splits.
            for vertex in range(len(star.level)):
                star.level[vertex] = star.level[vertex] * handles // comb.splits[star.tooth[vertex]]
            write_star(star, buffer)


@inner_kernel
def _best_handle_count(comb: _Comb, teeth: int, gain: float) -> int:
    """Return the number of handles that gives the most violation per handle, or 0 if none gives any."""
    best, most = 0, LEAST_VIOLATION
    for handles in range(2, STAR_BITS):
        violation, bits = gain * handles, handles
        for tooth in range(1, teeth + 1):
            weight = (handles - 1) // comb.splits[tooth] + 1
            violation -= weight * comb.slack[tooth]
            bits += weight
        if bits > STAR_BITS:
            break
        if violation / handles > most + NEGLIGIBLE:
            best, most = handles, violation / handles
    return best


@inner_kernel
def _read_comb(runs: Integers, first: int, end: int, comb: _Comb, star: Star) -> int:
    """Take the teeth and the middle handle of the cut in these rows, and return the number of teeth."""
    if runs[first, HALF] & STAR:
        teeth = runs[first, HALF] ^ STAR
        handle = handles_of_star(runs[first, HALF]) // 2
    else:
        teeth, handle = _turn_dominoes(runs, first, end), 0
    start = 0
    for row in range(first, end):
        inside = runs[row, INSIDE] & teeth
        # Teeth are numbered in the order of their bits. Where dominoes overlap, the first gets the vertex.
        up_to_lowest_bit = inside ^ (inside - 1)
        tooth = count_bits(teeth & up_to_lowest_bit) if inside else 0
        for vertex in range(start, runs[row, END]):
            star.tooth[vertex] = tooth
            star.level[vertex] = comb.in_handle[vertex] = (runs[row, INSIDE] >> handle) & 1
        start = runs[row, END]
    return count_bits(teeth)


@inner_kernel
def _turn_dominoes(runs: Integers, first: int, end: int) -> int:
    """Make the largest of each domino's three parts its outside, as in a comb; return the dominoes' bits.

    One half and the outside can be exchanged, if the other half changes sides in the handle.
    """
    bit = 2
    while True:
        in_graph = in_half = in_domino = 0  # numbers of vertices
        for row in range(first, end):
            length = runs[row, END] - in_graph
            in_domino += length if runs[row, INSIDE] & bit else 0
            in_half += length if runs[row, HALF] & bit else 0
            in_graph += length
        if in_domino == 0:
            return bit - 2  # all lower bits but the handle's
        if max(in_half, in_domino - in_half) > in_graph - in_domino:
            larger = bit if 2 * in_half > in_domino else 0  # what `HALF` has in the larger half
            for row in range(first, end):
                in_smaller = (runs[row, INSIDE] & bit) != 0 and (runs[row, HALF] & bit) != larger
                runs[row, INSIDE] ^= HANDLE if in_smaller else bit
        bit *= 2


@inner_kernel
def _measure_borders(support: SupportGraph, comb: _Comb, star: Star) -> float:
    """Fill in the slack of the teeth, and return what the handle's border carries."""
    for tooth in range(len(comb.slack)):
        comb.slack[tooth] = -2
    border = 0.0
    for edge in range(len(support.values)):
        one, other, value = support.edges[edge, 0], support.edges[edge, 1], support.values[edge]
        if comb.in_handle[one] != comb.in_handle[other]:
            border += value
        if star.tooth[one] != star.tooth[other]:
            comb.slack[star.tooth[one]] += value
            comb.slack[star.tooth[other]] += value
    return border


@inner_kernel
def _lengthen(tooth: int, comb: _Comb, star: Star, growth: _Growth) -> None:
    """Grow a tooth by vertices that are in none, to the last step at which its slack is least."""
    best, last_step = 0, _grow(star.tooth, tooth, star, ZERO, growth, ZERO)
    for step in range(last_step + 1):
        if growth.rise[0, step] < growth.rise[0, best] + NEGLIGIBLE:
            best = step
    comb.slack[tooth] += growth.rise[0, best]
    for step in range(1, best + 1):
        star.tooth[growth.added[0, step]] = tooth


@inner_kernel
def _choose_splits(tooth: int, comb: _Comb, star: Star, growth: _Growth) -> float:
    """Give a tooth's vertices levels from 0 to the number of its splits; return the splits' mean rise."""
    rise = growth.rise
    # The comb's split moves through the tooth as the handle shrinks (side 0), and as it grows (side 1).
    for side in range(2):
        # The last step does not count, since it may put the whole tooth on one side.
        last_step = _grow(comb.in_handle, side, star, tooth, growth, side)
        for step in range(last_step, _MOST_STEPS + 1):
            rise[side, step] = np.inf
    rise[0, 0], rise[1, 0] = 0, np.inf  # the comb's own split counts once
    # The splits share the slack. One whose rise exceeds their mean cost is dropped, until none is left.
    highest, mean_cost = np.inf, _MOST_RISE
    while mean_cost < highest:
        highest, total, splits = mean_cost, 0.0, 0
        for side in range(2):
            for step in range(_MOST_STEPS + 1):
                if rise[side, step] < highest:
                    total, splits = total + rise[side, step], splits + 1
        mean_cost = (total + max(0.0, comb.slack[tooth])) / splits + NEGLIGIBLE
    for vertex in range(len(star.level)):
        if star.tooth[vertex] == tooth:
            star.level[vertex] = splits * comb.in_handle[vertex]
    for side in range(2):
        beyond = 0  # the chosen splits from this step on
        for step in range(_MOST_STEPS, 0, -1):
            beyond += rise[side, step] < highest
            if beyond > 0:
                star.level[growth.added[side, step]] = beyond if side else splits - beyond
    comb.splits[tooth] = splits
    return total / splits


@inner_kernel
def _grow(marks: Integers, mark: int, star: Star, tooth: int, growth: _Growth, row: int) -> int:
    """Grow the set of the vertices that have `mark` in `marks`, and return the number of the last step.

    Each step takes the vertex of `tooth` (0 for those in none) that is most attached to the set. The steps
    are only recorded, in this `row` of `growth`; `marks` is not changed.
    """
    support, graph, frontier, attached = growth.support, growth.graph, growth.frontier, growth.attached
    count = 0
    for edge in range(len(support.values)):
        one, other = support.edges[edge, 0], support.edges[edge, 1]
        if (marks[one] == mark) != (marks[other] == mark):
            outer = other if marks[one] == mark else one
            if star.tooth[outer] == tooth:
                if attached[outer] == 0:
                    frontier[count], count = outer, count + 1
                attached[outer] += support.values[edge]
    step, growth.rise[row, 0] = 0, 0.0
    while step < min(count, _MOST_STEPS) and growth.rise[row, step] < _MOST_RISE:
        best = frontier[0]
        for index in range(count):
            if attached[frontier[index]] > attached[best] - NEGLIGIBLE:
                best = frontier[index]
        step += 1
        growth.added[row, step] = best
        growth.rise[row, step] = growth.rise[row, step - 1] + 2 - 2 * attached[best]
        attached[best] = -np.inf
        for slot in range(graph.start[best], graph.start[best + 1]):
            outer = graph.other[slot]
            if star.tooth[outer] == tooth and marks[outer] != mark:
                if attached[outer] == 0:
                    frontier[count], count = outer, count + 1
                attached[outer] += support.values[graph.edge[slot]]
    for index in range(count):
        attached[frontier[index]] = 0
    return step
