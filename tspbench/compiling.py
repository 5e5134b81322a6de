"""Filling the kernel cache ahead of time, by trying out all that has kernels on small graphs.

Several processes run this module. Each takes the number of its next step from a pipe that they share, and
writes it to another when the step is done. The cache's locks keep two of them from compiling one kernel.
"""

import os
import struct
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, BinaryIO, Literal, NamedTuple, get_args

from tspbench.base.errors import InputError, WorkError
from tspbench.base.processes import Child, collect_garbage_rarely, ending, python_module
from tspbench.base.system import IS_UNIX
from tspbench.instances.families import generate
from tspbench.instances.graph import Graph, constants_of
from tspbench.solvers import references
from tspbench.solvers.catalogue import ALGORITHMS, SUFFIXES
from tspbench.solvers.features import FEATURES
from tspbench.solvers.forms import POINTS_FROM, form_of
from tspbench.solving import choose
from tspbench.workers.execution.solved_run import improver, tiny_graph
from tspbench.workers.node.hardware import usable_cores, usable_memory

# The kinds of graph. A kernel is compiled separately for each kind that it takes.
Kind = Literal["matrix", "points", "directed"]
KINDS: tuple[Kind, ...] = get_args(Kind)
BYTES_PER_PROCESS = 600 * 2**20
_NUMBER = struct.Struct("H")


class Step(NamedTuple):
    name: str
    """An algorithm, a suffix, or another part of tspbench."""
    kind: Kind
    try_out: Callable[[Graph], object]

    def __str__(self) -> str:
        return f"{self.name} ({self.kind})"

    def take(self) -> None:
        if self.kind == "points":
            self.try_out(generate("euclidean", POINTS_FROM))
        else:
            self.try_out(tiny_graph("matrix", directed=self.kind == "directed"))


def steps_for(names: Sequence[str] = ()) -> list[Step]:
    """Return the steps with these names, or all of them."""
    steps = list(_steps())
    known = dict.fromkeys(step.name for step in steps)
    for name in names:
        if name not in known:
            raise InputError(
                f"there is nothing called {name!r} to compile; choose from {', '.join(sorted(known))}"
            )
    return [step for step in steps if not names or step.name in names]


def compile_kernels(names: Sequence[str]) -> Iterator[Step]:
    """Take the steps with these names, or all of them, and yield each when it is done."""
    if IS_UNIX:
        yield from _on_all_cores(names)
        return
    # Without the cache's locks, several processes would each compile the kernels that their steps share.
    for step in steps_for(names):
        step.take()
        yield step


def _on_all_cores(names: Sequence[str]) -> Iterator[Step]:
    waiting = dict(enumerate(steps_for(names)))
    count = max(1, min(len(waiting), usable_cores(), usable_memory() // BYTES_PER_PROCESS))
    with ExitStack() as stack:
        (their_orders, orders), (reports, their_reports) = _pipe(stack), _pipe(stack)
        orders.writelines(map(_NUMBER.pack, waiting))
        orders.close()
        children = []
        for _ in range(count):
            children.append(Child(python_module(__name__, *names), stdin=their_orders, stdout=their_reports))
            stack.callback(children[-1].stop)
        their_reports.close()  # so that the reports end when the last process does
        while number := reports.read(_NUMBER.size):
            yield waiting.pop(*_NUMBER.unpack(number))
        if waiting:
            code = max((child.process.wait() for child in children), key=abs)
            raise WorkError(f"could not compile {next(iter(waiting.values()))}: its process {ending(code)}")


def _pipe(stack: ExitStack) -> tuple[BinaryIO, BinaryIO]:
    reading, writing = os.pipe()
    return stack.enter_context(os.fdopen(reading, "rb")), stack.enter_context(os.fdopen(writing, "wb"))


def _steps() -> Iterator[Step]:
    """Yield every step. The catalogue ends with the slowest to compile, so it is taken in reverse."""
    for name, algorithm in [*reversed(ALGORITHMS.items()), *SUFFIXES.items()]:
        try_out = partial(_algorithm, name) if name in ALGORITHMS else partial(improver, (name,))
        yield Step(name, "matrix", try_out)
        if algorithm.needs != "matrix":
            yield Step(name, "points", try_out)
        if algorithm.directed:
            yield Step(name, "directed", try_out)
    for kind in KINDS:
        yield Step("references", kind, _references)
        yield Step("blocks", kind, _blocks)
    yield Step("features", "matrix", _features)
    yield Step("features", "points", _features)
    yield Step("constants", "matrix", _constants)
    yield Step("constants", "directed", constants_of)
    yield Step("worst-case", "matrix", _worst_cases)


def _algorithm(name: str, graph: Graph) -> None:
    choose(name, {}).built_in_solver.compile(graph)


def _references(graph: Graph) -> None:
    for method in get_args(references.Method):
        references.warm_up(method, graph)


def _constants(graph: Graph) -> None:
    from tspbench.instances.constants import STEPS_AT_ONCE

    constants_of(graph)
    # From this size on, β and γ are computed piece by piece, by other kernels.
    constants_of(generate("uniform", int(STEPS_AT_ONCE ** (1 / 3)) + 1))


def _features(graph: Graph) -> None:
    for feature in FEATURES.values():
        feature.load(form_of(graph))


def _blocks(graph: Graph) -> None:
    from tspbench import blocks

    if graph.size < POINTS_FROM:
        blocks.shortest_paths(graph)
    if not graph.directed:
        tree = blocks.spanning_tree(graph)
        matching = blocks.perfect_matching(graph, blocks.odd_vertices(tree))
        blocks.shortcut(blocks.euler_walk([*tree, *matching]))


def _worst_cases(graph: Graph) -> None:
    from tspbench.searching import worst_case

    limits: list[dict[str, Any]] = [{"gamma": 2}, {"beta": 2}, {"family": "euclidean"}]
    for limit in limits:
        for subject in ("dmst", "lower-bound"):
            worst_case(subject, graph.size, seconds=0.1, **limit)


def _take_steps(names: Sequence[str]) -> None:
    collect_garbage_rarely()
    steps, reports = steps_for(names), os.dup(1)
    os.dup2(2, 1)  # so that what a library prints is not read as the number of a step
    while number := os.read(0, _NUMBER.size):
        steps[_NUMBER.unpack(number)[0]].take()
        os.write(reports, number)


if __name__ == "__main__":
    _take_steps(sys.argv[1:])
