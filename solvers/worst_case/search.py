"""Simulated annealing over graphs, from small sizes up to the one that is asked for.

Only the algorithm runs at every step. The optimum does not: the search holds one witness fixed for a while,
and divides by its weight. That can only understate the ratio, and the best graphs make the witness optimal.
"""

import math
import time
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from tspbench.base.arrays import Floats, Tour, Weights
from tspbench.base.kernel import kernel
from tspbench.solvers.worst_case.space import DRAWS, Space
from tspbench.solvers.worst_case.subjects import Subject

SMALLEST_SIZE = 6
# The sizes below the one asked for share this much of the time. Their best graphs are grown by a vertex.
GROWING_SHARE = 0.4
# The number of a round's steps, for each edge, is drawn from this range.
FEWEST_STEPS, MOST_STEPS = 20, 400
# A round is cut short if it would leave time for fewer than so many at its size.
FEWEST_ROUNDS = 3
# A step that loses the *temperature* as a share of the ratio is taken with probability 1/e. A round starts
# at a temperature that is drawn from this range, and cools to the lowest.
HOTTEST, COLDEST = 0.03, 0.001
RELABELLING_SHARE = 0.06
# The *leaders*, the best states of one size, are at most so many.
KEPT = 5
# Annealing also learns which way rounding settles a tie, so a state is kept only if its ratio survives small
# perturbations. There is one for so many steps made, or a slow algorithm would have time for nothing else.
MOST_PERTURBATIONS, STEPS_PER_PERTURBATION = 40, 50
# Ratios that differ by less than this share differ only in how they settle ties.
_SAME_RATIO = 1e-5

AnySpace = TypeVar("AnySpace", bound=Space)


class Scored(NamedTuple):
    """A state, and the weight of the tour on its graph over that of the witness."""

    ratio: float
    state: Floats
    witness: Floats


class Search(Generic[AnySpace]):
    def __init__(
        self, subject: Subject, space: AnySpace, seed: int, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._subject, self._space, self._clock = subject, space, clock
        self._random = np.random.default_rng(seed)
        self._steps = 0

    def run(self, size: int, seconds: float) -> list[Scored]:
        """Return the best states of this size, the very best first."""
        draws = np.zeros(DRAWS)
        start = self._with_vertex_moved(self._fresh(size), draws)
        self._with_best_witness(self._space.changed(start.state, draws))  # loads the kernels off the clock
        started, leaders = self._clock(), list[Scored]()
        smaller = np.arange(SMALLEST_SIZE, size)
        shares = np.cumsum(smaller**2.0) / (smaller**2).sum() * GROWING_SHARE
        for each, share in [*zip(smaller.tolist(), shares.tolist(), strict=True), (size, 1)]:
            leaders = self._at_size(each, leaders, started + share * seconds)
        return leaders

    def _at_size(self, size: int, smaller: list[Scored], deadline: float) -> list[Scored]:
        longest = (deadline - self._clock()) / FEWEST_ROUNDS
        if smaller:
            leaders = [self._grown(smaller[0], tries=size)]
        else:
            leaders = [self._with_best_witness(self._fresh(size).state)]
        while (now := self._clock()) < deadline:
            start = self._start(size, smaller, leaders)
            if (state := self._improved(start, min(deadline, now + longest))) is None:
                continue
            found = self._with_best_witness(state)
            if not any(math.isclose(found.ratio, each.ratio, rel_tol=_SAME_RATIO) for each in leaders):
                leaders = sorted([*leaders, found], key=lambda each: -each.ratio)[:KEPT]
        return leaders

    def _start(self, size: int, smaller: list[Scored], leaders: list[Scored]) -> Scored:
        """Begin a round afresh, from a smaller graph, or from a good one of this size."""
        choice = self._random.random()
        if choice < 0.35:
            return self._fresh(size)
        if choice < 0.55 and smaller:
            return self._grown(self._one_of(smaller), tries=1)
        scored = self._one_of(leaders)
        return scored._replace(state=self._space.refined(scored.state)) if choice > 0.85 else scored

    def _one_of(self, leaders: list[Scored]) -> Scored:
        """Draw one, more likely a better one."""
        return leaders[int(len(leaders) * self._random.random() ** 2)]

    def _fresh(self, size: int) -> Scored:
        witness = self._subject.random_witness(size, self._random)
        return self._scored(self._space.initial(witness, self._random), witness)

    def _grown(self, scored: Scored, tries: int) -> Scored:
        """Add a copy of one vertex, which keeps the optimum. If that lowers the ratio, try another."""
        grown, size = [], len(scored.witness)
        every_edge = np.ones((size + 1, size + 1))
        for vertex in self._random.permutation(size)[:tries].tolist():
            doubled = self._space.reordered(scored.state, np.append(np.arange(size), vertex))
            state = self._space.moved(doubled, size, vertex, every_edge, self._random)
            tried = self._with_best_witness(state)
            is_robust = self._rests_on_no_tie(tried)
            grown.append((is_robust, tried.ratio, tried))
            if is_robust and tried.ratio >= scored.ratio * (1 - _SAME_RATIO):
                break
        return max(grown, key=lambda each: each[:2])[2]

    def _improved(self, start: Scored, deadline: float) -> Floats | None:
        """Anneal for one round, and return the best state that it met and that rests on no tie, if any."""
        size, began = len(start.witness), self._clock()
        current, records = start, [start]  # each record is the best state until then
        steps = int(self._log_uniform(FEWEST_STEPS, MOST_STEPS) * size * (size - 1) / 2)
        hottest = self._log_uniform(COLDEST, HOTTEST)
        for step, draws in enumerate(self._random.random((steps, DRAWS + 2))):
            if (now := self._clock()) >= deadline:
                break
            self._steps += 1
            done = max(step / steps, (now - began) / (deadline - began))
            if draws[-1] < RELABELLING_SHARE:
                tried = self._relabelled(current)
            elif draws[-1] < RELABELLING_SHARE + self._space.moving_share:
                tried = self._with_vertex_moved(current, draws)
            else:
                tried = self._scored(self._space.changed(current.state, draws), current.witness)
            temperature = hottest * (COLDEST / hottest) ** done
            if tried.ratio >= current.ratio * (1 - draws[-2]) ** temperature:
                current = tried
                if current.ratio > records[-1].ratio:
                    records.append(current)
        # Successive records are much alike, so go back through them in ever longer strides.
        sample = (records[-(2**power)] for power in range(len(records).bit_length()))
        return next((each.state for each in sample if self._rests_on_no_tie(each)), None)

    def _rests_on_no_tie(self, scored: Scored) -> bool:
        count = min(MOST_PERTURBATIONS, self._steps // STEPS_PER_PERTURBATION)
        return not count or self._subject.rests_on_no_tie(self._space.graph(scored.state), self._space, count)

    def _log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._random.random())

    def _relabelled(self, scored: Scored) -> Scored:
        """Exchange the numbers of two vertices, since algorithms start at 0 and take neighbours in order."""
        order = np.arange(size := len(scored.witness))
        one, other = self._random.integers(size, size=2)
        order[one], order[other] = other, one
        witness = scored.witness.take(order, 0).take(order, 1)
        return self._scored(self._space.reordered(scored.state, order), witness)

    def _with_vertex_moved(self, scored: Scored, draws: Floats) -> Scored:
        """Make a vertex the twin of another, so that one which adds nothing can be of use elsewhere."""
        size = len(scored.witness)
        vertex = int(draws[0] * size)
        twin = (vertex + 1 + int(draws[1] * (size - 1))) % size
        witness = _rerouted(scored.witness, vertex, twin, draws[2])
        return self._scored(self._space.moved(scored.state, vertex, twin, witness, self._random), witness)

    def _with_best_witness(self, state: Floats) -> Scored:
        return self._scored(state, self._subject.witness_on(self._space.graph(state)))

    def _scored(self, state: Floats, witness: Floats) -> Scored:
        weights, on_matrix = self._space.weights(state), self._subject.tour_on_matrix
        tour = on_matrix(weights) if on_matrix else self._subject.tour_on(self._space.graph(state))
        return Scored(_ratio(weights, tour, witness), state, witness)


@kernel
def _rerouted(old: Floats, vertex: int, twin: int, draw: float) -> Floats:
    """Return the witness with the vertex next to its twin. Only whole edges can be rerouted."""
    if len(np.flatnonzero(old[vertex] == 1)) < 2 or len(np.flatnonzero(old[twin] == 1)) < 2:
        return old
    witness = old.copy()
    ends = np.flatnonzero(witness[vertex] == 1)
    _put_between(witness, vertex, ends[0], ends[1], -1.0)
    _put_between(witness, vertex, twin, np.flatnonzero(witness[twin] == 1)[int(2 * draw)], 1.0)
    return witness


@kernel
def _put_between(witness: Floats, vertex: int, one: int, other: int, sign: float) -> None:
    """Replace the edge from one to the other by two edges through the vertex. A sign of -1 undoes that."""
    for start, end, change in ((one, other, -sign), (one, vertex, sign), (vertex, other, sign)):
        witness[start, end] += change
        witness[end, start] += change


@kernel
def _ratio(weights: Weights, tour: Tour, witness: Floats) -> float:
    own = least = 0.0
    for vertex in range(len(tour)):
        own += weights[tour[vertex - 1], tour[vertex]]
        for other in range(vertex):
            least += witness[vertex, other] * weights[vertex, other]
    return own / least if least else 0.0
