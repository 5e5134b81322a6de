"""The three ways to bring a solver, through real workers."""

import sys
import textwrap

import pytest

import tspbench
from tests.cluster import RUNS_ONLY, sweep_text, wait_for
from tspbench.solvers.tours import checked_tour, tour_weight

IN_ORDER = "def solve(weights):\n    return list(range(len(weights)))\n"
SWAPPED = "def solve(weights):\n    return [1, 0, *range(2, len(weights))]\n"
SHUFFLED = """
import random
def solve(weights, seed, skip=0):
    return random.Random(seed + skip).sample(range(len(weights)), len(weights))
"""
PROGRAM = """
    import os, re, sys
    instance, tour, mode = sys.argv[1:]
    size = int(re.search(r"DIMENSION\\s*:\\s*(\\d+)", open(instance).read())[1])
    if mode == "fail; touch pwned":
        sys.exit("licence expired")
    if mode == "good" and not os.path.exists(note := os.environ["NOTE"]):
        open(note, "w").close()
        os.kill(os.getpid(), 9)
    if mode != "silent":
        ids = [2, 1, *range(3, size + 1)]
        open(tour, "w").write("TYPE: TOUR\\nTOUR_SECTION\\n" + "\\n".join(map(str, ids)) + "\\n-1\\nEOF\\n")
"""
SPAWNS = """
    import multiprocessing, os
    def solve(weights):
        if "TSPBENCH_WARM_UP" not in os.environ:  # since each start takes a while
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                return pool.apply(order)
"""
PROJECT = {
    "net/main.py": f"{SPAWNS}\n    from util import order, broken\n    def fail(weights): broken()",
    "net/util.py": """
        def order():
            return [*map(int, open("net/first.txt").read().split()), 2, 3, 4]

        def broken():
            return 1 / 0
    """,
    "net/first.txt": "1 0",
    "lone.py": f"{SPAWNS}\n    def order(): return [1, 0, 2, 3, 4]",
    "other/main.py": "import util\ndef solve(weights): return util.order()",
    "other/util.py": "def order(): return [0, 1, 3, 2, 4]",
    "other/tool.py": "import sys, util\nprint(*util.order(), file=open(sys.argv[1], 'w'))",
}


def weight_of(tour, seed=0):
    return tour_weight(tspbench.generate("uniform", len(tour), seed).weights, checked_tour(tour, len(tour)))


@pytest.mark.slow
def test_shipped_code_waits_for_a_worker_that_allows_it_and_an_edit_is_never_stale(cluster):
    cluster.serve(workers=0)
    cluster.worker()
    solver = cluster.write("mine.py", IN_ORDER)
    text = sweep_text(algorithms=["dmst", "mine.py:solve"], sizes=[5], seeds=1)
    cluster.submit(text)
    solver.unlink()
    wait_for(lambda: cluster.sweep().done and "--allow-code" in (cluster.sweep().notice or ""), "the notice")
    assert list(cluster.runs().algorithm) == ["dmst"]

    cluster.worker("--allow-code")
    assert cluster.finish().set_index("algorithm").weight["mine.py:solve"] == weight_of([0, 1, 2, 3, 4])

    cluster.write("mine.py", SWAPPED)
    assert cluster.submit(text).new == 1
    weights = cluster.finish().set_index("algorithm").weight
    assert weights["mine.py:solve"] == weight_of([1, 0, 2, 3, 4])
    assert list(weights[weights.index.str.contains("@")]) == [weight_of([0, 1, 2, 3, 4])]


@pytest.mark.slow
def test_programs_installed_solvers_parameters_and_seeds_work_in_one_sweep(cluster):
    cluster.write("program.py", textwrap.dedent(PROGRAM))
    cluster.write("shuffled.py", SHUFFLED)
    site = cluster.folder / "site"
    (site / "plugin-1.0.dist-info").mkdir(parents=True)
    (site / "plugin.py").write_text(IN_ORDER)
    (site / "plugin-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1.0\n")
    (site / "plugin-1.0.dist-info/entry_points.txt").write_text(
        "[tspbench.algorithms]\nin-order = plugin:solve\n"
    )
    algorithms = [
        "in-order",
        "{name = 'program', mode = ['good', 'silent', 'fail; touch pwned']}",
        "missing",
        "{name = 'shuffled.py:solve', skip = [0, 1], repetitions = 2}",
    ]
    solvers = f"""
        [[solvers]]
        name = "program"
        command = ['{sys.executable}', "program.py", "{{instance}}", "{{tour}}", "{{mode}}"]
        [[solvers]]
        name = "missing"
        command = ["no-such-program-anywhere", "{{instance}}"]
    """
    cluster.write("sweep.toml", sweep_text(algorithms=algorithms, sizes=[12], seeds=1) + solvers)
    installed = {"PYTHONPATH": str(site), "NOTE": str(cluster.folder / "killed once")}
    cluster.call("run", "sweep.toml", "--no-dashboard", "--workers", 1, status=1, environment=installed)

    runs = cluster.runs().set_index(["algorithm", "repetition"])
    assert runs.weight["in-order", 0] == weight_of(list(range(12)))
    assert runs.solver_version["in-order", 0].startswith("1.0+")
    assert runs.weight['program(mode="good")', 0] == weight_of([1, 0, *range(2, 12)])
    assert runs.cpu_seconds['program(mode="good")', 0] > 0.002, "the program's own time counts"
    assert runs.status['program(mode="silent")', 0] == "invalid"
    assert "licence expired" in runs.error['program(mode="fail; touch pwned")', 0]
    assert "cannot start no-such-program-anywhere" in runs.error["missing", 0]
    first, second = runs.weight["shuffled.py:solve(skip=0)"], runs.weight["shuffled.py:solve(skip=1)"]
    assert first[0] != first[1] == pytest.approx(second[0])
    assert "in-order" in cluster.call("algorithms", environment=installed).stdout


@pytest.mark.slow
def test_a_worker_that_lacks_a_module_leaves_those_runs_to_one_that_has_it(cluster):
    head = cluster.serve(workers=0)
    (cluster.folder / "site").mkdir()
    cluster.write("site/rare.py", "")
    cluster.write("mine.py", f"import rare\n{IN_ORDER}")
    cluster.write("hopeless.py", f"import nowhere\n{IN_ORDER}")
    able = cluster.worker("--allow-code", environment={"PYTHONPATH": str(cluster.folder / "site")})
    # It goes on greeting the head node but takes no work, as if it were busy.
    [celery, *_] = wait_for(lambda: cluster.processes("celery_worker", under=able), "Celery")
    celery.suspend()
    cluster.worker("--allow-code")
    wait_for(lambda: len(cluster.workers()) == 2, "both workers")
    cluster.submit(sweep_text(algorithms=["mine.py:solve", "hopeless.py:solve"], seeds=20))
    wait_for(lambda: "No module named" in head.said(), "the head node to say why")
    assert cluster.sweep().done == 0
    celery.resume()
    runs = cluster.finish()
    assert runs.value_counts(["algorithm", "status"]).to_dict() == {
        ("mine.py:solve", "ok"): 20,
        ("hopeless.py:solve", "error"): 20,
    }


@pytest.mark.slow
def test_a_project_runs_from_its_own_files_with_spawn_and_fails_with_the_users_lines(cluster):
    for name, text in PROJECT.items():
        (cluster.folder / name).parent.mkdir(exist_ok=True)
        cluster.write(name, textwrap.dedent(text))
    program = cluster.write("program", '#!/bin/sh\necho 1 0 2 3 4 > "$1"\n')
    program.chmod(0o700)
    algorithms = ["net", "net/main.py:fail", "lone.py:solve", "other/main.py:solve", "rebuilt", "tool"]
    solvers = f"""
        [[solvers]]
        name = "net"
        function = "net/main.py:solve"
        files = ["net/first.txt"]
        [[solvers]]
        name = "rebuilt"
        command = ["{program}", "{{tour}}"]
        [[solvers]]
        name = "tool"
        command = ["python3", "other/tool.py", "{{tour}}"]
    """
    text = sweep_text(algorithms=algorithms, sizes=[5], seeds=1, top=RUNS_ONLY) + solvers
    cluster.submit(text)
    cluster.write("program", '#!/bin/sh\necho 2 0 1 3 4 > "$1"\n')
    for name in PROJECT:
        (cluster.folder / name).rename(cluster.folder / f"{name}.away")
    cluster.serve(workers=1)

    runs = cluster.finish().set_index("algorithm")
    tours = {"net": [1, 0, 2, 3, 4], "lone.py:solve": [1, 0, 2, 3, 4]}
    tours |= dict.fromkeys(["other/main.py:solve", "tool"], (0, 1, 3, 2, 4))
    assert runs.weight.dropna().to_dict() == {name: weight_of(list(tour)) for name, tour in tours.items()}, (
        runs.error
    )
    assert 'File "net/util.py", line 6, in broken\n    return 1 / 0' in runs.error["net/main.py:fail"]
    assert f"{program} is not the file that the sweep was submitted with" in runs.error["rebuilt"]

    for name in PROJECT:
        (cluster.folder / f"{name}.away").rename(cluster.folder / name)
    assert cluster.submit(text).new == 1
    assert cluster.finish().set_index("algorithm").weight["rebuilt"] == weight_of([2, 0, 1, 3, 4])
