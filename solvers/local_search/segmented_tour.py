"""A tour of many vertices in which a path is moved or reversed in O(√n) time.

As in the two-level list of Fredman, Johnson, McGeoch and Ostheimer (1995), the tour is a linked cycle of
*segments*, each of which can be turned round at once. Here a segment is a range of *slots* in one array,
which a move leaves alone: it only splits segments at its cuts, and links them up anew. When there are too
many, the array is written out in the order of the tour again.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Integers, Tour
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kernels import NO, as_int, inlined_kernel, inner_kernel

_SEGMENT = np.dtype(
    [
        # The slots of its first and last vertex along the tour, and the step (1 or -1) from slot to slot.
        ("head", np.int32),
        ("tail", np.int32),
        ("step", np.int32),
        # The position in the tour of its first vertex.
        ("start", np.int32),
        ("before", np.uint32),
        ("after", np.uint32),
    ]
)
# The array is written out again once there are this many times √n segments.
_MOST_SEGMENTS = 4


class SegmentedTour(NamedTuple):
    order: Integers  # the vertex in each slot
    slot: NDArray[np.uint32]  # the slot of each vertex
    segment_of: NDArray[np.uint32]  # the segment of each slot
    segments: NDArray[Any]
    used: Integers  # one number: how many segments there are
    root: int  # √n, rounded down


def segmented_tour_of(vertices: Tour) -> SegmentedTour:
    """Return a copy of a tour that local search can change."""
    size = len(vertices)
    slot, segment_of = np.zeros((2, size), dtype=np.uint32)
    tour = SegmentedTour(
        np.array(vertices, dtype=np.int64),
        slot,
        segment_of,
        np.empty(size, _SEGMENT),
        np.array([0]),
        math.isqrt(size),
    )
    straighten(tour)
    return tour


@kernel
def straighten(tour: SegmentedTour) -> None:
    """Make each vertex's slot its position, so that `order` is the tour."""
    order, segments, size = tour.order, tour.segments, len(tour.order)
    if tour.used[0]:
        for slot in range(size):
            tour.slot[order[slot]] = _position_at(tour, slot)
        for vertex in range(size):
            order[tour.slot[vertex]] = vertex
    else:
        for slot in range(size):
            tour.slot[order[slot]] = slot
    tour.used[0] = count = (size + tour.root - 1) // tour.root
    for index in range(count):
        segment, end = segments[index], min((index + 1) * tour.root, size)
        segment.head = segment.start = index * tour.root
        segment.tail, segment.step = end - 1, 1
        segment.before, segment.after = (index + count - 1) % count, (index + 1) % count
        for slot in range(index * tour.root, end):
            tour.segment_of[np.uint64(slot)] = index


@inlined_kernel
def make_room(tour: SegmentedTour) -> None:
    """Call this before the cuts of a move, to keep the number of segments down."""
    if tour.used[0] > _MOST_SEGMENTS * tour.root:
        straighten(tour)


@inlined_kernel
def segmented_position(tour: SegmentedTour, vertex: int) -> int:
    """Return how many vertices come before `vertex` along the tour."""
    return _position_at(tour, as_int(tour.slot[np.uint64(vertex)]))


@inlined_kernel
def _position_at(tour: SegmentedTour, slot: int) -> int:
    segment = tour.segments[tour.segment_of[np.uint64(slot)]]
    position: int = segment.start + abs(slot - segment.head)
    return position if position < len(tour.order) else position - len(tour.order)


@inlined_kernel
def segmented_next(tour: SegmentedTour, vertex: int, direction: int) -> int:
    """Return the vertex after `vertex` if `direction` is 1, and the one before it if that is -1."""
    slot = tour.slot[np.uint64(vertex)]
    segment = tour.segments[tour.segment_of[slot]]
    if slot != (segment.tail if direction == 1 else segment.head):
        following = slot + segment.step * direction
    elif direction == 1:
        following = tour.segments[segment.after].head
    else:
        following = tour.segments[segment.before].tail
    return int(tour.order[np.uint64(following)])


@inlined_kernel
def segment_holding(tour: SegmentedTour, vertex: int) -> int:
    return as_int(tour.segment_of[tour.slot[np.uint64(vertex)]])


@inner_kernel
def cut_after(tour: SegmentedTour, vertex: int) -> None:
    """Make `vertex` the last of its segment. The shorter part becomes a new segment."""
    segments, slot, index = tour.segments, as_int(tour.slot[vertex]), segment_holding(tour, vertex)
    if slot == segments[index].tail:
        return
    added, start = tour.used[0], _position_at(tour, slot + segments[index].step)
    tour.used[0] += 1
    segments[added] = segments[index]
    is_early = abs(slot - segments[index].head) < abs(slot - segments[index].tail)
    first, second = (added, index) if is_early else (index, added)
    segments[first].tail, segments[first].after = slot, second
    segments[second].head, segments[second].before = slot + segments[index].step, first
    segments[second].start = start
    segments[segments[first].before].after, segments[segments[second].after].before = first, second
    head, tail = segments[added].head, segments[added].tail
    for moved in range(np.uint64(min(head, tail)), np.uint64(max(head, tail) + 1)):
        tour.segment_of[moved] = added


@inner_kernel
def append_path(tour: SegmentedTour, previous: int, first: int, last: int, forward: bool) -> None:
    """Let the path from vertex `first` to vertex `last` come next after vertex `previous`.

    The tour has been cut at all three. `forward` says whether the path ran that way until now. The tour is
    whole again once every path that moves has been appended, and `close_up` has been called.
    """
    segments, size = tour.segments, len(tour.order)
    behind = segment_holding(tour, previous)
    index, end = segment_holding(tour, first), segment_holding(tour, last)
    start = segments[behind].start + abs(segments[behind].tail - segments[behind].head) + 1
    while True:
        segment = segments[np.uint64(index)]
        following = as_int(segment.after if forward else segment.before)
        if not forward:
            segment.head, segment.tail, segment.step = segment.tail, segment.head, -segment.step
        start = start if start < size else start - size
        segment.start, segment.before, segments[np.uint64(behind)].after = start, behind, index
        if index == end:
            return
        start += abs(segment.tail - segment.head) + 1
        behind, index = index, following


@inlined_kernel
def close_up(tour: SegmentedTour, last: int, following: int) -> None:
    """Link the last vertex of the paths that were appended to the first of the path that stayed."""
    one, other = segment_holding(tour, last), segment_holding(tour, following)
    tour.segments[one].after, tour.segments[other].before = other, one


@inner_kernel
def reverse_segments(tour: SegmentedTour, before: int, first: int, last: int, after: int) -> None:
    """Reverse the path from `first` to `last`, which lies between `before` and `after`."""
    make_room(tour)
    cut_after(tour, before)
    cut_after(tour, last)
    append_path(tour, before, last, first, NO)
    close_up(tour, first, after)
