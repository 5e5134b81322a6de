"""Solving one graph in this process: no services, and no limits but the machine's."""

import inspect
import math
import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from tspbench.base.errors import InputError
from tspbench.base.process_tree import ProcessTree, cpu_seconds, ended_children_seconds
from tspbench.base.system import IS_UNIX
from tspbench.instances.graph import Graph
from tspbench.instances.variant import Variant
from tspbench.protocol.limits import BATCH
from tspbench.protocol.settings import BUDGET
from tspbench.scheduler.sweeps.algorithms import SEED, AlgorithmFinder
from tspbench.solvers.catalogue import built_in
from tspbench.solvers.guarantees import Guarantee
from tspbench.solvers.labels import checked_arguments, parse_label
from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.workers.execution.adapters.adapter import Terms
from tspbench.workers.execution.adapters.function import function_adapter
from tspbench.workers.execution.adapters.kinds import ADAPTERS
from tspbench.workers.execution.anytime.declaration import declared_needs
from tspbench.workers.execution.memory_share import capacity
from tspbench.workers.execution.requirements import (
    matrix_impossible,
    matrix_too_large,
    too_large,
    unfit_graph,
)
from tspbench.workers.execution.solver import RunHooks, Solver
from tspbench.workers.execution.user_code import user_function

# Finding and loading a built-in algorithm takes longer than solving a small graph, so this many are kept.
CHOICES_KEPT = 256


class SkippedError(InputError):
    """The algorithm cannot have what it needs of this graph or this machine."""


@dataclass(frozen=True)
class Solution:
    """The checked tour that `solve` returns. It starts at the first vertex, and does not repeat it.

    An open path runs from its start, and has no closing edge.

    Attributes:
        algorithm: The algorithm's name, with its parameters and suffixes.
        tour: The nodes of a NetworkX graph; for anything else, the same as `indices`.
        weight: The correctly rounded sum of the tour's edges, the closing one included.
        indices: The tour as row numbers of the weight matrix, from 0.
        labels: The names that the graph gives those vertices, or None if it has none.
        cpu_seconds: The algorithm's processor time, without compiling, checking or building a matrix.
        wall_seconds: The same by the clock.
        lower_bound: A bound on the optimum, from an exact method that can run out of time; else None.
        proven: Whether such a method has proven the tour optimal; None for all other algorithms.
        trace: The seconds and the weight of each improvement, at most 200; the last is that of `tour`. An
            algorithm that reports no tours has one, at `wall_seconds`.
        rounded: Whether it got whole weights so coarse that its tour may be over 1% the worse for it; None if
            it got the graph's own.
    """

    algorithm: str
    tour: list[Any]
    weight: float
    indices: list[int]
    labels: list[Hashable] | None
    cpu_seconds: float
    wall_seconds: float
    lower_bound: float | None = None
    proven: bool | None = None
    trace: list[tuple[float, float]] = field(default_factory=list, repr=False)
    rounded: bool | None = field(default=None, repr=False)

    @property
    def seconds_to_best(self) -> float:
        """When the algorithm first had `tour`."""
        return self.trace[-1][0] if self.trace else self.wall_seconds

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle. The first release's solutions have no trace."""
        self.__dict__.update({"trace": []} | state)


@dataclass(frozen=True)
class ChosenAlgorithm:
    """An algorithm, found but not yet loaded."""

    spec: SolverSpec
    files: Mapping[str, FileContent]
    """The content of the files that `spec` names, by digest."""
    function: Callable[..., Any] | None = None
    """The user's function, if it was given as an object and not by name."""

    @cached_property
    def built_in_solver(self) -> Solver:
        return Solver(ADAPTERS["built-in"](self.spec, self.files))

    @property
    def guarantee(self) -> Guarantee | None:
        algorithm = built_in(self.spec)
        return algorithm.guarantee if algorithm else None

    def proves(self, solution: Solution) -> bool:
        """Say whether a solution of this algorithm is known to be optimal."""
        algorithm = built_in(self.spec)
        if solution.proven is not None:
            return algorithm is not None and solution.proven
        return algorithm is not None and algorithm.exact


_built_in_choices: dict[object, ChosenAlgorithm] = {}


def choose(
    algorithm: str | Callable[..., Any], parameters: Mapping[str, Any], seed: int | None = None
) -> ChosenAlgorithm:
    """Find an algorithm by name, or take a function as it is. Those that draw no numbers ignore `seed`."""
    # The key holds the values' `repr`, since 1, 1.0 and True are equal, but a parameter may refuse some.
    key = (algorithm, repr(parameters), repr(seed)) if isinstance(algorithm, str) else None
    if choice := _built_in_choices.get(key):
        return choice
    choice = _find(algorithm, parameters, seed)
    if choice.spec.origin == "built-in":
        if len(_built_in_choices) >= CHOICES_KEPT:
            _built_in_choices.clear()
        _built_in_choices[key] = choice
    return choice


def _find(
    algorithm: str | Callable[..., Any], parameters: Mapping[str, Any], seed: int | None
) -> ChosenAlgorithm:
    if callable(algorithm):
        name = getattr(algorithm, "__name__", "function")
        choice = ChosenAlgorithm(
            SolverSpec(name, "file", name, parameters=dict(parameters), seed=0), {}, algorithm
        )
    elif isinstance(algorithm, str):
        if seed is not None and "seed" in parse_label(algorithm).parameters:
            parameters = {**parameters, "seed": seed}  # so that the label shows the seed that is used
        finder = AlgorithmFinder(Path())
        choice = ChosenAlgorithm(finder.find(algorithm, parameters).spec, finder.files)
    else:
        raise InputError(f"an algorithm is a name or a function, not {algorithm!r:.80}")
    if seed is None or choice.spec.seed is None:
        return choice
    return replace(choice, spec=replace(choice.spec, seed=int(SEED.check("seed", seed))))


def solve_graph(graph: Graph, choice: ChosenAlgorithm, budget: float | None = None) -> Solution:
    """Solve a checked graph, or raise `SkippedError` where a worker would skip the run."""
    spec = choice.spec
    if spec.origin == "built-in":
        variant = Variant(graph.directed, open_path=graph.open_path)
        if reason := too_large(spec, graph.size, capacity(), variant=variant):
            raise SkippedError(f"{reason}; try branch-and-cut")
        return _solve(graph, choice.built_in_solver, budget, _WITHOUT_CHILDREN)
    with _function_of(choice) as function:
        if function and budget is not None and not declared_needs(function) and _takes(function, "budget"):
            choice, budget = replace(choice, spec=_with_budget_as_parameter(choice, budget)), None
        return _solve(graph, _solver(choice, function), budget, _WITH_CHILDREN)


@contextmanager
def loaded(choice: ChosenAlgorithm) -> Iterator[Solver]:
    """Give the solver, for a caller that has many graphs for it."""
    with _function_of(choice) as function:
        yield _solver(choice, function)


def _function_of(choice: ChosenAlgorithm) -> AbstractContextManager[Callable[..., Any] | None]:
    if choice.function or not choice.spec.is_function:
        return nullcontext(choice.function)
    return user_function(choice.spec, choice.files)


def _solver(choice: ChosenAlgorithm, function: Callable[..., Any] | None) -> Solver:
    spec = choice.spec
    if function is None:
        return Solver(ADAPTERS[spec.origin](spec, choice.files))
    if "batch" in spec.parameters and not _takes(function, "batch"):
        parameters = dict(spec.parameters)
        spec = replace(spec, batch=int(BATCH.check("batch", parameters.pop("batch"))), parameters=parameters)
    return Solver(function_adapter(spec, function))


def _with_budget_as_parameter(choice: ChosenAlgorithm, budget: float) -> SolverSpec:
    """Pass the budget to the function as a keyword. If the function was given by name, its label shows it."""
    spec = replace(choice.spec, parameters=choice.spec.parameters | {"budget": budget})
    if choice.function:
        return spec
    label = parse_label(spec.label)
    shown = label.parameters | checked_arguments({"budget": budget})
    return replace(spec, label=str(label._replace(parameters=shown)))


def _takes(function: Callable[..., Any], keyword: str) -> bool:
    """Say whether a function has a parameter of this name, or takes any keyword."""
    try:
        inspect.signature(function).bind_partial(None, **{keyword: 0})
    except (TypeError, ValueError):
        return False
    return True


def _solve(graph: Graph, solver: Solver, budget: float | None, hooks: RunHooks) -> Solution:
    if reason := unfit_graph(solver.spec, solver.adapter.needs, graph):
        raise SkippedError(reason)
    if solver.needs_matrix(graph) and (
        reason := matrix_impossible(solver.spec, graph.size)
        or matrix_too_large(solver.spec.label, graph, capacity())
    ):
        raise SkippedError(reason)
    terms = (
        _NO_LIMITS if budget is None or budget == math.inf else Terms(budget=BUDGET.check("budget", budget))
    )
    if not solver.is_compiled(graph):
        solver.compile(graph)
    solved = solver.solve(graph, terms, hooks)
    indices, timing, trace = solved.tour.tolist(), solved.timing, solved.trace
    return Solution(
        algorithm=solver.spec.label,
        tour=list(indices),
        weight=solved.weight,
        indices=indices,
        labels=None if graph.labels is None else list(map(tuple(graph.labels).__getitem__, indices)),
        cpu_seconds=timing.cpu_seconds,
        wall_seconds=timing.wall_seconds,
        lower_bound=solved.lower_bound,
        proven=solved.proven,
        rounded=solved.rounded,
        trace=[(timing.wall_seconds, solved.weight)]
        if trace is None
        else list(zip(trace.seconds.tolist(), trace.weights.tolist(), strict=True)),
    )


def _others_seconds() -> float:
    """Return the CPU time of the processes that a solver in this process may have started.

    Those in another process group, such as a head node or a shell, are not the solver's.
    """
    children = []
    for pid in _tree_of(os.getpid()).descendants():
        with suppress(OSError):
            if os.getpgid(pid) == os.getpgrp():
                children.append(pid)
    return ended_children_seconds() + cpu_seconds(children)


_tree_of = cache(ProcessTree)
_NO_LIMITS = Terms()
# Built-in algorithms start no processes. Those of other solvers add to the CPU time, where Unix tells it.
_WITHOUT_CHILDREN = RunHooks()
_WITH_CHILDREN = RunHooks(_others_seconds if IS_UNIX else None)
