"""An instance of the problem: a matrix or points with a metric, and whether a tour or a path is wanted."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.base.errors import InputError
from tspbench.instances.metrics import Metric
from tspbench.instances.point_set import PointSet
from tspbench.instances.variant import Variant
from tspbench.instances.weight_store import WeightStore


class _WeightsField:
    """Lets `weights` be a field of the data class, while the matrix is built only when it is read."""

    def __get__(self, graph: "Graph | None", owner: object = None) -> Weights:
        if graph is None:
            raise AttributeError("weights")  # tells `dataclass` that the field has no default
        return store_of(graph).share()

    def __set__(self, graph: "Graph", given: Weights | WeightStore) -> None:
        store = given if isinstance(given, WeightStore) else WeightStore(given, from_user=True)
        graph.__dict__["_store"] = store


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An instance of the travelling-salesperson problem, as `generate` and `load` return it.

    It is either a matrix, or `coordinates` with a `metric`, whose matrix is built when it is first needed.
    `Graph(weights, ...)` makes one of your own matrix, which is not copied; `solve` and `save` check it, and
    raise `InputError` if it is unfit.

    Attributes:
        weights: The square matrix of non-negative weights, with a zero diagonal. `weights[i, j]` is the way
            from i to j, and `inf` forbids it. You may write to it: all else follows the change, and a graph
            of points becomes a plain matrix. Above 20,000 vertices there is none, and reading it raises
            `InputError`.
        name: What results and saved files call the graph.
        labels: Your name for each vertex, or None. A tuple, but above 20,000 vertices a leaner sequence.
        points: Where to draw each vertex (x and y, or longitude and latitude), or None. They decide no
            weight.
        notes: How the graph was read.
        warnings: What looked wrong when it was read, each with its mend.
        known_tour: The tour that its file gives, as row numbers from 0, or None. It need not be optimal.
        directed: Whether the way from i to j may weigh other than the way back.
        open_path: Whether a path through all vertices is wanted, which does not return to its start.
        start: The row number, from 0, at which that path must start, or None. It implies `open_path`.
        end: Likewise, where it must end.
    """

    weights: _WeightsField = _WeightsField()
    name: str = "graph"
    labels: Sequence[Hashable] | None = None
    points: Floats | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    known_tour: Integers | None = None
    directed: bool = False
    open_path: bool = False
    start: int | None = None
    end: int | None = None

    def __post_init__(self) -> None:
        for name, row in (("start", self.start), ("end", self.end)):
            if row is not None:
                object.__setattr__(self, name, int(row) if isinstance(row, np.integer) else row)
                object.__setattr__(self, "open_path", True)

    @property
    def size(self) -> int:
        """The number of vertices."""
        return len(store_of(self))

    @property
    def forbidden_arcs(self) -> int:
        """How many ordered pairs of vertices no tour may use; a forbidden edge counts as two."""
        return store_of(self).forbidden_arcs()

    @property
    def metric(self) -> Metric | None:
        """How the weights follow from `coordinates`: a `name` and an `exponent`. None for a matrix."""
        points = store_of(self).point_set()
        return None if points is None else points.metric

    @property
    def coordinates(self) -> Floats | None:
        """What `metric` measures, read-only: a row for each vertex, latitude first. None for a matrix."""
        if (points := store_of(self).point_set()) is None:
            return None
        view = points.coordinates.view()
        view.flags.writeable = False
        return view

    @property
    def beta(self) -> float:
        """The largest ratio of an edge to a path of two edges between its ends; 1 if the graph is metric.

        In a directed graph the path runs the same way as the edge. A forbidden arc makes it infinite.
        """
        return constants_of(self)[0]

    @property
    def gamma(self) -> float:
        """The largest ratio of an edge to the shortest path between its ends; never below `beta`."""
        return constants_of(self)[1]

    @overload
    def distance(self, i: int, j: int) -> float: ...
    @overload
    def distance(self, i: ArrayLike, j: ArrayLike) -> Floats: ...
    def distance(self, i: ArrayLike, j: ArrayLike) -> float | Floats:
        """Return `weights[i, j]`, bit for bit, without building the matrix.

        Args:
            i: A vertex, counted from 0, or an array of vertices.
            j: The same. Arrays broadcast against each other.

        Returns:
            A number for two vertices, otherwise an array of the broadcast shape.

        Raises:
            InputError: One of them is not a vertex, or the shapes do not match.
        """
        starts, ends = checked_vertices(i, self.size), checked_vertices(j, self.size)
        if starts.shape != ends.shape:
            try:
                starts, ends = np.broadcast_arrays(starts, ends)
            except ValueError:
                raise InputError(f"vertices of shapes {starts.shape} and {ends.shape} do not pair") from None
        weights = store_of(self).distances(starts.ravel(), ends.ravel())
        return weights.reshape(starts.shape) if starts.ndim else float(weights[0])

    def tour_weight(self, tour: ArrayLike) -> float:
        """Return the weight of a round trip, or of an open path, without building the matrix.

        Args:
            tour: Vertices, counted from 0, in the order of their visits. Unless the graph asks for an
                open path, the last is joined to the first. Whether each vertex comes once is not checked.

        Returns:
            The correctly rounded sum, so that in a symmetric graph a tour and its reverse weigh exactly the
            same; `inf` if it uses a forbidden arc.

        Raises:
            InputError: `tour` is not a list of vertices.
        """
        vertices = checked_vertices(tour, self.size)
        if vertices.ndim != 1:
            raise InputError(f"a tour is a list of vertex numbers, not {tour!r:.80}")
        return weigh_tour(self, vertices)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle. The first release pickled the field `weights`, which must go through `_WeightsField`."""
        for name, value in state.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        variant = "".join(f", {name}={value}" for name, value in variant_fields(self).items())
        return f"Graph({self.name!r}, size={self.size}{variant})"


# The functions below are for tspbench's own code. Unlike `Graph(weights)`, `graph.weights` and
# `dataclasses.replace`, they do not share the matrix with a user, so the graph needs no further check.


def checked_graph(source: Weights | PointSet, name: str = "graph", **fields: Any) -> Graph:
    """Return the graph of weights or points that are known to be sound, and that no user holds."""
    return Graph(WeightStore(source), name, **fields)


def with_fields(graph: Graph, **fields: Any) -> Graph:
    """Return the same weights with another name, labels, points or notes."""
    # Each graph of a file comes here several times, and `dataclasses.replace` would take most of its time.
    changed = object.__new__(type(graph))
    changed.__dict__.update(graph.__dict__, **fields)
    changed.__post_init__()
    return changed


def with_remarks(
    graph: Graph, first_note: str = "", notes: Sequence[str] = (), warnings: Sequence[str] = (), **fields: Any
) -> Graph:
    """Return the graph with more notes and warnings than it had, and any other fields replaced."""
    if not (first_note or notes or warnings or fields):
        return graph
    all_notes = (first_note, *graph.notes, *notes) if first_note else (*graph.notes, *notes)
    return with_fields(graph, notes=all_notes, warnings=(*graph.warnings, *warnings), **fields)


def store_of(graph: Graph) -> WeightStore:
    store: WeightStore = graph.__dict__["_store"]
    return store


def matrix_of(graph: Graph) -> Weights:
    """Return the matrix of a checked graph, for reading only."""
    return store_of(graph).matrix()


def variant_of(graph: Graph) -> Variant:
    return Variant(bool(graph.directed), graph.forbidden_arcs, bool(graph.open_path), graph.start, graph.end)


def variant_fields(graph: Graph) -> dict[str, Any]:
    """Return the fields by which the graph asks for anything but a round trip on symmetric weights."""
    flags = {name: True for name in ("directed", "open_path") if getattr(graph, name)}
    return flags | {name: row for name in ("start", "end") if (row := getattr(graph, name)) is not None}


def constants_of(graph: Graph, seconds: float = math.inf) -> tuple[float, float]:
    """Return β and γ, or raise `UnmeasuredError` if that takes more than `seconds` of CPU time."""
    return store_of(graph).constants(graph.directed, seconds)


def checked_vertices(given: ArrayLike, size: int) -> Integers:
    """Return a user's vertex, or array of them, as an array. It may be the very one that was given."""
    try:
        vertices = np.asarray(given)
    except ValueError:
        raise InputError(f"the rows of {given!r:.80} differ in length") from None
    if vertices.size and vertices.dtype.kind not in "iu":
        raise InputError(f"vertices are whole numbers, not {given!r:.80}")
    if (outside := vertices[(vertices < 0) | (vertices >= size)]).size:
        raise InputError(f"there is no vertex {outside[0]}; vertices are 0 to {size - 1}")
    return vertices.astype(np.int64, copy=False)


def steps_of(graph: Graph, tour: Integers) -> tuple[Integers, Integers]:
    """Return the vertices at which each step of a tour or open path starts, and those at which it ends."""
    return (tour[:-1], tour[1:]) if graph.open_path else (tour, np.concatenate((tour[1:], tour[:1])))


def weigh_tour(graph: Graph, tour: Integers) -> float:
    """Return `graph.tour_weight(tour)` for a tour that has been checked."""
    return math.fsum(store_of(graph).distances(*steps_of(graph, tour)).data)
