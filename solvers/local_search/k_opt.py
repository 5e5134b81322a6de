"""k-opt moves: cut a tour at any k edges, and join the paths up in another way.

A move has 2k *ends*. Ends 2i and 2i + 1 are those of cut i, and each end says to which other it is `joined`
by a new edge. Only the order of the cuts along the tour decides whether the result is a tour, so a search can
test a move in O(k) time without making it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspbench.base.arrays import Integers
from tspbench.solvers.local_search.changing_tour import ChangingTour, position_of
from tspbench.solvers.local_search.segmented_tour import (
    SegmentedTour,
    append_path,
    close_up,
    cut_after,
    make_room,
)
from tspbench.solvers.primitives.kernels import as_int, inlined_kernel, inner_kernel

_END = np.dtype(
    [
        ("vertex", np.uint32),
        ("joined", np.uint32),
        # The end at the other side of its path, and whether it comes before its cut along the tour.
        ("across", np.uint32),
        ("is_early", np.uint32),
    ]
)
_END_BITS = 32
_END_MASK = 2**_END_BITS - 1


class Move(NamedTuple):
    ends: NDArray[Any]
    # The cuts along the tour: each is the position of its early end, with that end's number in the low bits.
    cuts: Integers


def empty_move(most_cuts: int) -> Move:
    return Move(np.zeros(2 * most_cuts, _END), np.zeros(most_cuts, dtype=np.int64))


@inlined_kernel
def early_end(move: Move, rank: int) -> int:
    """Return the end that comes just before the cut of this rank along the tour."""
    return int(move.cuts[rank] & _END_MASK)


@inner_kernel
def sort_cuts(tour: ChangingTour, move: Move, done: int, count: int) -> None:
    """Put the first `count` cuts in their order along the tour; the first `done` are in order already."""
    ends, cuts = move.ends, move.cuts
    for cut in range(done, count):
        one = position_of(tour, as_int(ends[2 * cut].vertex))
        other = position_of(tour, as_int(ends[2 * cut + 1].vertex))
        is_early = (other == one + 1) | (other < one - 1)  # the second case wraps round the tour's end
        ends[2 * cut].is_early, ends[2 * cut + 1].is_early = is_early, not is_early
        position = one if is_early else other
        end = 2 * cut + (not is_early)
        key = (position << _END_BITS) | end
        # An insertion without branches, which could not be predicted.
        for rank in range(np.uint64(cut)):
            cuts[rank], key = min(cuts[rank], key), max(cuts[rank], key)
        cuts[cut] = key


@inlined_kernel
def gives_tour(move: Move, count: int) -> bool:
    """Tell whether a move with sorted cuts leaves one cycle."""
    ends, late = move.ends, np.uint32(early_end(move, count - 1) ^ 1)
    for rank in range(count):
        early = np.uint32(early_end(move, rank))
        ends[late].across, ends[early].across = early, late
        late = np.uint32(early ^ 1)
    end, paths = ends[ends[0].across].joined, 1
    while end != 0:
        end, paths = ends[ends[end].across].joined, paths + 1
    return paths == count


@inner_kernel
def rearrange(tour: SegmentedTour, move: Move, count: int) -> None:
    """Make a move that `gives_tour` has just approved. The longest path stays where it is."""
    ends, cuts, size = move.ends, move.cuts, len(tour.order)
    make_room(tour)
    end, longest = 0, -1
    for rank in range(count):
        cut_after(tour, as_int(ends[early_end(move, rank)].vertex))
        cut_before = cuts[rank - 1] if rank else cuts[count - 1]
        length = (cuts[rank] >> _END_BITS) - (cut_before >> _END_BITS)
        length += 0 if rank else size
        if length > longest:
            end, longest = early_end(move, rank), length
    for _ in range(count - 1):
        entry = ends[ends[end].joined]
        last = as_int(ends[entry.across].vertex)
        append_path(tour, as_int(ends[end].vertex), as_int(entry.vertex), last, not entry.is_early)
        end = as_int(entry.across)
    close_up(tour, as_int(ends[end].vertex), as_int(ends[ends[end].joined].vertex))
