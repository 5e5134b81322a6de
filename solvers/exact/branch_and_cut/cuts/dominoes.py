"""Separation of domino-parity cuts (Letchford, 2000; Cook, Espinoza and Goycoolea, 2007).

The support graph of a geometric instance is planar, or nearly. In its dual graph, whose vertices are the
faces, the border of a set is a cycle, and a domino is three disjoint paths between two faces: one around each
half and one between them. The domino's *weight* is the length of the three, less 3. A violated cut is a cycle
of weight below 1, made of dual edges and an odd number of dominoes.

On a planar graph only barely violated cuts and heavy dominoes are missed. In any other graph the edges that
cannot be drawn are replaced by detours, which hides some cuts.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Flags, Floats, Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.exact.branch_and_cut.cuts.inequalities import (
    HALF,
    HANDLE,
    INSIDE,
    MOST_DOMINOES,
    Cut,
    CutBuffer,
    count_bits,
    cuts_in,
    empty_cut_buffer,
    write_cut,
)
from tspbench.solvers.exact.branch_and_cut.cuts.path_search import (
    ArcNetwork,
    PathTree,
    arc_network,
    empty_path_tree,
    search_paths,
)
from tspbench.solvers.exact.branch_and_cut.cuts.planarity import planar_drawing
from tspbench.solvers.exact.branch_and_cut.cuts.support_graph import SupportGraph
from tspbench.solvers.primitives.kernels import NONE, ONE, ZERO, inner_kernel

# A toll is added to the weight of each domino and of each edge, so that a cut with few of them wins over one
# that is more violated. The second, lower pair is tried only if the first gives too few cuts for the faces.
_TOLLS = (0.1, 0.01), (0.02, 0.002)
_FACES_PER_CUT = 8
# Lighter edges hardly change a cut's violation, but their many faces would take most of the time.
_LIGHTEST_EDGE = 0.01
# The tables have room for so many on average. Dominoes that do not fit are left out.
_DOMINOES_PER_FACE = 100
_EDGES_PER_DOMINO = 30
_FACES_BETWEEN_CLOCK_READINGS = 200
# A violated cut is a cycle that weighs less than 1; this leaves out those that are barely violated.
_HEAVIEST_CYCLE = 0.99
# The columns of a table of flips, which `_write_odd_cycles` explains.
_LOW, _HIGH, _ON_CYCLE = 0, 1, 2


class _Dominoes(NamedTuple):
    found: Integers  # one number: how many
    faces: Integers  # the two that each domino joins
    weight: Floats
    start: Integers  # where each domino's edges start in `edges`
    edges: Integers  # 4 × an edge + the number of its path, from 1 to 3


def domino_parity_cuts(
    support: SupportGraph, heaviest: float, random: np.random.PCG64, deadline: float
) -> list[Cut] | None:
    """Return cuts whose dominoes weigh less than `heaviest`, or None if the graph is far from planar."""
    kept = support.values >= _LIGHTEST_EDGE
    # The noise varies which edges are left out of the drawing.
    noise = random.random_raw(np.count_nonzero(kept)) / 2.0**64
    order = np.argsort(-support.values[kept] * (1 + noise), kind="stable")
    drawing = planar_drawing(support.size, support.edges[kept], order, 3 + len(order) // 16)
    if drawing is None:
        return None
    kept[np.flatnonzero(kept)] = drawing.kept
    edges, values = support.edges[kept], support.values[kept]
    # A connected graph's spanning tree, along which borders are turned into sets.
    spanning = empty_path_tree(support.size)
    if search_paths(arc_network(support.size, edges, values), spanning, 0, -1, np.inf) < support.size:
        return []
    values += _detours(support, kept, random)
    faces = int(drawing.faces.max()) + 1
    dominoes = _light_dominoes(arc_network(faces, drawing.faces, values), heaviest, deadline)
    # Face f has an even copy 2f and an odd one 2f + 1. Dominoes lead from one kind to the other, and edges do
    # not. So a path between the two copies of a face is a cycle with an odd number of dominoes.
    links = np.concatenate((2 * drawing.faces, 2 * dominoes.faces[: dominoes.found[0]] + (0, 1)))
    cycle, flips = empty_path_tree(2 * faces), np.zeros((len(edges), 3), dtype=np.int64)
    buffer, cuts = empty_cut_buffer(support.size, support.group), []
    for domino_toll, edge_toll in _TOLLS:
        weights = np.concatenate((values + edge_toll, dominoes.weight[: dominoes.found[0]] + domino_toll))
        doubled = arc_network(2 * faces, np.concatenate((links, links ^ 1)), np.tile(weights, 2))
        for sources in _in_batches(2 * np.argsort(random.random_raw(faces)), deadline):
            _write_odd_cycles(doubled, cycle, sources, dominoes, spanning, flips, buffer)
        cuts = cuts_in(buffer)
        if _FACES_PER_CUT * len(cuts) >= faces:
            break
    return cuts


def _detours(support: SupportGraph, kept: Flags, random: np.random.PCG64) -> Floats:
    """Return what each kept edge carries if the values of the others are sent along short paths.

    No cut counts an edge more often than a path between its ends. So a cut that is violated with these
    detours is violated without them, whereas merely dropping an edge makes many cuts look violated.
    """
    extra, paths = np.zeros(np.count_nonzero(kept)), empty_path_tree(support.size)
    network = arc_network(support.size, support.edges[kept], 1 + random.random_raw(len(extra)) / 2.0**64)
    for (one, other), value in zip(support.edges[~kept].tolist(), support.values[~kept], strict=True):
        search_paths(network, paths, one, other, np.inf)
        while other != one:
            extra[paths.arc[other] // 2] += value
            other = paths.previous[other]
    return extra


def _in_batches(faces: Integers, deadline: float) -> Iterator[Integers]:
    for first in range(0, len(faces), _FACES_BETWEEN_CLOCK_READINGS):
        if time.monotonic() < deadline:
            yield faces[first : first + _FACES_BETWEEN_CLOCK_READINGS]


def _light_dominoes(dual: ArcNetwork, heaviest: float, deadline: float) -> _Dominoes:
    """Return the lightest domino between each two faces, where that weighs less than `heaviest`."""
    faces = len(dual.potential)
    room = _DOMINOES_PER_FACE * faces
    dominoes = _Dominoes(
        np.zeros(1, dtype=np.int64),
        np.empty((room, 2), dtype=np.int64),
        np.empty(room),
        np.zeros(room + 1, dtype=np.int64),
        np.empty(_EDGES_PER_DOMINO * room + 2 * len(dual.cost), dtype=np.int64),
    )
    near, search = empty_path_tree(faces), empty_path_tree(faces)
    for sinks in _in_batches(np.arange(faces), deadline):
        _find_dominoes(dual, near, search, sinks, 3 + heaviest, dominoes)
    return dominoes


@kernel(_nrt=False)
def _find_dominoes(
    dual: ArcNetwork, near: PathTree, search: PathTree, sinks: Integers, most: float, dominoes: _Dominoes
) -> None:
    """Send three units of flow, at a cost below `most`, to each sink from the faces of higher number.

    Each unit takes a shortest path, which is no shorter than the one before. With the distances to the sink
    as potentials, a search leads straight towards it.

    Any two paths enclose a set, so they weigh at least 2 unless a subtour cut is violated. Two bounds follow.
    If the first unit costs d, the three cost at least 4 - d. And only the shortest path weighs less than 1,
    so no face on a path is farther from the sink than (`most` - 1) / 2.
    """
    potential = dual.potential
    for sink in sinks:
        for face in range(len(potential)):
            potential[face] = 0
        nearby = search_paths(dual, near, sink, NONE, (most - 1) / 2)
        for face in range(len(potential)):
            potential[face] = near.distance[face]
        for rank in range(nearby):
            source = near.reached[rank]
            total = length = near.distance[source]
            count = dominoes.found[0]
            if source <= sink or max(3 * length, 4 - length) >= most or count == len(dominoes.weight):
                continue
            for index in range(nearby):
                potential[near.reached[index]] = near.distance[near.reached[index]]
            _send_unit(dual, near, source, sink, ONE)
            units = 1
            while units < 3:
                reached = search_paths(dual, search, source, sink, (most - total) / (3 - units) - length)
                detour = search.distance[sink]
                if detour == np.inf:
                    break
                for index in range(reached):
                    potential[search.reached[index]] += detour - search.distance[search.reached[index]]
                _send_unit(dual, search, sink, source, ZERO)
                total = total + length + detour
                length += detour
                units += 1
            end = _take_paths(dual, source, sink, units, dominoes.edges, dominoes.start[count])
            if units == 3 and end + len(dual.cost) < len(dominoes.edges):
                dominoes.faces[count, 0], dominoes.faces[count, 1] = source, sink
                dominoes.weight[count], dominoes.start[count + 1] = max(0.0, total - 3), end
                dominoes.found[0] += 1


@inner_kernel
def _send_unit(dual: ArcNetwork, tree: PathTree, face: int, root: int, towards_root: int) -> None:
    """Send flow along the tree's path. A full arc costs infinitely much, and its reverse refunds its cost."""
    while face != root:
        arc = tree.arc[face] ^ towards_root
        cost = dual.cost[arc]
        # A negative cost means that the reverse arc is full. That flow is cancelled, which frees both arcs.
        dual.cost[arc] = -cost if cost < 0 else np.inf
        dual.cost[arc ^ 1] = -cost
        face = tree.previous[face]


@inner_kernel
def _take_paths(dual: ArcNetwork, source: int, sink: int, units: int, edges: Integers, end: int) -> int:
    """Take the flow out of the network, listing its paths in `edges` from `end` on; return the new end."""
    graph = dual.graph
    for path in range(1, units + 1):
        face, slot = source, graph.start[source]
        while face != sink:
            arc = 2 * graph.edge[slot] + (face < graph.other[slot])
            if dual.cost[arc] == np.inf:
                dual.cost[arc] = dual.cost[arc ^ 1] = -dual.cost[arc ^ 1]
                edges[end] = 4 * graph.edge[slot] + path
                end += 1
                face = graph.other[slot]
                slot = graph.start[face]
            else:
                slot += 1
    return end


@kernel(_nrt=False)
def _write_odd_cycles(
    doubled: ArcNetwork,
    cycle: PathTree,
    sources: Integers,
    dominoes: _Dominoes,
    spanning: PathTree,
    flips: Integers,
    buffer: CutBuffer,
) -> None:
    """Write the cut of the lightest odd cycle through each source, among the faces that were no source yet.

    `flips` gets a row for each edge. In domino d, the edge lies on path 1, 2 or 3, or on none (0). Bit d of
    `_LOW` and bit d of `_HIGH` are the two bits of that number. `_ON_CYCLE` is 1 if the edge is on the cycle.
    """
    links = len(doubled.cost) // 4  # edges, and then dominoes; each has two copies of two arcs
    for source in sources:
        search_paths(doubled, cycle, source, source + 1, _HEAVIEST_CYCLE)
        # No later search enters this face.
        doubled.potential[source] = doubled.potential[source + 1] = np.inf
        if cycle.distance[source + 1] == np.inf:
            continue
        for edge in range(len(flips)):
            flips[edge, _LOW] = flips[edge, _HIGH] = flips[edge, _ON_CYCLE] = 0
        face, count = source + 1, 0
        while face != source and count <= MOST_DOMINOES:
            link = (cycle.arc[face] // 2) % links
            face = cycle.previous[face]
            if link < len(flips):
                flips[link, _ON_CYCLE] ^= 1
                continue
            count += 1
            domino = link - len(flips)
            for index in range(dominoes.start[domino], dominoes.start[domino + 1]):
                edge, path = dominoes.edges[index] >> 2, dominoes.edges[index] & 3
                flips[edge, _LOW] ^= (path & 1) << count
                flips[edge, _HIGH] ^= (path >> 1) << count
        if count <= MOST_DOMINOES:
            _label_regions(spanning, flips, buffer.labels)
            write_cut(buffer)


@inner_kernel
def _label_regions(spanning: PathTree, flips: Integers, labels: Integers) -> None:
    """Find the sets whose borders are in `flips`, by walking the spanning tree from vertex 0.

    A domino's three paths divide the vertices into three regions. Each region gets a two-bit code: 0 for that
    of vertex 0, which counts as the outside, and crossing a path flips the code by the path's number. So the
    halves get two of the codes 1, 2 and 3. All masks here have a bit for each domino.
    """
    # The first pass leaves the codes' low and high bits in `labels`, and the second turns them into labels.
    labels[0, _LOW] = labels[0, _HIGH] = 0
    has_code_two = 0
    for index in range(1, len(labels)):
        vertex = spanning.reached[index]
        parent, edge = spanning.previous[vertex], spanning.arc[vertex] // 2
        low = labels[parent, _LOW] ^ flips[edge, _LOW]
        high = labels[parent, _HIGH] ^ flips[edge, _HIGH]
        labels[vertex, _LOW], labels[vertex, _HIGH] = low, high
        has_code_two |= high & ~low
    for index in range(1, len(labels)):
        vertex = spanning.reached[index]
        parent, edge = spanning.previous[vertex], spanning.arc[vertex] // 2
        low, high = labels[vertex, _LOW], labels[vertex, _HIGH]
        # A vertex is inside the dominoes in which its code is not 0.
        inside = low | high
        # If one half has the code 2, the low bit tells the halves apart. If they have 1 and 3, the high does.
        half = (low & has_code_two) | (high & ~has_code_two)
        # The handle's border is the cycle, in which each domino stands for the path between its halves.
        halves_joined = (half ^ labels[parent, HALF]) & inside & labels[parent, INSIDE]
        crossings = flips[edge, _ON_CYCLE] + count_bits(halves_joined)
        in_handle = (labels[parent, INSIDE] + crossings) & HANDLE
        labels[vertex, INSIDE], labels[vertex, HALF] = inside | in_handle, half
