"""The command that solves one file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tspbench import defaults
from tspbench.base.errors import InputError
from tspbench.cli.compiling import show_compiling
from tspbench.cli.files import check_writable, write
from tspbench.cli.options import AsJson, InstanceFile, with_reading_flags
from tspbench.cli.terminal import FAILED, remark, say, show_json, show_table, solvers_print_to_stderr

if TYPE_CHECKING:
    from tspbench.comparison import Comparison
    from tspbench.instances.graph import Graph
    from tspbench.solving import Solution

PLOT_FORMATS = ("png", "pdf", "svg")
LONGEST_PRINTED_TOUR = 20_000
RATIO_HEADINGS = {
    "optimum": "ratio to optimum",
    "published": "ratio to published",
    "best-known": "ratio to best known",
    "bound": "ratio to bound",
}
FLAG_MEANINGS = {
    "below-reference": "beats the reference, so that or the instance is wrong",
    "above-guarantee": "breaks its proven guarantee, so the reference or the algorithm is wrong",
}


@with_reading_flags
def solve(
    file: InstanceFile,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            "--algorithm",
            "-a",
            metavar="NAME",
            help="A name from `tspbench algorithms`, or FILE.py:FUNCTION. Repeat it to compare several.",
            show_default=defaults.ALGORITHM,
        ),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed for random algorithms.")] = None,
    budget: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="Stop each algorithm after so many seconds, and take its best tour."
        ),
    ] = None,
    reference: Annotated[
        Literal["auto", "bound", "none"] | None,
        typer.Option(
            metavar="MODE",
            help="What to measure tours against: auto (the optimum if it is proven in time, else a lower "
            "bound), bound or none.",
            show_default="auto when comparing, else none",
        ),
    ] = None,
    reference_seconds: Annotated[
        float, typer.Option(min=0.001, metavar="SECONDS", help="The most time for computing that reference.")
    ] = 10,
    optimum: Annotated[float | None, typer.Option(metavar="WEIGHT", help="The known optimum.")] = None,
    optima: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of optima or best-known weights.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the tours in this .png, .pdf or .svg file.")
    ] = None,
    tour: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the best tour in this TSPLIB tour file.")
    ] = None,
    as_json: AsJson = False,
    **reading: str,
) -> None:
    """Solve one file, with one algorithm or several side by side. No services are started.

    It works in this process, with no limit on time or memory but `--budget`. Without `--algorithm` it uses
    `branch-and-cut`, for 10 seconds or the budget; above 20,000 vertices it uses `iterated-local-search`.

    With `--json` it prints an object, or a list of them for several algorithms, with `instance`, `size`,
    `warnings`, `algorithm`, `status`, `error`, `tour` (row numbers from 0), `weight`, `reference`,
    `reference_kind`, `reference_note`, `ratio`, `flag` and `record`, which mean what they do in the `runs`
    table. A run with a tour also has `labels`, `cpu_seconds`, `wall_seconds`, `lower_bound`, `proven`,
    `rounded` and `trace` (pairs of seconds and weight).
    """
    from tspbench.comparison import compare
    from tspbench.instances.files.optima import known_values
    from tspbench.instances.files.options import ReadOptions
    from tspbench.instances.files.reading import load
    from tspbench.protocol.settings import BUDGET
    from tspbench.solvers.labels import split_labels
    from tspbench.solving import choose

    if budget is not None:
        BUDGET.check("--budget", budget)
    names = [name for listed in algorithm or [] for name in split_labels(listed)]
    choices = [choose(name, {}, seed) for name in names]
    if plot and plot.suffix.lower()[1:] not in PLOT_FORMATS:
        raise InputError(f"--plot must name a .png, .pdf or .svg file, not {plot}")
    check_writable(plot)
    check_writable(tour)
    graph = load(file, **reading)
    choices = choices or [choose(defaults.algorithm(graph.size, budget), {}, seed)]
    known = known_values(file, graph, optimum, optima, ReadOptions.of(reading))
    for warning in (warnings := (*graph.warnings, *known.warnings)):
        remark(f"Warning: {graph.name}: {warning}", "yellow")
    show_compiling()
    with solvers_print_to_stderr():
        mode = reference or ("auto" if len(choices) > 1 else "none")
        comparison = compare(graph, choices, known, mode, reference_seconds, budget)
    if as_json:
        rows = comparison.as_json()
        show_json(rows if len(rows) > 1 else rows[0])
    else:
        _show(comparison)
    for warning in comparison.warnings[len(warnings) :]:
        remark(f"Warning: {graph.name}: {warning}", "yellow")
    for run in comparison.runs:
        if run.error:
            remark(f"{run.algorithm}: {run.status}: {run.error}", "yellow")
        if run.record:
            remark(f"Record: {run.algorithm} found a tour that is lighter than the best known", "green")
        if run.flag:
            remark(f"FLAGGED: {run.algorithm} {FLAG_MEANINGS[run.flag]}", "bold red")
    if comparison.solutions:
        _save(graph, comparison.solutions, plot, tour)
    if not comparison.solutions or any(run.status not in ("ok", "skipped") for run in comparison.runs):
        raise typer.Exit(FAILED)


def _show(comparison: "Comparison") -> None:
    from tspbench.instances.graph import variant_of
    from tspbench.results import display

    graph, runs, reference = comparison.graph, comparison.runs, comparison.reference
    known = f"; {reference.kind} {reference.value:.12g}" if reference else ""
    if reference and reference.kind == "no-tour":
        known, reference = "; no tour exists", None
    kind = f", {words}" if (words := variant_of(graph).words(graph.labels)) else ""
    say(f"{graph.name}: {graph.size:,} vertices{kind}{known}", "bold")
    if reference and reference.note:
        say(f"  {reference.note}", "yellow")
    rows = []
    for run in runs:
        found = run.solution
        weight = f"{found.weight:.12g}" if found else run.status
        ratio = [display.figure(run.ratio, 5)] if reference else []
        rows.append(
            [run.algorithm, weight, *ratio, found and display.duration(found.cpu_seconds), _note_on(found)]
        )
    ratio_heading = [RATIO_HEADINGS[reference.kind]] if reference else []
    headings = ["algorithm", "weight", *ratio_heading, "CPU time", ""]
    show_table(headings, rows, numbers=range(1, len(headings) - 1))
    if comparison.solutions and graph.size > LONGEST_PRINTED_TOUR:
        say("\nThe tour is too long to print; --tour FILE saves it.")
    elif comparison.solutions:
        best = min(comparison.solutions, key=lambda solution: solution.weight)
        stops = list(map(str, best.labels or best.tour))
        joint = " " if all(stop.isdecimal() for stop in stops) else " → "
        route = "path" if graph.open_path else "tour"
        say(f"\n{route if len(runs) == 1 else f'best {route} ({best.algorithm})'}: {joint.join(stops)}")


def _note_on(solution: "Solution | None") -> str:
    if solution and solution.rounded:
        return "got coarsely rounded weights"
    if solution is None or solution.proven is None:
        return ""
    if solution.lower_bound is None:
        return "not proven"
    return "proven optimal" if solution.proven else f"not proven; lower bound {solution.lower_bound:.12g}"


def _save(graph: "Graph", solutions: list["Solution"], plot: Path | None, tour: Path | None) -> None:
    if tour:
        from tspbench.instances.formats.tsplib.tours import tour_text

        best = min(solutions, key=lambda solution: solution.weight)
        write(tour, [tour_text(best.indices, graph.name).encode()])
    if plot:
        import numpy as np

        from tspbench.results.export.figures.tour_figure import tour_figure

        tours = {solution.algorithm: np.array(solution.indices) for solution in solutions}
        write(plot, [tour_figure(graph, tours, plot.suffix.lower()[1:])])
