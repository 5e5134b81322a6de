"""What a function marked with `@tspbench.solver` is given."""

import math
from array import array
from functools import cached_property
from typing import NamedTuple, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.instances.graph import Graph, matrix_of, store_of
from tspbench.instances.metrics import Metric
from tspbench.instances.scaling import PROGRAM_RANGE, Range, Scaling, scaling_for
from tspbench.instances.triangle_inequality import is_ordinary
from tspbench.workers.execution.anytime.clock import RunClock
from tspbench.workers.execution.anytime.series import TourSeries


class TourLog(Protocol):
    """Where reported tours go: the `ReportLog` of a single run, or `HeldTours` in a batched call."""

    def add(self, tour: object, seconds: float | None = None) -> None: ...
    def series(self) -> TourSeries: ...
    def note_scaling(self, scaling: Scaling) -> None: ...
    def scaling(self) -> Scaling | None: ...


class RunParts(NamedTuple):
    """The graph, clock and log of a problem's run. Only tspbench's own code reads it, through `parts_of`."""

    graph: Graph
    clock: RunClock
    log: TourLog

    def scaling(self, allowed: Range = PROGRAM_RANGE) -> Scaling:
        """Return how to make the weights whole for the solver. If that rounds or caps them, log it."""
        scaling = scaling_for(matrix_of(self.graph), allowed)
        if not scaling.is_exact or scaling.cap < math.inf:
            self.log.note_scaling(scaling)
        return scaling


class Problem:
    """One run of a solver: the graph, the time that it has, and where to report its tours.

    Its arrays are the solver's own, to change at will. It may be passed to threads and other processes.

    Attributes:
        size: The number of vertices, which are numbered from 0. For an open path there is one more than the
            user's graph has: vertex 0, through which the path returns to its start.
        directed: Whether the way from i to j may weigh other than the way back.
        seed: The seed of this run.
    """

    def __init__(self, parts: RunParts, seed: int, graphs_in_call: int = 1) -> None:
        self._parts, self._graphs_in_call = parts, graphs_in_call
        self.size = parts.graph.size
        self.directed = parts.graph.directed
        self.seed = seed

    @cached_property
    def weights(self) -> Weights:
        """The weight matrix, in which `inf` is a forbidden arc.

        Unless the solver `needs` it, it is built on first use, in the solver's time. Above 20,000 vertices
        there is none, and asking for it makes the run `skipped`.
        """
        store = store_of(self._parts.graph)
        points = None if store.has_matrix else store.point_set()
        return store.matrix().copy() if points is None else points.matrix()

    @cached_property
    def points(self) -> Floats | None:
        """The coordinates from which the weights follow, a row for each vertex; None if there are none."""
        coordinates = self._parts.graph.coordinates
        return None if coordinates is None else coordinates.copy()

    @property
    def metric(self) -> Metric | None:
        """How the weights follow from `points`, as `Graph.metric` says."""
        return self._parts.graph.metric

    @property
    def seconds(self) -> float:
        """The run's budget. Without one, 90% of its time limit; infinite in `tspbench.solve`."""
        self._parts.clock.watch()
        return self._parts.clock.seconds / self._graphs_in_call

    def seconds_left(self) -> float:
        """Return what remains of `seconds`, and 0 once they are up."""
        return max(0.0, self.seconds - self._parts.clock.now() / self._graphs_in_call)

    def report(self, tour: ArrayLike) -> None:
        """Hand in a tour, which is copied. The lightest that arrives within the budget is the run's result.

        It is checked and weighed later, off the solver's clock, and need not be better than the last.

        Raises:
            ValueError: This tour or an earlier one is no tour, which makes the run `invalid`.
            SystemExit: The budget is spent. Let it pass, and the run ends with its best tour.
        """
        self._parts.log.add(tour)

    @overload
    def distance(self, i: int, j: int) -> float: ...
    @overload
    def distance(self, i: ArrayLike, j: ArrayLike) -> Floats: ...
    def distance(self, i: ArrayLike, j: ArrayLike) -> float | Floats:
        """Return `weights[i, j]` for two vertices, or for arrays of them, without building the matrix."""
        graph, whole = self._parts.graph, (int, np.integer)
        # A loop in Python asks for one edge at a time, for which NumPy takes twenty times as long.
        if isinstance(i, whole) and isinstance(j, whole) and 0 <= i < self.size and 0 <= j < self.size:
            if self._matrix is not None:
                return self._matrix.item(i, j)
            if plane := self._plane:
                across, up = plane.x[i] - plane.x[j], plane.y[i] - plane.y[j]
                length = math.sqrt(across * across + up * up)
                return float(math.floor(length + 0.5)) if plane.is_rounded else length
        return graph.distance(i, j)

    def integer_weights(self) -> Integers:
        """Return the matrix scaled and rounded as it is for programs, which add weights in 32 bits.

        Forbidden arcs, and edges too heavy for any good tour, are cut down to twice such a tour's weight.
        """
        return self._parts.scaling().applied(matrix_of(self._parts.graph))

    @cached_property
    def _matrix(self) -> Weights | None:
        return matrix_of(self._parts.graph) if store_of(self._parts.graph).has_matrix else None

    @cached_property
    def _plane(self) -> "_Plane | None":
        coordinates, metric = self._parts.graph.coordinates, self.metric
        if (
            coordinates is None
            or coordinates.shape[1] != 2
            or metric not in (Metric("euclidean"), Metric("EUC_2D"))
        ):
            return None
        if not is_ordinary(coordinates):
            return None
        x, y = (array("d", axis.tobytes()) for axis in coordinates.T)
        return _Plane(x, y, metric == Metric("EUC_2D"))

    def __repr__(self) -> str:
        return f"Problem(size={self.size}, seed={self.seed})"


class _Plane(NamedTuple):
    x: "array[float]"
    y: "array[float]"
    is_rounded: bool


def parts_of(problem: Problem) -> RunParts:
    return problem._parts
