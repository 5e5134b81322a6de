"""Tours that were computed elsewhere. A "call" hands one over, to be weighed and improved like any other."""

import math
from collections.abc import Mapping

import numpy as np

from tspbench.base.arrays import Tour
from tspbench.instances.graph import Graph
from tspbench.protocol.jobs import GraphSource, Job, graph_name
from tspbench.protocol.outside_tours import FILE_NAME, unpack_tours
from tspbench.protocol.results import Result, RunResult
from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.solvers.tours import InvalidTourError, checked_own_tour
from tspbench.workers.execution.adapters.adapter import Adapter, Terms
from tspbench.workers.execution.anytime.problem import RunParts
from tspbench.workers.execution.timing import Call


class OutsideToursAdapter(Adapter):
    def __init__(self, spec: SolverSpec, files: Mapping[str, FileContent]) -> None:
        super().__init__(spec)
        self.needs = "either"
        content = files[spec.files[FILE_NAME]]
        self._tours = unpack_tours(content if isinstance(content, bytes) else content.read_bytes())
        self._next: Tour = np.empty(0, np.int64)

    def turn_to(self, job: Job, source: GraphSource, graph: Graph) -> None:
        """Check the tour that was given for this graph, and have the next call return it."""
        name = graph_name(source.instance, source.family, source.parameters, job.size, job.seed)
        if name not in self._tours:
            raise InvalidTourError("no tour was given for this graph")
        tour = checked_own_tour(self._tours[name], graph)
        # Solvers answer a path with a round trip through one more vertex, as `solvers/variants.py` describes.
        self._next = np.concatenate(([0], tour + 1)) if graph.open_path else tour

    def prepare(self, graph: Graph, terms: Terms, parts: RunParts | None) -> Call:
        if parts:
            parts.clock.budget = math.inf  # the sweep's budget does not apply
        return self._next.copy


def with_stated_time(spec: SolverSpec | None, result: Result) -> Result:
    """If the tour came from elsewhere, replace the run's measurements by the time that its authors state.

    The measured wall time of any suffixes is added to that.
    """
    if spec is None or spec.times == "measured" or not isinstance(result, RunResult):
        return result
    seconds = None
    if spec.stated_seconds is not None and result.wall_seconds is not None:
        seconds = spec.stated_seconds + (result.wall_seconds if spec.suffixes else 0)
    result = result._replace(wall_seconds=seconds, cpu_seconds=None, trace=None, seconds_to_best=None)
    return result._replace(repeats=None, cores=None, gpus=None, batch_size=None)
