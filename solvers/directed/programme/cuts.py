"""Zero-half cuts (Caprara and Fischetti, 1996), which are all the cuts of a directed graph here.

Take m sets of vertices, each of which a tour must leave at least once, and mark some tails and some heads.
Count an arc once for each set that it leaves, once more if its tail is marked, and once less if its head is.
A tour's count is then at least m, plus the marked tails, less the marked heads. Halve each arc's count and
that limit, and round up: the result holds for every tour, and says something new if the limit was odd.

One set alone gives its subtour cut. Combs, odd closed alternating trails (Balas, 1989) and source-destination
cuts (Balas and Fischetti, 1993) are other special cases.

A cut is stored as a 64-bit *label* for each vertex, with a bit for each mark and for each set.
"""

from collections.abc import Iterable

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import (
    LEAST_VIOLATION,
    Cut,
    CutMeasures,
    count_bits,
)
from tspbench.solvers.primitives.kernels import inlined_kernel, inner_kernel

# The masks of a label's two marks. The bits from `FIRST_SET` on say which sets hold the vertex.
TAIL, HEAD = 1, 2
FIRST_SET, MOST_SETS = 2, 61


def labels_of(cuts: Iterable[Cut], size: int) -> Integers:
    """Return a row of labels for each cut."""
    return np.frombuffer(bytearray().join(cuts), dtype=np.int64).reshape(-1, size)


def cuts_of(labels: Integers) -> list[Cut]:
    return [row.tobytes() for row in labels]


def cuts_of_sets(members: Flags) -> list[Cut]:
    """Return the subtour cut of each row's set, or of the other vertices if that set holds vertex 0."""
    return cuts_of((members ^ members[:, :1]).astype(np.int64) << FIRST_SET)


def sets_in(labels: Integers) -> Flags:
    """Return a row for each distinct set of these cuts, which says of each vertex whether it is in it."""
    used = np.bitwise_or.reduce(labels, axis=1)
    bits = (1 << bit for bit in range(FIRST_SET, int(used.max(initial=0)).bit_length()))
    rows = (row.tobytes() for bit in bits for row in (labels[(used & bit) != 0] & bit) != 0)
    return np.frombuffer(bytearray().join(dict.fromkeys(rows)), dtype=np.bool_).reshape(-1, labels.shape[1])


@inlined_kernel
def _count(tail: int, head: int) -> int:
    """Return the count of an arc whose vertices have these labels, before it is halved."""
    sets_left = count_bits((tail & ~head) >> FIRST_SET)
    return sets_left + (tail & TAIL) - ((head & HEAD) >> 1)


@inlined_kernel
def coefficient(tail: int, head: int) -> int:
    """Return a cut's coefficient for an arc whose vertices have these labels: half its count, rounded up."""
    return (_count(tail, head) + 1) >> 1


@inlined_kernel
def is_rounded(tail: int, head: int) -> int:
    """Return 1 if the count of an arc whose vertices have these labels is odd, and else 0."""
    return _count(tail, head) & 1


@inner_kernel
def limit_of(labels: Integers) -> int:
    """Return the cut's limit. Only sets that a tour must leave count, so any labels give a valid cut."""
    in_some, in_every, marks = 0, -1, 0
    for vertex in range(len(labels)):
        label = labels[vertex]
        in_some |= label
        in_every &= label
        marks += (label & TAIL) - ((label & HEAD) >> 1)
    sets_to_leave = count_bits((in_some & ~in_every) >> FIRST_SET)
    return (sets_to_leave + marks + 1) >> 1


def measure(cuts: list[Cut], size: int, arcs: Integers, values: Floats) -> CutMeasures:
    """Measure the cuts against a solution. `arcs` are pairs of vertices; the first have these `values`."""
    length, fingerprint = np.zeros((2, len(cuts)), dtype=np.int64)
    measures = CutMeasures(np.empty(len(cuts)), length, fingerprint)
    _measure(labels_of(cuts, size), arcs.astype(np.uint32), values, measures)
    return measures


@kernel(_nrt=False)
def _measure(cuts: Integers, arcs: Integers, values: Floats, measures: CutMeasures) -> None:
    for cut in range(len(cuts)):
        labels, total, length, fingerprint = cuts[cut], 0.0, 0, 0
        for arc in range(len(values)):
            total += values[arc] * coefficient(labels[arcs[arc, 0]], labels[arcs[arc, 1]])
        measures.violation[cut] = limit_of(labels) - total
        if measures.violation[cut] <= LEAST_VIOLATION:
            continue
        for arc in range(len(arcs)):
            # Different labels can give the same cut. They agree on how many borders an arc crosses, and on
            # whether its count is rounded, so the length and the fingerprint are made of these.
            tail, head = labels[arcs[arc, 0]], labels[arcs[arc, 1]]
            count = count_bits((tail ^ head) >> FIRST_SET) + 2 * is_rounded(tail, head)
            length += count
            if arc < len(values):
                fingerprint = 1_000_003 * fingerprint + count
        measures.length[cut], measures.fingerprint[cut] = length, fingerprint
