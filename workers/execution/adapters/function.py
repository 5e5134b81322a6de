"""A user's function: a plain one, which gets the matrix, or one marked with `@tspbench.solver`."""

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from tspbench.instances.graph import Graph, matrix_of
from tspbench.solvers.spec import SolverSpec
from tspbench.workers.execution.adapters.adapter import Adapter, ProblemAdapter, Terms
from tspbench.workers.execution.anytime.declaration import declaration_of
from tspbench.workers.execution.anytime.problem import Problem, RunParts
from tspbench.workers.execution.isolation.seeding import seeded
from tspbench.workers.execution.timing import Call

# A call that is repeated for timing gets a new copy of the matrix each time: at most this in all.
COPIES_BYTES = 2**20


class _FunctionAdapter(Adapter):
    def __init__(self, spec: SolverSpec, function: Callable[..., Any]) -> None:
        super().__init__(spec)
        self._function, self._takes_seed = function, "seed" in parameter_names(function)
        if declaration := declaration_of(function):
            self.needs = declaration.needs

    def seeded(self, terms: Terms) -> AbstractContextManager[None]:
        return seeded(self.seed(terms))

    def _call(self, given: object, seed: int) -> Call:
        arguments = self.spec.parameters | {"seed": seed} if self._takes_seed else self.spec.parameters
        return partial(self._function, given, **arguments)


class PlainFunctionAdapter(_FunctionAdapter):
    def prepare(self, graph: Graph, terms: Terms, parts: RunParts | None) -> Call:
        return self._call(matrix_of(graph).copy(), self.seed(terms))

    def most_calls(self, size: int) -> int:
        # Any other function may remember the graph, and then a second call would be too quick.
        return COPIES_BYTES // (8 * size**2) if self.spec.stateless else 1


class MarkedFunctionAdapter(_FunctionAdapter, ProblemAdapter):
    def call_on(self, problem: Problem) -> Call:
        if self.needs == "matrix":
            _ = problem.weights  # its copy is made now, off the clock
        return self._call(problem, problem.seed)


def function_adapter(spec: SolverSpec, function: Callable[..., Any]) -> Adapter:
    return (MarkedFunctionAdapter if declaration_of(function) else PlainFunctionAdapter)(spec, function)


def parameter_names(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # a compiled extension need not have a signature
        return []
