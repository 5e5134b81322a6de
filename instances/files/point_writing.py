"""Writing the coordinates of a graph of points, in those formats from which `load` gets its metric back."""

from typing import IO

import numpy as np

from tspbench.base.errors import InputError
from tspbench.instances.files.labels import inert, text_cell
from tspbench.instances.formats.table_files import table_opening
from tspbench.instances.formats.tsplib.writing import BLOCK_POINTS, coordinate_lines
from tspbench.instances.graph import Graph, store_of
from tspbench.instances.metrics import GREAT_CIRCLE, PLAIN_EUCLIDEAN, Metric
from tspbench.instances.point_set import PointSet

# The delimiter of each kind of table in text.
TABLES = {".csv": ",", ".tsv": "\t", ".txt": " "}


def point_formats(metric: Metric, axes: int) -> tuple[str, ...]:
    """Return the suffixes of the formats that can hold such points. The first gives the same weights back."""
    if metric == PLAIN_EUCLIDEAN:
        return (".npy", *TABLES, ".tsp") if axes == 2 else (*TABLES, ".tsp")
    return (*TABLES, ".tsp") if metric == GREAT_CIRCLE else (".tsp",)


def write_points(graph: Graph, suffix: str, file: IO[bytes]) -> None:
    if (points := store_of(graph).point_set()) is None:
        raise InputError("the graph is a matrix of weights, so it has no points to write")
    if suffix not in (formats := point_formats(points.metric, points.coordinates.shape[1])):
        raise InputError(
            f"the graph is written as its points, and {suffix} cannot say that their metric is "
            f"{points.metric.name}; use {' or '.join(formats)}"
        )
    if suffix == ".npy":
        np.save(file, points.coordinates, allow_pickle=False)
    elif suffix == ".tsp":
        file.writelines(map(str.encode, coordinate_lines(points.coordinates, points.metric, graph.name)))
    else:
        _write_table(TABLES[suffix], graph, points, file)


def _write_table(delimiter: str, graph: Graph, points: PointSet, file: IO[bytes]) -> None:
    coordinates, labels = points.coordinates, graph.labels
    axes = ["lat", "lon"] if points.metric == GREAT_CIRCLE else ["x", "y", "z"][: coordinates.shape[1]]
    header = delimiter.join(["name", *axes] if labels else axes)
    file.write(f"{table_opening(graph)}{header}\n".encode())
    for first in range(0, graph.size, BLOCK_POINTS):
        block = slice(first, first + BLOCK_POINTS)
        columns = [list(map(repr, axis)) for axis in coordinates[block].T.tolist()]
        if labels:
            named = enumerate(labels[block], first + 1)
            columns.insert(0, [text_cell(inert(label) or str(vertex)) for vertex, label in named])
        file.write(("\n".join(map(delimiter.join, zip(*columns, strict=True))) + "\n").encode())
