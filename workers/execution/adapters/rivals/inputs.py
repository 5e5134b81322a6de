"""What several rivals are given: a seed, whole weights, or a TSPLIB file in a folder of their own."""

import itertools
import math
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Integers, Tour
from tspbench.base.errors import InputError
from tspbench.instances.formats.tsplib.writing import MAX_EDGE, integer_scale
from tspbench.instances.graph import Graph, matrix_of
from tspbench.instances.metrics import PLAIN_EUCLIDEAN
from tspbench.workers.execution.adapters.programs.instance_files import write_coordinates, write_matrix
from tspbench.workers.execution.anytime.problem import Problem, parts_of

# The types of weights that all the programs compute from two coordinates just as we do. GEO is not among
# them, since its weights depend on the digits of π and on the machine's cosine.
_SHARED_METRICS = ("EUC_2D", "CEIL_2D", "ATT")
# Reading a scaled weight back may be off by this share, even where no rounding to a whole number was needed.
_LAST_BITS = 2.0**-50
# An edge's weight may have overflowed, and be negative. A sign anywhere else would stop NumPy's reading.
_STRAY_SIGN = re.compile(rb"-(?![0-9])|-(?<=\S-)")


def has_budget(problem: Problem) -> bool:
    return parts_of(problem).clock.budget < math.inf


def program_seed(problem: Problem) -> int:
    """Return a seed that is never 0, which may mean the time of day, and far from the next repetition's.

    LKH counts its seed up from one run to the next, so neighbouring seeds would repeat each other's runs.
    """
    return int(np.random.default_rng(problem.seed).integers(1, 2**30))


class ShuffledGraph(NamedTuple):
    """Whole weights with the vertices in an order drawn from the seed, for a rival that takes no seed."""

    weights: Integers
    vertices: Tour
    """The graph's own vertex for each row."""


def shuffled(problem: Problem, weights: Integers) -> ShuffledGraph:
    vertices = np.random.default_rng(problem.seed).permutation(problem.size)
    return ShuffledGraph(weights[np.ix_(vertices, vertices)], vertices)


class InstanceFile:
    """A graph as a TSPLIB file, in a temporary folder that goes when this object does."""

    name = "instance.tsp"

    def __init__(self, problem: Problem) -> None:
        self._place = tempfile.TemporaryDirectory(prefix="tspbench-run-", ignore_cleanup_errors=True)
        self.folder, self._graph = Path(self._place.name), parts_of(problem).graph
        self._has_coordinates = _coordinates_will_do(self._graph)
        if self._has_coordinates:
            write_coordinates(self._graph, self.folder / self.name)
        else:
            write_matrix(self._graph, self.folder / self.name)

    def is_exact(self) -> bool:
        """Say whether the file has the graph's own weights but for their scale, with none of them rounded."""
        if self._has_coordinates:
            return self._graph.metric != PLAIN_EUCLIDEAN
        weights = matrix_of(self._graph)
        scale = integer_scale(weights)
        return all(np.allclose(np.rint(row * scale) / scale, row, _LAST_BITS, 0) for row in weights)


def _coordinates_will_do(graph: Graph) -> bool:
    points, metric = graph.coordinates, graph.metric
    if points is None or metric is None or points.shape[1] != 2:
        return False
    across = math.hypot(*np.ptp(points, axis=0))
    if metric == PLAIN_EUCLIDEAN:
        # Far from the origin, scaling would round away the differences between the points.
        return bool(np.abs(points).max() < 1e6 * across)
    return metric.name in _SHARED_METRICS and across <= MAX_EDGE


def read_vertex_list(path: Path, size: int) -> Tour:
    """Read a tour as Concorde's programs write it: the number of vertices, then the vertices from 0.

    Or that number twice, and then each edge in turn as its two ends and its weight.
    """
    text = path.read_bytes()
    is_plain = (
        text.strip() and not text.translate(None, b"0123456789- \t\r\n") and not _STRAY_SIGN.search(text)
    )
    numbers = np.fromstring(text, np.int64, sep=" ") if is_plain else np.empty(0, np.int64)
    tour = numbers[2::3] if len(numbers) == 2 + 3 * size else numbers[1:]
    if len(tour) != size or numbers[0] != size or not np.array_equal(np.sort(tour), np.arange(size)):
        raise InputError(f"{path} holds no tour of {size} vertices")
    return tour.copy()


def try_every_tour(problem: Problem) -> Tour:
    """Return the lightest tour of a graph that is too small for a program to accept."""
    print(f"The program takes no graph of {problem.size} vertices, so tspbench tried every tour.")
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, problem.size))])
    lightest: Tour = tours[problem.weights[tours, np.roll(tours, 1, axis=1)].sum(axis=1).argmin()]
    return lightest
