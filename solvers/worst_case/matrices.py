"""Matrices within a limit on β or γ, as small whole numbers with a little on top that breaks ties.

Worst cases lie where an algorithm's choices are all tied, and each tie goes the wrong way. Changing real
numbers only creeps towards such a graph. So a state has two layers: whole numbers, which are often tied, and
a number from 1 to 2 for each edge, which counts only in a tie. The second layer is metric, so adding it keeps
a graph within any limit.

Most edges are as heavy as the limit allows, and so follow when the others change. The few that have a weight
of their own are *explicit*. Most changes are made to those, and few changes add to their number.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.base.kernel import kernel
from tspbench.instances.graph import Graph, checked_graph, matrix_of

WHOLE, TIES = 0, 1
TIE_SHARE = 2.0**-22
# An edge that is given this weight is as heavy as the limit allows, however the others change.
HEAVIEST = 2.0**16
_PERTURBATION = 1e-11
_LARGEST_EXACT = 2.0**53 / 100


@dataclass(frozen=True)
class Matrices:
    beta: float = math.inf
    gamma: float = math.inf
    moving_share: ClassVar[float] = 0.25

    def initial(self, witness: Floats, random: Generator) -> Floats:
        """Make the witness's edges light, and lightest those of value 1. Most others are `HEAVIEST`."""
        whole = random.integers(1, random.integers(2, 5), witness.shape) + random.integers(3) * (witness < 1)
        layers = np.stack([whole, random.uniform(1, 2, witness.shape)])
        layers[WHOLE][(witness == 0) & (random.random(witness.shape) < random.uniform(0.5, 1.5))] = HEAVIEST
        upper = np.triu(layers, 1)
        state: Floats = upper + upper.transpose(0, 2, 1)
        return state

    def changed(self, state: Floats, draws: Floats) -> Floats:
        return _changed(state, draws, self.beta, self.gamma)

    def reordered(self, state: Floats, vertices: Integers) -> Floats:
        return state.take(vertices, 1).take(vertices, 2)

    def moved(self, state: Floats, vertex: int, twin: int, needed: Floats, random: Generator) -> Floats:
        return _moved(state, vertex, twin, needed, random.random((2, len(needed))))

    def refined(self, state: Floats) -> Floats:
        return np.stack([np.minimum(2 * state[WHOLE], HEAVIEST), state[TIES]])

    def weights(self, state: Floats) -> Weights:
        return _weights(state, self.beta, self.gamma)

    def graph(self, state: Floats) -> Graph:
        return checked_graph(self.weights(state))

    def whole_graphs(self, state: Floats) -> Iterator[Graph]:
        """The whole numbers are multiplied by a power of ten, so both layers can be read off the digits."""
        whole = _limited(state[WHOLE], self.beta, self.gamma)
        whole /= max(1, np.gcd.reduce(whole.astype(np.int64), axis=None))
        yield checked_graph(whole)
        for digits in range(1, 15):
            for levels in (4**power for power in range(12)):
                if 2 * levels < 10**digits and whole.max() * 10**digits < _LARGEST_EXACT:
                    yield checked_graph(whole * 10**digits + np.rint(levels * state[TIES]))

    def perturbed(self, graph: Graph, random: Generator) -> Graph:
        weights = matrix_of(graph)
        noise = np.triu(random.random(weights.shape), 1) * _PERTURBATION * weights.max()
        return checked_graph(weights + noise + noise.T)


@kernel
def _weights(state: Floats, beta: float, gamma: float) -> Weights:
    weights = _limited(state[WHOLE], beta, gamma)
    for row in range(len(weights)):
        for column in range(len(weights)):
            weights[row, column] += TIE_SHARE * state[TIES, row, column]
    return weights


@kernel
def _limited(whole: Floats, beta: float, gamma: float) -> Floats:
    """Return the heaviest whole weights that are within both limits, and nowhere above the given ones."""
    weights, is_lowered = whole.copy(), True
    # Lowering an edge for either limit may break β elsewhere, unless γ is the tighter limit.
    while is_lowered:
        is_lowered = beta < gamma and _lower_for_beta(weights, beta)
        if not is_lowered and gamma < math.inf:
            is_lowered = _lower_for_gamma(weights, gamma) and beta < gamma
    return weights


@kernel
def _lower_for_beta(weights: Floats, beta: float) -> bool:
    """Make one pass over all paths of two edges, and say whether it lowered any weight."""
    size, is_lowered = len(weights), False
    for via in range(size):
        for row in range(size):
            for column in range(size):
                most = _times(beta, weights[row, via] + weights[via, column])
                is_lowered |= most < weights[row, column]
                weights[row, column] = min(weights[row, column], most)
    return is_lowered


@kernel
def _lower_for_gamma(weights: Floats, gamma: float) -> bool:
    """Bring every weight within γ times its shortest path, and say whether that lowered any."""
    size, lengths, is_lowered = len(weights), weights.copy(), False
    for via in range(size):
        for row in range(size):
            step = lengths[row, via]
            for column in range(size):
                lengths[row, column] = min(lengths[row, column], step + lengths[via, column])
    for row in range(size):
        for column in range(size):
            most = _times(gamma, lengths[row, column])
            is_lowered |= most < weights[row, column]
            weights[row, column] = min(weights[row, column], most)
    return is_lowered


@kernel
def _times(limit: float, length: float) -> float:
    """Return the product rounded down, allowing for a rounding error just below a whole number."""
    return float(np.floor(limit * length + 1e-9))


@kernel
def _changed(old: Floats, draws: Floats, beta: float, gamma: float) -> Floats:
    """Change the explicit edge from `one` to `beside`, or the edge from `one` to a vertex `nearby`."""
    state, whole, size = old.copy(), old[WHOLE], old.shape[1]
    kind, amount, one = draws[0], draws[1], int(draws[2] * size)
    beside = _neighbour(whole, one, draws[3])
    nearby = _neighbour(whole, beside, draws[4])
    if draws[5] < 0.4:
        nearby = _neighbour(whole, nearby, draws[6])
    if draws[5] > 0.8 or nearby == one:
        nearby = _other_than(one, size, draws[6])
    step = 1.0 if amount < 0.5 else -1.0
    if kind < 0.25:
        _set(state[TIES], one, nearby if draws[7] < 0.6 else beside, 1 + amount)
    elif kind < 0.53:
        _set(state[WHOLE], one, beside, HEAVIEST)
    elif kind < 0.65:
        _add(state[WHOLE], one, beside, step)
    elif kind < 0.72:  # just below the limit
        _set(state[WHOLE], one, nearby, max(0.0, _limited(whole, beta, gamma)[one, nearby] - 1))
    elif kind < 0.83:  # as heavy as some explicit edge
        vertex = int(draws[7] * size)
        _set(state[WHOLE], one, nearby, whole[vertex, _neighbour(whole, vertex, amount)])
    elif kind < 0.93:  # the two edges exchange their weights
        for layer in (WHOLE, TIES):
            _set(state[layer], one, nearby, old[layer, one, beside])
            _set(state[layer], one, beside, old[layer, one, nearby])
    elif kind < 0.97:  # a vertex moves away from all others, or towards them
        for vertex in range(size):
            if vertex != one:
                _add(state[WHOLE], one, vertex, step)
    else:  # all edges of one weight change together
        for row in range(size):
            for column in range(row):
                if whole[row, column] == whole[one, beside]:
                    _add(state[WHOLE], row, column, step)
    return state


@kernel
def _moved(old: Floats, vertex: int, twin: int, needed: Floats, draws: Floats) -> Floats:
    """The vertex leaves its explicit edges to its nearest neighbour, and gets copies of its twin's.

    Of each such pair of edges, either may then be given up.
    """
    state, size, nearest = old.copy(), old.shape[1], twin
    whole, ties = state[WHOLE], state[TIES]
    for other in range(size):
        if other != vertex and whole[vertex, other] < whole[vertex, nearest]:
            nearest = other
    for other in range(size):
        if whole[nearest, vertex] + whole[vertex, other] < whole[nearest, other]:
            _set(whole, nearest, other, whole[nearest, vertex] + whole[vertex, other])
            _set(ties, nearest, other, ties[vertex, other])
    for other in range(size):
        if other != vertex:
            _set(whole, vertex, other, whole[twin, other])
            _set(ties, vertex, other, 0.95 * max(ties[twin, other], 1) + 0.05 * (1 + draws[0, other]))
    for other in range(size):
        loser = vertex if draws[1, other] < 1 / 3 else twin
        if draws[1, other] < 2 / 3 and other != vertex and other != twin and not needed[loser, other]:
            _set(whole, loser, other, HEAVIEST)
    return state


@kernel
def _neighbour(whole: Floats, vertex: int, draw: float) -> int:
    """Return the far end of one of the vertex's explicit edges, or any other vertex if it has none."""
    explicit = 0
    for other in range(len(whole)):
        explicit += other != vertex and whole[vertex, other] < HEAVIEST
    to_pass = int(draw * explicit)
    for other in range(len(whole)):
        to_pass -= other != vertex and whole[vertex, other] < HEAVIEST
        if to_pass < 0:
            return other
    return _other_than(vertex, len(whole), draw)


@kernel
def _other_than(vertex: int, size: int, draw: float) -> int:
    return (vertex + 1 + int(draw * (size - 1))) % size


@kernel
def _add(whole: Floats, one: int, other: int, step: float) -> None:
    if whole[one, other] < HEAVIEST:
        _set(whole, one, other, max(0.0, whole[one, other] + step))


@kernel
def _set(layer: Floats, one: int, other: int, value: float) -> None:
    layer[one, other] = layer[other, one] = value
