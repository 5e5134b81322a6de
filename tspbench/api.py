"""The public functions `solve`, `run`, `serve`, `read_results` and `read_graph`."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tspbench import defaults
from tspbench.base.errors import InputError
from tspbench.base.system import require_cluster_support

if TYPE_CHECKING:
    from pandas import DataFrame

    from tspbench.instances.graph import Graph
    from tspbench.scheduler.control import Control
    from tspbench.scheduler.head.background import BackgroundHead
    from tspbench.solving import Solution

AnyPath = str | os.PathLike[str]


def solve(
    graph: object,
    algorithm: str | Callable[..., Any] = defaults.ALGORITHM,
    *,
    seed: int | None = None,
    weight: str = "weight",
    symmetrize: str | None = None,
    budget: float | None = None,
    **parameters: Any,
) -> "Solution":
    """Solve a `Graph`, an array, nested lists, a DataFrame or a NetworkX graph, in this process.

    No services are started, and only `budget` limits the time. The first use of an algorithm on a machine
    compiles it.

    Args:
        graph: Complete, with non-negative weights; it is left as it is. For a directed graph, forbidden arcs
            or an open path, make a `Graph`.
        algorithm: A name as in a sweep file, such as `pch+2opt` or `my_file.py:function`; or a function that
            takes a copy of the weight matrix and returns a tour. The default proves the optimum if it can
            within ten seconds, and returns a very good tour if not; above 20,000 vertices it is
            `iterated-local-search`.
        seed: For an algorithm that draws random numbers; the others ignore it. None stands for the seed in
            the algorithm's name, or else 0.
        weight: The edge attribute of a NetworkX graph that holds the weights.
        symmetrize: `min`, `max` or `mean`: what to take where the two directions of an edge differ.
        budget: Wall seconds after which the algorithm is stopped, and its best tour returned. Here, unlike
            in a sweep, compiled code cannot be stopped until it returns or reports. A function that is not
            marked with `@tspbench.solver` and takes a keyword of this name simply gets it.
        **parameters: The algorithm's own, such as `kicks=100`; `tspbench algorithms` lists them. A function
            gets them as keywords. `batch=1` says, of one that takes no such keyword, that it solves many
            graphs at once: it gets this one as a batch of one.

    Returns:
        The checked tour, with its weight and the time it took.

    Raises:
        InputError: The graph, the algorithm or a parameter is wrong; or the algorithm cannot have what it
            needs, be that points or memory, so that a sweep would skip the run.
        ValueError: Your function returned something that is not a tour. What it raises itself is passed on.
        TimeoutError: The algorithm had no tour when its budget was spent.
    """
    from tspbench.instances.conversion import as_graph
    from tspbench.solving import choose, solve_graph

    checked = as_graph(graph, weight, symmetrize)
    # By identity: only the default gives way to a budget or a large graph, not the same name written out.
    wanted = defaults.algorithm(checked.size, budget) if algorithm is defaults.ALGORITHM else algorithm
    solution = solve_graph(checked, choose(wanted, parameters, seed), budget)
    if "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph):
        return replace(solution, tour=list(solution.labels or solution.tour))
    return solution


def run(
    sweep: AnyPath | Mapping[str, Any],
    dir: AnyPath | None = None,
    *,
    workers: int | None = None,
    gpus: Sequence[int | str] | None = None,
    url: str | None = None,
) -> "DataFrame":
    """Run what is missing of a sweep, and wait for its end.

    If a head node is serving the data folder (`tspbench serve`, or `serve` here), its workers do the runs,
    wherever they are. Otherwise this call starts a Redis server and workers on this machine for itself.
    Without `url` it needs Linux, or WSL on Windows.

    Args:
        sweep: The path of a sweep file, or a dict with the same keys, whose paths start from the current
            folder. In a dict, a function may stand for an algorithm, for the `name` in an algorithm's dict,
            for a solver's `function` or for a `family`. It travels as source text, together with the
            functions, classes, plain values and local modules that it uses.
        dir: The data folder; by default `$TSPBENCH_DIR`, or else `./tspbench-data`.
        workers: How many runs go side by side; by default one for each usable core. A head node that is
            serving already keeps its own.
        gpus: The numbers or UUIDs of this machine's GPUs, as in `[0, 1]`, for the solvers that declare
            `gpus`; by default those in `CUDA_VISIBLE_DEVICES`.
        url: In place of `dir`, the dashboard's address of a head node elsewhere. The sweep is sent there
            with its files. The token is in `$TSPBENCH_TOKEN`; code takes that of a user with `--allow-code`.

    Returns:
        The `runs` table. A run that failed is a row with its `status` and `error`, not an exception.

    Raises:
        InputError: The sweep is wrong, the stored sweep of its name contradicts it or is somebody else's,
            a function uses something that cannot travel, `workers` is below 1, or the folder cannot be
            written or is in use by a `run` of another sweep.
        Exception: Redis, a worker, the store or the head node failed, or the sweep was cancelled. The
            message says which.
        KeyboardInterrupt: The call was stopped before the sweep's end. Its results are kept, and the same
            call goes on from there. A head node that is serving goes on by itself.
    """
    if url is None:
        require_cluster_support()
    from tspbench.scheduler.head.folder_lock import is_served
    from tspbench.scheduler.waiting import wait_for_sweep

    head = _control(dir, url)
    if not isinstance(sweep, str | os.PathLike | Mapping):
        raise InputError(f"a sweep is the path of a sweep file or a dict, not {sweep!r:.80}")
    given = sweep if isinstance(sweep, Mapping) else Path(sweep)
    if head.directory is None or is_served(head.directory):
        submission = head.submit(given, dry_run=False)
        for warning in submission.warnings:
            warnings.warn(warning, stacklevel=2)
        for name, value in (("workers", workers), ("gpus", gpus)):
            if value is not None:
                warnings.warn(f"{name} is ignored, since the head node is serving already", stacklevel=2)
        wait_for_sweep(head, submission.name)
        return head.table(submission.name, "runs")
    from tspbench.scheduler.head.single_sweep import lone_head, run_plan
    from tspbench.scheduler.sweeps.submitting import plan_for

    plan = plan_for(given, head.directory)
    for warning in plan.warnings:
        warnings.warn(warning, stacklevel=2)
    with lone_head(head.directory, workers, gpus=_gpu_list(gpus)) as own_head:
        if run_plan(own_head, plan).state != "finished":
            raise KeyboardInterrupt
    return head.table(plan.name, "runs")


def serve(
    dir: AnyPath | None = None,
    *,
    workers: int | None = None,
    host: str = "127.0.0.1",
    broker: str | None = None,
    broker_port: int | None = None,
    gpus: Sequence[int | str] | None = None,
) -> "BackgroundHead":
    """Keep a head node and its workers running in the background, so that each `run` starts at once.

    Use it around a loop of runs, as `with tspbench.serve():`, or to let remote workers join a notebook. If
    a head node is serving the folder already, that one is used, and left running. It has no dashboard of
    its own; `tspbench dashboard` shows the folder. It needs Linux, or WSL on Windows.

    Args:
        dir: The data folder; by default `$TSPBENCH_DIR`, or else `./tspbench-data`.
        workers: Slots on this machine; by default one for each usable core. With 0, all runs go to workers
            that join with the URL in the folder's file `broker`.
        host: The address that its Redis listens on; `0.0.0.0` lets workers on other machines join.
        broker: The URL of a Redis server to use in place of its own.
        broker_port: The port of its own Redis; by default the same as last time.
        gpus: The numbers or UUIDs of this machine's GPUs, as in `[0, 1]`, for the solvers that declare
            `gpus`; by default those in `CUDA_VISIBLE_DEVICES`.

    Returns:
        The head node, which ends with its method `stop()`, with a `with` block, or with this process.

    Raises:
        InputError: An argument is wrong, the broker cannot be reached, or the folder cannot be written.
        Exception: Redis did not start.
    """
    require_cluster_support()
    from tspbench.scheduler.head.background import BackgroundHead
    from tspbench.scheduler.head.folder_lock import is_served
    from tspbench.scheduler.head.node import HeadOptions

    directory = defaults.directory(dir).absolute()
    options = HeadOptions(directory, workers, host, broker, broker_port, gpus=_gpu_list(gpus))
    if not is_served(directory):
        return BackgroundHead(options)
    if options != HeadOptions(directory):
        warnings.warn(f"a head node is serving {directory} already, and keeps its own options", stacklevel=2)
    return BackgroundHead(None)


def _gpu_list(gpus: Sequence[int | str] | None) -> str | None:
    if gpus is None or isinstance(gpus, str):
        return gpus
    if not isinstance(gpus, Iterable):
        raise InputError(f"gpus lists the GPUs to use, as in [0, 1]; it cannot be {gpus!r:.80}")
    return ",".join(map(str, gpus))


def read_results(
    name: str,
    dir: AnyPath | None = None,
    table: str = "summary",
    *,
    url: str | None = None,
    only: str | Sequence[str] = (),
) -> "DataFrame":
    """Read a table of a stored sweep, finished or not.

    Args:
        name: The sweep's name.
        dir: The data folder; by default `$TSPBENCH_DIR`, or else `./tspbench-data`.
        table: One of these, each with a row for:

            - `brief`: an algorithm on a group and size, with its mean weight, gap and total time;
            - `runs`: a run, with its status, weight, ratio and times;
            - `summary`: an algorithm on a family and size, or on a file or group of files;
            - `pairs`: two algorithms there, compared on the graphs that both solved;
            - `tours`: a run that has a tour, which is a list of row numbers from 0;
            - `traces`: an improvement within a run, with its `seconds`, `weight` and `ratio`;
            - `instances`: a graph and an algorithm, with gaps in per cent over its repetitions;
            - `ranking`: an algorithm in a ranking, the best first;
            - `convergence`: an algorithm at a moment, with its gap by then;
            - `targets`: an algorithm and a gap, with how often and how soon its runs reach it;
            - `guarantees`: an algorithm in a group, with the largest share of its guarantee that it used;
            - `worst`: a group of searches and a size, with the largest ratio that they found;
            - `features`: a graph, with β, γ and the sweep's features.
        url: In place of `dir`, the dashboard's address of a head node elsewhere. The token is in
            `$TSPBENCH_TOKEN`.
        only: Filters as `tspbench export --only` takes them, such as `["gamma=2..4", "size=100"]`.

    Returns:
        The table, with the columns that `tspbench export` writes.

    Raises:
        InputError: The folder holds no results or those of a newer tspbench, or the sweep, the table or a
            filter is unknown.
    """
    if not isinstance(name, str) or not isinstance(table, str):
        raise InputError(f"a sweep and a table are given by name, not as {name!r:.80} and {table!r:.80}")
    from tspbench.results.reading.selection import split_filter

    filters = [only] if isinstance(only, str) else only
    if not isinstance(filters, Sequence) or not all(isinstance(each, str) for each in filters):
        raise InputError(f'only lists filters, as in ["gamma=2..4", "size=100"]; it cannot be {only!r:.80}')
    return _control(dir, url).table(name, table, list(map(split_filter, filters)))


def read_graph(name: str, instance: str, dir: AnyPath | None = None, *, url: str | None = None) -> "Graph":
    """Read one graph of a stored sweep, such as a worst case that it has found.

    Args:
        name: The sweep's name.
        instance: The graph's name, as in the column `instance` of the sweep's tables.
        dir: The data folder; by default `$TSPBENCH_DIR`, or else `./tspbench-data`.
        url: In place of `dir`, the dashboard's address of a head node elsewhere. The whole sweep is fetched.

    Raises:
        InputError: The sweep or the graph is unknown, its search has found nothing so far, or it comes from a
            family of your own, which only workers run.
    """
    from tspbench.results.reading.graph_detail import named_graph
    from tspbench.store.database import Database

    with _control(dir, url).folder_with(str(name)) as folder, Database(folder) as database:
        return named_graph(database, str(name), str(instance))


def _control(directory: AnyPath | None, url: str | None) -> "Control":
    from tspbench.scheduler.control import FolderControl
    from tspbench.scheduler.remote_control import RemoteControl

    if url is None:
        return FolderControl(defaults.directory(directory))
    if directory is not None:
        raise InputError("give either dir or url, not both")
    return RemoteControl(str(url))
