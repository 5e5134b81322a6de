"""Where to draw a graph's vertices and tours, in a square of `SIDE` units."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tspbench.base.arrays import Floats
from tspbench.dashboard.live.recent import Recent
from tspbench.instances.files.point_writing import point_formats
from tspbench.instances.graph import Graph, variant_of
from tspbench.instances.variant import Variant
from tspbench.results.reading.graph_detail import GraphDetail
from tspbench.store.database import Database

SIDE = 1000
# Above this size the dashboard builds no matrix just to draw a graph, and a whole tour would be a blur.
MOST_VERTICES = 5000
# The square then shows the part around the middle that holds so many vertices,
CLOSE_UP_VERTICES = 2000
# and at most so many edges, since nearly all those of a bad tour could cross it.
CLOSE_UP_EDGES = 10_000
FAR_AWAY = 1e6 * SIDE
# At most so many edges, evenly spread over a tour, get an arrowhead of this length.
MOST_ARROWS, ARROW_LENGTH = 40, 22


class VertexLayout(NamedTuple):
    """Each vertex's position and label."""

    positions: NDArray[np.int32]
    labels: Sequence[Hashable]
    variant: Variant
    on_circle: bool = False
    """Whether the positions are not the graph's own coordinates."""
    point_formats: tuple[str, ...] = ()
    """The suffixes under which the graph can be saved as points, if it is too large to draw whole."""

    @property
    def has_direction(self) -> bool:
        return bool(self.variant.directed or self.variant.open_path)

    @property
    def is_close_up(self) -> bool:
        return len(self.positions) > MOST_VERTICES

    def outline(self, tour: ArrayLike) -> str:
        """Return the tour as an SVG path; for a close-up, only the edges that may cross it."""
        stops = self.positions[np.asarray(tour)]
        starts, ends = stops, np.roll(stops, -1, axis=0)
        if self.variant.open_path:
            starts, ends = starts[:-1], ends[:-1]
        if not self.is_close_up:
            line = "M" + " ".join(f"{x},{y}" for x, y in stops.tolist()) + "Z" * (not self.variant.open_path)
            return line + _arrows(starts, ends) if self.has_direction else line
        is_near = ((np.maximum(starts, ends) >= 0) & (np.minimum(starts, ends) <= SIDE)).all(axis=1)
        edges = np.hstack([starts[is_near], ends[is_near]])
        is_off = (edges < 0) | (edges > SIDE)
        is_outside = (is_off[:, 0] | is_off[:, 1]) & (is_off[:, 2] | is_off[:, 3])
        shown = edges[np.argsort(is_outside, kind="stable")[:CLOSE_UP_EDGES]]
        return "".join("M{} {} {} {}".format(*edge) for edge in shown.tolist())


_small: Recent[tuple[Floats | None, Sequence[Hashable] | None]] = Recent(most=32)
_large: Recent[VertexLayout | None] = Recent(most=2)
# A page that is open is drawn again whenever a result arrives.
_close_ups: Recent[str] = Recent(most=100)


def vertex_layout(database: Database, graph: GraphDetail) -> VertexLayout | None:
    """Vertices without coordinates go round a circle, in the order of the optimal tour if it is known."""
    if not graph.can_be_built:
        return None
    key = (database.id, graph.id, graph.name)
    if graph.size > MOST_VERTICES:
        return (
            _large.get(key, lambda: _close_up(graph.build(database))) if graph.has_points(database) else None
        )
    points, labels = _small.get(key, lambda: _vertices(graph.build(database)))
    on_circle = points is None
    if points is None:
        tour = graph.reference["tour"] if graph.reference else None
        order = np.arange(graph.size) if tour is None else tour
        angles = 2 * np.pi * np.argsort(order) / graph.size
        points = np.column_stack([np.sin(angles), np.cos(angles)])
    low, high = points.min(axis=0), points.max(axis=0)
    positions = _positions(points, (low + high) / 2, (high - low).max())
    return VertexLayout(positions, labels or range(graph.size), graph.source.variant, on_circle)


def remembered_outline(layout: VertexLayout, key: Hashable, read: Callable[[], ArrayLike | None]) -> str:
    """Return the outline of the tour that `key` stands for; empty if there is none to `read`."""

    def outline() -> str:
        return "" if (tour := read()) is None else layout.outline(tour)

    return _close_ups.get(key, outline) if layout.is_close_up else outline()


def _arrows(starts: NDArray[np.int32], ends: NDArray[np.int32]) -> str:
    """Return the SVG path of arrowheads at the middles of edges."""
    step = -(-len(starts) // MOST_ARROWS)
    # As complex numbers, which are turned by multiplying.
    first, last = (positions[::step] @ [1, 1j] for positions in (starts, ends))
    first, last = first[first != last], last[first != last]
    back = ARROW_LENGTH * (first - last) / abs(first - last)
    tips = (first + last - back) / 2
    corners = np.column_stack([tips + back * (1 + 0.5j), tips, tips + back * (1 - 0.5j)])
    return "".join("M" + " ".join(f"{z.real:.0f},{z.imag:.0f}" for z in head) for head in corners.tolist())


def _vertices(graph: Graph) -> tuple[Floats | None, Sequence[Hashable] | None]:
    return graph.points, graph.labels


def _close_up(graph: Graph) -> VertexLayout | None:
    coordinates, metric = graph.coordinates, graph.metric
    if coordinates is None or metric is None:
        return None
    points = coordinates[:, :2] if graph.points is None else graph.points
    # Around a vertex, since the middle itself may lie between clusters.
    middle = points[_reach(points, points.mean(axis=0)).argmin()]
    side = 2 * np.partition(_reach(points, middle), CLOSE_UP_VERTICES)[CLOSE_UP_VERTICES]
    formats = point_formats(metric, coordinates.shape[1])
    return VertexLayout(
        _positions(points, middle, side), range(graph.size), variant_of(graph), point_formats=formats
    )


def _reach(points: Floats, middle: Floats) -> Floats:
    """Return half the side of the smallest square around `middle` that holds each point."""
    reach: Floats = np.maximum(np.abs(points[:, 0] - middle[0]), np.abs(points[:, 1] - middle[1]))
    return reach


def _positions(points: Floats, middle: Floats, side: float) -> NDArray[np.int32]:
    positions = points[:, :2] - middle[:2]
    with np.errstate(over="ignore"):
        positions /= (side or 1, -(side or 1))
        positions += 0.5
        positions *= SIDE
    return np.clip(np.rint(positions, out=positions), -FAR_AWAY, FAR_AWAY, out=positions).astype(np.int32)
