"""The four operations of the blossom algorithm: grow, augment, shrink and expand.

Each edge that they are given is tight and leaves an outer node. `forest.py` defines the terms.
"""

from tspbench.solvers.matching.forest import (
    INNER,
    OUTER,
    UNLABELLED,
    AlternatingForest,
    Nodes,
    head,
    list_in_tree,
    relabel,
    reverse,
    tail,
    top_of,
)
from tspbench.solvers.primitives.kernels import NONE, as_int, inner_kernel


@inner_kernel
def grow(forest: AlternatingForest, edge: int, now: int) -> None:
    """Add the unlabelled node at the head of `edge`, and its mate, to the tree at the tail."""
    nodes = forest.nodes
    tree, inner = nodes[tail(edge)].tree, top_of(nodes, head(edge))
    outer = top_of(nodes, head(nodes[inner].mate))
    nodes[inner].parent_edge = reverse(edge)
    relabel(forest, inner, inner, INNER, tree, now)
    relabel(forest, outer, outer, OUTER, tree, now)


@inner_kernel
def augment(forest: AlternatingForest, edge: int, now: int) -> None:
    """Enlarge the matching along the path through `edge` between two roots, and dissolve both trees."""
    nodes = forest.nodes
    one, other = nodes[tail(edge)].tree, nodes[head(edge)].tree
    forest.trees_left[0] -= 2
    _flip_path(nodes, edge)
    _flip_path(nodes, reverse(edge))
    for root in (one, other):
        # The root vertex comes last, unless it is inside a blossom and has gone with that.
        while nodes[root].after_in_tree != root or nodes[root].tree != NONE:
            index = as_int(nodes[root].after_in_tree)
            relabel(forest, index, index, UNLABELLED, NONE, now)


@inner_kernel
def _flip_path(nodes: Nodes, edge: int) -> None:
    """Match the tail of `edge` over it, and swap matched and unmatched edges from there to the root."""
    while True:
        outer = nodes[top_of(nodes, tail(edge))]
        former, outer.mate = outer.mate, edge
        if former == NONE:
            return
        inner = nodes[top_of(nodes, head(former))]
        inner.mate = inner.parent_edge
        edge = reverse(inner.parent_edge)


@inner_kernel
def shrink(forest: AlternatingForest, edge: int, now: int) -> None:
    """Make a blossom of the odd cycle that `edge` closes in one tree."""
    nodes = forest.nodes
    forest.mark[0] -= 1
    base = _link_cycle(nodes, edge, forest.mark[0])
    index = forest.unused_blossoms[forest.unused_blossoms[0]]
    forest.unused_blossoms[0] -= 1
    blossom, tree = nodes[index], nodes[base].tree
    blossom.offset, blossom.label, blossom.tree, blossom.mate = -now, OUTER, tree, nodes[base].mate
    blossom.first, blossom.count = nodes[base].first, 0
    list_in_tree(nodes, index, tree)
    largest, child = base, nodes[base].sibling
    while child != base:
        largest = child if nodes[child].count > nodes[largest].count else largest
        child = nodes[child].sibling
    blossom.largest, blossom.core = largest, nodes[largest].core
    nodes[blossom.core].holder = index
    while nodes[child].blossom == NONE:
        relabel(forest, child, index, OUTER, tree, now)
        node = nodes[child]
        node.blossom, child = index, node.sibling
        nodes[node.last].next_vertex = nodes[child].first
        blossom.last = node.last
        blossom.count += node.count


@inner_kernel
def _link_cycle(nodes: Nodes, edge: int, mark: int) -> int:
    """Chain the nodes of the cycle as siblings, and return the one that is nearest to the root."""
    left, right = top_of(nodes, tail(edge)), top_of(nodes, head(edge))
    base = _common_ancestor(nodes, left, right, mark)
    nodes[left].sibling, nodes[left].cycle_edge = right, edge
    while right != base:
        upward, above = _step_up(nodes, right)
        nodes[right].sibling, nodes[right].cycle_edge = above, upward
        right = above
    while left != base:
        upward, above = _step_up(nodes, left)
        nodes[above].sibling, nodes[above].cycle_edge = left, reverse(upward)
        left = above
    return base


@inner_kernel
def _step_up(nodes: Nodes, index: int) -> tuple[int, int]:
    """Return the edge towards the root and the node that it leads to; `NONE` for both at the root."""
    upward = nodes[index].parent_edge if nodes[index].label == INNER else nodes[index].mate
    return upward, NONE if upward == NONE else top_of(nodes, head(upward))


@inner_kernel
def _common_ancestor(nodes: Nodes, one: int, other: int, mark: int) -> int:
    """Return the deepest node that lies above both of two nodes of one tree.

    They walk up in turn, leaving a new, negative `mark` in `cycle_edge`, which top-level nodes do not use.
    """
    while one == NONE or nodes[one].cycle_edge != mark:
        if one != NONE:
            nodes[one].cycle_edge = mark
            _, one = _step_up(nodes, one)
        one, other = other, one
    return one


@inner_kernel
def expand(forest: AlternatingForest, index: int, now: int) -> None:
    """Replace an inner blossom, whose dual has fallen to zero, by its children.

    Two paths round the cycle lead from the child at which the tree enters to the base, the child that is
    matched outside the blossom. The children on the path of even length stay in the tree, inner and outer in
    turn. The others leave it in matched pairs.
    """
    nodes, blossom = forest.nodes, forest.nodes[index]
    entered = _child_holding(nodes, index, tail(blossom.parent_edge))
    base = open_blossom(nodes, index)
    # The even path leaves the entered child by its matching edge. `forward` says whether that is the
    # direction in which the siblings are chained.
    forward = entered != base and nodes[entered].mate == nodes[entered].cycle_edge
    start, end = (entered, base) if forward else (base, entered)
    child, label, in_tree, parent_edge = start, INNER, True, NONE
    while True:
        node = nodes[child]
        node.parent_edge = parent_edge if forward else node.cycle_edge
        relabel(
            forest, child, child, label if in_tree else UNLABELLED, blossom.tree if in_tree else NONE, now
        )
        in_tree = in_tree and child != end
        child, label, parent_edge = node.sibling, -label, reverse(node.cycle_edge)
        if child == start:
            break
    nodes[entered].parent_edge = blossom.parent_edge
    blossom.label = UNLABELLED
    list_in_tree(nodes, index, NONE)
    forest.unused_blossoms[0] += 1
    forest.unused_blossoms[forest.unused_blossoms[0]] = index


@inner_kernel
def open_blossom(nodes: Nodes, index: int) -> int:
    """Match the children of a blossom whose own mate is known, release them, and return its base."""
    base = _child_holding(nodes, index, tail(nodes[index].mate))
    nodes[base].mate, nodes[base].blossom = nodes[index].mate, NONE
    child = nodes[base].sibling
    while child != base:
        one = nodes[child]
        other = nodes[one.sibling]
        one.mate, other.mate = one.cycle_edge, reverse(one.cycle_edge)
        one.blossom = other.blossom = NONE
        child = other.sibling
    nodes[index].count, nodes[nodes[index].core].holder = 0, nodes[index].largest
    return base


@inner_kernel
def _child_holding(nodes: Nodes, index: int, vertex: int) -> int:
    """Return the child of blossom `index` that is, or contains, `vertex`."""
    child = nodes[vertex].holder
    while child != index and nodes[child].blossom != index:
        child = nodes[nodes[nodes[child].blossom].core].holder
    return as_int(nodes[index].largest if child == index else child)
