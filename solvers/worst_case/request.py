"""What a search for a worst case is asked. Planning one imports neither numba nor SciPy."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tspbench.base.errors import InputError
from tspbench.base.parameters import Parameter

if TYPE_CHECKING:
    from tspbench.solvers.worst_case.certificate import WorstCase
    from tspbench.solvers.worst_case.subjects import Subject

# In place of an algorithm, this asks for the graph whose optimum is furthest above the subtour bound.
LOWER_BOUND = "lower-bound"
POINTS_FAMILY = "euclidean"
# Up to this size the dynamic programme can prove an optimum, however hard the graph.
SIZE = Parameter(10, 4, 26, "the number of vertices")
LIMIT = Parameter(1.0, 1, 100, "the most that β or γ may be")
SECONDS = Parameter(60.0, 0.001, 10**6, "how long to search")
SEED = Parameter(0, 0, 2**53, "which search")


@dataclass(frozen=True)
class SearchRequest:
    """Without a limit or a family, the graphs are metric."""

    size: int
    gamma: float | None = None
    beta: float | None = None
    family: str | None = None
    seconds: float = SECONDS.default
    seed: int = 0

    def __post_init__(self) -> None:
        checks = {"size": SIZE, "gamma": LIMIT, "beta": LIMIT, "seconds": SECONDS, "seed": SEED}
        for name, parameter in checks.items():
            if (value := getattr(self, name)) is not None or parameter is not LIMIT:
                object.__setattr__(self, name, parameter.check(name, value))
        if self.family not in (None, POINTS_FAMILY):
            raise InputError(
                f"a search can move only the points of {POINTS_FAMILY!r}, not {self.family!r:.80}"
            )
        if self.family and (self.gamma or self.beta):
            raise InputError("points are always metric; give either a family, or a limit on gamma or beta")

    @property
    def example_family(self) -> str:
        """A family whose graphs come in the same form as those of the search: as points, or as a matrix."""
        return self.family or "uniform"

    def run(self, subject: "Subject") -> "WorstCase":
        """Search for `seconds` of wall time, which start when the kernels are loaded."""
        from tspbench.solvers.worst_case.certificate import certified
        from tspbench.solvers.worst_case.gap import GapSearch
        from tspbench.solvers.worst_case.matrices import Matrices
        from tspbench.solvers.worst_case.points import Points
        from tspbench.solvers.worst_case.search import Search

        gamma = self.gamma or (math.inf if self.beta else 1.0)
        space = Points() if self.family else Matrices(self.beta or math.inf, gamma)
        if subject.is_bound and isinstance(space, Matrices):
            leaders = GapSearch(subject, space, self.seed).run(self.size, self.seconds)
        else:
            leaders = Search(subject, space, self.seed).run(self.size, self.seconds)
        return certified(leaders, subject, space)
