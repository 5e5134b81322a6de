"""Searches in a k-d tree. They compare weights, not distances, and so agree with a matrix even on ties."""

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.solvers.primitives.kd_tree import ABSENT, BUCKET, KdTree
from tspbench.solvers.primitives.kernels import NONE, ZERO, constant, inlined_kernel, inner_kernel
from tspbench.solvers.primitives.metric_rules import weigh_offsets

# In place of a quadrant, which is 0 to 3.
ANYWHERE = constant(4)


@inlined_kernel
def nearest_present(tree: KdTree, vertex: int, excluded: int) -> tuple[int, float]:
    """Return the nearest other vertex but `excluded` (the lowest of equals) or `NONE`, and its weight."""
    find_nearest(tree, vertex, excluded, ZERO, ANYWHERE, tree.found, tree.lengths)
    return tree.found[0], tree.lengths[0]


@inner_kernel
def find_nearest(
    tree: KdTree, vertex: int, excluded: int, origin: int, quadrant: int, found: Integers, lengths: Floats
) -> None:
    """Fill `found` with the nearest other vertices, or `NONE`, and `lengths` with their rising weights.

    Ties go by *rank*: how far a vertex's original number comes after `origin`, in cyclic order. The search
    starts at the vertex's own leaf, and climbs only until no point outside the node can be near enough.
    """
    plane, boxes, stack, size = tree.plane, tree.boxes, tree.stack, len(tree.originals)
    x, y, leaves = plane.points[vertex, 0], plane.points[vertex, 1], len(boxes) // 2
    for index in range(len(found)):
        found[index], lengths[index] = NONE, np.inf
    worst, worst_rank = np.inf, size
    stack[0] = climbed = leaves + vertex // BUCKET
    height = 1
    while height or climbed > 1:
        if height == 0:
            across = min(x - boxes[climbed, 0], boxes[climbed, 2] - x)
            up = min(y - boxes[climbed, 1], boxes[climbed, 3] - y)
            if weigh_offsets(plane, min(across, up), 0.0) > worst:
                return
            stack[0], climbed, height = climbed ^ 1, climbed >> 1, 1
        height -= 1
        node = stack[height]
        if tree.lowest[node] == ABSENT or not _reaches(
            quadrant, boxes[node, 0] - x, boxes[node, 1] - y, boxes[node, 2] - x, boxes[node, 3] - y
        ):
            continue
        bound = weigh_offsets(plane, *offsets_to(boxes, node, x, y))
        spans_origin = tree.lowest[node] < origin <= tree.highest[node]
        if bound > worst or (
            bound == worst and not spans_origin and _rank(tree.lowest[node], origin, size) > worst_rank
        ):
            continue
        if node < leaves:
            across, up = offsets_to(boxes, 2 * node, x, y)
            other_across, other_up = offsets_to(boxes, 2 * node + 1, x, y)
            nearer = 2 * node + (other_across + other_up < across + up)
            stack[height], stack[height + 1] = nearer ^ 1, nearer
            height += 2
            continue
        for other in range((node - leaves) * BUCKET, (node - leaves + 1) * BUCKET):
            if tree.present[other] == ABSENT:
                continue
            across, up = plane.points[other, 0] - x, plane.points[other, 1] - y
            length = weigh_offsets(plane, across, up)
            if (
                length > worst
                or other in (vertex, excluded)
                or not _reaches(quadrant, across, up, across, up)
            ):
                continue
            rank, index = _rank(tree.present[other], origin, size), len(found) - 1
            if length == worst and rank > worst_rank:
                continue
            while index > 0 and (
                lengths[index - 1] > length
                or (
                    lengths[index - 1] == length
                    and _rank(tree.present[found[index - 1]], origin, size) > rank
                )
            ):
                found[index], lengths[index] = found[index - 1], lengths[index - 1]
                index -= 1
            found[index], lengths[index] = other, length
            if found[-1] != NONE:
                worst, worst_rank = lengths[-1], _rank(tree.present[found[-1]], origin, size)


@inner_kernel
def find_within(tree: KdTree, vertex: int, radius: float, found: Integers) -> int:
    """Put the other vertices nearer than `radius` in `found`, by original number, and return how many."""
    plane, stack, leaves = tree.plane, tree.stack, len(tree.boxes) // 2
    x, y = plane.points[vertex, 0], plane.points[vertex, 1]
    stack[0], height, count = 1, 1, ZERO
    while height:
        height -= 1
        node = stack[height]
        if tree.lowest[node] == ABSENT or weigh_offsets(plane, *offsets_to(tree.boxes, node, x, y)) >= radius:
            continue
        if node < leaves:
            stack[height], stack[height + 1] = 2 * node, 2 * node + 1
            height += 2
            continue
        for other in range((node - leaves) * BUCKET, (node - leaves + 1) * BUCKET):
            if tree.present[other] != ABSENT and other != vertex:
                found[count] = tree.present[other] << 32 | other
                count += weigh_offsets(plane, plane.points[other, 0] - x, plane.points[other, 1] - y) < radius
    _heap_sort(found, count)
    for index in range(count):
        found[index] &= 0xFFFF_FFFF
    return count


@inlined_kernel
def offsets_to(boxes: Floats, node: int, x: float, y: float) -> tuple[float, float]:
    """Return how far the point is outside the node's box, along each axis."""
    across = max(boxes[node, 0] - x, x - boxes[node, 2], 0.0)
    return across, max(boxes[node, 1] - y, y - boxes[node, 3], 0.0)


@inlined_kernel
def _reaches(quadrant: int, left: float, bottom: float, right: float, top: float) -> bool:
    """Tell whether a box reaches into a quadrant around (0, 0). Each quadrant has one of the half axes."""
    if quadrant == ANYWHERE:
        return True
    if quadrant < 2:
        return right > 0 and top >= 0 if quadrant == 0 else left <= 0 and top > 0
    return left < 0 and bottom <= 0 if quadrant == 2 else right >= 0 and bottom < 0


@inlined_kernel
def _rank(number: int, origin: int, size: int) -> int:
    return number - origin if number >= origin else number - origin + size


@inner_kernel
def _heap_sort(values: Integers, count: int) -> None:
    """Sort the first `count` values, without the memory and the compile time that `sort` takes."""
    unordered = count // 2
    while count > 1:
        if unordered:
            unordered -= 1
        else:
            count -= 1
            values[0], values[count] = values[count], values[0]
        index, value = unordered, values[unordered]
        while 2 * index + 1 < count:
            child = 2 * index + 1
            child += child + 1 < count and values[child + 1] > values[child]
            if values[child] <= value:
                break
            values[index], index = values[child], child
        values[index] = value
