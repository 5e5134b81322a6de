"""A tour from elsewhere is judged as one of the user's own problem."""

import numpy as np
import pytest

from tspbench import Graph, generate
from tspbench.protocol.jobs import GraphSource, Job
from tspbench.protocol.outside_tours import FILE_NAME, pack_tours
from tspbench.solvers.catalogue import with_suffix_versions
from tspbench.solvers.spec import SolverSpec
from tspbench.solvers.tours import InvalidTourError
from tspbench.workers.execution.adapters.adapter import Terms
from tspbench.workers.execution.adapters.outside_tours import OutsideToursAdapter
from tspbench.workers.execution.solver import RunHooks, Solver

# Vertices on a line, at 0, 1, 3 and 7. Downhill weighs twice as much, and there is no way from 1 to 0.
LINE = np.abs(np.subtract.outer(*[np.array([0.0, 1, 3, 7])] * 2))
HILL = LINE + np.tril(LINE)
HILL[1, 0] = np.inf


def judged(graph, tour):
    spec = SolverSpec("theirs", "tours", files={FILE_NAME: "digest"})
    adapter = OutsideToursAdapter(spec, {"digest": pack_tours({"graph": np.array(tour)})})
    adapter.turn_to(Job(0, "run", 1, graph.size, 0), GraphSource(family="file", instance="graph"), graph)
    solved = Solver(adapter).solve(graph, Terms(), RunHooks())
    return solved.tour.tolist(), solved.weight


@pytest.mark.parametrize(
    ("graph", "given", "tour", "weight"),
    [
        (Graph(HILL, directed=True), [2, 3, 0, 1, 2], [0, 1, 2, 3], 21),
        (Graph(HILL, directed=True, open_path=True), [3, 2, 0, 1], [3, 2, 0, 1], 15),
        (Graph(LINE, open_path=True), [1, 0, 2, 3], [1, 0, 2, 3], 8),
        (Graph(LINE, start=3), [1, 0, 2, 3], [3, 2, 0, 1], 8),
    ],
)
def test_it_is_weighed_in_its_direction_and_a_path_without_the_way_back(graph, given, tour, weight):
    assert judged(graph, given) == (tour, weight)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (Graph(HILL, directed=True), "from vertex 1 to vertex 0, which is forbidden"),
        (Graph(LINE, start=2), "must start at vertex 2"),
    ],
)
def test_a_forbidden_arc_or_a_wrong_end_is_not_mended(graph, message):
    with pytest.raises(InvalidTourError, match=message):
        judged(graph, [3, 2, 1, 0])


def test_no_budget_applies_to_it_or_to_its_suffix(slot):
    graph, digest = generate("euclidean", 50_000), "0" * 64
    slot.finder.files[digest] = pack_tours({graph.name: np.arange(graph.size)})
    version, files = with_suffix_versions("1", ("2opt",)), {FILE_NAME: digest}
    spec = SolverSpec("theirs+2opt", "tours", version=version, suffixes=("2opt",), files=files)
    [run] = slot.run_specs([spec], [graph.size], budget=1e-9)
    assert (run.status, run.note, run.wall_seconds, run.trace) == ("ok", None, None, None)
    assert run.weight < graph.tour_weight(np.arange(graph.size))
