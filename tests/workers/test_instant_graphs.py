"""The order in which a slot does the jobs on tiny graphs."""

from itertools import groupby

from tspbench.protocol.jobs import Batch, GraphSource, Job
from tspbench.workers.instant_graphs import GRAPHS_AT_ONCE, grouped_by_algorithm


def batch_of(size):
    work = [(seed, algorithm) for seed in range(GRAPHS_AT_ONCE + 3) for algorithm in (2, 1)]
    jobs = [Job(number, "run", 1, size, *each) for number, each in enumerate(work)]
    return Batch.model_construct(sources={1: GraphSource(family="uniform")}, jobs=jobs)


def test_each_algorithm_goes_through_a_group_of_tiny_graphs_and_no_job_is_lost():
    jobs = grouped_by_algorithm(batch := batch_of(20))
    stretches = [(key, len(list(alike))) for key, alike in groupby(job.algorithm for job in jobs)]
    assert stretches == [(2, GRAPHS_AT_ONCE), (1, GRAPHS_AT_ONCE), (2, 3), (1, 3)]
    assert sorted(jobs) == batch.jobs


def test_the_jobs_of_a_larger_graph_stay_together():
    assert grouped_by_algorithm(batch := batch_of(51)) == batch.jobs
