"""What the search needs of a space of graphs."""

from collections.abc import Iterator
from typing import ClassVar, Protocol

from numpy.random import Generator

from tspbench.base.arrays import Floats, Integers, Weights
from tspbench.instances.graph import Graph

# How many uniform numbers one change may use.
DRAWS = 8


class Space(Protocol):
    """A *state* is an array that stands for one graph. No method changes the state that it is given."""

    moving_share: ClassVar[float]
    """The share of the steps of annealing that use `moved`."""

    def initial(self, witness: Floats, random: Generator) -> Floats:
        """Return a state to start from, of the size of a witness (see `subjects.py`)."""

    def changed(self, state: Floats, draws: Floats) -> Floats:
        """Return a state nearby, chosen by `DRAWS` numbers that are uniform on [0, 1)."""

    def reordered(self, state: Floats, vertices: Integers) -> Floats: ...

    def moved(self, state: Floats, vertex: int, twin: int, needed: Floats, random: Generator) -> Floats:
        """Return a state in which `vertex` has become nearly a copy of `twin`.

        The two may share out the twin's light edges, but keep those that are positive in `needed`.
        """

    def refined(self, state: Floats) -> Floats:
        """Return the same graph in a state that allows smaller changes."""

    def weights(self, state: Floats) -> Weights:
        """Return the matrix of `graph`, without the cost of making that."""

    def graph(self, state: Floats) -> Graph: ...

    def whole_graphs(self, state: Floats) -> Iterator[Graph]:
        """Yield graphs in whole numbers that come ever closer to the state's, the smallest numbers first."""

    def perturbed(self, graph: Graph, random: Generator) -> Graph:
        """Return the graph with a change that is far too small to decide anything but a tie."""
