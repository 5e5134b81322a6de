"""What a new submission may change of a sweep."""

import pytest

from tests.cluster import RUNS_ONLY, sweep_text
from tests.stores import file_instances, finish, make_plan
from tspbench.protocol.results import failure
from tspbench.scheduler.sweeps.submitting import submit
from tspbench.store.conflicts import ConflictError
from tspbench.store.ingest import store_results
from tspbench.store.jobs import Lane, jobs_after
from tspbench.store.plan import GraphSet
from tspbench.store.planning import record_plan
from tspbench.store.sweeps import get_sweep


def test_a_budget_is_fixed_by_the_first_result_while_priority_and_workers_may_change(store, tmp_path):
    def settings_after(top):
        (tmp_path / "sweep.toml").write_text(sweep_text(top=f"{RUNS_ONLY}\n{top}"))
        submit(tmp_path / "sweep.toml", tmp_path)
        return get_sweep(store, "test").settings

    settings_after("budget = 1")
    settings, sweep = settings_after("budget = 2"), get_sweep(store, "test")
    [job] = jobs_after(store, sweep.id, Lane.RUNS, 0, 1)
    store_results(store, sweep.id, settings, None, [failure(job, "timeout", "no tour")])

    for top, wanted in (("budget.per_vertex = 2", "budget = { per_vertex = 2 }"), ("", "no budget")):
        with pytest.raises(ConflictError) as refusal:
            settings_after(top)
        assert f"results under budget = 2, and the file has {wanted};" in str(refusal.value)
    changed = settings_after("budget = 2.0\npriority = 3\nworkers.tags = ['quiet']")
    assert (changed.budget_for(8), changed.priority, changed.workers.tags) == (2, 3, ("quiet",))


def test_new_graphs_cannot_take_the_group_of_stored_ones_of_another_kind(store):
    def submit_files(name, group):
        graphs, packed = file_instances({name: 9}, group=group)
        record_plan(store, make_plan("s", graphs, files=packed))

    record_plan(store, make_plan("s", [GraphSet("uniform", [9])]))
    submit_files("a", "")
    for group in ("uniform", "files"):
        with pytest.raises(ConflictError, match=f"other graphs in a group called '{group}'"):
            submit_files("bb", group)
    submit_files("a", "files")
    submit_files("bb", "files")


def test_a_family_can_take_the_group_of_stored_files_only_while_those_have_no_runs(store):
    graphs, packed = file_instances({"a": 9}, group="uniform")
    for name in ("new", "finished"):
        record_plan(store, make_plan(name, graphs, files=packed))
    finish(store, "finished")
    assert record_plan(store, make_plan("new", [GraphSet("uniform", [9])])).new
    with pytest.raises(ConflictError, match="other graphs in a group called 'uniform'"):
        record_plan(store, make_plan("finished", [GraphSet("uniform", [9])]))
