"""Whole weights for solvers that take no others, scaled so that the edges of good tours stay apart.

An edge that weighs more than a whole tour is in no optimal one. So such edges, and forbidden arcs, are
brought below a cap and do not set the scale.
"""

import math
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers, Tour, Weights

INT32_MAX = 2**31 - 1
# LKH multiplies each weight by 100 and adds two penalties of the same order, all in 32 bits.
MAX_EDGE = 5_000_000
# Rounding matters if it could add more than this share to the weight of a tour.
ROUNDING_SHARE = 0.01
# `good_tour` goes through the vertices this many times.
INSERTION_PASSES = 3
# Reading a scaled weight back may be off by this share, even where no rounding to a whole number was needed.
_LAST_BITS = 2.0**-50
_LARGEST_SCALE = 1e308
# The weights above this share of the cap are squeezed, in their order, into what is left below it.
_KNEE = 0.75


class Range(NamedTuple):
    """The largest numbers that a solver takes."""

    edge: int = MAX_EDGE
    good_tour: float = math.inf
    any_tour: float = math.inf
    """Applies only to weights that have to be scaled for another reason."""
    capped_at: float = 2
    """How many good tours an edge must outweigh to be capped. Two leave room for rounding."""
    is_narrow: bool = False
    """Whether it is too small to leave any of it unused for the sake of a round scale."""


# For programs that add weights in 32 bits. A good tour gets half of that, since some count each edge twice.
PROGRAM_RANGE = Range(good_tour=INT32_MAX // 2, any_tour=INT32_MAX)


class Scaling(NamedTuple):
    """Each weight is brought below `cap`, lessened by `shift`, multiplied by `scale` and rounded.

    Only the rounding can change which tours are optimal.
    """

    scale: float = 1.0
    cap: float = math.inf
    shift: float = 0.0
    is_exact: bool = True
    """Whether no weight is rounded, except those that the cap changes."""

    def applied(self, weights: Floats) -> Integers:
        scaled = np.maximum(weights, self.shift)
        if self.cap < math.inf:
            # With one weight for all heavy edges, a local search could not shorten such an edge step by step.
            is_heavy = scaled > (knee := _KNEE * self.cap)
            scaled[is_heavy] = self.cap - (self.cap - knee) / (1 + np.log(scaled[is_heavy]) - math.log(knee))
        scaled -= self.shift
        scaled *= self.scale
        return np.rint(scaled, out=scaled).astype(np.int64)

    def may_have_hurt(self, steps: Floats) -> bool | None:
        """Say whether the tour with these weights may be clearly the worse for the scaling.

        None means that its weights were scaled without loss. It may be the worse if the cap hid how heavy one
        of its edges is. Rounding puts each edge off by half a unit at most, so it never confuses two tours
        that differ by a unit for each edge.
        """
        if steps.max() > _KNEE * self.cap:
            return True
        return None if self.is_exact else bool(0 < ROUNDING_SHARE * steps.mean() < 1 / self.scale)

    def own_bound(self, bound: float, size: int) -> float:
        """Return a lower bound on the graph's own tours, given one on those of the whole weights."""
        rounding = 0 if self.is_exact else size / 2
        return max(0.0, bound - rounding) / self.scale + size * self.shift


def scaling_for(weights: Weights, allowed: Range = PROGRAM_RANGE) -> Scaling:
    """Return the scaling that fits the weights into a range. Whole weights that fit stay as they are.

    Otherwise the first of these that rounds nothing is taken: a cap alone, a power of ten, and a shift by the
    lightest weight. Failing all, it is the power of ten; but with a cap or a narrow range, the largest scale.
    """
    size, heaviest = len(weights), float(weights.max())
    barrier = _barrier_cap(weights, heaviest)

    @cache
    def good_weight() -> float:
        return _weight_of(good_tour(weights, barrier), weights, barrier)

    def good_tour_fits(scale: float, shift: float = 0) -> bool:
        most = allowed.good_tour / scale + size * shift
        return _weight_of(np.arange(size), weights, barrier) <= most or good_weight() <= most

    if heaviest <= allowed.edge and is_whole(weights) and good_tour_fits(1):
        return Scaling()
    cap, lightest = barrier, _lightest_out(weights)
    if cap > allowed.capped_at * float(lightest.sum()):  # no tour is lighter than that sum
        cap = min(cap, _cap_at(allowed.capped_at * good_weight(), weights))
    top, cap = min(cap, heaviest), cap if cap < heaviest else math.inf

    def fits_unscaled(shift: float) -> bool:
        return top - shift <= allowed.edge and _is_exact(weights, cap, 1) and good_tour_fits(1, shift)

    if fits_unscaled(0):
        return Scaling(cap=cap)
    largest = min(min(allowed.edge, allowed.any_tour / size) / top, _LARGEST_SCALE)
    if not good_tour_fits(largest):
        largest = allowed.good_tour / good_weight()
    if _is_exact(weights, cap, scale := power_of_ten_up_to(largest)):
        return Scaling(scale, cap)
    if fits_unscaled(shift := float(lightest.min())):
        return Scaling(cap=cap, shift=shift)
    return Scaling(largest if allowed.is_narrow or cap < math.inf else scale, cap, is_exact=False)


def scaling_for_file(weights: Weights) -> Scaling:
    """Return the scaling of a saved graph, which is to stay the same graph: a power of ten alone.

    Only if that would round the light weights away are the heavy ones capped, as they are for programs.
    """
    size, heaviest = len(weights), float(weights.max())
    if heaviest <= INT32_MAX and is_whole(weights):
        return Scaling()
    scale = power_of_ten_up_to(min(min(MAX_EDGE, INT32_MAX // size) / heaviest, _LARGEST_SCALE))
    plain = Scaling(scale, is_exact=_is_exact(weights, math.inf, scale))
    # No tour is lighter than the lightest arcs, which are found far sooner than a good tour.
    if not (lightest := _lightest_out(weights)).any() or plain.may_have_hurt(lightest):
        tour = good_tour(weights)
        if plain.may_have_hurt(weights[tour, np.roll(tour, -1)]):
            capped = scaling_for(weights)
            return capped if capped.cap < math.inf else plain
    return plain


def power_of_ten_up_to(most: float) -> float:
    # In decimal, since a logarithm may be off in its last bit.
    return float(f"1e{Decimal(repr(most)).adjusted()}")


def is_whole(weights: Weights) -> bool:
    return all(np.array_equal(row, np.floor(row)) for row in weights)


def good_tour(weights: Weights, cap: float = math.inf) -> Tour:
    """Insert each vertex where it adds the least weight, and then take each out and insert it again.

    Unlike the built-in algorithms, this needs no kernel, which a user's solver would have to wait for.
    """
    size = len(weights)
    tour, steps = np.zeros(size, np.int64), np.zeros(size)  # steps[i] weighs the way on from tour[i]
    length = 1
    for vertex in list(range(1, size)) * INSERTION_PASSES:
        if length == size:
            at, length = int(np.argmax(tour == vertex)), length - 1
            tour[at:length], steps[at:length] = tour[at + 1 :], steps[at + 1 :]
            steps[at - 1] = min(weights[tour[at - 1], tour[at % length]], cap)
        arriving = np.minimum(weights[tour[:length], vertex], cap)
        leaving = np.minimum(weights[vertex, np.concatenate((tour[1:length], tour[:1]))], cap)
        after = int(np.argmin(arriving + leaving - steps[:length]))
        for column in (tour, steps):
            column[after + 2 : length + 1] = column[after + 1 : length]
        tour[after + 1], steps[after], steps[after + 1] = vertex, arriving[after], leaving[after]
        length += 1
    return tour


def _barrier_cap(weights: Weights, heaviest: float) -> float:
    """Return a weight for the heaviest edges that still outweighs any tour without them.

    This finds forbidden arcs a cap, or one huge number that stands for them, however hard they are to avoid.
    """
    others = math.fsum(row.max(initial=0, where=row < heaviest) for row in weights)
    return min(heaviest, _cap_at(2 * others, weights))


def _cap_at(weight: float, weights: Weights) -> float:
    """Return `weight` as a cap. One of 0 would make all tours alike, so take the lightest above 0 then."""
    if weight:
        return weight
    lightest = min(float(row.min(initial=math.inf, where=row > 0)) for row in weights)
    return lightest if lightest < math.inf else 1.0


def _lightest_out(weights: Weights) -> Floats:
    """Return the lightest arc from each vertex, or 0 where all are forbidden."""
    lightest = np.array([np.delete(row, vertex).min() for vertex, row in enumerate(weights)])
    return np.where(lightest < math.inf, lightest, 0)


def _weight_of(tour: Tour, weights: Weights, cap: float) -> float:
    return math.fsum(np.minimum(weights[tour, np.roll(tour, -1)], cap))


def _is_exact(weights: Weights, cap: float, scale: float) -> bool:
    """Say whether all weights that the cap leaves are whole at this scale."""
    rows = (row[row <= _KNEE * cap] for row in weights)  # one at a time, to spare a second matrix
    return all(np.allclose(np.rint(row * scale) / scale, row, _LAST_BITS, 0) for row in rows)
