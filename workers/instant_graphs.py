"""Jobs on *instant* graphs, which are generated too quickly to matter to a time limit.

Such jobs are quickest if one kind of work is done for several graphs in a row, because its code then stays in
the processor's cache. So the graphs are generated in groups, and each algorithm goes through a whole group.
"""

from tspbench.protocol.jobs import Batch, Job, graph_key

INSTANT_SIZE = 50
GRAPHS_AT_ONCE = 32


def is_instant(batch: Batch, job: Job) -> bool:
    """Say whether the job is on a small graph of a built-in family."""
    source = batch.sources[job.source]
    return job.size <= INSTANT_SIZE and not (source.file or source.code)


def grouped_by_algorithm(batch: Batch) -> list[Job]:
    """Return the jobs group by group, and there algorithm by algorithm, if all their graphs are instant."""
    if not all(is_instant(batch, job) for job in batch.jobs):
        return list(batch.jobs)
    graphs = {key: position for position, key in enumerate(dict.fromkeys(map(graph_key, batch.jobs)))}
    turns = {key: position for position, key in enumerate(dict.fromkeys(job.algorithm for job in batch.jobs))}
    return sorted(
        batch.jobs, key=lambda job: (graphs[graph_key(job)] // GRAPHS_AT_ONCE, turns[job.algorithm])
    )
