"""No run pays for what a solver does only once, and a run says so if that could not be arranged."""

import numpy as np
import pytest

import tspbench
from tspbench.protocol.jobs import GraphSource
from tspbench.workers import allowances
from tspbench.workers.execution.warm_up import graph_like, warm_up_sizes

# Prints whether its one-time work had been done when the call began.
SOLVER = """
    import ctypes, os, time, numpy as np, tspbench
    done = []

    @tspbench.solver
    def solve(problem):
        print(bool(done))
        {before}
        done.append(1)
        return range(problem.size)
"""


@pytest.mark.parametrize(
    ("before", "size"),
    [
        ("np.argpartition(problem.weights, 10)", 12),
        ("np.argpartition(problem.weights, 10)", 100),
        ("assert problem.size == 100", 100),
        ("problem.size < 10 and ctypes.string_at(0)", 12),
        ("if problem.size <= 12: return range(problem.size)", 30),
        ("done or time.sleep(1)", 30),
        ("problem.report(range(problem.size)); done or time.sleep(0.7)", 30),
    ],
)
def test_one_time_work_is_done_before_the_first_run(slot, before, size):
    slot.write("mine.py", SOLVER.format(before=before))
    results = slot.run("mine.py:solve", sizes=[size], repetitions=2, budget=0.5)
    assert [(each.status, each.output, each.note) for each in results] == [("ok", "True\n", None)] * 2


def test_a_loop_that_slow_loading_has_left_no_time_for_is_still_warmed_up(slot):
    slot.write(
        "mine.py",
        """
        import time, tspbench
        loaded, looped = [], []

        @tspbench.solver
        def solve(problem):
            print(bool(looped))
            end = time.monotonic() + problem.seconds
            loaded[:] = loaded or [time.sleep(0.2)]
            if time.monotonic() < end:
                looped.append(1)
            return range(problem.size)
        """,
    )
    assert slot.run("mine.py:solve", budget=60)[0].output == "True\n"


@pytest.mark.parametrize(
    ("failure", "told"),
    [
        ("int('many')", "ValueError: invalid literal"),
        ("ctypes.string_at(0)", "killed by SIGSEGV"),
        ("time.sleep(600)", "took longer than the limit"),
    ],
)
def test_a_run_says_that_its_warm_up_failed(slot, monkeypatch, failure, told):
    if "sleep" in failure:
        monkeypatch.setattr(allowances, "LONGEST_WARM_UP_SECONDS", 0.3)
    slot.write("mine.py", SOLVER.format(before=f"'TSPBENCH_WARM_UP' in os.environ and {failure}"))
    [result] = slot.run("mine.py:solve", sizes=[8], budget=60)
    assert result.status == "ok"
    assert "its warm-up failed" in result.note
    assert told in result.note


def test_a_solver_for_matrices_gets_one_in_its_warm_up_too(slot):
    slot.write(
        "mine.py", SOLVER.format(before="assert problem.points is None and not (problem.weights % 1).any()")
    )
    [result] = slot.run("mine.py:solve", source=GraphSource(family="one-two"))
    assert (result.output, result.note) == ("True\n", None)


@pytest.mark.parametrize("family", ["euclidean", "power", "uniform", "one-two"])
def test_the_warm_up_graph_is_of_the_same_kind_but_never_the_same(family):
    graph = tspbench.generate(family, 8)
    made = graph_like(graph, 8)
    assert made.metric == graph.metric
    assert tspbench.solve(made.weights, "dmst").weight > 0
    assert not np.array_equal(made.weights, graph.weights)


def test_the_warm_up_graph_is_never_larger_than_the_runs_and_at_last_as_large():
    assert list(map(warm_up_sizes, (5, 8, 20, 64, 5000))) == [[5], [8], [16, 20], [64], [64, 5000]]
