"""All commands. Each imports what it needs when it runs, so that `--help` is instant."""

import errno
import io
import logging
import os
import sys
from typing import Annotated

import typer

import tspbench
from tspbench.base.errors import InputError, WorkError
from tspbench.base.processes import collect_garbage_rarely
from tspbench.cli import (
    archives,
    catalogues,
    checking,
    cluster,
    compiling,
    exports,
    instances,
    searching,
    solving,
    sweeps,
    upkeep,
    users,
)
from tspbench.cli.help_pages import CommandWithHelp, GroupWithHelp
from tspbench.cli.terminal import BAD_INPUT, FAILED, TerminalHandler, complain

COMMANDS = {
    "Run sweeps": (cluster.run, cluster.serve, cluster.worker, sweeps.submit),
    "Watch and steer": (
        sweeps.status,
        sweeps.pause,
        sweeps.resume,
        sweeps.cancel,
        sweeps.retry,
        sweeps.delete,
    ),
    "Look after a cluster": (upkeep.drain, upkeep.logs, upkeep.backup, compiling.compile_),
    "Results": (exports.summary, exports.export, exports.report, checking.check, cluster.dashboard),
    "Share and check": (archives.archive, archives.verify, archives.import_archive),
    "One graph": (solving.solve, instances.inspect, instances.generate, searching.worst_case),
    "What is available": (catalogues.algorithms, catalogues.families),
}
# A function cannot have the name of a keyword, and should not hide a built-in one.
RENAMED: dict[object, str] = {
    archives.import_archive: "import",
    users.list_: "list",
    compiling.compile_: "compile",
}

app = typer.Typer(
    cls=GroupWithHelp,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(RENAMED.get(command), cls=CommandWithHelp, rich_help_panel=panel)(command)

user_commands = typer.Typer(cls=GroupWithHelp, no_args_is_help=True, help="Add, list or remove users.")
for each in (users.add, users.list_, users.remove):
    user_commands.command(RENAMED.get(each), cls=CommandWithHelp, rich_help_panel="Commands")(each)
app.add_typer(user_commands, name="user", rich_help_panel="Look after a cluster")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tspbench {tspbench.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Compare travelling-salesperson algorithms, on one machine or a cluster.

    Commands that use stored sweeps take `--dir`, the data folder. All but `serve`, `dashboard`, `user`,
    `backup` and `import` also work from another machine: give `--url`, the dashboard's address, in place of
    `--dir`. A head node and its workers need Linux, or WSL on Windows.

    The exit status is 0 when the work is done, 1 if it failed or has failed runs, 2 for bad input, 3 if
    `check` cannot tell, and 130 after an interruption, such as Ctrl-C before the end of a sweep.
    """


def run_command() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # its encoding may lack γ, as that of a pipe on Windows does
            stream.reconfigure(errors="backslashreplace")
    logging.getLogger("tspbench").handlers = [TerminalHandler()]
    logging.getLogger("tspbench").propagate = False
    collect_garbage_rarely()
    try:
        app(prog_name="tspbench")
    except InputError as error:
        sys.exit(complain(str(error), BAD_INPUT))
    except WorkError as error:
        sys.exit(complain(str(error), FAILED))
    except MemoryError:
        sys.exit(complain("this machine has too little memory for that", FAILED))
    except OSError as error:
        prefix = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes) else ""
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        mend = "; the disk is full, so free some space and run the same command again" if full else ""
        sys.exit(complain(f"{prefix}{error.strerror or error}{mend}", FAILED))
