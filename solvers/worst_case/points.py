"""Points in the unit square, with Euclidean distances. A state is their coordinates."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.instances.graph import Graph, checked_graph
from tspbench.instances.metrics import PLAIN_EUCLIDEAN
from tspbench.instances.point_set import PointSet

SHORTEST_STEP, LONGEST_STEP = 1e-4, 0.5
_PERTURBATION = 1e-11


class Points:
    # Moving points onto others would gather them in a few heaps, which gives low ratios.
    moving_share: ClassVar[float] = 0

    def initial(self, witness: Floats, random: Generator) -> Floats:
        return random.random((len(witness), 2))

    def changed(self, state: Floats, draws: Floats) -> Floats:
        """Move one point by a step of any scale, from where it is or, now and then, from another point."""
        kind, vertex, other, scale, turn, *_ = draws.tolist()
        x, y = state[int((other if kind < 0.1 else vertex) * len(state))].tolist()
        step, angle = SHORTEST_STEP * (LONGEST_STEP / SHORTEST_STEP) ** scale, math.tau * turn
        moved = state.copy()
        moved[int(vertex * len(state))] = x + step * math.cos(angle), y + step * math.sin(angle)
        return moved

    def reordered(self, state: Floats, vertices: Integers) -> Floats:
        return state[vertices]

    def moved(self, state: Floats, vertex: int, twin: int, needed: Floats, random: Generator) -> Floats:
        moved = state.copy()
        moved[vertex] = state[twin] + random.normal(0, SHORTEST_STEP, 2)
        return moved

    def refined(self, state: Floats) -> Floats:
        """The points may have drifted apart or together, so they are fitted to the square again."""
        fitted: Floats = (state - state.min(axis=0)) / (np.ptp(state, axis=0).max() or 1)
        return fitted

    def weights(self, state: Floats) -> Weights:
        return cdist(state, state)

    def graph(self, state: Floats) -> Graph:
        return checked_graph(PointSet(state, PLAIN_EUCLIDEAN), points=state)

    def whole_graphs(self, state: Floats) -> Iterator[Graph]:
        return (self.graph(np.rint(self.refined(state) * 10**digits)) for digits in range(1, 10))

    def perturbed(self, graph: Graph, random: Generator) -> Graph:
        assert graph.points is not None
        return self.graph(
            graph.points + random.random(graph.points.shape) * _PERTURBATION * graph.points.max()
        )
