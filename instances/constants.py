"""β and γ: how far a graph is from metric.

Both compare each edge with the shortest path between its ends, of two edges for β and of any number for γ.
Once some ratio r is known, only paths shorter than (largest weight) / r can give a larger one. That
leaves little to do on graphs that are far from metric; the others get a blocked Floyd–Warshall on one
triangle of the matrix, or a plain one if they are directed.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.instances.limits import UnmeasuredError

# Rounding the distances of three points on a line can break the triangle inequality by this factor. A graph
# within it has γ below 1 + 1e-13, since halving a path again and again takes at most 15 steps.
ROUNDING = 1 + 2.0**-49
# This many rows stay in the processor's cache while every other row is improved through them.
PANEL_ROWS = 32
# The clock is read after about this many steps of the innermost loop, which take some 20 ms.
STEPS_AT_ONCE = 2**28
# Once a pass over the vertices has taken this share of the allowed time, its pace is judged.
JUDGED_AFTER_SHARE = 0.05
# If at that pace it would take this many times what is allowed, it is given up at once.
HOPELESS_FACTOR = 3


def measure(weights: Weights, seconds: float = math.inf, directed: bool = False) -> tuple[float, float]:
    """Return β and γ. Both are infinite if an arc is forbidden, or is heavier than a path of weight zero.

    Raises `UnmeasuredError` if that takes more than `seconds` of CPU time.
    """
    lightest, heaviest, beta = _survey(weights)
    if heaviest == math.inf:
        return math.inf, math.inf
    lengths, budget = np.empty(weights.shape), _TimeBudget(seconds)
    largest_ratio = _largest_directed_ratio if directed else _largest_ratio
    if beta < math.inf:
        cutoff = heaviest / beta - lightest
        beta = max(beta, largest_ratio(weights, lengths, cutoff, budget, any_length=False))
    if beta <= ROUNDING:
        return 1.0, 1.0
    if beta == math.inf:
        return beta, beta
    cutoff = heaviest / beta - lightest
    return beta, max(beta, largest_ratio(weights, lengths, cutoff, budget, any_length=True))


class _TimeBudget:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._spent = seconds, 0.0

    def run_pass(self, size: int, step: int, work: Callable[[int, int], None]) -> None:
        """Call `work(first, end)` for each `step` vertices in turn, and give up if the time runs out."""
        work(0, 0)  # compiles the kernel, which on the clock would look like a hopeless pace
        in_pass = 0.0
        for first in range(0, size, step):
            started, end = time.thread_time(), min(first + step, size)
            work(first, end)
            in_pass += time.thread_time() - started
            can_judge = in_pass > JUDGED_AFTER_SHARE * self._seconds
            is_hopeless = can_judge and in_pass * size / end > HOPELESS_FACTOR * self._seconds
            if end < size and (self._spent + in_pass > self._seconds or is_hopeless):
                raise UnmeasuredError(
                    f"measuring β and γ takes more than the {self._seconds:g} s of constants_seconds"
                )
        self._spent += in_pass


def _largest_ratio(
    weights: Weights, lengths: Floats, cutoff: float, budget: _TimeBudget, *, any_length: bool
) -> float:
    """Return the largest ratio of an edge to a path: of two edges, or with `any_length` of any number.

    Paths whose first part weighs `cutoff` or more are left out. The lower triangle of `lengths` is working
    space.
    """
    size = len(weights)
    if size**3 <= STEPS_AT_ONCE:
        return _largest_ratio_at_once(weights, lengths, cutoff, any_length)
    step = PANEL_ROWS * (STEPS_AT_ONCE // (PANEL_ROWS * size**2) + 1)
    _copy_triangle(weights, lengths)
    budget.run_pass(
        size, step, lambda first, end: _lead_paths_through(first, end, weights, lengths, cutoff, any_length)
    )
    return _ratio_to_paths(weights, lengths)


def _largest_directed_ratio(
    weights: Weights, lengths: Floats, cutoff: float, budget: _TimeBudget, *, any_length: bool
) -> float:
    size, parts = len(weights), lengths if any_length else weights
    step = STEPS_AT_ONCE // size**2 + 1
    lengths[:] = weights
    budget.run_pass(size, step, lambda first, end: _join_paths_at(first, end, parts, lengths, cutoff))
    with np.errstate(all="ignore"):
        # `fmax` passes over the NaN of 0/0.
        return float(np.fmax.reduce(np.divide(weights, lengths, out=lengths), axis=None, initial=1))


@kernel
def _join_paths_at(start: int, end: int, parts: Floats, lengths: Floats, cutoff: float) -> None:
    """Shorten `lengths` by the paths that consist of two `parts` which meet at one of these vertices."""
    for via in range(start, end):
        onward = parts[via].copy()
        for row in range(len(lengths)):
            step = parts[row, via]
            if step < cutoff:
                for column in range(len(lengths)):
                    lengths[row, column] = min(lengths[row, column], step + onward[column])


@kernel
def _largest_ratio_at_once(weights: Weights, lengths: Floats, cutoff: float, any_length: bool) -> float:
    _copy_triangle(weights, lengths)
    # A plain 0 would have the kernel compiled for that value alone, and again on a large graph's clock.
    first: int = np.int64(0)  # type: ignore[assignment]
    _lead_paths_through(first, len(weights), weights, lengths, cutoff, any_length)
    return _ratio_to_paths(weights, lengths)


@kernel
def _survey(weights: Weights) -> tuple[float, float, float]:
    """Return the extreme weights, and the β of the paths that start with a nearest neighbour."""
    size = len(weights)
    lightest, heaviest, ratio = math.inf, 0.0, 1.0
    for start in range(size):
        nearest, step = start, math.inf
        for end in range(size):
            if weights[start, end] < step and end != start:
                nearest, step = end, weights[start, end]
        lightest = min(lightest, step)
        for end in range(size):
            heaviest = max(heaviest, weights[start, end])
            ratio = _raised(ratio, weights[start, end], step + weights[nearest, end])
    return lightest, heaviest, ratio


@kernel(error_model="numpy")
def _raised(ratio: float, edge: float, path: float) -> float:
    # Nothing is greater than NaN, nor is NaN greater than anything, so 0/0 is ignored.
    return edge / path if edge / path > ratio else ratio


@kernel
def _copy_triangle(weights: Weights, lengths: Floats) -> None:
    for row in range(len(weights)):
        for column in range(row + 1):
            lengths[row, column] = weights[row, column]


@kernel
def _lead_paths_through(
    start: int, end: int, weights: Weights, lengths: Floats, cutoff: float, any_length: bool
) -> None:
    """Take these vertices `PANEL_ROWS` at a time, whose rows of lengths make up the panel."""
    size = len(weights)
    panel, useful = np.empty((PANEL_ROWS, size)), np.empty(PANEL_ROWS + 3, np.int64)
    for first in range(start, end, PANEL_ROWS):
        count = min(PANEL_ROWS, size - first)
        _fill_panel(panel, lengths if any_length else weights, first, count)
        if any_length:
            _close_panel(panel, lengths, first, count, cutoff)
        _improve_through(panel, count, lengths, cutoff, useful)


@kernel
def _ratio_to_paths(weights: Weights, lengths: Floats) -> float:
    ratio = 1.0
    for row in range(len(weights)):
        for column in range(row):
            ratio = _raised(ratio, weights[row, column], lengths[row, column])
    return ratio


@kernel
def _fill_panel(panel: Floats, lengths: Floats, first: int, count: int) -> None:
    for vertex in range(len(lengths)):
        for via in range(count):
            panel[via, vertex] = lengths[max(vertex, first + via), min(vertex, first + via)]


@kernel
def _close_panel(panel: Floats, lengths: Floats, first: int, count: int, cutoff: float) -> None:
    """Let the paths from the panel's vertices pass through each other."""
    for via in range(count):
        for row in range(count):
            step = panel[row, first + via]
            if step < cutoff and row != via:
                for vertex in range(len(lengths)):
                    panel[row, vertex] = min(panel[row, vertex], step + panel[via, vertex])
    for vertex in range(len(lengths)):
        for via in range(count):
            lengths[max(vertex, first + via), min(vertex, first + via)] = panel[via, vertex]


@kernel
def _improve_through(panel: Floats, count: int, lengths: Floats, cutoff: float, useful: Integers) -> None:
    for row in range(len(lengths)):
        found = 0
        for via in range(count):
            useful[found] = via
            found += 1 if panel[via, row] < cutoff else 0
        # Four at a time, so that the row is loaded and stored less often; a repeat does no harm.
        useful[found] = useful[found + 1] = useful[found + 2] = useful[0]
        for group in range(0, found, 4):
            a, b, c, d = useful[group], useful[group + 1], useful[group + 2], useful[group + 3]
            to_a, to_b, to_c, to_d = panel[a, row], panel[b, row], panel[c, row], panel[d, row]
            for column in range(row):
                through_a_or_b = min(to_a + panel[a, column], to_b + panel[b, column])
                through_c_or_d = min(to_c + panel[c, column], to_d + panel[d, column])
                lengths[row, column] = min(lengths[row, column], min(through_a_or_b, through_c_or_d))
