"""Stars (Fleischmann, 1988), which include path inequalities (Cornuéjols, Fonlupt and Naddef, 1985).

A star has h nested handles and an odd number t ≥ 3 of disjoint teeth. A vertex's *level* is the number of
handles that hold it. Each tooth has vertices of levels 0 and h, and its *weight* is the widest gap between
its levels. Count an edge once for each handle whose border it crosses, and by its weight for each such tooth.
A tour's count is at least h(t + 1) plus twice the sum of the weights.

Proof. Say that a tour *skips* a handle in a tooth if none of its edges within that tooth crosses the handle's
border. If it skips a handle in k teeth, it still crosses that border in the other t − k. It does so an even
number of times and t is odd, which makes at least t + 1 − 2k. Now take one tooth. The handles that are
skipped in it fill some number g of the gaps between its levels, so there are at most g times its weight of
them. But then the tour passes through the tooth in g + 1 pieces, and crosses its border 2g more times.
"""

from typing import NamedTuple

from tspbench.base.arrays import Integers
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import (
    END,
    HALF,
    INSIDE,
    STAR,
    CutBuffer,
    count_bits,
)
from tspbench.solvers.primitives.kernels import ZERO, inner_kernel

# The room in a label, which the number of handles and the weights of the teeth share.
STAR_BITS = 62


class Star(NamedTuple):
    """A star on a graph with nothing shrunk."""

    level: Integers
    tooth: Integers  # for each vertex: numbered from 1, or 0 for none
    masks: Integers  # a number for each tooth, in which `write_star` works


@inner_kernel
def write_star(star: Star, buffer: CutBuffer) -> None:
    """Append the star that these levels and teeth describe, unless they describe none.

    Every star passes this check and gets its weights here, so a fault in separation cannot make a wrong one.
    """
    masks, runs, row, handles = star.masks, buffer.runs, buffer.used[0] - 1, ZERO
    # At first a tooth's mask has a bit for each level at which the tooth has a vertex.
    for tooth in range(len(masks)):
        masks[tooth] = 0
    for vertex in range(len(star.level)):
        if not 0 <= star.level[vertex] < STAR_BITS:
            return
        masks[star.tooth[vertex]] |= 1 << star.level[vertex]
        handles = max(handles, star.level[vertex])
    # That mask is then replaced by the tooth's bits in a label.
    masks[0] = first_bits = 0
    bits = handles
    for tooth in range(1, len(masks)):
        if masks[tooth] != 0:
            weight = _weight_of_tooth(masks[tooth], handles)
            if weight == 0 or bits + weight > STAR_BITS:
                return
            masks[tooth] = ((1 << weight) - 1) << bits
            first_bits |= 1 << bits
            bits += weight
    teeth, last_inside = count_bits(first_bits), -1
    if teeth < 3 or teeth % 2 == 0 or row + len(star.level) >= len(runs):
        return
    for vertex in range(len(star.level)):
        in_handles = (1 << star.level[vertex]) - 1
        inside = masks[star.tooth[vertex]] | in_handles
        if inside != last_inside:
            row, last_inside = row + 1, inside
            runs[row, INSIDE], runs[row, HALF] = inside, first_bits | STAR
        runs[row, END] = vertex + 1
    buffer.used[0] = row + 1


@inner_kernel
def _weight_of_tooth(levels: int, handles: int) -> int:
    """Return the widest gap between the levels in this mask; or 0 if it lacks level 0 or the highest."""
    widest = gap = 0
    for level in range(1, handles + 1):
        gap += 1
        if (levels >> level) & 1:
            widest, gap = max(widest, gap), 0
    return widest if (levels & 1) == 1 and gap == 0 else 0
