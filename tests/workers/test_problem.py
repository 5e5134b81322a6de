"""What a marked function is given, and what becomes of its reports, in `tspbench.solve`."""

import errno
import json
import multiprocessing
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest

import tspbench
from tspbench.instances.formats.tsplib.writing import coordinate_lines
from tspbench.instances.graph import checked_graph, store_of
from tspbench.instances.metrics import Metric
from tspbench.instances.point_set import PointSet
from tspbench.workers.execution.anytime import reports
from tspbench.workers.execution.anytime.clock import RunClock
from tspbench.workers.execution.anytime.series import TRACE_POINTS, TourSeries

GRAPH = tspbench.generate("euclidean", 12)
RANDOM = np.random.default_rng(0)
TOURS = [RANDOM.permutation(12) for _ in range(500)]
WEIGHTS = [GRAPH.tour_weight(tour) for tour in TOURS]


def problem_of(graph, needs="matrix", **options):
    seen = []
    tspbench.solve(graph, tspbench.solver(needs=needs)(lambda p: seen.append(p) or range(p.size)), **options)
    return seen[0]


def points_graph(metric, scale=1000):
    return checked_graph(PointSet(np.random.default_rng(1).random((15, 2)) * scale, metric))


@pytest.mark.parametrize(
    ("metric", "scale"),
    [
        (Metric("euclidean"), 1000),
        (Metric("euclidean"), 1e-200),
        (Metric("EUC_2D"), 1000),
        (Metric("ATT"), 1000),
        (Metric("power", 2.5), 1),
    ],
)
def test_distances_have_the_bits_of_a_matrix_that_is_never_built(metric, scale):
    graph, expected = points_graph(metric, scale), points_graph(metric, scale).weights
    problem = problem_of(graph, "points")
    vertices = np.arange(15)
    assert [[problem.distance(i, j) for j in vertices] for i in range(15)] == expected.tolist()
    assert np.array_equal(problem.distance(vertices[:, None], vertices), expected)
    assert np.array_equal(problem.points, graph.coordinates)
    assert np.array_equal(problem.weights, expected)
    assert not store_of(graph).has_matrix
    with pytest.raises(tspbench.InputError, match="no vertex -1"):
        problem.distance(-1, 0)


def test_a_problem_tells_its_terms_and_its_arrays_are_its_own():
    graph = tspbench.Graph(np.array([[0, 0.5, 0.25], [0.5, 0, 0.125], [0.25, 0.125, 0]]))
    problem = problem_of(graph, seed=7, budget=30)
    assert (problem.size, problem.seed, problem.seconds, problem.points) == (3, 7, 30, None)
    problem.weights[:] = 0
    assert problem.distance(0, 1) == graph.weights[0, 1] == 0.5
    assert problem.integer_weights()[0].tolist() == [0, 5_000_000, 2_500_000]
    assert problem_of(graph).seconds_left() == float("inf")
    with pytest.raises(tspbench.InputError, match="needs points"):
        problem_of(graph, "points")
    with pytest.raises(tspbench.InputError, match="did you mean 'points'"):
        tspbench.solver(needs="point")
    with pytest.raises(tspbench.InputError, match="marks a function"):
        tspbench.solver("points")


@pytest.mark.parametrize("room", [7, 20_000])
def test_the_trace_is_the_running_minimum_of_all_reports_in_any_form(monkeypatch, room):
    monkeypatch.setattr(reports, "FULL_REPORTS", room)
    forms = [list, np.int8, np.uint32, np.float64, lambda tour: (*tour, tour[0]), lambda tour: tour[::-1]]

    @tspbench.solver
    def replay(problem):
        for number, tour in enumerate(TOURS):
            problem.report(forms[number % len(forms)](tour))

    solution = tspbench.solve(GRAPH, replay)
    assert [weight for _, weight in solution.trace] == sorted(
        set(np.minimum.accumulate(WEIGHTS)), reverse=True
    )
    assert solution.weight == GRAPH.tour_weight(solution.tour) == min(WEIGHTS)
    assert solution.seconds_to_best < solution.wall_seconds


def test_large_tours_are_all_seen_in_mapped_room_beyond_it_and_after_it_is_reused(monkeypatch):
    monkeypatch.setattr(reports, "EXPECTED_RATE", 0.15)  # room for four and a half
    monkeypatch.setattr(reports, "FULL_REPORTS", 7)
    graph = tspbench.generate("euclidean", 3000)
    tours = sorted((RANDOM.permutation(3000) for _ in range(17)), key=graph.tour_weight, reverse=True)
    solution = tspbench.solve(
        graph, tspbench.solver(needs="points")(lambda p: any(map(p.report, tours)) or None)
    )
    assert [weight for _, weight in solution.trace] == list(map(graph.tour_weight, tours))


@pytest.mark.heavy
def test_threads_and_a_pool_may_report():
    @tspbench.solver
    def side_by_side(problem, make_pool):
        with make_pool(2) as pool:
            list(pool.map(problem.report, TOURS))

    for make_pool in (ThreadPoolExecutor, multiprocessing.get_context("fork").Pool):
        solution = tspbench.solve(GRAPH, side_by_side, make_pool=make_pool)
        assert solution.weight == GRAPH.tour_weight(solution.tour) == min(WEIGHTS)
        assert solution.trace == sorted(solution.trace, key=lambda point: (point[0], -point[1]))


@pytest.mark.parametrize(
    "bad", [np.arange(12) + 2**16, np.arange(12) - 2**16, [*range(11), 12], [*range(11), 3], [0, 1], None]
)
def test_one_bad_report_among_good_ones_is_found(bad):
    @tspbench.solver
    def replay(problem):
        for tour in (*TOURS[:5], bad, *TOURS):
            problem.report(tour)

    with pytest.raises(ValueError, match="in the report after"):
        tspbench.solve(GRAPH, replay)


def test_a_bad_report_counts_even_if_its_exception_is_dropped():
    @tspbench.solver
    def careless(problem):
        with pytest.raises(ValueError, match="has 2 vertices"):
            problem.report([0, 1])
        return TOURS[0]

    with pytest.raises(ValueError, match="there was no tour"):
        tspbench.solve(GRAPH, careless)


def test_a_long_trace_is_thinned_to_points_that_really_occurred():
    seconds = np.cumsum(RANDOM.random(50_000) ** 8).tolist()
    weights = list(range(50_000, 0, -1))
    trace = TourSeries(None, seconds, weights).trace()
    assert TRACE_POINTS / 2 < len(trace.seconds) <= TRACE_POINTS
    assert (trace.weights[0], trace.weights[-1]) == (50_000, 1)
    assert set(zip(*trace, strict=True)) <= set(zip(seconds, weights, strict=True))


def test_solve_stops_a_function_at_its_budget_and_leaves_the_callers_alarm_alone():
    @tspbench.solver
    def endless(problem):
        problem.report(TOURS[0])
        time.sleep(600)

    handler, had_timer = signal.getsignal(signal.SIGALRM), signal.getitimer(signal.ITIMER_REAL)[0] > 0
    assert tspbench.solve(GRAPH, endless, budget=0.3).weight == WEIGHTS[0]
    with pytest.raises(TimeoutError, match=r"budget of 0\.01 s"):
        tspbench.solve(GRAPH, lambda _: time.sleep(600), budget=0.01)
    assert (signal.getsignal(signal.SIGALRM), signal.getitimer(signal.ITIMER_REAL)[0] > 0) == (
        handler,
        had_timer,
    )
    with pytest.raises(tspbench.InputError, match="budget must lie between"):
        tspbench.solve(GRAPH, "pch", budget=0)


@pytest.fixture
def now(monkeypatch):
    """The time on every run's clock, as a list of one number."""
    moment = [0.0]
    monkeypatch.setattr(RunClock, "now", lambda _: moment[0])
    monkeypatch.setattr(RunClock, "alarm", lambda _: nullcontext())
    return moment


def in_a_child(function, *arguments):
    (child := multiprocessing.get_context("fork").Process(target=function, args=arguments)).start()
    child.join()


WORST, BEST = TOURS[np.argmax(WEIGHTS)], TOURS[np.argmin(WEIGHTS)]


@pytest.mark.parametrize(
    ("in_time", "hand_in", "counts"),
    [
        (True, lambda problem: BEST, True),
        (False, lambda problem: problem.report(BEST), True),
        (True, lambda problem: problem.report(BEST), False),
        (False, lambda problem: in_a_child(problem.report, BEST), True),
        (True, lambda problem: in_a_child(problem.report, BEST), False),
    ],
)
@pytest.mark.heavy
def test_within_the_grace_only_a_returned_tour_or_the_runs_first_counts(now, in_time, hand_in, counts):
    @tspbench.solver
    def late(problem):
        if in_time:
            problem.report(WORST)
        now[0] = problem.seconds + 0.5
        return hand_in(problem)

    assert tspbench.solve(GRAPH, late, budget=100).weight == (min if counts else max)(WEIGHTS)


@pytest.mark.parametrize("is_watching", [True, False])
def test_a_tour_that_is_returned_too_late_does_not_count(now, is_watching):
    @tspbench.solver
    def late(problem):
        problem.report(WORST)
        now[0] = problem.seconds + 5 if is_watching else 100.5
        return BEST

    assert tspbench.solve(GRAPH, late, budget=100).weight == max(WEIGHTS)


@pytest.mark.parametrize(
    "elsewhere", [lambda *call: ThreadPoolExecutor(1).submit(*call).exception(), in_a_child]
)
@pytest.mark.heavy
def test_a_report_that_a_full_disk_has_lost_fails_the_run_even_if_nobody_hears_of_it(monkeypatch, elsewhere):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    @tspbench.solver
    def solve(problem):
        problem.report(WORST)
        monkeypatch.setattr(reports._Writer, "write", full)
        elsewhere(problem.report, BEST)

    with pytest.raises(OSError, match="could not be kept: No space left") as failure:
        tspbench.solve(GRAPH, solve)
    assert failure.value.errno == errno.ENOSPC


def test_a_plain_function_with_a_parameter_called_budget_still_gets_it():
    assert tspbench.solve(GRAPH, lambda _, budget: TOURS[budget], budget=0).weight == WEIGHTS[0]


def test_the_command_takes_a_budget(cluster):
    tspbench.save(GRAPH, cluster.folder / "graph.npy")
    solver = "import tspbench\n@tspbench.solver\ndef f(p):\n    while True: p.report(list(range(p.size)))"
    cluster.write("mine.py", solver)
    said = json.loads(cluster.call("solve", "graph.npy", "-a", "mine.py:f", "--budget", 0.2, "--json").stdout)
    assert (said["status"], said["weight"]) == ("ok", GRAPH.tour_weight(range(12)))
    assert said["wall_seconds"] >= 0.2


@pytest.mark.parametrize(("name", "scale"), [("euclidean", 1e6), ("EUC_2D", 1), ("ATT", 1), ("GEO", 1)])
def test_a_programs_coordinates_give_the_graphs_weights_by_the_rules_of_tsplib(tmp_path, name, scale):
    graph = points_graph(Metric(name), 1 if name == "euclidean" else 80)
    (tmp_path / "points.tsp").write_text("".join(coordinate_lines(graph.coordinates, graph.metric, "points")))
    assert np.array_equal(tspbench.load(tmp_path / "points.tsp").weights, np.rint(graph.weights * scale))
