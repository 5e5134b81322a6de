"""Searches for worst cases in the store: what waits for them, and what becomes of it."""

import re

import pytest

import tspbench
from tspbench.base.errors import InputError
from tspbench.instances.families import generate
from tspbench.instances.files.writing import save
from tspbench.instances.packing import pack
from tspbench.protocol.results import SearchResult, failure
from tspbench.store.contents import read_contents
from tspbench.store.jobs import Lane, graph_sources
from tspbench.store.steering import retry


def sweep(keys="worst_case = 'pch', sizes = 6", algorithms="'pch', 'dmst'", more=""):
    return f"name = 'test'\nalgorithms = [{algorithms}]\ngraphs = [{{ {keys} }}, {more}]"


def found(job):
    return SearchResult(job.id, 0, graph=pack(generate("uniform", job.size, job.id)).hex())


def ready(head):
    return sorted(job.kind for lane in Lane for job in head.jobs(lane))


def names(head):
    return {each.instance: each.group for each in read_contents(head.database, head.sweep().id).sources}


def test_a_graphs_jobs_are_counted_at_once_but_wait_for_its_search(head):
    submission = head.submit(sweep("worst_case = 'PCH', gamma = [1, 2.5], sizes = 6"))
    assert (submission.graphs, submission.new, head.sweep().total) == (2, 4, 4)
    assert ready(head) == ["search", "search"]
    assert names(head) == {
        "worst-pch-gamma1-n6-seed0": "worst for pch (gamma=1)",
        "worst-pch-gamma2.5-n6-seed0": "worst for pch (gamma=2.5)",
    }
    first, second = head.jobs()
    head.store([found(first), found(first)])
    assert ready(head) == ["constants", "reference", "run", "run", "search"]
    assert min(job.id for job in head.jobs() if job.kind == "run") > second.id
    sources = graph_sources(head.database, head.sweep().id)
    assert [bool(sources[job.source].file) for job in (first, second)] == [True, False]
    assert head.sweep().pending == {"run": 4, "constants": 2, "reference": 2, "feature": 0, "search": 1}


def test_a_found_graph_is_not_searched_again_and_a_new_algorithm_meets_it(head):
    head.submit(sweep())
    head.store(list(map(found, head.jobs())))
    head.solve([job for job in head.jobs() if job.kind == "run"])
    assert head.submit(sweep(algorithms="'pch', 'dmst', 'ab'")).new == 1
    assert ready(head) == ["constants", "reference", "run"]


def test_a_graph_is_read_by_its_name_once_it_is_found(head):
    def read(instance):
        return tspbench.read_graph("test", instance, head.folder / "data").weights.tolist()

    head.submit(sweep(more="{ family = 'bounded', beta = 2, sizes = [5, 6], seeds = 3 }"))
    with pytest.raises(InputError, match="found no graph so far"):
        read("worst-pch-gamma1-n6-seed0")
    [search] = [job for job in head.jobs() if job.kind == "search"]
    head.store([found(search)])
    assert read("worst-pch-gamma1-n6-seed0") == generate("uniform", 6, search.id).weights.tolist()
    assert read("bounded-beta2-n6-seed1") == generate("bounded", 6, 1, beta=2).weights.tolist()
    with pytest.raises(InputError, match="has no graph 'bounded-beta2-n6-seed3'"):
        read("bounded-beta2-n6-seed3")


def test_a_search_that_is_no_longer_listed_is_dropped(head):
    head.submit(sweep("worst_case = 'pch', sizes = 6, seeds = 3"))
    assert head.submit(sweep()).dropped == 4
    assert ready(head) == ["search"]


@pytest.mark.parametrize("change", ["code", "seconds"])
def test_other_code_or_more_time_gets_a_search_of_its_own_and_the_old_graph_stays(head, change):
    def submit(number):
        (head.folder / "mine.py").write_text(f"def solve(weights): {number if change == 'code' else 0}")
        seconds = number if change == "seconds" else 1
        head.submit(sweep(f"worst_case = 'mine.py:solve', sizes = 6, seconds = {seconds}", "'mine.py:solve'"))

    submit(1)
    head.store(list(map(found, head.jobs(Lane.CODE))))
    first = names(head)
    submit(2)
    assert (ready(head), len(head.jobs(Lane.CODE))) == (["search"], 1)
    [(old, old_group)] = names(head).items() - first.items()
    assert re.fullmatch(r"worst-mine.py:solve-gamma1-n6-seed0@\w{8}", old)
    assert old_group == f"worst for mine.py:solve (gamma=1){old[-9:]}"
    submit(1)
    assert ready(head) == ["constants", "reference", "run"]


def test_a_failed_search_fails_its_graphs_jobs_and_retry_plans_all_again(head):
    head.submit(sweep() + "\nfeatures = 'clustering'")
    before = head.sweep().pending
    head.store([failure(head.jobs()[0], "error", "it broke")])
    assert (head.sweep().state, head.sweep().failed) == ("finished", 2)
    assert set(head.runs().error) == {"the search for this worst case found no graph:\nit broke"}
    assert retry(head.database, "test") == 2
    assert (ready(head), head.sweep().pending) == (["search"], before)


def test_a_changed_sweep_repeats_a_failed_search_for_all_its_jobs(head):
    head.submit(sweep() + "\nfeatures = 'clustering'")
    head.store([failure(head.jobs()[0], "error", "it broke")])
    submission = head.submit(sweep(algorithms="'pch', 'dmst', 'ab'") + "\nfeatures = 'clustering'")
    assert (submission.new, submission.dropped, head.sweep().failed) == (3, 0, 0)
    head.store(list(map(found, head.jobs())))
    assert ready(head) == ["constants", "feature", "reference", "run", "run", "run"]


def test_a_file_cannot_take_the_name_of_a_search(head):
    save(generate("uniform", 6), head.folder / "worst-pch-gamma1-n6-seed0.csv")
    with pytest.raises(InputError, match="rename the file"):
        head.submit(sweep(more="{ files = '*.csv' }"))
    head.submit(sweep())
    with pytest.raises(InputError, match="other weights"):
        head.submit(sweep("files = '*.csv'"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("worst_case = 'ab', sizes = 6", "ab is not among the sweep's algorithms"),
        ("worst_case = 'pchh', sizes = 6", "did you mean 'pch'"),
        ("worst_case = [], sizes = 6", "name an algorithm"),
        ("worst_case = 'pch'", "sizes is missing"),
        ("worst_case = 'pch', sizes = 27", "size must lie between 4 and 26"),
        ("worst_case = 'pch', sizes = 6, gamma = 0.5", "gamma must lie between 1"),
        ("worst_case = 'pch', sizes = 6, seconds = [1, 2]", "seconds must be a number"),
        ("worst_case = 'pch', sizes = 6, gama = 2", "did you mean 'gamma'"),
        ("worst_case = 'pch', sizes = 6, family = 'uniform'", "only the points of 'euclidean'"),
        ("worst_case = 'pch', sizes = 6, files = 'a.tsp'", "unknown key 'files'"),
        ("worst_case = 'pch', sizes = 6, seeds = 1000000000", "at most 100,000 searches"),
    ],
)
def test_a_wrong_search_is_refused_with_its_cause(head, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        head.submit(sweep(keys))
