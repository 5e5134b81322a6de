"""Distances between random points."""

from functools import partial

from tspbench.instances.edges import distances, weigh_edges
from tspbench.instances.families.draws import Draws
from tspbench.instances.families.family import Built, Family


def build(size: int, draws: Draws) -> Built:
    points = draws.points(size)
    return weigh_edges(size, partial(distances, points)), points


EUCLIDEAN = Family("euclidean", "distances between uniform points in the unit square; metric", build)
