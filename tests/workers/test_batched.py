"""Functions that solve many graphs in one call."""

import numpy as np
import pytest

import tspbench
from tests.workers.slots import batch_of
from tests.workers.test_runner import SCRIBBLING
from tspbench.instances.packing import pack
from tspbench.protocol.jobs import GraphSource, Job
from tspbench.protocol.tours import decode_tour
from tspbench.workers.execution import starvation
from tspbench.workers.slots.slow_fetch import jobs_worth_keeping
from tspbench.workers.slots.supervisor import SupervisedSolver

SIZE = 9
PRELUDE = """
import os, signal, time
import numpy as np
import tspbench
def note(*words):
    with open({log!r}, "a") as log:
        print(*words, file=log)
note("loaded")
def is_real():
    return not os.environ.get("TSPBENCH_WARM_UP")
def by_x(problems):
    return np.argsort(problems.points[:, :, 0], axis=1)
"""


def calls_of(slot, code, graphs=6, batch=4, name="net", **settings):
    """Return a batch in which the function `solve` meets Euclidean graphs with the seeds from 0."""
    slot.write("net.py", PRELUDE.format(log=str(slot.folder / "log")) + code)
    slot.finder.define("net", "net.py:solve", None, batch=batch)
    message = batch_of([slot.finder.find(name).spec], [SIZE], GraphSource(family="euclidean"), **settings)
    return message.model_copy(update={"jobs": [Job(seed, "run", 1, SIZE, seed, 1) for seed in range(graphs)]})


def noted(slot):
    return (slot.folder / "log").read_text().splitlines()


def weight_by_x(seed):
    graph = tspbench.generate("euclidean", SIZE, seed)
    return graph.tour_weight(np.argsort(graph.coordinates[:, 0]))


def statuses(results):
    return [result.status for result in results]


def test_each_graph_gets_its_own_tour_and_an_equal_share_of_its_call(slot):
    code = """
@tspbench.solver(needs="points")
def solve(problems):
    started = time.perf_counter()
    time.sleep(0.2 * is_real())
    note(is_real(), *problems.points.shape, time.perf_counter() - started)
    assert (problems[1:].weights[0] == problems[1].weights).all()
    return by_x(problems)
"""
    results = slot.results(calls_of(slot, code))
    assert [result.weight for result in results] == [weight_by_x(seed) for seed in range(6)]
    assert [(result.batch_size, result.note) for result in results] == [(4, None)] * 4 + [(2, None)] * 2
    loaded, *calls = map(str.split, noted(slot))
    assert (loaded, calls[0][:2]) == (["loaded"], ["False", "2"])
    assert [call[:4] for call in calls if call[0] != "False"] == [["True", each, "9", "2"] for each in "42"]
    [share] = {result.wall_seconds for result in results[:4]}
    assert 1 <= 4 * share / float(calls[-2][4]) < 4


def test_all_runs_of_a_call_that_uses_more_cores_than_declared_get_the_note(slot, monkeypatch):
    monkeypatch.setattr(starvation, "EXCESS_CORES", -2)  # so that any call does, on any machine
    code = "def solve(weights):\n    time.sleep(0.3 * is_real())\n    return [range(9)] * len(weights)"
    results = slot.results(calls_of(slot, code, graphs=4))
    assert ["more cores than the 1 declared" in result.note for result in results] == [True] * 4


def test_a_plain_function_gets_stacked_weights_and_a_bad_tour_fails_only_its_own_run(slot):
    code = """
def solve(weights):
    tours = list(np.argsort(weights[:, 0], axis=1))
    tours[1] = [0] * 9
    return tours
"""
    results = slot.results(calls_of(slot, code, graphs=4, name="net+2opt"))
    assert statuses(results) == ["ok", "invalid", "ok", "ok"]
    graph = tspbench.generate("euclidean", SIZE, 3)
    assert results[3].weight < graph.tour_weight(np.argsort(graph.weights[0]))


@pytest.mark.parametrize(
    ("mishap", "status", "error"),
    [
        ("raise ValueError('no model')", "error", "ValueError: no model"),
        ("os.kill(os.getpid(), signal.SIGSEGV)", "error", "SIGSEGV"),
        ("time.sleep(60)", "timeout", "limit of 1 s"),
        ("return by_x(problems)[1:]", "invalid", "it got 4 graph(s), but returned 3 tour(s)"),
        ("return (tour for tour in by_x(problems))", "invalid", "returns a list of tours"),
    ],
)
def test_a_call_that_fails_as_a_whole_costs_only_its_own_runs(slot, mishap, status, error):
    code = f"""
@tspbench.solver
def solve(problems):
    if len(problems) == 4:
        {mishap}
    return by_x(problems)
"""
    results = slot.results(calls_of(slot, code, seconds=0.25))
    assert statuses(results) == [status] * 4 + ["ok"] * 2
    assert all(error in each.error and "whole call of 4 graphs" in each.note for each in results[:4])


def test_a_call_has_the_budget_of_all_its_graphs_and_keeps_what_each_has_reported(slot):
    code = """
@tspbench.solver
def solve(problems):
    note(problems.seconds, problems[0].seconds)
    for problem, tour in zip(problems, [by_x(problems)[0], [0] * 9]):
        problem.report(tour)
    time.sleep(60 * is_real())
"""
    results = slot.results(calls_of(slot, code, graphs=4, budget=0.125))
    assert noted(slot)[-1] == "0.5 0.125"
    assert statuses(results) == ["ok", "invalid", "timeout", "timeout"]
    assert results[0].weight == weight_by_x(0)
    assert results[0].seconds_to_best < 0.125 <= results[0].wall_seconds


def test_graphs_of_each_kind_get_their_own_call_and_are_judged_as_the_users_own_problem(slot):
    closed = np.ones((SIZE, SIZE)) - np.eye(SIZE)
    closed[3, 4] = np.inf
    points = tspbench.generate("euclidean", SIZE)
    path = tspbench.Graph(points.weights.copy(), start=0)
    graphs = [path, tspbench.Graph(closed, directed=True), tspbench.Graph(closed.T, directed=True), path]
    message = calls_of(slot, "def solve(weights): return [range(weights.shape[1])] * len(weights)")
    sources = {at: GraphSource(family="file", file=f"{at:064}") for at in range(4)}
    slot.finder.files.update({sources[at].file: pack(graph) for at, graph in enumerate(graphs)})
    jobs = [Job(at, "run", at, SIZE, 0, 1) for at in sources]
    results = slot.results(message.model_copy(update={"sources": sources, "jobs": jobs}))
    assert statuses(results) == ["ok", "invalid", "ok", "ok"]
    assert {result.batch_size for result in results} == {2}
    assert decode_tour(bytes.fromhex(results[3].tour)).tolist() == list(range(SIZE))
    assert results[3].weight == pytest.approx(np.diagonal(points.weights, 1).sum())


def test_the_graphs_of_a_users_family_are_all_made_before_the_call(slot):
    slot.write(
        "family.py", "import numpy as np\ndef make(size, seed): return np.eye(size, 2) * seed + np.c_[0:size]"
    )
    source = GraphSource(family="make", code=slot.finder.function("family.py:make"))
    message = calls_of(slot, "def solve(weights): return [range(weights.shape[1])] * len(weights)")
    results = slot.results(message.model_copy(update={"sources": {1: source}}))
    assert [(each.status, each.batch_size) for each in results] == [("ok", 4)] * 4 + [("ok", 2)] * 2


def test_a_slot_that_is_held_up_has_the_graphs_of_its_call_made_in_one_order(slot, monkeypatch):
    slot.write("family.py", "import tspbench\ndef make(*graph): return tspbench.generate('uniform', *graph)")
    source = GraphSource(family="make", code=slot.finder.function("family.py:make"))
    message = calls_of(slot, "def solve(weights): return [range(9)] * len(weights)")
    orders, follow = [], SupervisedSolver.follow

    def counted(solver, order, wanted):
        orders.append((order.makes_graphs, len(order.batch.jobs)))
        return follow(solver, order, wanted)

    monkeypatch.setattr(SupervisedSolver, "follow", counted)
    list(
        slot.runner.results(
            message.model_copy(update={"sources": {1: source}}), slot.files(), 0, lambda: True
        )
    )
    assert orders == [(True, 4), (False, 4)]


def test_a_family_that_garbles_the_messages_of_its_process_fails_the_runs_of_a_call(slot):
    slot.write("family.py", SCRIBBLING.format(line=b"hello") + "def make(size, seed): solve(range(30))")
    source = GraphSource(family="make", code=slot.finder.function("family.py:make"))
    message = calls_of(slot, "solve = tspbench.solver(by_x)", graphs=2)
    results = slot.results(message.model_copy(update={"sources": {1: source}}))
    assert ["unreadable message" in result.error for result in results] == [True, True]


def test_a_slot_that_is_held_up_keeps_a_whole_call(slot):
    message, results = calls_of(slot, "solve = tspbench.solver(by_x)"), []
    assert jobs_worth_keeping(message, list(message.files)) == message.jobs[:4]
    for some in slot.runner.results(message, slot.files(), 0, lambda: True):
        results += some
    assert slot.runner.last_jobs == [result.job for result in results] == [0, 1, 2, 3]


def test_solve_gives_such_a_function_a_batch_of_one():
    @tspbench.solver(needs="points")
    def marked(problems):
        return np.argsort(problems.points[:, :, 0], axis=1)

    graph = tspbench.generate("euclidean", SIZE)
    assert tspbench.solve(graph, marked, batch=1).weight == weight_by_x(0)
    assert tspbench.solve(graph, lambda weights: [range(weights.shape[2])], batch=8).tour == list(range(SIZE))
    assert (
        tspbench.solve(graph, lambda weights, batch: np.roll(range(len(weights)), batch), batch=2).tour[0]
        == 0
    )
