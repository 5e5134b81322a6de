"""A run as a series of improving tours."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tspbench.base.arrays import Tour
from tspbench.protocol.traces import Trace

TRACE_POINTS = 200


class TourSeries(NamedTuple):
    """The improvements of a run so far, and the last of their tours."""

    tour: Tour | None
    seconds: list[float]
    weights: list[float]

    @property
    def weight(self) -> float:
        return self.weights[-1] if self.weights else math.inf

    def offered(self, tour: Tour, seconds: float, weight: float) -> "TourSeries":
        """Return the series after a checked tour. It takes over the lists of this one.

        A tour over a forbidden arc, which weighs infinitely much, stays only until there is a real one.
        """
        if self.weights == [math.inf] and weight < math.inf:
            return TourSeries(tour, [max(seconds, self.seconds[0])], [weight])
        if weight >= self.weight and self.tour is not None:
            return self
        self.seconds.append(max([seconds, *self.seconds[-1:]]))
        self.weights.append(weight)
        return self._replace(tour=tour)

    def trace(self, points: int = TRACE_POINTS) -> Trace:
        """Return at most so many improvements, the first and the last among them.

        They are the best tours at times that are spread evenly on a logarithmic axis and on a linear one. So
        the trace never claims a weight earlier than it was reached.
        """
        seconds, weights = np.array(self.seconds), np.array(self.weights)
        if len(seconds) <= points:
            return Trace(seconds, weights)
        first, last, count = max(seconds[0], 1e-9), max(seconds[-1], 1e-9), points // 2 - 1
        times = np.concatenate([np.geomspace(first, last, count), np.linspace(first, last, count)])
        best = np.maximum(np.searchsorted(seconds, times, side="right") - 1, 0)
        kept = np.union1d(best, [0, len(seconds) - 1])
        return Trace(seconds[kept], weights[kept])


def merged(parts: Sequence[TourSeries]) -> TourSeries:
    """Return the series of a run whose processes each had one."""
    if len(parts) == 1:
        return parts[0]
    whole = TourSeries(None, [], [])
    points = [
        (*point, index)
        for index, part in enumerate(parts)
        for point in zip(part.seconds, part.weights, strict=True)
    ]
    for seconds, weight, index in sorted(points):
        # A part has only its last tour. That is enough, since the lightest point of all is some part's last.
        tour = parts[index].tour
        assert tour is not None
        whole = whole.offered(tour, seconds, weight)
    return whole
