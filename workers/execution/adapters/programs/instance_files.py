"""The TSPLIB files from which programs read a graph."""

from pathlib import Path

from tspbench.instances.formats.tsplib.writing import coordinate_lines, integer_scale, tsplib_lines
from tspbench.instances.graph import Graph, matrix_of


def write_matrix(graph: Graph, path: Path) -> None:
    """Write the full matrix, in scaled integers."""
    weights = matrix_of(graph)
    with path.open("w", encoding="ascii") as file:
        file.writelines(tsplib_lines(weights, "instance", integer_scale(weights)))


def write_coordinates(graph: Graph, path: Path) -> None:
    """Write the points of a graph that has them, as `coordinate_lines` does."""
    points, metric = graph.coordinates, graph.metric
    assert points is not None
    assert metric is not None
    with path.open("w", encoding="ascii") as file:
        file.writelines(coordinate_lines(points, metric, "instance"))
