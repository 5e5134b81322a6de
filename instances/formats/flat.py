"""The graph of numbers that stand one after another, in a file of any format."""

import math
from collections.abc import Callable

import numpy as np

from tspbench.base.arrays import Floats
from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions, setting
from tspbench.instances.formats.coordinates import graph_of_points
from tspbench.instances.formats.layouts.shapes import SMALLEST_SENTINEL
from tspbench.instances.formats.weights import COARSE_DIAGONAL_NOISE, graph_of_weights
from tspbench.instances.graph import Graph, with_remarks
from tspbench.instances.limits import MIN_VERTICES, check_point_count, check_size
from tspbench.instances.matrices import mirror

# Names the number at an index, in the user's terms.
LocateNumber = Callable[[int], str]


def condensed_size(count: int) -> int | None:
    """Return the number of vertices that have `count` pairs, if there is one."""
    size = (1 + math.isqrt(1 + 8 * max(count, 0))) // 2
    return size if size * (size - 1) // 2 == count else None


def full_size(count: int) -> int | None:
    """Return the number of vertices whose full matrix has `count` entries, if there is one."""
    size = math.isqrt(max(count, 0))
    return size if size * size == count and size >= MIN_VERTICES else None


def graph_of_flat(values: Floats, options: ReadOptions, locate: LocateNumber, absent: str) -> Graph:
    """Read a full matrix row by row, or a condensed one. 36 numbers could be either: the diagonal tells."""
    size = condensed_size(len(values))
    if options.kind == "matrix" or (options.kind != "condensed" and (not size or _has_diagonal(values))):
        return _full(values, options, locate, absent)
    if not size:
        raise InputError(f"{len(values):,} numbers are no condensed matrix; {setting('kind', 'matrix')}")
    return _condensed(values, size, options, locate, absent)


def graph_of_line(values: Floats, options: ReadOptions, locate: LocateNumber, line: str) -> Graph:
    """Read `x1 y1 x2 y2 …`, or a full matrix if there is a diagonal. `line` names the numbers."""
    if options.kind == "matrix" or (options.kind in (None, "graphs") and _has_diagonal(values)):
        return _full(values, options, locate, "missing")
    if len(values) % 2:
        raise InputError(f"{line} has {len(values):,} numbers, but each point needs an x and a y")
    check_point_count(len(values) // 2)
    is_geographic = options.kind == "geographic"
    return graph_of_points(values.reshape(-1, 2), is_geographic, lambda point, axis: locate(2 * point + axis))


def _has_diagonal(values: Floats) -> bool:
    """Say whether the numbers make a square whose diagonal is zero, blank, or marked as forbidden."""
    if not (size := full_size(len(values))):
        return False
    diagonal, given = values[:: size + 1], values[~np.isnan(values)]
    if not (marks := diagonal[~np.isnan(diagonal)]).any():
        return True
    if (diagonal == -1).all():
        return bool(np.count_nonzero(given < 0) == size)
    if (diagonal == given.max()).all():
        # The same large number may forbid some arcs too, but a small one is only the heaviest weight.
        is_mark = diagonal[0] >= SMALLEST_SENTINEL and given.min() < diagonal[0]
        return bool(is_mark or np.count_nonzero(given == diagonal[0]) == size)
    # Noise is far lighter than the other weights, of which only a few may be near zero.
    light = np.sort(given)[min(2 * size, len(given) - 1)]
    return bool(light < np.inf and np.abs(marks).max() <= COARSE_DIAGONAL_NOISE * light)


def _full(values: Floats, options: ReadOptions, locate: LocateNumber, absent: str) -> Graph:
    if not (size := full_size(len(values))):
        mend = f"if they are one for each pair, {setting('kind', 'condensed')}"
        raise InputError(f"{len(values):,} numbers make no square matrix; {mend}")
    check_size(size)
    graph = graph_of_weights(
        values.reshape(size, size), options, lambda row, end: locate(row * size + end), absent
    )
    return with_remarks(graph, first_note="full matrix, row by row")


def _condensed(weights: Floats, size: int, options: ReadOptions, locate: LocateNumber, absent: str) -> Graph:
    """Return the graph of the pairs (0, 1), (0, 2), …, (1, 2), …, as R's dist and SciPy's pdist list them."""
    check_size(size)
    could_be_ids = size > MIN_VERTICES and not options.kind and np.ptp(weights) == len(weights) - 1
    if could_be_ids and (np.diff(np.sort(weights)) == 1).all():
        mend = setting("kind", "condensed")
        raise InputError(
            f"the numbers only count up, in some order, as a tour's do; if they are weights, {mend}"
        )
    starts = np.r_[0, np.cumsum(np.arange(size - 1, 0, -1))]
    row_ends = np.cumsum(np.arange(1, size)) - 1
    if size > MIN_VERTICES and weights.any() and not (weights[starts[:-1]].any() and weights[row_ends].any()):
        raise InputError(
            f"the zeros lie where a triangle of {size - 1} vertices has its diagonal; "
            "leave the diagonal out, or write a row of the matrix on each line"
        )
    matrix = np.zeros((size, size))
    for vertex in range(size - 1):
        matrix[vertex, vertex + 1 :] = weights[starts[vertex] : starts[vertex + 1]]
    mirror(matrix, from_lower=False)
    graph = graph_of_weights(
        matrix, options, lambda row, end: locate(starts[min(row, end)] + abs(end - row) - 1), absent
    )
    return with_remarks(graph, first_note="condensed matrix, in the order of R's dist and SciPy's pdist")
