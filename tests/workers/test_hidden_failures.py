"""A failure in a solver's thread or process shows on the run, although an earlier tour was reported."""

import pytest

SOLVER = """
    import multiprocessing, os, threading, time, tspbench

    @tspbench.solver
    def solve(problem):
        problem.report(range(problem.size))
        if "TSPBENCH_WARM_UP" not in os.environ:
            context = multiprocessing.get_context("{method}")
            {body}
"""


def run(slot, body, method="fork", **settings):
    slot.write("mine.py", SOLVER.format(body=body, method=method))
    return slot.run("mine.py:solve", **settings)[0]


def test_an_exception_in_a_thread_fails_the_run(slot):
    result = run(slot, "(thread := threading.Thread(target=lambda: 1 / 0)).start(); thread.join()")
    assert (result.status, result.weight) == ("error", None)
    assert "ZeroDivisionError" in result.error
    assert "one of the solver's threads" in result.error


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_process_that_aborts_fails_the_run(slot, method):
    # The pool replaces the process and says nothing, so the second task tells that the first is over.
    result = run(slot, "pool = context.Pool(1); pool.apply_async(os.abort); pool.apply(int)", method)
    assert (result.status, result.weight) == ("error", None)
    assert "was killed by SIGABRT\nit had reported a tour" in result.error


def test_a_solver_that_returns_a_tour_after_losing_a_process_gets_a_note(slot):
    result = run(slot, "(child := context.Process(target=os.abort)).start(); child.join(); return range(30)")
    assert (result.status, result.note) == (
        "ok",
        "a process that the solver had started was killed by SIGABRT",
    )


def test_threads_and_processes_that_end_with_the_budget_are_no_failure(slot):
    slot.write(
        "mine.py",
        """
        import multiprocessing, os, threading, tspbench

        def search(problem):
            while True:
                problem.report(range(problem.size))

        @tspbench.solver
        def solve(problem):
            problem.report(range(problem.size))
            if "TSPBENCH_WARM_UP" not in os.environ:
                with multiprocessing.get_context("fork").Pool(1) as pool:
                    threading.Thread(target=search, args=[problem]).start()
                    pool.apply(search, [problem])
        """,
    )
    [result] = slot.run("mine.py:solve", budget=0.3)
    assert (result.status, result.note.partition(";")[0]) == ("ok", "stopped at its budget")
    assert "process" not in result.note
