"""The rivals by name. Those that run the real solvers are slow, and skip where one is not installed."""

import itertools
import logging
from contextlib import suppress
from importlib.metadata import EntryPoint

import numpy as np
import pytest

import tspbench
from tests.late_rival import LATE_RIVAL, TRIES
from tests.tsplib_files import tsplib_file
from tspbench.base.digests import file_digest
from tspbench.base.errors import InputError
from tspbench.protocol.jobs import GraphSource
from tspbench.protocol.traces import decode_trace
from tspbench.scheduler.sweeps import algorithms
from tspbench.scheduler.sweeps.algorithms import AlgorithmFinder, warn_of_missing_rivals
from tspbench.workers.execution.adapters.rivals.catalogue import RIVALS
from tspbench.workers.execution.adapters.rivals.inputs import read_vertex_list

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


def uniform(size):
    return np.array(tspbench.generate("uniform", size, 1).weights)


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
def test_tiny_graphs_get_their_best_tours(rival):
    for size in range(3, 9):
        weights = uniform(size)
        tours = [(0, *rest) for rest in itertools.permutations(range(1, size))]
        optimum = weights[tours, np.roll(tours, 1, axis=1)].sum(axis=1).min()
        assert tspbench.solve(weights, rival).weight <= optimum * SLACK.get(rival, 1.001)


@pytest.mark.slow
def test_weights_of_any_magnitude_are_scaled(rival):
    weights = uniform(12)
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
    # Without a budget, fast-tsp would search on for long.
    solution = solve_at_deadline(graph) if rival == LATE_RIVAL else tspbench.solve(graph, rival)
    assert optimum <= solution.weight <= optimum * SLACK.get(rival, 1.01)
    assert solution.proven is (True if rival == "concorde" else None)


@pytest.mark.slow
def test_a_worker_keeps_the_budget_the_trace_and_the_version(rival, slot):
    for _ in range(TRIES if rival == LATE_RIVAL else 1):
        [run] = slot.run(rival, sizes=[120], source=GraphSource(family="euclidean"), budget=2)
        if run.status != "timeout":
            break
    assert run.status == "ok", run.error
    assert run.wall_seconds < 2.5 or run.starved
    assert run.weight < tspbench.solve(tspbench.generate("euclidean", 120, 0), "greedy").weight
    assert str(RIVALS[rival].installation()) in run.packages
    if rival != "fast-tsp":
        assert decode_trace(bytes.fromhex(run.trace)).weights[-1] == pytest.approx(run.weight)


def test_concorde_is_unproven_when_it_is_stopped_at_its_budget(slot, monkeypatch):
    slot.write("bin/concorde", "#!/bin/sh\n(echo 30; seq 0 29) > instance.sol\nexec sleep 600")
    (slot.folder / "bin/concorde").chmod(0o700)
    monkeypatch.setenv("PATH", str(slot.folder / "bin"), prepend=":")
    [run] = slot.run("concorde", budget=3)
    assert (run.status, run.proven) == ("ok", False)


@pytest.mark.slow
def test_the_seed_decides_the_tour(rival):
    ties = np.ceil(uniform(14) * 2)
    tours = [tuple(tspbench.solve(ties, rival, seed=seed).tour) for seed in (0, 0, 1, 2, 3)]
    assert tours[0] == tours[1]
    assert len(set(tours)) > 1


@pytest.mark.slow
def test_concordes_proof_counts_only_for_weights_that_were_not_rounded():
    if not RIVALS["concorde"].installation():
        pytest.skip("concorde is not installed")
    weights = uniform(13)
    for graph, is_exact in [
        (np.round(weights, 2), True),
        (np.ceil(weights * 100) * 1e12, True),
        (weights, False),
        (np.where(weights > 0.9, 1e12, np.ceil(weights * 100)), False),
        (tspbench.generate("euclidean", 13), False),
    ]:
        solution, optimum = tspbench.solve(graph, "concorde"), tspbench.solve(graph, "held-karp").weight
        if is_exact:
            assert (solution.proven, solution.lower_bound) == (True, pytest.approx(optimum))
        else:
            assert (solution.proven, solution.lower_bound) == (None, None)
