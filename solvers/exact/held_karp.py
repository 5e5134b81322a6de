"""The dynamic programme of Bellman (1962) and Held and Karp (1962), run to half depth.

Vertex 0 is the start, and the *others* are numbered from 0 again here. Layer s holds, for every set of s
others and every end outside it, the weight of the lightest path from the start through the set to the end.
Sets are in colexicographic order (by highest member, then next highest, and so on), and each set's ends in
rising order. A set's *rank* in that order is a sum of binomial coefficients, one for each member.

With symmetric weights a tour is two such paths with the same end, so the layers past the middle are never
needed. The time is O(n² 2ⁿ).
"""

import sys

import numpy as np

from tspbench.base.arrays import Floats, Integers, Tour, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.held_karp_memory import held_karp_bytes, layer_entries
from tspbench.solvers.primitives.kernels import NONE, ZERO, constant, filled, inner_kernel

_FORWARD, _BACKWARD = constant(1), constant(-1)
# Rows are padded to whole vectors, so that the inner loop has no remainder to finish one by one.
_VECTOR_LENGTH = 16


def held_karp(weights: Weights) -> Tour:
    """Return an optimal tour; `held_karp_bytes` says how much memory that takes."""
    return _optimal_tour(weights, empty_layers(len(weights)))


def empty_layers(size: int) -> Floats:
    """Return the room for two layers."""
    if held_karp_bytes(size) > sys.maxsize:
        raise MemoryError(f"no machine can hold Held–Karp on {size} vertices; use branch-and-cut")
    # NumPy, unlike numba, asks for huge pages; with small ones, page faults take a third of the time.
    return np.empty(layer_entries(size))


@kernel
def _optimal_tour(weights: Weights, layers: Floats) -> Tour:
    outward, homeward = middle_layers(weights, layers)
    return joined_tour(weights, weights, outward, homeward)


@kernel
def middle_layers(weights: Weights, layers: Floats) -> tuple[Floats, Floats]:
    """Fill the layers, two at a time in the two parts of `layers`; return those for the way out and home."""
    others = len(weights) - 1
    depth = others // 2
    binomial, step_weights = _binomials(others), _padded_weights(weights)
    split = binomial[others, depth] * (others - depth)
    last, previous = (layers[split:], layers[:split]) if depth % 2 else (layers[:split], layers[split:])
    for end in range(others):
        last[end] = weights[0, end + 1]
    for count in range(1, depth + 1):
        last, previous = previous, last
        _fill_layer(last, previous, step_weights, binomial, count)
    return last if others % 2 else previous, last


@kernel
def joined_tour(weights: Weights, transposed: Weights, outward: Floats, homeward: Floats) -> Tour:
    """Return an optimal tour. The way home is followed backwards, so its layer is that of `transposed`."""
    others = len(weights) - 1
    middle = others - others // 2
    tour = _join_halves(outward, homeward, _binomials(others), middle)
    _order_half(weights, tour, middle, _FORWARD)
    _order_half(transposed, tour, middle, _BACKWARD)
    return tour


@kernel
def _binomials(most: int) -> Integers:
    """Return Pascal's triangle: entry [n, k] is n choose k, for n up to `most`."""
    binomial = np.empty((most + 1, most + 2), np.int64)
    for total in range(most + 1):
        binomial[total, 0] = 1
        for count in range(1, most + 2):
            binomial[total, count] = (
                binomial[total - 1, count - 1] + binomial[total - 1, count] if total else 0
            )
    return binomial


@kernel
def _padded_weights(weights: Weights) -> Floats:
    """Return the weights among the others, each row padded with infinity to a whole number of vectors."""
    others = len(weights) - 1
    step_weights = np.empty((others, others + -others % _VECTOR_LENGTH))
    for origin in range(others):
        for end in range(step_weights.shape[1]):
            step_weights[origin, end] = weights[origin + 1, end + 1] if end < others else np.inf
    return step_weights


@kernel
def _fill_layer(
    layer: Floats, previous: Floats, step_weights: Floats, binomial: Integers, count: int
) -> None:
    """Compute the layer for sets of `count` members from the `previous` one."""
    others = len(step_weights)
    members, arrivals, best = _first_set(count, others), np.empty(count), np.empty(step_weights.shape[1])
    ends = others - count
    for rank in range(binomial[others, count]):
        _read_arrivals(arrivals, previous, members, binomial)
        _extend(best, arrivals, members, step_weights)
        _store_ends(layer[rank * ends : (rank + 1) * ends], best, members)
        _next_set(members)


@inner_kernel
def _read_arrivals(arrivals: Floats, layer: Floats, members: Integers, binomial: Integers) -> None:
    """Read, for each member, the weight of the lightest path through all the other members to it."""
    count = len(arrivals)
    ends = len(binomial) - count
    rank = 0
    for index in range(1, count):
        rank += binomial[np.uint64(members[index]), index]
    for index in range(count):
        member, following = np.uint64(members[index]), np.uint64(members[index + 1])
        arrivals[index] = layer[np.uint64(rank * ends + members[index] - index)]
        rank += binomial[member, index + 1] - binomial[following, index + 1]


@inner_kernel
def _extend(best: Floats, arrivals: Floats, members: Integers, step_weights: Floats) -> None:
    """Set `best` to the weight of the lightest path through the whole set and on to each vertex.

    Three members are tried in each pass over `best`, which saves two thirds of the writes.
    """
    for end in range(len(best)):
        best[end] = np.inf
    for first in range(0, len(arrivals), 3):
        second, third = min(first + 1, len(arrivals) - 1), min(first + 2, len(arrivals) - 1)
        to_1, to_2, to_3 = arrivals[first], arrivals[second], arrivals[third]
        member_1, member_2, member_3 = members[first], members[second], members[third]
        for end in range(len(best)):
            best[end] = min(
                best[end],
                to_1 + step_weights[member_1, end],
                to_2 + step_weights[member_2, end],
                to_3 + step_weights[member_3, end],
            )


@inner_kernel
def _store_ends(entries: Floats, best: Floats, members: Integers) -> None:
    """Copy the entries of `best` for the vertices outside the set."""
    passed = 0
    for entry in range(len(entries)):
        while members[passed] == entry + passed:
            passed += 1
        entries[entry] = best[entry + passed]


@kernel
def _first_set(count: int, others: int) -> Integers:
    """Return the lowest `count` members, followed by `others` to mark the end."""
    members = filled(count + 1, others)
    for index in range(count):
        members[index] = index
    return members


@inner_kernel
def _next_set(members: Integers) -> None:
    """Change `members` to the next set of that size in colexicographic order."""
    index = 0
    while index < len(members) - 2 and members[index] + 1 == members[index + 1]:
        members[index] = index
        index += 1
    members[index] += 1


@kernel
def _join_halves(outward: Floats, homeward: Floats, binomial: Integers, count: int) -> Tour:
    """Return an optimal tour, but with the vertices on each side of position `count` in any order.

    This tries every set of `count` for the way out, and every member to turn at; the rest lead home.
    """
    others = len(binomial) - 1
    members, arrivals = _first_set(count, others), np.empty(count)
    tour, lightest = filled(others + 1, ZERO), np.inf
    _write_halves(tour, members, ZERO)
    # Taking complements reverses the order of the sets.
    for complement in range(binomial[others, count] - 1, -1, -1):
        _read_arrivals(arrivals, outward, members, binomial)
        for index in range(count):
            weight = arrivals[index] + homeward[complement * count + index]
            if weight < lightest:
                lightest = weight
                _write_halves(tour, members, index)
        _next_set(members)
    return tour


@inner_kernel
def _write_halves(tour: Tour, members: Integers, turn: int) -> None:
    """Write the members after the start, the one at index `turn` last, and then the remaining vertices."""
    count, passed = len(members) - 1, 0
    for other in range(len(tour) - 1):
        if other == members[passed]:
            passed += 1
            tour[passed] = other + 1
        else:
            tour[count + 1 + other - passed] = other + 1
    tour[turn + 1], tour[count] = tour[count], tour[turn + 1]


@kernel
def _order_half(weights: Weights, tour: Tour, middle: int, direction: int) -> None:
    """Put in order the half of the tour that leads from the start to position `middle` in `direction`.

    This runs the textbook dynamic programme on that half alone. With half the vertices it costs next to
    nothing, whereas tracing the path back would need all layers to be kept.
    """
    low, high = (1, middle) if direction == _FORWARD else (middle + 1, len(tour))
    vertices = filled(high - low, NONE)
    for index in range(len(vertices)):
        vertices[index] = tour[low + index]
    lightest = np.empty((1 << len(vertices), len(vertices)))
    for through in range(len(lightest)):
        for index in range(len(vertices)):
            if not through >> index & 1:
                lightest[through, index], _ = _last_step(
                    weights, lightest, vertices, through, vertices[index]
                )
    through, position = len(lightest) - 1, middle
    while through:
        _, index = _last_step(weights, lightest, vertices, through, tour[position])
        position -= direction
        tour[position] = vertices[index]
        through ^= 1 << index


@inner_kernel
def _last_step(
    weights: Weights, lightest: Floats, vertices: Integers, through: int, end: int
) -> tuple[float, int]:
    """Return the weight of the lightest path via the bit set `through` to `end`, and its last member."""
    best, last = weights[0, end], NONE
    for index in range(len(vertices)):
        if through >> index & 1:
            weight = lightest[through ^ (1 << index), index] + weights[vertices[index], end]
            if last == NONE or weight < best:
                best, last = weight, index
    return best, last
