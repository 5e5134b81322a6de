"""The rivals by name. Those that run the real solvers are slow, and skip where one is not installed."""

import itertools
import logging
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint

import numpy as np
import pytest

import tspbench
from tests.late_rival import LATE_RIVAL, TRIES
from tests.tsplib_files import tsplib_file
from tspbench.base.digests import file_digest
from tspbench.base.errors import InputError
from tspbench.instances.graph import checked_graph
from tspbench.instances.metrics import PLAIN_EUCLIDEAN
from tspbench.instances.point_set import PointSet
from tspbench.protocol.jobs import GraphSource
from tspbench.protocol.traces import decode_trace
from tspbench.scheduler.sweeps import algorithms
from tspbench.scheduler.sweeps.algorithms import AlgorithmFinder, warn_of_missing_rivals
from tspbench.workers.execution.adapters.rivals import lkh
from tspbench.workers.execution.adapters.rivals.catalogue import RIVALS
from tspbench.workers.execution.adapters.rivals.inputs import read_vertex_list, try_every_tour

# How far above the optimum each may end on a small graph, without a budget.
SLACK = {"ortools": 1.2, "pyvrp": 1.1}


@pytest.fixture(params=[*RIVALS, "elkai"])
def rival(request, monkeypatch):
    name = "lkh" if request.param == "elkai" else request.param
    if request.param == "elkai":
        monkeypatch.setenv("PATH", "")
    found = RIVALS[name].installation()
    if found is None or (request.param == "lkh" and not found.program):
        pytest.skip(f"{request.param} is not installed")
    return name


@pytest.fixture
def matrix_rival(rival):
    if RIVALS[rival].needs == "points":
        pytest.skip(f"{rival} takes no matrix")
    return rival


@pytest.fixture
def stand_in(slot, monkeypatch):
    """Put a script on PATH in the place of a program."""

    def install(name, script):
        slot.write(f"bin/{name}", script)
        (slot.folder / "bin" / name).chmod(0o700)
        monkeypatch.setenv("PATH", str(slot.folder / "bin"), prepend=":")

    return install


def require(name):
    if not RIVALS[name].installation():
        pytest.skip(f"{name} is not installed")


def uniform(size):
    return np.array(tspbench.generate("uniform", size, 1).weights)


def on_points(points):
    return checked_graph(PointSet(points, PLAIN_EUCLIDEAN))


@cache
def orders_of_nine():
    return np.array(list(itertools.permutations(range(9))), np.int8)


def brute_force(graph):
    """Return the weight of the best path through nine vertices, or of the best tour through ten."""
    weights, orders = np.array(graph.weights), orders_of_nine()
    for place, vertex in ((0, graph.start), (-1, graph.end)):
        orders = orders if vertex is None else orders[orders[:, place] == vertex]
    paths = weights[orders[:, :-1], orders[:, 1:]].sum(axis=1)
    return (paths if graph.open_path else paths + weights[9, orders[:, 0]] + weights[orders[:, -1], 9]).min()


def solve_at_deadline(graph):
    for _ in range(TRIES - 1):
        with suppress(TimeoutError):
            return tspbench.solve(graph, LATE_RIVAL, budget=1)
    return tspbench.solve(graph, LATE_RIVAL, budget=1)


def test_a_rival_is_no_code_and_hides_no_other_name(tmp_path, monkeypatch):
    spec = AlgorithmFinder(None).find("Fast_TSP+2opt").spec
    assert (spec.label, spec.origin, spec.ships_code) == ("fast-tsp+2opt", "rival", False)
    with pytest.raises(InputError, match="runs must lie between"):
        AlgorithmFinder(None).find("lkh(runs=-1)")
    finder = AlgorithmFinder(tmp_path)
    finder.define("concorde", None, ["mine", "{tour}"])
    assert finder.find("concorde").spec.origin == "command"
    monkeypatch.setattr(
        algorithms, "installed_algorithms", lambda: {"lkh": EntryPoint("lkh", "json:dump", "")}
    )
    assert finder.find("lkh").spec.origin == "installed"


def test_a_missing_rival_is_named_with_how_to_get_it(slot, monkeypatch, caplog):
    monkeypatch.setenv("PATH", "")
    with caplog.at_level(logging.WARNING):
        warn_of_missing_rivals([slot.finder.find("linkern")])
    [run] = slot.run("linkern")
    assert run.declined
    for text in (caplog.text, run.error):
        assert "linkern is not installed" in text
        assert "put `linkern` on PATH" in text


def test_each_run_records_the_build_of_the_program_that_it_ran(slot, monkeypatch):
    monkeypatch.setenv("PATH", str(slot.folder))
    for build in range(2):
        slot.write("linkern", f"#!/bin/sh\necho 10 0 1 2 3 4 5 6 7 8 9 > best.tour # {build}\n")
        (slot.folder / "linkern").chmod(0o755)
        [run] = slot.run("linkern", sizes=[10])
        assert run.status == "ok", run.error
        assert run.packages.count("linkern") == 1
        assert f"linkern sha256:{file_digest(slot.folder / 'linkern')[:12]}" in run.packages


def test_a_sweep_that_names_a_build_gets_no_other(slot, monkeypatch, caplog):
    monkeypatch.setenv("PATH", str(slot.folder))
    slot.write("linkern", "#!/bin/sh\necho 10 0 1 2 3 4 5 6 7 8 9 > best.tour\n")
    (slot.folder / "linkern").chmod(0o755)
    name = f'linkern(build="{RIVALS["linkern"].installation().version}")'
    assert slot.finder.find(name).spec.identity != slot.finder.find("linkern").spec.identity
    [planned] = slot.run(name, sizes=[10])
    slot.write("linkern", "#!/bin/sh\necho 10 9 8 7 6 5 4 3 2 1 0 > best.tour # rebuilt\n")
    [rebuilt] = slot.run(name, sizes=[10])
    assert (planned.status, rebuilt.status, rebuilt.declined) == ("ok", "error", True)
    warn_of_missing_rivals([slot.finder.find(name)])
    for text in (caplog.text, rebuilt.error):
        assert f'write build = "{RIVALS["linkern"].installation().version}"' in text
    with pytest.raises(InputError, match="a version in quotes"):
        slot.finder.find("ortools(build=9.15)")


@pytest.mark.parametrize(
    "text",
    ["", "3\n0 1", "3\n0 1 1", "4\n0 1 2", "3\n0 1 -2", "3\n0 1-2", "3\n0 1 2.0", "3\n0 1 " + "9" * 5000],
)
def test_a_half_written_list_of_vertices_is_no_tour(tmp_path, text):
    (tmp_path / "tour").write_text(text)
    with pytest.raises(InputError, match="no tour of 3 vertices"):
        read_vertex_list(tmp_path / "tour", 3)


@pytest.mark.parametrize("text", ["3\n0 2 1 \n", "3 3\r\n0 2 7\r\n2 1 -5\r\n1 0 9"])
def test_a_tour_is_read_as_vertices_or_as_edges(tmp_path, text):
    (tmp_path / "tour").write_text(text)
    assert read_vertex_list(tmp_path / "tour", 3).tolist() == [0, 2, 1]


@pytest.mark.slow
def test_tiny_graphs_get_their_best_tours(matrix_rival):
    rival = matrix_rival
    for size in range(3, 9):
        weights = uniform(size)
        tours = [(0, *rest) for rest in itertools.permutations(range(1, size))]
        optimum = weights[tours, np.roll(tours, 1, axis=1)].sum(axis=1).min()
        assert tspbench.solve(weights, rival).weight <= optimum * SLACK.get(rival, 1.001)


@pytest.mark.slow
def test_weights_of_any_magnitude_are_scaled(matrix_rival):
    rival, weights = matrix_rival, uniform(12)
    optimum = tspbench.solve(weights, "held-karp").weight
    for factor in (1, 1e-300, 1e12, 1e290):
        assert tspbench.solve(weights * factor, rival).weight / factor <= optimum * SLACK.get(rival, 1.001)
    assert tspbench.solve(np.zeros((12, 12)), rival).weight == 0
    ring = np.abs(np.subtract.outer(range(12), range(12))) % 10 > 1
    assert tspbench.solve(ring.astype(float), rival).weight == 0


@pytest.mark.slow
@pytest.mark.parametrize(("name", "optimum"), [("berlin52", 7542), ("att48", 10628), ("ulysses16", 6859)])
def test_tsplib_instances_come_close_to_their_published_optima(rival, name, optimum):
    graph = tspbench.load(tsplib_file(f"{name}.tsp"))
    if RIVALS[rival].needs == "points" and graph.metric.name == "GEO":
        with pytest.raises(InputError, match="reads only Euclidean points in the plane"):
            tspbench.solve(graph, rival)
        return
    # Without a budget, fast-tsp would search on for long.
    solution = solve_at_deadline(graph) if rival == LATE_RIVAL else tspbench.solve(graph, rival)
    assert optimum <= solution.weight <= optimum * SLACK.get(rival, 1.01)
    assert solution.proven is (True if RIVALS[rival].exact else None)


@pytest.mark.slow
def test_a_worker_keeps_the_budget_the_trace_and_the_version(rival, slot):
    size = 30 if rival == "cp-sat" else 120
    for _ in range(TRIES if rival == LATE_RIVAL else 1):
        [run] = slot.run(rival, sizes=[size], source=GraphSource(family="euclidean"), budget=2)
        if run.status != "timeout":
            break
    assert run.status == "ok", run.error
    assert run.wall_seconds < 2.5 or run.starved
    assert run.weight < tspbench.solve(tspbench.generate("euclidean", size, 0), "greedy").weight
    assert str(RIVALS[rival].installation()) in run.packages
    assert run.rounded is False
    if rival not in ("fast-tsp", "eax"):
        assert decode_trace(bytes.fromhex(run.trace)).weights[-1] == pytest.approx(run.weight)


def test_concorde_is_unproven_when_it_is_stopped_at_its_budget(slot, stand_in):
    stand_in("concorde", "#!/bin/sh\n(echo 30; seq 0 29) > instance.sol\nexec sleep 600")
    [run] = slot.run("concorde", budget=3)
    assert (run.status, run.proven) == ("ok", False)


@pytest.mark.slow
def test_the_seed_decides_the_tour(matrix_rival):
    rival, ties = matrix_rival, np.ceil(uniform(14) * 2)
    tours = [tuple(tspbench.solve(ties, rival, seed=seed).tour) for seed in (0, 0, 1, 2, 3)]
    assert tours[0] == tours[1]
    assert len(set(tours)) > 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["concorde", "cp-sat"])
def test_a_proof_counts_only_for_weights_that_were_not_rounded(name):
    require(name)
    weights = uniform(13)
    for graph, is_exact in [
        (np.round(weights, 2), True),
        (np.ceil(weights * 100) * 1e12, True),
        (weights, False),
        (np.where(weights > 0.9, 1e12, np.ceil(weights * 100)), True),
        (tspbench.generate("euclidean", 13), False),
    ]:
        solution, optimum = tspbench.solve(graph, name), tspbench.solve(graph, "held-karp").weight
        if is_exact:
            assert (solution.proven, solution.lower_bound) == (True, pytest.approx(optimum))
        else:
            assert (solution.proven, solution.lower_bound) == (None, None)


def test_cp_sat_is_skipped_if_its_model_alone_would_break_the_memory_limit(slot):
    [run] = slot.run("cp-sat", sizes=[1000], memory_mb=100)
    assert run.status == "skipped"
    assert "for 1000 vertices, but limits.memory_mb is 100 MB" in run.error


def test_cp_sat_gets_a_core_for_each_of_its_workers():
    find = AlgorithmFinder(None).find
    assert [find(name).spec.cores for name in ("cp-sat", "cp-sat(workers=8)", "lkh(kicks=8)")] == [1, 8, 1]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"move_type": "5\nPI_FILE = here"}, "must be a number, true, false or words"),
        ({"move_type": "5\n"}, "must be a number, true, false or words"),
        ({"move_type": ""}, "must be a number, true, false or words"),
        ({"PI_FILE": "here"}, "run it as a command"),
        ({"pi_fıle": "here"}, "unknown setting of LKH"),  # noqa: RUF001 (in capitals, it is PI_FILE)
        ({"eof": 1}, "unknown setting of LKH"),
        ({"max_candidate": 5}, "did you mean 'max_candidates'"),
        ({"trails": 5}, "did you mean 'trials'"),
    ],
)
def test_a_setting_of_lkh_is_one_line_that_names_no_file(setting, message):
    with pytest.raises(InputError, match=message):
        AlgorithmFinder(None).find("lkh", setting)


def test_lkh_gets_helsgauns_settings_for_large_graphs_unless_the_sweep_has_its_own(slot, stand_in):
    stand_in("LKH", "#!/bin/sh\ncat $1; exit 1")

    def settings(name, family, size):
        [run] = slot.run(name, sizes=[size], source=GraphSource(family=family))
        return dict(line.split(" = ") for line in run.error.splitlines() if " = " in line)

    assert not settings("lkh", "euclidean", 999).keys() & {"CANDIDATE_SET_TYPE", "INITIAL_PERIOD"}
    assert "CANDIDATE_SET_TYPE" not in settings("lkh", "uniform", 1000)
    own = settings('lkh(trials=7, GAIN23=false, max_candidates="6 symmetric")', "euclidean", 1000)
    usual = {"CANDIDATE_SET_TYPE": "POPMUSIC", "INITIAL_PERIOD": "100", "TOUR_FILE": own["OUTPUT_TOUR_FILE"]}
    assert (
        own.items() >= (usual | {"MAX_TRIALS": "7", "GAIN23": "NO", "MAX_CANDIDATES": "6 SYMMETRIC"}).items()
    )


def test_a_graph_too_small_for_a_program_has_its_tours_weighed_in_their_own_direction():
    one_way = tspbench.Graph([[0, 1, 9], [9, 0, 1], [1, 9, 0]], directed=True)
    assert tspbench.solve(one_way, tspbench.solver(lambda problem: try_every_tour(problem))).weight == 3


def test_lkh_keeps_its_tour_when_it_would_run_past_the_time_limit(slot, stand_in):
    stand_in("LKH", "#!/bin/sh\nseq 1 30 > best.tour\nexec sleep 600")
    [run] = slot.run("lkh", seconds=3)
    assert run.status == "ok", run.error


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells which signals a process blocks")
def test_a_concorde_that_sleeps_after_a_crash_is_an_error(slot, stand_in):
    script = "print('OVERFLOW', flush=True); signal.pthread_sigmask(0, [signal.SIGABRT]); time.sleep(600)"
    stand_in("concorde", f"#!{sys.executable}\nimport signal, time\n{script}")
    [run] = slot.run("concorde")
    assert run.status == "error"
    assert "crashed with SIGABRT; its output ended:\nOVERFLOW" in run.error


def test_eax_hands_over_its_tour_when_it_is_stopped_at_the_budget(slot, stand_in):
    last_words = "printf '\\nTotal time: 1\\n30 99\\n'; seq -s ' ' 30; exit 15"
    stand_in("GA-EAX-restart", f'#!/bin/sh\ntrap "{last_words}" TERM\necho Run 0\nsleep 600 & wait')
    tiny, run = slot.run("eax", sizes=[19, 30], budget=1)
    assert (tiny.status, tiny.error) == ("skipped", "eax needs at least 20 vertices")
    assert run.status == "ok", run.error


@pytest.mark.slow
def test_huge_weights_round_no_others_away(matrix_rival):
    one_huge, powers = uniform(14), tspbench.generate("power", 14, exponent=10)
    one_huge[0, 1] = one_huge[1, 0] = 999_999_999
    for graph in (one_huge, powers):
        solution, optimum = tspbench.solve(graph, matrix_rival), tspbench.solve(graph, "held-karp").weight
        assert solution.weight <= optimum * SLACK.get(matrix_rival, 1.001)
        assert solution.rounded is False


@pytest.mark.slow
def test_points_far_from_the_origin_are_told_apart(rival):
    points = np.random.default_rng(0).random((20, 2))
    optimum = tspbench.solve(on_points(points), "branch-and-cut").weight
    found = tspbench.solve(on_points(points + np.array([5e5, -4e7])), rival)
    assert found.weight <= optimum * SLACK.get(rival, 1.001)


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("ends", [{}, {"open_path": True}, {"start": 2}, {"end": 3}, {"start": 2, "end": 3}])
def test_ties_zeros_forbidden_arcs_and_paths_give_the_optimum_of_brute_force(matrix_rival, directed, ends):
    random = np.random.default_rng(len(ends))
    size = 9 if ends else 10  # a path gains a vertex, and the programs are started from ten on
    weights = random.choice([0, 1, 2, 7, 7, 30, np.inf], (size, size))
    weights = weights if directed else np.maximum(weights, weights.T)
    np.fill_diagonal(weights, 0)
    graph = tspbench.Graph(weights, directed=directed, **ends)
    if directed and not RIVALS[matrix_rival].directed:
        with pytest.raises(InputError, match="needs symmetric weights"):
            tspbench.solve(graph, matrix_rival)
        return
    solution, optimum = tspbench.solve(graph, matrix_rival), brute_force(graph)
    assert optimum <= solution.weight <= optimum * (2.5 if matrix_rival == "ortools" else 1)
    assert (solution.proven, solution.rounded) == (RIVALS[matrix_rival].exact or None, None)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["concorde", "cp-sat"])
@pytest.mark.parametrize("closed", [np.s_[4], np.s_[:, 4], np.s_[:6, 6:]])
def test_an_exact_rival_proves_that_a_graph_has_no_tour(name, closed):
    require(name)
    weights = np.ceil(uniform(12) * 9)
    weights[closed] = np.inf
    np.fill_diagonal(weights, 0)
    with pytest.raises(InputError, match="has no tour"):
        tspbench.solve(tspbench.Graph(weights, directed=True), name)


@pytest.mark.slow
def test_concorde_proves_an_optimum_that_is_beyond_32_bits():
    require("concorde")
    angles = np.random.default_rng(0).permutation(600) * 2 * np.pi / 600
    extra = np.rint(on_points(np.column_stack((np.cos(angles), np.sin(angles)))).weights * 50_000)
    solution = tspbench.solve(np.where(extra, extra + 4_900_000, 0), "concorde")
    optimum = 600 * (extra[extra > 0].min() + 4_900_000)  # round the circle
    assert (solution.weight, solution.proven) == (optimum, True)


@pytest.mark.slow
def test_a_run_says_whether_rounding_may_have_hurt_it(slot):
    slot.write(
        "mine.py",
        """
import tspbench
from tspbench.instances.scaling import Range
from tspbench.workers.execution.anytime.problem import parts_of

@tspbench.solver
def solve(problem, edge, stall):
    parts_of(problem).scaling(Range(edge))
    problem.report(range(problem.size))
    if stall and problem.size == 30:
        sum(range(10**12))  # compiled code, so that its process has to be killed
""",
    )
    cases = [(10**6, "false"), (20, "true")]
    runs = slot.run(*(f"mine.py:solve(edge={edge}, stall={stall})" for edge, stall in cases), budget=0.3)
    assert [run.rounded for run in runs] == [False, True]
    assert ["rounded or capped" in (run.note or "") for run in runs] == [False, True]
    assert "stopped at its budget" in runs[-1].note


@pytest.mark.slow
def test_elkai_is_told_to_end_in_time_to_hand_over_its_merged_tour(monkeypatch):
    monkeypatch.setenv("PATH", "")
    require("lkh")
    with pytest.raises(TimeoutError, match="elkai had no tour"):
        tspbench.solve(uniform(200), "lkh(total_time_limit=0)", budget=600)
    settings = []

    def run_program(problem, command, tour_file, cutoff):
        settings.extend((tour_file.parent / "settings.par").read_text().splitlines())
        return range(problem.size)

    monkeypatch.setattr(lkh, "run_program", run_program)
    tspbench.solve(uniform(20), "lkh", budget=600)
    assert "TOTAL_TIME_LIMIT = 570.0" in settings
