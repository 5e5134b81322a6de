"""The main loop of the primal–dual blossom algorithm (Edmonds, 1965). `forest.py` defines the terms.

A greedy start matches most vertices, and each of the others becomes the root of a tree. Time then advances
from one *event* to the next:

- An edge from an outer vertex becomes tight: a tree grows, a blossom is shrunk, or the matching is augmented.
- The dual of an inner blossom falls to zero: it is expanded.
- The dual of an outer vertex reaches half its horizon: the loop pauses, so that the caller can add edges.

A node's key in the priority queue is twice the time of its next event, or less. The doubling leaves odd keys
for the third kind of event, which thus comes after all others of the same time.
"""

from tspbench.base.arrays import Integers
from tspbench.base.kernel import kernel
from tspbench.solvers.matching.forest import (
    INNER,
    NO_BOUND,
    OUTER,
    UNLABELLED,
    AlternatingForest,
    Nodes,
    head,
    pack_edge,
    relabel,
    reverse,
    tail,
    top_of,
)
from tspbench.solvers.matching.known_edges import KnownEdges, slots_of
from tspbench.solvers.matching.tree_operations import augment, expand, grow, open_blossom, shrink
from tspbench.solvers.primitives.kernels import NONE, ZERO, as_int, filled, inner_kernel
from tspbench.solvers.primitives.priority_queue import INFINITE_KEY, decrease_key, peek_minimum, set_key


@inner_kernel
def resume(forest: AlternatingForest, edges: KnownEdges) -> int:
    """Run until a vertex needs more edges, and return it; or return `NONE` once the matching is perfect.

    The greedy start has two steps for each vertex: first every vertex gets its first edges, and then each
    tries to find a mate. The steps are counted, so that the next call goes on where this one paused.
    """
    count = len(edges.degree)
    while forest.start_steps_done[0] < 2 * count:
        step: int = forest.start_steps_done[0]
        if step < count and edges.neighbour_count[step] == 0:
            return step
        if step >= count and not _match_greedily(forest.nodes, edges, step - count):
            return step - count
        forest.start_steps_done[0] += 1
        if step == count - 1:
            _set_initial_duals(forest.nodes, edges)
        elif step == 2 * count - 1:
            _make_roots(forest, count)
    return _process_events(forest, edges)


@inner_kernel
def _set_initial_duals(nodes: Nodes, edges: KnownEdges) -> None:
    """Give each vertex half its cheapest edge as a first dual."""
    for vertex in range(len(edges.degree)):
        cheapest = edges.horizon[vertex]
        for slot in slots_of(edges, vertex):
            edge = edges.known[slot]
            cheapest = min(cheapest, edge.cost)
        nodes[vertex].offset = cheapest // 2


@inner_kernel
def _match_greedily(nodes: Nodes, edges: KnownEdges, vertex: int) -> bool:
    """Raise the vertex's dual until an edge is tight, and match over it if its other end is unmatched.

    Return False, and change nothing, if the dual would pass half the horizon: more edges are needed first.
    """
    if nodes[vertex].mate != NONE:
        return True
    highest, partner = INFINITE_KEY, NONE
    for slot in slots_of(edges, vertex):
        edge = edges.known[slot]
        allowed = edge.cost - nodes[edge.head].offset
        if allowed < highest or (allowed == highest and nodes[partner].mate != NONE):
            highest, partner = allowed, edge.head
    if 2 * highest > edges.horizon[vertex]:
        return False
    nodes[vertex].offset = highest
    if nodes[partner].mate == NONE:
        nodes[vertex].mate, nodes[partner].mate = pack_edge(vertex, partner), pack_edge(partner, vertex)
    return True


@inner_kernel
def _make_roots(forest: AlternatingForest, vertices: int) -> None:
    """Make each unmatched vertex the root of a tree of its own."""
    for vertex in range(vertices):
        if forest.nodes[vertex].mate == NONE:
            relabel(forest, vertex, vertex, OUTER, vertex, ZERO)
            forest.trees_left[0] += 1


@inner_kernel
def _process_events(forest: AlternatingForest, edges: KnownEdges) -> int:
    """Handle events in order of time, and return what `resume` does.

    A key in the queue may be too early, because the event that it stood for has been overtaken, but never too
    late. So the first node's event is computed again, and the node is put back if it is not yet due.
    """
    vertices = len(edges.degree)
    while forest.trees_left[0]:
        index, key = peek_minimum(forest.queue)
        now, node = key >> 1, forest.nodes[index]
        if index < vertices:
            due, other = _next_event(forest, edges, index, now)
        else:
            # An inner blossom's dual, offset - now, is zero at time `offset`.
            due = 2 * node.offset if node.label == INNER else INFINITE_KEY
            other = NONE
        if due > key:
            set_key(forest.queue, index, due)
        elif index >= vertices:
            expand(forest, index, now)
        elif other == NONE:
            return index
        else:
            _use_edge(forest, pack_edge(index, other), node.label, now)
    return NONE


@inner_kernel
def _next_event(forest: AlternatingForest, edges: KnownEdges, index: int, now: int) -> tuple[int, int]:
    """Return the key of the vertex's next event, and the other end of that event's edge, or `NONE`."""
    vertex = forest.nodes[index]
    if vertex.label == OUTER:
        return _next_outer_event(forest, edges, index)
    if vertex.label == INNER:
        return INFINITE_KEY, NONE
    # The vertex is unlabelled, so its next event is the first edge from an outer vertex to become tight.
    if vertex.tight_bound - vertex.offset > now:
        return 2 * (vertex.tight_bound - vertex.offset), NONE
    tight_bound, partner = NO_BOUND, NONE
    for slot in slots_of(edges, index):
        edge = edges.known[slot]
        other = forest.nodes[edge.head]
        if (other.label == OUTER) & (edge.cost - other.offset < tight_bound):
            tight_bound, partner = edge.cost - other.offset, edge.head
    vertex.tight_bound = tight_bound
    return INFINITE_KEY if partner == NONE else 2 * (tight_bound - vertex.offset), partner


@inner_kernel
def _next_outer_event(forest: AlternatingForest, edges: KnownEdges, index: int) -> tuple[int, int]:
    """Do `_next_event` for an outer vertex, and update its neighbours' keys and bounds on the way."""
    nodes, vertex = forest.nodes, forest.nodes[index]
    # The key is odd, so that tight edges of the same time come first: they may make more edges unnecessary.
    due, partner = edges.horizon[index] - 2 * vertex.offset + 1, NONE
    for slot in slots_of(edges, index):
        edge = edges.known[slot]
        other = nodes[edge.head]
        other.tight_bound = min(other.tight_bound, edge.cost - vertex.offset)
        # Twice the time at which the edge is tight. Its slack falls at rate 2 if the other end is outer too,
        # and at rate 1 if that is unlabelled.
        tight = (edge.cost - vertex.offset - other.offset) * (2 - other.label)
        if (other.label != INNER) & (other.group != vertex.group) & (tight < due):
            # Queue the event under the other end if that is unlabelled or in the smaller blossom. Many
            # vertices of one tree or blossom often have their next edge to the same vertex. If each queued
            # the event itself, all would have to scan their edges again once the first had used its edge.
            if (
                other.label == UNLABELLED
                or nodes[top_of(nodes, as_int(edge.head))].count < nodes[top_of(nodes, index)].count
            ):
                decrease_key(forest.queue, edge.head, tight)
            else:
                due, partner = tight, edge.head
    return due, partner


@inner_kernel
def _use_edge(forest: AlternatingForest, edge: int, label: int, now: int) -> None:
    """Grow, shrink or augment over a tight edge, whose tail has `label`."""
    if label == UNLABELLED:
        edge = reverse(edge)
    outer, other = forest.nodes[tail(edge)], forest.nodes[head(edge)]
    if other.label == UNLABELLED:
        grow(forest, edge, now)
    elif other.tree == outer.tree:
        shrink(forest, edge, now)
    else:
        augment(forest, edge, now)


@kernel
def final_mates(nodes: Nodes, vertices: int) -> Integers:
    """Open every blossom, from the outside in, and return each vertex's mate."""
    mates, around = filled(vertices, NONE), filled(len(nodes), NONE)
    for vertex in range(vertices):
        depth, index = 0, nodes[vertex].blossom
        while index != NONE:
            around[depth] = index
            depth, index = depth + 1, nodes[index].blossom
        for level in range(depth - 1, -1, -1):
            open_blossom(nodes, around[level])
        mates[vertex] = head(nodes[vertex].mate)
    return mates
