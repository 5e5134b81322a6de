"""Turning what a Python user has at hand into a `Graph`."""

import os
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from tspbench.base.arrays import Floats, Weights
from tspbench.base.errors import InputError
from tspbench.instances.files.options import ReadOptions
from tspbench.instances.graph import Graph, checked_graph, matrix_of, store_of, with_fields
from tspbench.instances.limits import check_size
from tspbench.instances.matrices import (
    AsymmetryError,
    InfiniteWeightError,
    are_weights,
    as_matrix,
    as_number,
    by_index,
    is_from_library,
    is_symmetric,
    make_weights,
)
from tspbench.instances.paths import check_path

# For weights that are given in Python, where there are no reading options.
_DIRECTED = "if the directions are meant to differ, pass tspbench.Graph(weights, directed=True)"
_FORBIDDEN = "if no tour may go that way, pass tspbench.Graph(weights), in which inf forbids an arc"


def as_graph(source: object, weight: str = "weight", symmetrize: str | None = None) -> Graph:
    """Return the checked graph of a `Graph`, square array, nested lists, DataFrame or NetworkX graph.

    `weight` names the edge attribute of a NetworkX graph. A matrix that is fit as it stands is not copied.
    """
    if symmetrize is not None:
        symmetrize = ReadOptions(symmetrize=symmetrize).symmetrize
    if isinstance(source, Graph):
        return _checked(source, symmetrize)
    if is_from_library(source, "networkx", "Graph"):
        return _from_networkx(source, weight, symmetrize)
    if is_from_library(source, "pandas", "DataFrame"):
        return _from_frame(source, symmetrize)
    if isinstance(source, str | os.PathLike):
        raise InputError(f"expected a graph, not {source!r:.80}; read a file with tspbench.load")
    if are_weights(source):
        return Graph(cast(Weights, source))
    return _graph(as_matrix(source), None, symmetrize)


def _checked(graph: Graph, symmetrize: str | None) -> Graph:
    """Return the graph itself if it is sound. Its maker may have built it by hand, or written to it."""
    directed = graph.directed and symmetrize is None
    if directed != graph.directed or not store_of(graph).is_sound(directed):
        mended = _graph(as_matrix(matrix_of(graph)), None, symmetrize, directed=directed, forbid=True)
        graph = replace(graph, weights=store_of(mended), notes=graph.notes + mended.notes, directed=directed)
    check_path(graph)
    if graph.labels is not None and len(graph.labels) != graph.size:
        raise InputError(
            f"the graph has {graph.size} vertices but {len(graph.labels)} labels; give one for each"
        )
    return graph


def _graph(
    matrix: Floats,
    labels: tuple[Hashable, ...] | None,
    symmetrize: str | None,
    *,
    directed: bool = False,
    forbid: bool = False,
) -> Graph:
    def locate(row: int, column: int) -> str:
        return f"the weight from {labels[row]!r} to {labels[column]!r}" if labels else by_index(row, column)

    try:
        notes = make_weights(matrix, symmetrize, locate, directed=directed, forbid=forbid)
    except AsymmetryError as error:
        mend = f"{_DIRECTED}; to make them equal, set symmetrize to min, max or mean"
        raise AsymmetryError(error.problem, mend) from None
    except InfiniteWeightError as error:
        raise InfiniteWeightError(error.problem, _FORBIDDEN) from None
    return checked_graph(matrix, labels=labels, notes=tuple(notes), directed=directed)


def _from_frame(frame: Any, symmetrize: str | None) -> Graph:
    rows, columns = tuple(frame.index.tolist()), tuple(frame.columns.tolist())
    # A CSV file read by pandas has numbers down the side, but text along the top.
    positions = {str(label): position for position, label in enumerate(columns)}
    if len(positions) == len(columns) == len(rows) and set(map(str, rows)) == set(positions):
        frame = frame.iloc[:, [positions[str(label)] for label in rows]]
    elif (
        set(rows) & set(columns)
        and not (_are_row_numbers(rows) or _are_row_numbers(columns))
        and rows != columns
    ):
        raise InputError("the DataFrame's index and columns must name the same vertices, each one once")
    if len(columns) == len(rows) + 1:
        raise InputError(
            f"the DataFrame has {len(rows)} rows but {len(columns)} columns; "
            "if one column holds labels, make it the index with set_index"
        )
    labels = next((names for names in (rows, columns) if not _are_row_numbers(names)), None)
    return _graph(as_matrix(frame.to_numpy()), labels, symmetrize)


def _are_row_numbers(labels: tuple[Hashable, ...]) -> bool:
    return labels == tuple(range(len(labels)))


def _from_networkx(graph: Any, weight: str, symmetrize: str | None) -> Graph:
    if graph.is_multigraph():
        raise InputError("a multigraph can have several weights for a pair; keep one, in a networkx.Graph")
    check_size(len(graph))
    nodes = tuple(graph)
    index = {node: position for position, node in enumerate(nodes)}
    matrix = np.zeros((len(nodes), len(nodes)))
    for node, neighbours in graph.adjacency():
        if len(neighbours) - (node in neighbours) < len(nodes) - 1:
            other = next(other for other in nodes if other != node and other not in neighbours)
            kind, mend = ("directed graph", "both directions") if graph.is_directed() else ("graph", "it")
            raise InputError(
                f"the {kind} has no edge from {node!r} to {other!r}, but must be complete; "
                f"add {mend}, with the weight inf if no tour may use it, "
                "or pass the lengths of its shortest paths"
            )
        row = matrix[index[node]]
        for other, attributes in neighbours.items():
            if other != node:
                value = attributes.get(weight)
                row[index[other]] = (
                    value if type(value) is float else _weight(node, other, attributes, weight)
                )
    # A digraph whose directions agree is a symmetric graph, which every algorithm takes.
    directed = graph.is_directed() and symmetrize is None and not is_symmetric(matrix)
    checked = _graph(matrix, nodes, symmetrize, directed=directed, forbid=True)
    return with_fields(checked, name=str(graph.name or "graph"), points=_positions(graph))


def _weight(start: Hashable, end: Hashable, attributes: dict[str, object], weight: str) -> float:
    if weight not in attributes:
        found = f"; set weight to one of {list(attributes)}" if attributes else "; give every edge one"
        raise InputError(f"the edge from {start!r} to {end!r} has no attribute {weight!r}{found}")
    return as_number(attributes[weight], f"the weight from {start!r} to {end!r}")


def _positions(graph: Any) -> Floats | None:
    """Return the `pos` attribute by which NetworkX draws nodes, if every node has a usable one."""
    try:
        points = np.array([position for _, position in graph.nodes(data="pos")], dtype=np.float64)
    except (ValueError, TypeError, OverflowError):
        return None
    return points if points.shape == (len(graph), 2) and np.isfinite(points).all() else None
