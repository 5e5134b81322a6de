"""Arguments and flags that several commands share."""

import functools
import inspect
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tspbench import defaults
from tspbench.base.errors import InputError
from tspbench.cli.terminal import remark
from tspbench.instances.files.options import OPTIONS, SWITCHES

if TYPE_CHECKING:
    from tspbench.scheduler.control import Control

DIRECTORY = Path(defaults.DIRECTORY)
_DIRECTORY_HELP: dict[str, Any] = {
    "metavar": "FOLDER",
    "help": "The data folder.",
    "show_default": f"${defaults.DIRECTORY_VARIABLE}, or else ./{DIRECTORY}",
}

Directory = Annotated[
    Path,
    typer.Option("--dir", envvar=defaults.DIRECTORY_VARIABLE, callback=defaults.directory, **_DIRECTORY_HELP),
]


def _if_typed(context: typer.Context, directory: Path | None) -> Path | None:
    source = context.get_parameter_source("directory")
    return directory if source and source.name == "COMMANDLINE" else None


# For commands that take --dir or --url: None without the flag, whatever the default or the variable says.
# `control` reads both variables itself, since either flag beats them.
OptionalDirectory = Annotated[
    Path | None,
    typer.Option("--dir", envvar=defaults.DIRECTORY_VARIABLE, callback=_if_typed, **_DIRECTORY_HELP),
]
Url = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        help="The head node's dashboard address, instead of --dir. The token goes in $TSPBENCH_TOKEN.",
        show_default="$TSPBENCH_URL, if set",
    ),
]
SweepPath = Annotated[Path, typer.Argument(metavar="SWEEP.toml", help="The sweep file.")]
SweepName = Annotated[str, typer.Argument(metavar="NAME", help="The sweep's name.")]
InstanceFile = Annotated[Path, typer.Argument(metavar="FILE", help="TSPLIB, a table, JSON, npy or npz.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def control(directory: Path | None, url: str | None) -> "Control":
    """Return the way to the head node that the flags name: over HTTP, or through its data folder."""
    if directory and url:
        raise InputError("give either --dir or --url, not both")
    if directory is None and (url := url or os.environ.get("TSPBENCH_URL")):
        from tspbench.scheduler.remote_control import RemoteControl

        return RemoteControl(url)
    from tspbench.scheduler.control import FolderControl

    return FolderControl(defaults.directory(directory))


def folder_with(name: str, directory: Path | None, url: str | None) -> AbstractContextManager[Path]:
    """Give a command that only reads a sweep a data folder with it, wherever the head node is."""
    return reading_control(name, directory, url).folder_with(name)


def reading_control(name: str, directory: Path | None, url: str | None) -> "Control":
    """Return the way to the head node for a command that only reads the sweep `name`.

    A sweep in the default data folder goes before TSPBENCH_URL, as scripts written for 0.2.0 expect.
    """
    from tspbench.store.database import FILE_NAME, Database
    from tspbench.store.sweeps import find_sweep

    here = defaults.directory(None)
    if not (directory or url) and os.environ.get("TSPBENCH_URL") and (here / FILE_NAME).is_file():
        with Database(here) as database:
            if find_sweep(database, name):
                remark(f"Reading {name!r} from {here}; for the one at $TSPBENCH_URL, give --url.")
                directory = here
    return control(directory, url)


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one flag for each reading option; it gets those that were set as `**reading`."""
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                bool | None if name in SWITCHES else str | None,
                typer.Option(
                    f"--{name.replace('_', '-')}",
                    metavar=None if name in SWITCHES else "VALUE",
                    help=about["help"],
                    rich_help_panel="Reading the file",
                ),
            ],
        )
        for name, about in OPTIONS.items()
    ]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        unset = {flag.name for flag in flags if given[flag.name] is None}
        command(**{name: value for name, value in given.items() if name not in unset})

    *own, _ = inspect.signature(command).parameters.values()
    wrapper.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *flags]}
    return wrapper
