"""A graph's weights, and what is known about them although users may write to the matrix."""

import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.instances.limits import MATRIX_LIMIT, MAX_VERTICES, UnmeasuredError
from tspbench.instances.matrices import are_weights, as_matrix, make_weights
from tspbench.instances.point_set import PointSet
from tspbench.instances.triangle_inequality import is_metric_by_construction

Fact = TypeVar("Fact")


class _Remembered(NamedTuple):
    checksum: int
    """Of the matrix at the time."""
    fact: object


class WeightStore:
    """Holds a matrix, or points whose matrix is built on demand. Once that is built, weights come from it.

    tspbench only reads the matrix, so what it has made or checked stays checked. A matrix is *shared* once
    it came from a user or was handed to one, who may write to it. A shared matrix is checked at every use.
    """

    # Counted when it is first asked for. The default also serves a store that an earlier release pickled.
    _forbidden_arcs: int | None = None

    def __init__(self, source: Weights | PointSet, *, from_user: bool = False) -> None:
        """Take `source` as checked, unless it is `from_user`: then it may be anything."""
        self._points = source if isinstance(source, PointSet) else None
        self._matrix: Any = None if source is self._points else source
        self._is_shared = from_user
        self._facts: dict[str, _Remembered] = {}

    @classmethod
    def of_points_and_matrix(cls, points: PointSet, matrix: Weights) -> "WeightStore":
        """Take checked points with their matrix, as some machine has worked it out."""
        store = cls(points)
        store._matrix = matrix
        return store

    @classmethod
    def without_forbidden_arcs(cls, source: Weights | PointSet) -> "WeightStore":
        """Take checked weights that are known to be finite, so that none need be counted."""
        store = cls(source)
        store._forbidden_arcs = 0
        return store

    def __len__(self) -> int:
        return len(self._matrix if self._points is None else self._points)

    @property
    def has_matrix(self) -> bool:
        return self._matrix is not None or self._points is None

    def matrix(self) -> Weights:
        """Return the matrix as it is, to a caller that will neither write to it nor pass it to a user."""
        if self._matrix is None and self._points is not None:
            self._matrix = self._points.matrix()
        return cast(Weights, self._matrix)

    def share(self) -> Weights:
        """Return the matrix, to a caller that may write to it."""
        matrix = self.matrix()
        self._is_shared = True
        return matrix

    def is_sound(self, directed: bool = False) -> bool:
        """Say whether the matrix is `Weights` as it stands. It is read only if it may have been changed."""
        return not self._is_shared or are_weights(self._matrix, directed=directed, forbid=True)

    def forbidden_arcs(self) -> int:
        """Count the infinite weights off the diagonal. Points have none."""
        if self._is_shared:
            return _count_forbidden(np.asarray(self._matrix, dtype=np.float64))
        if self._points is None and self._forbidden_arcs is None:
            self._forbidden_arcs = _count_forbidden(self._matrix)
        return self._forbidden_arcs or 0

    def point_set(self) -> PointSet | None:
        """Return the points, unless there are none or a user has written other weights into the matrix."""
        if (points := self._points) is None or not self._is_shared:
            return points
        follows = self.is_sound() and self._remembered(
            "follows points", lambda _: self.has_weights_of(points)
        )
        return points if follows else None

    def distances(self, starts: Integers, ends: Integers) -> Floats:
        if self._points is not None and self._matrix is None:
            return self._points.distances(starts, ends)
        return np.asarray(np.asarray(self._matrix)[starts, ends], dtype=np.float64)

    def lower_rows(self) -> Iterator[Floats]:
        """Yield, for each vertex, its weights to the vertices before it, without building a matrix."""
        if self._points is not None and self._matrix is None:
            return self._points.lower_rows()
        return (row[:vertex] for vertex, row in enumerate(self._matrix))

    def lower_triangle(self) -> Iterator[Floats]:
        """Yield the weights of `lower_rows` one after another, in pieces of any length."""
        if self._points is not None and self._matrix is None:
            return self._points.lower_triangle()
        return self.lower_rows()

    def has_weights_of(self, points: PointSet) -> bool:
        """Say whether `points` give every weight of the lower triangle."""
        return all(map(np.array_equal, self.lower_rows(), points.lower_rows()))

    def is_metric_by_construction(self) -> bool:
        return (points := self.point_set()) is not None and is_metric_by_construction(points)

    def constants(self, directed: bool, seconds: float) -> tuple[float, float]:
        """Return β and γ, or raise `UnmeasuredError` if that takes more than `seconds` of CPU time."""
        if self.is_metric_by_construction():
            return 1.0, 1.0
        if self._points is not None and len(self._points) > MAX_VERTICES:
            raise UnmeasuredError(f"β and γ are measured on the matrix, and {MATRIX_LIMIT}")
        # Imported late, because numba is slow to import.
        from tspbench.instances.constants import measure

        find = partial(measure, seconds=seconds, directed=directed)
        if self.is_sound(directed):
            return self._remembered("constants", find)
        matrix = as_matrix(self._matrix)
        make_weights(matrix, directed=directed, forbid=True)
        return self._remembered("constants", find, matrix)

    def _remembered(self, name: str, find: Callable[[Weights], Fact], copy: Weights | None = None) -> Fact:
        """Return what `find` says of the matrix, or of its `copy`; ask it again only after a change."""
        if self._is_shared or name not in self._facts:
            matrix = self.matrix() if copy is None else copy
            checksum = zlib.crc32(matrix.data)
            if name not in self._facts or self._facts[name].checksum != checksum:
                self._facts[name] = _Remembered(checksum, find(matrix))
        return cast(Fact, self._facts[name].fact)


def _count_forbidden(matrix: Floats) -> int:
    if matrix.max() < np.inf:
        return 0
    return int(np.count_nonzero(matrix == np.inf) - np.count_nonzero(matrix.diagonal() == np.inf))
