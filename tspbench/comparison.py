"""Several algorithms side by side on one graph, judged as the runs of a sweep are."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tspbench.instances.graph import Graph, constants_of
from tspbench.instances.known_values import KnownValues
from tspbench.instances.limits import MatrixTooLargeError, UnmeasuredError
from tspbench.protocol.results import Status
from tspbench.results.analysis import judging
from tspbench.solvers.guarantees import Guarantee
from tspbench.solvers.reference_order import stated_reference
from tspbench.solvers.references import Reference, choose_reference
from tspbench.solving import ChosenAlgorithm, SkippedError, Solution, solve_graph
from tspbench.workers.execution.failures import describe_failure


class ComparedRun(NamedTuple):
    algorithm: str
    status: Status
    solution: Solution | None = None
    error: str | None = None
    ratio: float | None = None
    flag: str | None = None
    """One of `judging.FLAGS`."""
    record: bool = False
    """Whether the tour is lighter than the best known."""


class Comparison(NamedTuple):
    graph: Graph
    runs: list[ComparedRun]
    reference: Reference | None
    warnings: tuple[str, ...] = ()

    @property
    def solutions(self) -> list[Solution]:
        return [run.solution for run in self.runs if run.solution]

    def as_json(self) -> list[dict[str, Any]]:
        shared = {
            "instance": self.graph.name,
            "size": self.graph.size,
            "reference": self.reference.value if self.reference and self.reference.value < math.inf else None,
            "reference_kind": self.reference.kind if self.reference else None,
            "reference_note": self.reference.note if self.reference else None,
            "warnings": list(self.warnings),
        }
        rows = []
        for run in self.runs:
            own = {name: value for name, value in run._asdict().items() if name != "solution"}
            found = dict(vars(run.solution)) if run.solution else {"tour": None, "weight": None}
            found.pop("indices", None)
            rows.append(shared | own | found)
        return rows


def compare(
    graph: Graph,
    algorithms: Sequence[ChosenAlgorithm],
    known: KnownValues,
    mode: str,
    seconds: float,
    budget: float | None = None,
) -> Comparison:
    """Run every algorithm, and measure it by a known value or the reference that `mode` names."""
    tried = [(algorithm, _try(graph, algorithm, budget)) for algorithm in algorithms]
    optima = (run.solution.weight for each, run in tried if run.solution and each.proves(run.solution))
    warnings = (*graph.warnings, *known.warnings)
    try:
        reference = choose_reference(graph, mode, seconds, known=known, proven=next(optima, None))
    except MatrixTooLargeError as error:
        reference = stated_reference(known)
        warnings += (f"with this metric a bound needs a matrix, but {error}",)
    runs = [_judged(graph, run, algorithm.guarantee, reference, known) for algorithm, run in tried]
    return Comparison(graph, runs, reference, warnings)


def _try(graph: Graph, algorithm: ChosenAlgorithm, budget: float | None) -> ComparedRun:
    """Run one algorithm. Its failure becomes a status, so that the others still run."""
    try:
        return ComparedRun(algorithm.spec.label, "ok", solve_graph(graph, algorithm, budget))
    except SkippedError as error:
        return ComparedRun(algorithm.spec.label, "skipped", error=str(error))
    except (Exception, SystemExit) as error:
        status, message = describe_failure(error, algorithm.spec)
        return ComparedRun(algorithm.spec.label, status, error=message)


def _judged(
    graph: Graph,
    run: ComparedRun,
    guarantee: Guarantee | None,
    reference: Reference | None,
    known: KnownValues,
) -> ComparedRun:
    """Return the run with its ratio and its flag."""
    if run.solution is None or reference is None:
        return run
    weights, references = np.array([run.solution.weight]), np.array([reference.value])
    reached, unproven = np.array([reference.kind != "bound"]), np.array([run.solution.proven is False])
    floors = (
        np.array([known.lower_bound], dtype=float) if reference.kind == judging.BEST_KNOWN else references
    )

    def flag_at(beta: float, gamma: float) -> int:
        bounds = np.array([np.nan])
        if guarantee:
            facts = (np.array([each]) for each in (beta, gamma, graph.size, bool(graph.open_path)))
            bounds = judging.guarantees(guarantee, judging.GraphFacts(*facts), unproven)
        return int(judging.flags(weights, references, reached, bounds, floors)[0])

    # β and γ can take far longer than the run. A guarantee is at its tightest where both are 1, so only
    # a tour that would break it there needs them. They get no time limit, which could hide a flag.
    if (flag := flag_at(1, 1)) == judging.ABOVE_GUARANTEE:
        try:
            flag = flag_at(*constants_of(graph))
        except UnmeasuredError:
            flag = flag_at(np.nan, np.nan)
    ratio = float(judging.ratios(weights, references)[0])
    record = bool(judging.records(weights, references, floors)[0])
    return run._replace(ratio=None if np.isnan(ratio) else ratio, flag=judging.FLAGS[flag], record=record)
