"""The queue of vertices at which a local search has still to look."""

from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Flags, Integers
from tspbench.solvers.primitives.kernels import inlined_kernel


class VertexQueue(NamedTuple):
    """A first-in, first-out queue that holds each vertex at most once."""

    vertices: Integers  # a circular buffer
    waiting: Flags  # whether each vertex is in the queue
    span: Integers  # the index of the front in the buffer, and the length of the queue


def queue_of_all(order: Integers) -> VertexQueue:
    """Return a queue that holds every vertex, in this order."""
    return VertexQueue(order.copy(), np.ones(len(order), dtype=np.bool_), np.array([0, len(order)]))


def queue_of_none(size: int) -> VertexQueue:
    """Return an empty queue with room for `size` vertices."""
    return VertexQueue(np.empty(size, dtype=np.int64), np.zeros(size, dtype=np.bool_), np.array([0, 0]))


@inlined_kernel
def queued_at(queue: VertexQueue, index: int) -> int:
    """Return the vertex that has so many others before it."""
    return int(queue.vertices[queue.span[0] + index - len(queue.vertices)])


@inlined_kernel
def enqueue(queue: VertexQueue, vertex: int) -> None:
    """Add `vertex` at the back, unless it is waiting already."""
    if not queue.waiting[vertex]:
        queue.waiting[vertex] = True
        # A negative index counts from the end, which does the wrapping.
        queue.vertices[queue.span[0] + queue.span[1] - len(queue.vertices)] = vertex
        queue.span[1] += 1


@inlined_kernel
def has_waiting(queue: VertexQueue) -> bool:
    return bool(queue.span[1] > 0)


@inlined_kernel
def dequeue(queue: VertexQueue) -> int:
    """Remove and return the vertex at the front; the queue must not be empty."""
    vertex = int(queue.vertices[queue.span[0]])
    queue.span[0] = queue.span[0] + 1 if queue.span[0] + 1 < len(queue.vertices) else 0
    queue.span[1] -= 1
    queue.waiting[vertex] = False
    return vertex
