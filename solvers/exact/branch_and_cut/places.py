"""Merging the vertices that stand at one *place*: those whose weights to and from all vertices are the same.

Their countless equal tours defeat branching. A tour of the graph visits every place, and some perhaps again
on its way between two others. So no tour is lighter than the best one of the places, if the weight between
two places is that of the shortest path through places that have a vertex to spare. Nearly always the spare
vertices suffice to follow that best tour, and it is optimal.
"""

import hashlib
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Tour, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.incumbent import TOLERANCE, Incumbent

# A path is shorter than an edge only if it is so by more than rounding.
_SHORTER = 1 - 2.0**-48
# Allowance for the rounding of paths between places, as a part of a tour's weight.
_ROUNDING = 1e-13
# Building the graph of places is given up after this share of the time.
_MERGING_SHARE = 0.25


class PlaceGraph(NamedTuple):
    """The graph that has one vertex for each place."""

    vertices: list[list[int]]  # at each place
    weights: Weights
    via: NDArray[np.int32]  # a place on the shortest path between two places, or -1 if that is their edge


def solve_places(
    weights: Weights,
    best: Incumbent,
    deadline: float,
    solve: Callable[[Weights, float, Callable[[Tour], object]], Incumbent],
    share: float,
) -> bool:
    """If points are repeated, let `solve` search the graph of places for this `share` of the time.

    Its tours and its bound go to `best`. Return whether they make a proof.
    """
    places = places_of(weights, _after_share(_MERGING_SHARE, deadline), directed=best.directed)
    if places is None:
        return False
    smaller = solve(
        places.weights, _after_share(share, deadline), lambda tour: best.offer(tour_of_vertices(places, tour))
    )
    if smaller.proven and best.weight <= smaller.weight * (1 + _ROUNDING):
        best.raise_bound(best.weight)
    bound = smaller.weight * (1 - TOLERANCE) if smaller.proven else smaller.bound
    best.raise_bound(bound * (1 - _ROUNDING))
    return best.proven


def _after_share(share: float, deadline: float) -> float:
    """Return the moment at which this share of the time until `deadline` will have passed."""
    now = time.monotonic()
    return now + share * (deadline - now)


def places_of(weights: Weights, deadline: float, *, directed: bool = False) -> PlaceGraph | None:
    """Return the graph of places, which takes a pass over the matrix for each place with several vertices.

    Return None if no vertices share a place, if the places are too few for a tour, or if `deadline`, a
    reading of `time.monotonic`, comes first.
    """
    at_place: dict[int, list[int]] = {}
    # Only a vertex with a weight of 0 to another can share its place.
    shared = np.flatnonzero(np.count_nonzero(weights, axis=1) < len(weights) - 1)
    first_with: dict[bytes, int] = {}
    first = {
        vertex: first_with.setdefault(_digest(weights, vertex, directed), vertex)
        for vertex in shared.tolist()
    }
    for vertex in range(len(weights)):
        at_place.setdefault(first.get(vertex, vertex), []).append(vertex)
    if not 3 <= len(at_place) < len(weights):
        return None
    between = np.ascontiguousarray(weights[np.ix_(list(at_place), list(at_place))])
    places = PlaceGraph(list(at_place.values()), between, np.full(between.shape, -1, dtype=np.int32))
    for place, vertices in enumerate(places.vertices):
        if len(vertices) > 1:
            if time.monotonic() >= deadline:
                return None
            _shorten_through(place, places.weights, places.via)
    return places


@kernel(_nrt=False)
def _shorten_through(place: int, weights: Weights, via: NDArray[np.int32]) -> None:
    """Replace each weight by that of the path through `place`, if that is shorter (Floyd, 1962)."""
    from_place = weights[place]
    for one in range(len(weights)):
        row, first_leg = weights[one], weights[one, place]
        for other in range(len(row)):
            through = first_leg + from_place[other]
            if through < _SHORTER * row[other]:
                row[other], via[one, other] = through, place


def _digest(weights: Weights, vertex: int, directed: bool) -> bytes:
    inward = weights[:, vertex].tobytes() if directed else b""
    return hashlib.blake2b(weights[vertex].tobytes() + inward).digest()


def tour_of_vertices(places: PlaceGraph, tour: Tour) -> Tour:
    """Return a tour of the graph that follows this tour of the places.

    Where the shortest path to the next place passes through others, it spends a spare vertex of each, as
    long as they have one. The vertices that are left over are visited together, in their place's turn.
    """
    left = [vertices.copy() for vertices in places.vertices]
    short_cuts = []
    for start, end in zip(tour.tolist(), np.roll(tour, -1).tolist(), strict=True):
        passed, here, goals = [], start, [end]
        while goals:
            if (via := int(places.via[here, goals[-1]])) >= 0:
                goals.append(via)
            else:
                here = goals.pop()
                if goals and len(left[here]) > 1:
                    passed.append(left[here].pop())
        short_cuts.append(passed)
    stops = zip(tour.tolist(), short_cuts, strict=True)
    return np.array([vertex for place, passed in stops for vertex in left[place] + passed], dtype=np.int64)
