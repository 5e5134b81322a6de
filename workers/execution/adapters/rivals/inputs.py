"""What several rivals are given: a seed, whole weights, or a TSPLIB file in a folder of their own."""

import itertools
import math
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Integers, Tour
from tspbench.base.errors import InputError
from tspbench.instances.graph import matrix_of
from tspbench.instances.metrics import PLAIN_EUCLIDEAN
from tspbench.instances.scaling import Range
from tspbench.workers.execution.adapters.programs.instance_files import (
    matrix_instance,
    points_instance,
    write_instance,
)
from tspbench.workers.execution.adapters.rivals.coordinates import has_readable_points, near_origin
from tspbench.workers.execution.anytime.problem import Problem, parts_of

# For the local searches that add weights in 64 bits. That leaves room to cap only very heavy edges.
WIDE_RANGE = Range(edge=10**12, capped_at=10**5)
# An edge's weight may have overflowed, and be negative. A sign anywhere else would stop NumPy's reading.
_STRAY_SIGN = re.compile(rb"-(?![0-9])|-(?<=\S-)")


def has_budget(problem: Problem) -> bool:
    return parts_of(problem).clock.budget < math.inf


def program_seed(problem: Problem) -> int:
    """Return a seed that is never 0, which may mean the time of day, and far from the next repetition's.

    LKH counts its seed up from one run to the next, so neighbouring seeds would repeat each other's runs.
    """
    return int(np.random.default_rng(problem.seed).integers(1, 2**30))


def whole_weights(problem: Problem, allowed: Range) -> Integers:
    parts = parts_of(problem)
    return parts.scaling(allowed).applied(matrix_of(parts.graph))


class ShuffledGraph(NamedTuple):
    """Whole weights with the vertices in an order drawn from the seed, for a rival that takes no seed."""

    weights: Integers
    vertices: Tour
    """The graph's own vertex for each row."""


def shuffled(problem: Problem, weights: Integers) -> ShuffledGraph:
    vertices = np.random.default_rng(problem.seed).permutation(problem.size)
    return ShuffledGraph(weights[np.ix_(vertices, vertices)], vertices)


class InstanceFile:
    """A TSPLIB file in a temporary folder, which goes when this object does."""

    name = "instance.tsp"

    def __init__(self, lines: Iterable[str], *, is_exact: bool) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="tspbench-run-", ignore_cleanup_errors=True)
        self.folder = Path(self._temporary.name)
        # Whether its optimal tours are the graph's, since no weight has been rounded.
        self.is_exact = is_exact
        write_instance(lines, self.folder / self.name)


def instance_file(problem: Problem, allowed: Range) -> InstanceFile:
    """Write the problem's points if the programs can read them, or else its matrix, scaled to `allowed`."""
    parts = parts_of(problem)
    if not has_readable_points(parts.graph):
        scaling = parts.scaling(allowed)
        return InstanceFile(matrix_instance(parts, scaling), is_exact=scaling.is_exact)
    # GA-EAX finds a keyword only if a space follows it.
    lines = (line.replace(": ", " : ") for line in points_instance(parts, near_origin(parts.graph)))
    return InstanceFile(lines, is_exact=parts.graph.metric != PLAIN_EUCLIDEAN)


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
    lightest: Tour = tours[problem.weights[tours, np.roll(tours, -1, axis=1)].sum(axis=1).argmin()]
    return lightest
