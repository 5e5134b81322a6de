"""The Held–Karp dynamic programme, run to half depth and joined in the middle.

Vertex 0 is the start, and the others are numbered from 0 again here. Layer s holds, for every set of s
others and every end outside it, the weight of the lightest path from the start through the set to the end.
Sets are in colexicographic order, and each set's ends in rising order. On a symmetric graph a tour is two
such paths with the same end, so the layers past the middle are never needed.
"""

import numpy as np

from tspbench.instances.arrays import Floats, Integers, Tour, Weights
from tspbench.instances.compiled import kernel
from tspbench.solvers.kernels import NONE, ZERO, filled, inner_kernel

# Far beyond any memory, yet low enough that counting the sets cannot overflow.
_MOST_VERTICES = 50


@kernel
def held_karp(weights: Weights) -> Tour:
    """Return an optimal tour; `held_karp_bytes` says how much memory that takes."""
    size = len(weights)
    if size > _MOST_VERTICES:
        raise MemoryError("no machine has the memory for Held-Karp on this graph; use branch-and-cut")
    tour, middle = _best_halves(weights)
    _order_path(weights, tour, middle, np.int64(1))
    _order_path(weights, tour, middle, NONE)
    return tour


@kernel
def _best_halves(weights: Weights) -> tuple[Tour, int]:
    """Return an optimal tour with each half still in any order, and the position between the halves."""
    others = len(weights) - 1
    depth = others // 2
    choose = _binomials(others)
    last = np.empty(choose[others, depth] * (others - depth))
    previous = np.empty(choose[others, depth - 1] * (others - depth + 1))
    if depth % 2:
        last, previous = previous, last
    for end in range(others):
        last[end] = weights[0, end + 1]
    for count in range(1, depth + 1):
        last, previous = previous, last
        _fill_layer(last, previous, weights, choose, count)
    return _join(last, last if others % 2 else previous, choose, depth)


@kernel
def _binomials(most: int) -> Integers:
    choose = np.empty((most + 1, most + 2), np.int64)
    for total in range(most + 1):
        choose[total, 0] = 1
        for count in range(1, most + 2):
            choose[total, count] = choose[total - 1, count - 1] + choose[total - 1, count] if total else 0
    return choose


@kernel
def _fill_layer(layer: Floats, previous: Floats, weights: Weights, choose: Integers, count: int) -> None:
    others = len(weights) - 1
    members, arrivals, best = _first_set(count, others), np.empty(count), np.empty(_padded(others))
    steps = _padded_steps(weights)
    filled_to = 0
    for _ in range(choose[others, count]):
        _look_up(arrivals, previous, members, choose)
        _extend(best, arrivals, members, steps)
        passed = 0
        for end in range(others):
            if end == members[passed]:
                passed += 1
            else:
                layer[filled_to] = best[end]
                filled_to += 1
        _next_set(members)


@inner_kernel
def _padded(others: int) -> int:
    return (others + 15) // 16 * 16


@kernel
def _padded_steps(weights: Weights) -> Floats:
    others = len(weights) - 1
    steps = np.empty((others, _padded(others)))
    for origin in range(others):
        for end in range(steps.shape[1]):
            steps[origin, end] = weights[origin + 1, end + 1] if end < others else np.inf
    return steps


@inner_kernel
def _extend(best: Floats, arrivals: Floats, members: Integers, steps: Floats) -> None:
    for end in range(len(best)):
        best[end] = np.inf
    for place in range(len(arrivals)):
        arrival, member = arrivals[place], members[place]
        for end in range(len(best)):
            offer = arrival + steps[member, end]
            best[end] = offer if offer < best[end] else best[end]


@inner_kernel
def _look_up(arrivals: Floats, layer: Floats, members: Integers, choose: Integers) -> None:
    """Read, for each member, the weight of the lightest path through all the other members to it."""
    count = len(arrivals)
    ends = len(choose) - count
    rank = 0
    for place in range(1, count):
        rank += choose[members[place], place]
    for place in range(count):
        arrivals[place] = layer[rank * ends + members[place] - place]
        rank += choose[members[place], place + 1] - choose[members[place + 1], place + 1]


@kernel
def _first_set(count: int, others: int) -> Integers:
    """Return the lowest `count` members, followed by `others` to mark the end."""
    members = filled(count + 1, others)
    for place in range(count):
        members[place] = place
    return members


@inner_kernel
def _next_set(members: Integers) -> None:
    place = 0
    while place < len(members) - 2 and members[place] + 1 == members[place + 1]:
        members[place] = place
        place += 1
    members[place] += 1


@kernel
def _join(outward: Floats, homeward: Floats, choose: Integers, depth: int) -> tuple[Tour, int]:
    """Find the best set for the way out and the best of its members to turn at; the rest lead home."""
    others, count = len(choose) - 1, depth + 1
    members, arrivals = _first_set(count, others), np.empty(count)
    tour, lightest = filled(others + 1, ZERO), np.inf
    _lay_out(tour, members, ZERO)
    # Taking complements reverses the order of the sets.
    for complement in range(choose[others, count] - 1, -1, -1):
        _look_up(arrivals, outward, members, choose)
        for place in range(count):
            weight = arrivals[place] + homeward[complement * count + place]
            if weight < lightest:
                lightest = weight
                _lay_out(tour, members, place)
        _next_set(members)
    return tour, count


@inner_kernel
def _lay_out(tour: Tour, members: Integers, turn: int) -> None:
    """Write the members after the start, the one at place `turn` last, and then the remaining vertices."""
    count, passed = len(members) - 1, 0
    for other in range(len(tour) - 1):
        if other == members[passed]:
            passed += 1
            tour[passed] = other + 1
        else:
            tour[count + 1 + other - passed] = other + 1
    tour[turn + 1], tour[count] = tour[count], tour[turn + 1]


@kernel
def _order_path(weights: Weights, tour: Tour, middle: int, direction: int) -> None:
    """Order the half that leads from the start to `middle` in `direction`, by the textbook programme.

    Half the vertices cost next to nothing, so this is cheaper than keeping every layer to trace back.
    """
    low, high = (1, middle) if direction > 0 else (middle + 1, len(tour))
    vertices = filled(high - low, NONE)
    for place in range(len(vertices)):
        vertices[place] = tour[low + place]
    lightest = np.empty((1 << len(vertices), len(vertices)))
    for through in range(len(lightest)):
        for place in range(len(vertices)):
            if not through >> place & 1:
                lightest[through, place] = _last_step(weights, lightest, vertices, through, vertices[place])[
                    0
                ]
    through, position = len(lightest) - 1, middle
    while through:
        place = _last_step(weights, lightest, vertices, through, tour[position])[1]
        position -= direction
        tour[position] = vertices[place]
        through ^= 1 << place


@inner_kernel
def _last_step(
    weights: Weights, lightest: Floats, vertices: Integers, through: int, end: int
) -> tuple[float, int]:
    """Return the weight of the lightest path via the bit set `through` to `end`, and its last member."""
    best, last = weights[0, end], NONE
    for place in range(len(vertices)):
        if through >> place & 1:
            weight = lightest[through ^ (1 << place), place] + weights[vertices[place], end]
            if last == NONE or weight < best:
                best, last = weight, place
    return best, last
