"""The command that searches for a worst case."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tspbench.cli.compiling import show_compiling
from tspbench.cli.files import check_writable
from tspbench.cli.options import AsJson
from tspbench.cli.terminal import FAILED, remark, say, show_json, solvers_print_to_stderr

if TYPE_CHECKING:
    from tspbench.solvers.worst_case.certificate import WorstCase


def worst_case(
    algorithm: Annotated[
        str,
        typer.Argument(
            metavar="ALGORITHM", help="A name from `tspbench algorithms`, FILE.py:FUNCTION, or lower-bound."
        ),
    ],
    size: Annotated[int, typer.Option("--size", "-n", metavar="N", help="The number of vertices, 4 to 26.")],
    gamma: Annotated[
        float | None, typer.Option(metavar="G", help="The most that γ may be; 1 if nothing else is given.")
    ] = None,
    beta: Annotated[float | None, typer.Option(metavar="B", help="The most that β may be.")] = None,
    family: Annotated[
        str | None, typer.Option(metavar="NAME", help="euclidean, to move points in the plane instead.")
    ] = None,
    seconds: Annotated[float, typer.Option(metavar="S", help="How long to search.")] = 60,
    seed: Annotated[int, typer.Option(metavar="N", help="Which search.")] = 0,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save the graph, as `generate` would."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Search for the graph on which an algorithm is furthest above the optimum.

    It exits with 1 if the algorithm breaks its guarantee on that graph.
    """
    from tspbench import searching
    from tspbench.instances.families import generate
    from tspbench.instances.files.writing import graph_bytes, save
    from tspbench.instances.scaling import INT32_MAX

    check_writable(output)
    if output:  # so that a wrong suffix is refused before the search
        graph_bytes(generate("euclidean", 3), output.name, points=bool(family))
    show_compiling()
    with solvers_print_to_stderr():
        found = searching.worst_case(
            algorithm, size, gamma=gamma, beta=beta, family=family, seconds=seconds, seed=seed
        )
    coordinates = found.graph.coordinates
    numbers = (found.graph.weights if coordinates is None else coordinates).astype(int)
    guarantee = _guarantee(algorithm, found)
    if as_json:
        facts = {name: value for name, value in vars(found).items() if name != "graph"}
        show_json(facts | {"guarantee": guarantee, "points" if family else "weights": numbers.tolist()})
    else:
        _show(algorithm, found, guarantee)
        if not output:
            say(f"\n{'points' if family else 'weights'}:")
            width = len(str(numbers.max()))
            for row in numbers.tolist():
                print(*(f"{number:{width}}" for number in row))
    if output:
        save(found.graph, output, points=bool(family))
        is_tsplib = output.name.lower().endswith(("tsp", "tsp.gz"))
        if is_tsplib and (family or numbers.max() > INT32_MAX):
            remark(
                "Warning: TSPLIB rounds these weights, which may undo the ratio; .csv keeps them", "yellow"
            )
    if guarantee and found.ratio > guarantee * (1 + 1e-9):
        remark(f"FLAGGED: {algorithm} breaks its guarantee on this graph", "bold red")
        raise typer.Exit(FAILED)


def _guarantee(algorithm: str, found: "WorstCase") -> float | None:
    """Return the algorithm's proven ratio on the graph that was found, if it has one."""
    from tspbench.solving import choose

    if found.bound is not None or not (guarantee := choose(algorithm, {}).guarantee):
        return None
    bound = float(guarantee.at(found.beta, found.gamma, found.graph.size))
    return bound if bound > 0 else None  # not NaN


def _show(algorithm: str, found: "WorstCase", guarantee: float | None) -> None:
    over = "the optimum" if found.bound is None else "the subtour bound"
    who = algorithm if found.bound is None else "The optimum"
    say(f"{who} can be {found.ratio:.6g} times {over} on {found.graph.size} vertices, or more.", "bold")
    share = f"; that is {found.ratio / guarantee:.1%} of its guarantee, {guarantee:.6g}" if guarantee else ""
    say(f"β = {found.beta:.6g}, γ = {found.gamma:.6g}{share}")
    if found.bound is None:
        say(f"its tour weighs {found.weight:.15g}: {' '.join(map(str, found.tour))}")
    else:
        say(f"the bound is {found.bound:.15g}")
    say(f"the optimum is {found.optimum:.15g}: {' '.join(map(str, found.optimal_tour))}")
