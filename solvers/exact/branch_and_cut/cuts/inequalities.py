"""Cuts: inequalities that every tour satisfies, and how they are stored.

- A *subtour cut* is a set of vertices, whose border a tour crosses at least twice (Dantzig, Fulkerson and
  Johnson, 1954).
- A *domino-parity cut* (Letchford, 2000) is a set called the *handle* and an odd number k of *dominoes*. A
  domino is a set with two non-empty halves, and something outside it. Count an edge once for each domino
  whose border it crosses, and once for each domino whose halves it joins; that gives a tour at least 3k.
  Count it once more if the number of dominoes whose halves it joins is odd although it does not cross the
  handle's border, or even although it does. A tour's count is then even, and so at least 3k + 1.
  Combs (Chvátal, 1973; Grötschel and Padberg, 1979) and blossoms (Edmonds, 1965) are special cases.
- A *star* (Fleischmann, 1988) is a comb with several nested handles, which `stars.py` defines.

A vertex's *label* says which of a cut's sets hold it. It is two bit masks. In `INSIDE`, bit 0 stands for the
handle (or a subtour cut's one set), and each higher bit for a domino. In `HALF`, a domino's bit is set for
one of its halves.

A star's `INSIDE` has a bit for each handle, and above those, for each tooth, as many bits as its weight. So
an edge counts once for each bit in which its ends differ. Its `HALF` is the same at all vertices, and only
describes the star: it has the bit `STAR`, and the lowest bit of each tooth.

Vertices are numbered along a good tour, so labels come in a few long runs. A cut is stored as a row of
64-bit integers for each run: its label, and the vertex after its last. As bytes, cuts can be hashed and
concatenated.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.primitives.kernels import ZERO, inlined_kernel, inner_kernel

Cut = bytes
# The columns of a table of labels; a table of runs has the third as well.
INSIDE, HALF, END = 0, 1, 2
HANDLE = STAR = 1
MOST_DOMINOES = 61
LEAST_VIOLATION = 1e-3
_RUNS_PER_VERTEX = 100  # the room in a `CutBuffer`


class CutBuffer(NamedTuple):
    """A table of fixed size into which kernels write cuts. Cuts that do not fit are left out."""

    runs: Integers
    used: Integers  # one number: the rows written
    labels: Integers  # the cut to write next, on a shrunk graph
    group: Integers  # for each vertex, the vertex of the shrunk graph that contains it


class CutMeasures(NamedTuple):
    """How each of some cuts bears on a solution."""

    violation: Floats
    length: Integers  # the number of the solution's edges that it counts
    fingerprint: Integers  # equal for cuts that count those edges alike


def runs_of(cuts: Iterable[Cut]) -> Integers:
    """Return the runs of all the cuts as one table."""
    return np.frombuffer(bytearray().join(cuts), dtype=np.int64).reshape(-1, 3)


def starts_and_owners(runs: Integers, size: int) -> tuple[Integers, Integers]:
    """Return each run's first vertex, and the index of the cut that it belongs to."""
    starts = np.roll(runs[:, END], 1) % size
    return starts, np.cumsum(starts == 0) - 1


def pair_cut(one: int, other: int, size: int) -> Cut:
    """Return the subtour cut of two vertices, the lower first."""
    borders = {one, one + 1} ^ {other, other + 1}
    return _subtour_cut(sorted(borders - {0, size}), size)


def sets_of(cut: Cut) -> list[Cut]:
    """Return the subtour cuts of a cut's handles, its dominoes or teeth, and the dominoes' halves."""
    inside, half, end = runs_of([cut]).T
    masks = inside[None] if half[0] & STAR else np.stack((inside, half, inside & ~half & ~HANDLE))
    # Each bit of a mask is a set, which has a border wherever that bit changes from one run to the next.
    changes = (masks[:, :-1] ^ masks[:, 1:]).tolist()
    *ends, size = end.tolist()
    sets = (
        [end for end, change in zip(ends, row, strict=True) if change >> bit & 1]
        for row in changes
        for bit in range(int(inside.max()).bit_length())
    )
    return [_subtour_cut(borders, size) for borders in sets if borders]


def _subtour_cut(borders: list[int], size: int) -> Cut:
    """Return the cut of the set that starts at the first border, ends before the second, and so on."""
    return np.array([(run % 2, 0, end) for run, end in enumerate([*borders, size])], dtype=np.int64).tobytes()


def blank_labels(size: int) -> Integers:
    """Return a table of labels in which no set holds any vertex."""
    return np.zeros((size, 2), dtype=np.int64)


def empty_cut_buffer(shrunk_size: int, group: Integers) -> CutBuffer:
    """Return a buffer for cuts that are found on a shrunk graph, and written for the original one."""
    runs = np.empty((_RUNS_PER_VERTEX * len(group), 3), dtype=np.int64)
    return CutBuffer(runs, np.zeros(1, dtype=np.int64), blank_labels(shrunk_size), group)


def cuts_in(buffer: CutBuffer) -> list[Cut]:
    """Return the cuts in the buffer, in the order in which they were written."""
    runs = buffer.runs[: buffer.used[0]]
    ends = (runs.strides[0] * (np.flatnonzero(runs[:, END] == len(buffer.group)) + 1)).tolist()
    data = runs.tobytes()
    return [data[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def measure(cuts: list[Cut], size: int, edges: Integers, values: Floats) -> CutMeasures:
    """Measure the cuts against the solution that gives these edges these values."""
    length, fingerprint = np.zeros((2, len(cuts)), dtype=np.int64)
    measures = CutMeasures(np.empty(len(cuts)), length, fingerprint)
    _measure(runs_of(cuts), edges, values, blank_labels(size), measures)
    return measures


@inner_kernel
def count_bits(mask: int) -> int:
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@inlined_kernel
def coefficient(labels: Integers, one: int, other: int) -> int:
    """Return how often a cut counts an edge between two rows of a table of its labels, or of its runs."""
    crossed = labels[one, INSIDE] ^ labels[other, INSIDE]
    parted = labels[one, HALF] ^ labels[other, HALF]
    if crossed | parted == 0:
        return 0
    borders = count_bits(crossed >> 1)  # of dominoes
    joined = count_bits(parted & ~crossed)  # the dominoes whose halves it joins
    # It counts once more if the parity of that number differs from the handle's bit in `crossed`.
    return int(borders + joined + ((joined + crossed) & 1))


@inlined_kernel
def handles_of_star(half: int) -> int:
    """Return the number of a star's handles, which is that of the bits below its first tooth."""
    teeth = half ^ STAR
    lowest_bit = teeth & -teeth
    return count_bits(lowest_bit - 1)


@inner_kernel
def read_cut(runs: Integers, row: int, labels: Integers) -> tuple[int, int]:
    """Fill `labels` from the cut that starts at `row`; return the next cut's row, and this one's limit."""
    vertex = used = 0
    while vertex < len(labels):
        inside, half, end = runs[row, INSIDE], runs[row, HALF], runs[row, END]
        for member in range(vertex, end):
            labels[member, INSIDE], labels[member, HALF] = inside, half
        vertex, row = end, row + 1
        used |= inside
    if half & STAR:
        handles, teeth = handles_of_star(half), count_bits(half ^ STAR)
        total_weight = count_bits(used >> handles)
        return row, handles * (teeth + 1) + 2 * total_weight
    dominoes = count_bits(used >> 1)
    return row, max(2, 3 * dominoes + 1)


@inner_kernel
def write_cut(buffer: CutBuffer) -> None:
    """Append the cut that `buffer.labels` describes, unless they describe none.

    Every cut passes this check, so a fault in separation can lose a cut, but cannot make a wrong one.
    """
    labels, group, runs = buffer.labels, buffer.group, buffer.runs
    row = buffer.used[0] - 1
    if row + len(group) >= len(runs):
        return
    # A handle has the same border as the rest of the graph. Of the two, the one without vertex 0 is written.
    flip = labels[group[0], INSIDE] & HANDLE
    last_inside = last_half = -1
    # The bits of the sets that have some vertex in the one half, in the other, and outside.
    in_half = in_other_half = outside = 0
    for vertex in range(len(group)):
        inside = labels[group[vertex], INSIDE] ^ flip
        half = labels[group[vertex], HALF] & inside & ~HANDLE
        if inside != last_inside or half != last_half:
            row, last_inside, last_half = row + 1, inside, half
            runs[row, INSIDE], runs[row, HALF] = inside, half
            in_half |= half
            in_other_half |= inside & ~half
            outside |= ~inside
        runs[row, END] = vertex + 1
    dominoes = (in_half | in_other_half) & ~HANDLE
    is_domino_parity = dominoes == (in_half & in_other_half & outside) and count_bits(dominoes) % 2 == 1
    is_subtour = dominoes == 0 and in_other_half == HANDLE
    if is_domino_parity or is_subtour:
        buffer.used[0] = row + 1


@kernel
def _measure(
    runs: Integers, edges: Integers, values: Floats, labels: Integers, measures: CutMeasures
) -> None:
    row = cut = ZERO
    while row < len(runs):
        row, limit = read_cut(runs, row, labels)
        total = 0.0
        for edge in range(len(edges)):
            count = coefficient(labels, edges[edge, 0], edges[edge, 1])
            if count:
                total += count * values[edge]
                measures.length[cut] += 1
                measures.fingerprint[cut] = 1_000_003 * measures.fingerprint[cut] + 128 * edge + count
        measures.violation[cut] = limit - total
        cut += 1
