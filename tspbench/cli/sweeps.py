"""The commands that submit, watch and steer sweeps."""

import sys
import time
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tspbench.base.system import require_cluster_support
from tspbench.cli.options import AsJson, OptionalDirectory, SweepName, SweepPath, Url, control
from tspbench.cli.progress import Progress, describe, rate
from tspbench.cli.terminal import FAILED, as_clock, remark, say, show_json, show_table
from tspbench.cli.worker_table import show_workers
from tspbench.results.display import counted

if TYPE_CHECKING:
    from tspbench.scheduler.control import Control

POLL_SECONDS = 0.25
NO_HEAD = "No head node is running on this folder; `tspbench serve` starts one."


def submit(
    file: SweepPath,
    wait: Annotated[bool, typer.Option("--wait", help="Show progress until the sweep is finished.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only check the file, describe its solvers and count its runs.")
    ] = False,
    directory: OptionalDirectory = None,
    url: Url = None,
) -> None:
    """Hand a sweep to the head node. Submitted again with more in it, only the new runs are done."""
    head = control(directory, url)
    if head.directory and not dry_run:
        require_cluster_support()
    submission = head.submit(file, dry_run=dry_run)
    for warning in submission.warnings:
        remark(f"Warning: {warning}", "yellow")
    name, runs, graphs = submission.name, counted(submission.runs, "run"), counted(submission.graphs, "graph")
    for record in submission.solvers:
        say(record)
    verb = "Would submit" if dry_run else "Submitted"
    say(f"{verb} {name!r}: {runs} on {graphs}, {submission.new:,} of them new.")
    if dry_run:
        return
    if head.sweep(name)["state"] == "waiting":
        remark(NO_HEAD)
    if wait:
        sweep = _wait_for(head, name)
        if sweep["state"] == "finished":
            from tspbench.cli.summary import show_summary

            with head.folder_with(name, whole=False) as folder:
                show_summary(folder, name, head.address)
        else:
            say(f"{name}: {describe(sweep)}")
        raise typer.Exit(FAILED if sweep["failed"] or sweep["state"] != "finished" else 0)


def _wait_for(head: "Control", name: str) -> dict[str, Any]:
    from tspbench.scheduler.remote_control import HeadUnreachableError, RemoteError

    was_reachable = True
    with Progress() as progress:
        while True:
            try:
                sweep, was_reachable = head.sweep(name), True
            except (HeadUnreachableError, RemoteError) as error:
                if was_reachable:
                    remark(f"{error} Still waiting.")
                was_reachable = False
            else:
                if sweep["state"] in ("finished", "cancelled"):
                    return sweep
                progress.show(sweep)
            time.sleep(POLL_SECONDS)


def status(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Only this sweep.")] = None,
    as_json: AsJson = False,
    directory: OptionalDirectory = None,
    url: Url = None,
) -> None:
    """Show progress, speed, time left and workers.

    With `--json` it prints an object with `head_running`, `broker_trouble`, `workers`, and either `sweeps` or
    the named sweep's own fields.
    """
    head = control(directory, url)
    sweeps = head.sweeps() if name is None else [head.sweep(name)]
    cluster = head.cluster()
    if as_json:
        show_json(({"sweeps": sweeps} if name is None else sweeps[0]) | cluster)
        return
    headings = ["sweep", "state", "done", "total", "failed", "skipped", "runs/s", "ETA"]
    rows = list(map(_sweep_row, sweeps))
    if any(sweep.get("owner") for sweep in sweeps):
        headings.append("owner")
        rows = [[*row, sweep["owner"]] for row, sweep in zip(rows, sweeps, strict=True)]
    if sweeps:
        show_table(headings, rows, numbers=range(2, 8))
    else:
        say("No sweeps yet.")
    for sweep in sweeps:
        if (
            sweep["notice"]
            or sweep.get("pending_searches")
            or (not sweep["pending_runs"] and sweep["state"] != "finished")
        ):
            say(f"{sweep['name']}: {describe(sweep)}")
    say()
    if not cluster["head_running"]:
        say(NO_HEAD)
        return
    if trouble := cluster.get("broker_trouble"):
        say(f"{trouble[0].upper()}{trouble[1:]}.", "red")
    show_workers(cluster["workers"])


def _sweep_row(sweep: dict[str, Any]) -> list[object]:
    counts = [f"{sweep[key]:,}" for key in ("done", "total", "failed", "skipped")]
    pace = [rate(sweep["runs_per_second"]), as_clock(sweep["eta_seconds"])]
    return [sweep["name"], sweep["state"], *counts, *(pace if sweep["state"] == "running" else ["", ""])]


def pause(name: SweepName, directory: OptionalDirectory = None, url: Url = None) -> None:
    """Start no more of a sweep's runs; those under way finish. `resume` goes on with it."""
    say(f"{name}: {describe(control(directory, url).steer(name, 'pause'))}")


def resume(name: SweepName, directory: OptionalDirectory = None, url: Url = None) -> None:
    """Go on with a paused or cancelled sweep."""
    say(f"{name}: {describe(control(directory, url).steer(name, 'resume'))}")


def cancel(name: SweepName, directory: OptionalDirectory = None, url: Url = None) -> None:
    """Stop a sweep at once, runs under way included. Its results stay, and `resume` goes on with it."""
    say(f"{name}: {describe(control(directory, url).steer(name, 'cancel'))}")


def retry(
    name: SweepName,
    seconds: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="A new time limit for each run.")
    ] = None,
    memory_mb: Annotated[
        int | None, typer.Option(metavar="MB", help="A new memory limit for each run.")
    ] = None,
    starved: Annotated[
        bool,
        typer.Option(
            "--starved", help="Discard and repeat the runs that were starved of CPU, not the failed ones."
        ),
    ] = False,
    directory: OptionalDirectory = None,
    url: Url = None,
) -> None:
    """Plan a sweep's failed and skipped runs again, optionally under new limits.

    New limits hold for the rest of the sweep.
    """
    head = control(directory, url)
    runs = head.retry(name, seconds, memory_mb, starved=starved)
    say(f"{name}: {counted(runs, 'run')} planned again.")
    if head.sweep(name)["state"] == "waiting":
        remark("`tspbench run` with the sweep's file, or `tspbench serve`, will do them.")


def delete(
    name: SweepName,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask at a terminal.")] = False,
    directory: OptionalDirectory = None,
    url: Url = None,
) -> None:
    """Remove a sweep and all its results. At a terminal it asks first."""
    head = control(directory, url)
    done = head.sweep(name)["done"]
    if not yes and sys.stdin.isatty():
        typer.confirm(f"Delete {name!r} and its {done:,} results?", abort=True)
    head.delete(name)
    say(f"Deleted {name!r} and its {done:,} results.")
