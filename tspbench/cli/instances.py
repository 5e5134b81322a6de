"""The commands that read and write one graph."""

import math
import warnings
from pathlib import Path
from typing import Annotated

import typer

from tspbench.base.errors import InputError
from tspbench.cli.compiling import show_compiling
from tspbench.cli.files import write
from tspbench.cli.options import AsJson, InstanceFile, with_reading_flags
from tspbench.cli.terminal import remark, say, show_json

LABELS_SHOWN = 5
# Those of a graph that `inspect --json` prints as they are.
JSON_ATTRIBUTES = (
    "name",
    "size",
    "notes",
    "warnings",
    "directed",
    "forbidden_arcs",
    "open_path",
    "start",
    "end",
)


@with_reading_flags
def inspect(
    file: InstanceFile,
    constants: Annotated[bool, typer.Option(help="Leave out β and γ, which can take cubic time.")] = True,
    constants_seconds: Annotated[
        float, typer.Option(min=0.001, metavar="SECONDS", help="The most CPU time for β and γ.")
    ] = 60,
    as_json: AsJson = False,
    **reading: str,
) -> None:
    """Show how a file is read, with its size, β and γ.

    With `--json` it prints an object with `name`, `size`, `graphs`, `notes`, `warnings`, `labels`,
    `directed`, `forbidden_arcs`, `open_path`, `start`, `end`, `best_known`, `beta` and `gamma`. If those two
    could not be measured they are null, and `constants_error` says why.
    """
    from tspbench.instances.files.reading import load_all
    from tspbench.instances.graph import constants_of, variant_of
    from tspbench.instances.limits import UnmeasuredError

    graphs = load_all(file, **reading)
    graph = graphs[0]
    found: dict[str, float] = {}
    unmeasured = None
    show_compiling()
    try:
        if constants:
            found["beta"], found["gamma"] = constants_of(graph, constants_seconds)
    except UnmeasuredError as error:
        unmeasured = str(error)
    best = None if graph.known_tour is None else graph.tour_weight(graph.known_tour)
    if as_json:
        facts = {key: getattr(graph, key) for key in JSON_ATTRIBUTES}
        facts |= {"labels": graph.labels and list(graph.labels), "graphs": len(graphs), "best_known": best}
        facts |= {key: value if math.isfinite(value) else "inf" for key, value in found.items()}
        if unmeasured:
            facts |= {"beta": None, "gamma": None, "constants_error": unmeasured}
        show_json(facts)
        return
    if len(graphs) > 1:
        say(f"{file.name} holds {len(graphs):,} graphs. This is the first; --index shows another.")
    say(f"{graph.name}: {graph.size:,} vertices", "bold")
    for note in filter(None, (*graph.notes, variant_of(graph).words(graph.labels))):
        say(f"  {note}")
    if graph.labels:
        first = ", ".join(map(str, graph.labels[:LABELS_SHOWN]))
        say(f"  labels: {first}{', ...' * (graph.size > LABELS_SHOWN)}")
    if best is not None:
        say(f"  its tour weighs {best:.12g}")
    for warning in graph.warnings:
        say(f"Warning: {warning}", "yellow")
    if found:
        verdict = "metric" if found["gamma"] == 1 else "not metric"
        say(f"β (beta) = {found['beta']:.6g}, γ (gamma) = {found['gamma']:.6g}: {verdict}")
    elif unmeasured:
        say(f"No β and γ: {unmeasured}")


def generate(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help="See `tspbench families`.")],
    size: Annotated[int, typer.Option("--size", "-n", metavar="N", help="The number of vertices.")],
    seed: Annotated[int, typer.Option(metavar="N", help="Which graph of that family and size.")] = 0,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            "--parameter", "-p", metavar="NAME=VALUE", help="One of the family's, such as beta=2; repeatable."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A file that ends in .csv, .tsv, .txt, .npy, .xlsx, .tsp, .atsp or .tsp.gz.",
        ),
    ] = None,
    points: Annotated[
        bool,
        typer.Option(
            "--points", help="Write its points, not its matrix. Above 20,000 vertices that is always so."
        ),
    ] = False,
) -> None:
    """Write a seeded graph to a file, or as CSV to standard output."""
    from tspbench.base.parameters import complete
    from tspbench.instances import families
    from tspbench.instances.files.writing import graph_bytes, save

    chosen = families.find_family(family)
    values = complete(chosen.name, chosen.parameters, dict(map(_assignment, parameter or [])))
    graph = families.generate(family, size, seed, **values)
    if output is None:
        write(None, [graph_bytes(graph, ".csv", points=points)])
    else:
        with warnings.catch_warnings(record=True) as caught:
            save(graph, output, points=points)
        for warning in caught:
            remark(f"Warning: {warning.message}", "yellow")
        remark(f"Wrote {graph.name} to {output}")
        if graph.directed and output.suffix.lower() == ".npy":
            remark("An .npy file cannot say that it is directed, so read it with --directed.")


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise InputError(f"a parameter is a name and a number, such as beta=2, not {text!r}") from None
