import warnings

import pytest

from tests.late_rival import TRIES, tries
from tests.stores import finish, make_plan
from tspbench.protocol.results import RunResult
from tspbench.store.database import Database
from tspbench.store.plan import GraphSet
from tspbench.store.planning import record_plan


@pytest.mark.parametrize(
    ("failures", "expected"),
    [
        ({}, 1),
        ({"fast-tsp": "timeout"}, TRIES),
        ({"fast-tsp": "error"}, 1),
        ({"ortools": "timeout"}, 1),
        ({"fast-tsp": "timeout", "ortools": "timeout"}, 1),
    ],
)
def test_only_a_late_run_of_fast_tsp_gets_another_try(cluster, failures, expected):
    def fail(job, label, result):
        return RunResult(job.id, 0, failures[label], "why") if label in failures else result

    with Database(cluster.directory, create=True) as database, warnings.catch_warnings(action="ignore"):
        record_plan(database, make_plan("s", [GraphSet("uniform", [9])], ["fast-tsp", "ortools"]))
        assert len([finish(database, "s", change=fail) for _ in tries(cluster)]) == expected
