"""The interface through which every kind of solver is called."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from tspbench.base.arrays import Tour, Weights
from tspbench.instances.graph import Graph, matrix_of
from tspbench.protocol.jobs import GraphSource, Job
from tspbench.solvers.catalogue import Needs
from tspbench.solvers.forms import Form
from tspbench.solvers.spec import SolverSpec
from tspbench.solvers.tours import checked_tour
from tspbench.workers.allowances import LIMIT_SHARE
from tspbench.workers.execution.adapters.declared import needs_of
from tspbench.workers.execution.anytime.clock import RunClock
from tspbench.workers.execution.anytime.problem import Problem, RunParts
from tspbench.workers.execution.timing import Call


class Terms(NamedTuple):
    """What sets one run of a solver apart from the next, besides its graph."""

    repetition: int = 0
    limit_seconds: float = math.inf
    budget: float | None = None
    # Where the files of its reports go, and its name there; by default, in a temporary folder.
    folder: Path | None = None
    name: int | str = "run"
    is_warm_up: bool = False

    def new_clock(self) -> RunClock:
        return RunClock(self.budget or self.limit_seconds * LIMIT_SHARE, self.budget or math.inf)


class Adapter(ABC):
    """Turns a run into a call without arguments. Timing it and checking its tour are left to `Solver`."""

    def __init__(self, spec: SolverSpec) -> None:
        self.spec = spec
        self.needs: Needs = needs_of(spec) or "matrix"
        # The version of the code that is here, which must be the planned one.
        self.version = spec.code_version
        # The folder of the call that was prepared last, if that does not run in the current one.
        self.folder: Path | None = None

    def turn_to(self, job: Job, source: GraphSource, graph: Graph) -> None:  # noqa: B027 (few kinds care)
        """Hear which of a sweep's graphs the next run is on. This is the user's own, not the posed one."""

    @abstractmethod
    def prepare(self, graph: Graph, terms: Terms, parts: RunParts | None) -> Call:
        """Do all that stays off the clock, and return the call to be timed.

        `graph` is the posed graph. `parts` is None unless the run has a budget or the solver `reports`.
        """

    def reports(self, terms: Terms) -> bool:
        """Say whether the solver hands in tours as it goes, in such a run."""
        return False

    def form_on(self, graph: Graph) -> Form | None:
        """Return what the solver works with on this graph; None if it chooses that by itself."""
        return None if self.needs == "either" else self.needs

    def compile(self, graph: Graph) -> None:  # noqa: B027 (most kinds have nothing to do)
        """Load or compile tspbench's own kernels for runs on such a graph."""

    def seed(self, terms: Terms) -> int:
        return (self.spec.seed or 0) + terms.repetition

    def seeded(self, terms: Terms) -> AbstractContextManager[None]:
        """Seed the global generators that the solver may draw from within the block."""
        return nullcontext()

    def most_calls(self, size: int) -> int:
        """Return how often a call that is too short for the clock may be made on one graph."""
        return 1

    def again(self, call: Call, prepare: Callable[[], Call]) -> Call:
        """Return a call that does the same as one that has been made."""
        return prepare()

    def on_matrix(self) -> Callable[[Weights], Tour] | None:
        """Return the solver as a bare function of a symmetric matrix, if that needs no checks."""
        return None

    def tour_in(self, answer: Any, size: int) -> Tour:
        """Return an answer's tour in a form that is safe to pass to a kernel."""
        return checked_tour(answer, size)


class ProblemAdapter(Adapter):
    """For the kinds that work on a `Problem`: they know their time, and report their tours."""

    @abstractmethod
    def call_on(self, problem: Problem) -> Call: ...

    def prepare(self, graph: Graph, terms: Terms, parts: RunParts | None) -> Call:
        assert parts is not None
        if self.needs == "matrix":
            matrix_of(graph)
        return self.call_on(Problem(parts, self.seed(terms)))

    def reports(self, terms: Terms) -> bool:
        return True
