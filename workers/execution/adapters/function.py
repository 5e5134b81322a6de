"""A user's function: a plain one, which gets the matrix, or one marked with `@tspbench.solver`.

Either may have a `batch`, and then gets many graphs in one call.
"""

import inspect
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np

from tspbench.instances.graph import Graph, matrix_of
from tspbench.solvers.spec import SolverSpec
from tspbench.solvers.tours import InvalidTourError
from tspbench.workers.execution.adapters.adapter import Adapter, ProblemAdapter, Terms
from tspbench.workers.execution.anytime.declaration import declared_needs
from tspbench.workers.execution.anytime.problem import Problem, RunParts
from tspbench.workers.execution.anytime.problems import Problems
from tspbench.workers.execution.isolation.seeding import seeded
from tspbench.workers.execution.timing import Call

# A call that is repeated for timing gets a new copy of the matrix each time: at most this in all.
COPIES_BYTES = 2**20


class FunctionAdapter(Adapter):
    def __init__(self, spec: SolverSpec, function: Callable[..., Any]) -> None:
        super().__init__(spec)
        self._function, self._takes_seed = function, "seed" in parameter_names(function)
        self.is_plain = (needs := declared_needs(function)) is None
        self.needs = needs or self.needs

    def seeded(self, terms: Terms) -> AbstractContextManager[None]:
        return seeded(self.seed(terms))

    def _call(self, given: object, seed: int) -> Call:
        arguments = self.spec.parameters | {"seed": seed} if self._takes_seed else self.spec.parameters
        return partial(self._function, given, **arguments)


class PlainFunctionAdapter(FunctionAdapter):
    def prepare(self, graph: Graph, terms: Terms, parts: RunParts | None) -> Call:
        return self._call(matrix_of(graph).copy(), self.seed(terms))

    def most_calls(self, size: int) -> int:
        # Any other function may remember the graph, and then a second call would be too quick.
        return COPIES_BYTES // (8 * size**2) if self.spec.stateless else 1


class MarkedFunctionAdapter(FunctionAdapter, ProblemAdapter):
    def call_on(self, problem: Problem) -> Call:
        if self.needs == "matrix":
            _ = problem.weights  # its copy is made now, off the clock
        return self._call(problem, problem.seed)


class BatchedFunctionAdapter(FunctionAdapter):
    def call_on_all(self, parts: Sequence[RunParts], terms: Terms) -> Callable[[], list[object] | None]:
        """Return the call on these graphs. Its answer is None, or a list with something for each of them."""
        problems = Problems([Problem(each, self.seed(terms), len(parts)) for each in parts])
        if self.is_plain:
            return partial(_answers, self._call(problems.weights, problems.seed), len(parts))
        _ = problems.points, problems.weights if self.needs == "matrix" else None  # stacked off the clock
        return partial(_answers, self._call(problems, problems.seed), len(parts))

    def prepare(self, graph: Graph, terms: Terms, parts: RunParts | None) -> Call:
        """Give the function a single graph. A warm-up gives it twice, since `squeeze` trips over one."""
        assert parts is not None
        call = self.call_on_all([parts] * min(self.spec.batch, 2 if terms.is_warm_up else 1), terms)
        return lambda: (call() or [None])[0]

    def reports(self, terms: Terms) -> bool:
        return True


def _answers(call: Call, count: int) -> list[object] | None:
    if (answer := call()) is None:
        return None
    # Still on the clock, since an array of JAX's may not have been computed yet.
    tours = np.atleast_1d(answer) if hasattr(answer, "__array__") else answer
    if not isinstance(tours, list | tuple | np.ndarray):
        raise InvalidTourError(f"a function with a batch returns a list of tours, not {answer!r:.80}")
    if len(tours) != count:
        raise InvalidTourError(f"it got {count:,} graph(s), but returned {len(tours):,} tour(s)")
    return list(tours)


def function_adapter(spec: SolverSpec, function: Callable[..., Any]) -> Adapter:
    if spec.batch:
        return BatchedFunctionAdapter(spec, function)
    return (MarkedFunctionAdapter if declared_needs(function) else PlainFunctionAdapter)(spec, function)


def parameter_names(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # a compiled extension need not have a signature
        return []
