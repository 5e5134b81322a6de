"""A search for a worst case, as a job. It is imported only by a process that gets one."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TypeVar

import numpy as np

from tspbench.base.arrays import Tour
from tspbench.instances.packing import pack
from tspbench.protocol.jobs import Job
from tspbench.protocol.results import SearchResult
from tspbench.solvers.worst_case.request import SECONDS, SearchRequest
from tspbench.solvers.worst_case.subjects import Subject, bound_subject
from tspbench.workers.execution.announcer import Announcer
from tspbench.workers.execution.solver import Solver

Given = TypeVar("Given")


def search(job: Job, request: SearchRequest, solver: Solver | None, announcer: Announcer) -> SearchResult:
    """Search for the solver's worst case; without a `solver`, for that of the lower bound."""

    def announced(solve: Callable[[Given], Tour]) -> Callable[[Given], Tour]:
        """Have the slot's clock start afresh with each call, so that the limit of a run holds for each."""

        def call(given: Given) -> Tour:
            announcer.enter("solve")
            return solve(given)

        return call

    with announcer.uncounted("prepare"):
        _load_kernels(replace(request, seconds=SECONDS.low, seed=0))
    subject = solver.subject() if solver else bound_subject()
    on_matrix = subject.tour_on_matrix and announced(subject.tour_on_matrix)
    found = request.run(subject._replace(tour_on=announced(subject.tour_on), tour_on_matrix=on_matrix))
    return SearchResult(job=job.id, spent=announcer.spent(), graph=pack(found.graph).hex(), bound=found.bound)


@cache
def _load_kernels(briefest: SearchRequest) -> None:
    briefest.run(Subject(lambda graph: np.arange(graph.size)))
