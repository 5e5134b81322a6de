"""The commands that put a sweep into one file, check such a file, and take it in."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tspbench.base.errors import InputError
from tspbench.cli.files import replacing
from tspbench.cli.options import DIRECTORY, Directory, OptionalDirectory, SweepName, Url, folder_with
from tspbench.cli.terminal import FAILED, remark, say
from tspbench.results.display import counted, counted_jobs

if TYPE_CHECKING:
    from tspbench.results.archive.verifying import Verification

ArchivePath = Annotated[Path, typer.Argument(metavar="FILE.zip", help="A file that `archive` wrote.")]
MaxGigabytes = Annotated[
    float | None,
    typer.Option(
        "--max-gb",
        metavar="GB",
        help="The most gigabytes that it may unpack to.",
        show_default="1, or 100 times its size",
    ),
]


def archive(
    name: SweepName,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.zip", help="The file to write.")],
    directory: OptionalDirectory = DIRECTORY,
    url: Url = None,
) -> None:
    """Write a sweep with its instances, code and tours to one file that anyone can check.

    With `--url` it first fetches a copy of the sweep into `$TMPDIR`.
    """
    from tspbench.results.archive.writing import write_archive
    from tspbench.store.database import Database

    if output.suffix.lower() != ".zip":
        raise InputError(f"an archive is a zip file, so its name must end in .zip, unlike {output}")
    with (
        replacing(output) as stream,
        folder_with(name, directory, url) as folder,
        Database(folder) as database,
    ):
        sweep, runs = write_archive(database, name, stream)
    megabytes = output.stat().st_size / 2**20
    say(f"Wrote {output}: {counted(runs, 'run')} of {sweep.name!r}, {megabytes:,.2f} MB.")
    if runs < sweep.done:
        remark(
            f"It leaves out the failed searches, with their {counted(sweep.done - runs, 'run')}.", "yellow"
        )
    if sweep.state != "finished":
        remark(
            f"{sweep.name!r} is not finished, so the archive lacks {counted_jobs(sweep.pending)}.", "yellow"
        )


def verify(file: ArchivePath, max_gb: MaxGigabytes = None) -> None:
    """Rebuild an archive's graphs, weigh all its tours again, and name the first thing that is wrong.

    It exits with 1 if anything is wrong.
    """
    from tspbench.results.archive import verifying
    from tspbench.results.archive.container import ArchiveError
    from tspbench.results.archive.reading import open_archive

    try:
        with open_archive(file, _positive(max_gb)) as opened:
            manifest = opened.manifest
            say(f"{file}: the sweep {manifest.name!r}, archived by tspbench {manifest.tspbench}.")
            if lacking := counted_jobs(manifest.pending):
                say(f"It was unfinished, and lacks {lacking}.")
            found = verifying.verify(opened)
    except ArchiveError as error:
        found = verifying.Verification(damage=str(error))
    _show(found, file)
    raise typer.Exit(0 if found.is_sound else FAILED)


def _show(found: "Verification", file: Path) -> None:
    for fault in found.faults:
        say(f"Wrong: {fault}.", "red")
    if more := found.fault_count - len(found.faults):
        say(f"And {counted(more, 'more fault')}.", "red")
    if found.damage:
        say(f"Cannot check {file} to its end: {found.damage}.", "red")
        return
    count = {
        noun: counted(found.checked[noun], noun) for noun in ("graph", "tour", "reference tour", "trace")
    }
    say(f"Rebuilt {count['graph']}, and weighed {count['tour']} and {count['reference tour']} again.")
    say(
        f"Checked all digests, the ratios and bounds of {counted(found.checked['run'], 'run')}, "
        f"{count['trace']}, and β and γ of {counted(found.checked['pair'], 'graph')}."
    )
    say("Not checked:")
    for limit in found.limits:
        say(f"- {limit}")
    if found.is_sound:
        say("Nothing that can be checked is wrong.", "green")
    else:
        say(f"Found {counted(found.fault_count, 'fault')}.", "red")


def import_archive(
    file: ArchivePath,
    name: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The name of the restored sweep.", show_default="the one it had"),
    ] = None,
    into: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Add its runs to this sweep, on the graphs that both have."),
    ] = None,
    label: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="With --into, the text that marks the archive's algorithms.",
            show_default="the file's name",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Take it even if some numbers are wrong.")] = False,
    max_gb: MaxGigabytes = None,
    directory: Directory = DIRECTORY,
) -> None:
    """Verify an archive, and restore it or add it to a sweep. Its code is never run."""
    from tspbench.results.archive.container import ArchiveError
    from tspbench.results.archive.importing import restore
    from tspbench.results.archive.merging import merge
    from tspbench.results.archive.reading import open_archive

    if into is not None and name is not None:
        raise InputError("give either --name, for a new sweep, or --into, not both")
    if into is None and label is not None:
        raise InputError("--label goes with --into; to name a restored sweep, give --name")
    label = file.stem if label is None else label
    try:
        with open_archive(file, _positive(max_gb)) as opened:
            if into is None:
                chosen = _sweep_name(opened.manifest.name if name is None else name)
                outcome = restore(opened, directory, chosen, force=force)
            else:
                outcome = merge(opened, directory, into, label, force=force)
    except ArchiveError as error:
        raise InputError(f"nothing was imported from {file}: {error}") from None
    amount = f"{counted(outcome.runs, 'run')} on {counted(outcome.graphs, 'graph')}"
    if outcome.was_there:
        say(f"{file} has nothing new for {outcome.sweep!r}.")
    elif into is None:
        say(f"Restored {outcome.sweep!r}: {amount}.")
    else:
        say(f"Added {amount} to {outcome.sweep!r}, by algorithms marked [{label}].")
    for warning in outcome.warnings:
        remark(f"Warning: {warning}", "yellow")


def _positive(max_gb: float | None) -> float | None:
    if max_gb is not None and not max_gb > 0:
        raise InputError(f"--max-gb must be above 0, not {max_gb:g}")
    return max_gb


def _sweep_name(name: str) -> str:
    """Return the name if a sweep file could have it."""
    from pydantic import ValidationError

    from tspbench.scheduler.sweeps.schema import SweepFile

    try:
        return SweepFile.model_validate({"name": name, "algorithms": ["pch"], "graphs": [{}]}).name
    except ValidationError as error:
        problem = error.errors()[0]["ctx"]["error"]
        raise InputError(f"{problem}; give another with --name") from None
