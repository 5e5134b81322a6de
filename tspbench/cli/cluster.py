"""The commands that keep running: run, serve, worker and dashboard."""

import logging
import math
import socket
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from tspbench import defaults
from tspbench.base.errors import InputError
from tspbench.base.system import require_cluster_support
from tspbench.cli import INTERRUPTED
from tspbench.cli.files import check_writable
from tspbench.cli.options import DIRECTORY, Directory, OptionalDirectory, SweepPath
from tspbench.cli.progress import Progress
from tspbench.cli.sweeps import submit
from tspbench.cli.terminal import FAILED, command_line, remark, say
from tspbench.protocol.limits import LEASE
from tspbench.results.display import counted

Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Slots on this machine: how many runs of one core go at once.",
        show_default="one for each physical core",
    ),
]
Port = Annotated[
    int | None,
    typer.Option(metavar="PORT", help="The dashboard's port.", show_default="8765, or any free one"),
]
Host = Annotated[
    str, typer.Option(metavar="ADDRESS", help="The address to listen on; 0.0.0.0 admits other machines.")
]
Tags = Annotated[
    list[str] | None,
    typer.Option(
        "--tag", metavar="TAG", help="A word by which a sweep can ask for this machine's slots; repeatable."
    ),
]
Gpus = Annotated[
    str | None,
    typer.Option(
        metavar="0,1",
        help="This machine's GPUs, by number or UUID, for the solvers that declare gpus.",
        show_default="those in $CUDA_VISIBLE_DEVICES",
    ),
]


def run(
    file: SweepPath,
    workers: Workers = None,
    port: Port = None,
    dashboard: Annotated[bool, typer.Option(help="Serve no dashboard while the sweep runs.")] = True,
    gpus: Gpus = None,
    tag: Tags = None,
    directory: OptionalDirectory = DIRECTORY,
    url: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="Have the head node at this address do it, as `submit --wait` does."
        ),
    ] = None,
) -> None:
    """Run a sweep on this machine and print its summary. Run again, it does only what is missing."""
    if url:
        if workers or port or gpus or tag:
            raise InputError("--workers, --port, --gpus and --tag are for this machine; drop them or --url")
        return submit(file, wait=True, directory=directory, url=url)
    require_cluster_support()
    from tspbench.cli.summary import show_summary
    from tspbench.dashboard.process import dashboard_service, open_port
    from tspbench.scheduler.head.ports import LOOPBACK
    from tspbench.scheduler.head.single_sweep import lone_head, run_plan
    from tspbench.scheduler.sweeps.submitting import plan_for

    directory = defaults.directory(directory)
    plan = plan_for(file, directory)
    for warning in plan.warnings:
        remark(f"Warning: {warning}", "yellow")
    with ExitStack() as stack:
        listener = stack.enter_context(open_port(LOOPBACK, port)) if dashboard else None
        head = stack.enter_context(lone_head(directory, workers, _checked_tags(tag), gpus))
        progress = stack.enter_context(Progress())

        def started() -> None:
            remark(f"Running {plan.name!r} on {counted(head.slots, 'slot')}.")
            if listener:
                head.adopt(dashboard_service(directory, listener))
                _show_address(directory, listener)

        sweep = run_plan(head, plan, started, lambda info: progress.show(info.as_json()))
    if sweep.state != "finished":
        remark(f"Stopped with {sweep.done:,} of {sweep.total:,} runs stored. Run the same command to go on.")
        raise typer.Exit(INTERRUPTED)
    show_summary(directory, sweep.name)
    raise typer.Exit(FAILED if sweep.failed else 0)


def serve(
    workers: Workers = None,
    host: Host = "127.0.0.1",
    port: Port = None,
    broker: Annotated[
        str | None,
        typer.Option(
            envvar="TSPBENCH_BROKER",
            metavar="URL",
            help="Use this Redis instead of the embedded one.",
            show_default="$TSPBENCH_BROKER, if set",
        ),
    ] = None,
    broker_port: Annotated[
        int | None,
        typer.Option(
            min=1, max=65535, metavar="PORT", help="The embedded Redis's port.", show_default="as last time"
        ),
    ] = None,
    lease: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long a silent worker keeps its work.")
    ] = LEASE.default,
    allow_code: Annotated[
        bool,
        typer.Option(
            "--allow-code", help="Let this machine's slots run users' code, which can then read its files."
        ),
    ] = False,
    gpus: Gpus = None,
    tag: Tags = None,
    directory: Directory = DIRECTORY,
) -> None:
    """Be the head node until stopped: scheduler, dashboard, Redis and local workers.

    This machine's own slots run the code that users send over HTTP only with `--allow-code`.
    """
    require_cluster_support()
    from tspbench.base.processes import stop_signals
    from tspbench.dashboard.process import dashboard_service, open_port
    from tspbench.scheduler.head.node import Head, HeadOptions

    logging.getLogger("tspbench").setLevel(logging.INFO)
    options = HeadOptions(
        directory, workers, host, broker, broker_port, lease, _checked_tags(tag), gpus, allow_code
    )
    with open_port(host, port) as listener, Head(options) as head, stop_signals() as stop:
        head.start()
        head.adopt(dashboard_service(directory, listener))
        _show_address(directory, listener)
        _show_how_to_join(directory, head.public_url)
        while not stop.is_set():
            head.turn()
        head.wind_down()


def worker(
    broker: Annotated[
        str | None,
        typer.Option(
            envvar="TSPBENCH_BROKER",
            metavar="URL",
            help="The URL of the head node's Redis.",
            show_default="$TSPBENCH_BROKER",
        ),
    ] = None,
    broker_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A file with that URL, read again if the head node goes away."),
    ] = None,
    slots: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=4096,
            metavar="N",
            help="How many runs of one core go at once.",
            show_default="one for each physical core",
        ),
    ] = None,
    allow_code: Annotated[
        bool, typer.Option("--allow-code", help="Also run solver files and commands that come with sweeps.")
    ] = False,
    gpus: Gpus = None,
    tag: Tags = None,
    patience: Annotated[
        float,
        typer.Option(
            min=0,
            metavar="SECONDS",
            help="How long to wait for a head node that is not up yet, or has gone.",
            show_default="not at all at first, and for ever once joined",
        ),
    ] = 0,
    idle_exit: Annotated[
        float | None,
        typer.Option(min=0, metavar="SECONDS", help="Leave after this many seconds without work."),
    ] = None,
    lifetime: Annotated[
        float | None,
        typer.Option(
            min=0,
            metavar="SECONDS",
            help="Leave after this many seconds, and start no run that is known to take longer.",
            show_default="until a Slurm job's time limit",
        ),
    ] = None,
    health_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Touch this file every second while Redis answers.")
    ] = None,
) -> None:
    """Join a head node and solve its runs until stopped, drained or idle.

    Whatever it has not finished when it leaves goes to other workers.
    """
    require_cluster_support()
    from tspbench.workers.node.hardware import equipment_of, usable_cores
    from tspbench.workers.node.worker import WorkerOptions, work

    if not (address := broker_file or broker):
        raise InputError("name the head node's Redis with --broker, --broker-file or TSPBENCH_BROKER")
    check_writable(health_file)
    options = WorkerOptions(
        equipment=equipment_of(slots or usable_cores(), gpus),
        allow_code=allow_code,
        tags=_checked_tags(tag),
        patience=patience,
        idle_exit=math.inf if idle_exit is None else idle_exit,
        lifetime=math.inf if lifetime is None else lifetime,
        health_file=health_file,
    )
    logging.getLogger("tspbench").setLevel(logging.INFO)
    work(address, options)


def dashboard(host: Host = "127.0.0.1", port: Port = None, directory: Directory = DIRECTORY) -> None:
    """Serve the dashboard on stored results until stopped, without Redis or workers."""
    from tspbench.dashboard.process import open_port
    from tspbench.dashboard.server import serve
    from tspbench.store.database import Database

    Database(directory).close()
    with open_port(host, port) as listener, suppress(KeyboardInterrupt):
        _show_address(directory, listener)
        serve(directory, listener)


def _checked_tags(given: list[str] | None) -> tuple[str, ...]:
    tags = [tag.strip() for each in given or [] for tag in each.split(",")]
    for tag in tags:
        if not tag or not tag.isprintable():
            raise InputError(f"--tag takes a word such as quiet or rack-3, not {tag!r}")
    return tuple(dict.fromkeys(tags))


def _show_address(directory: Path, listener: socket.socket) -> None:
    """The token is shown to a person at a terminal, and kept out of logs."""
    from tspbench.dashboard.process import address
    from tspbench.scheduler.head.credentials import TOKEN_FILE, head_token

    token = head_token(directory)
    if sys.stdout.isatty():
        say(f"Dashboard: {address(listener)}?token={token}")
    else:
        say(
            f"Dashboard: {address(listener)} (token: TSPBENCH_TOKEN if set, else in {directory / TOKEN_FILE})"
        )


def _show_how_to_join(directory: Path, url: str) -> None:
    from tspbench.protocol.broker import redacted
    from tspbench.scheduler.head.credentials import BROKER_FILE

    command = command_line("worker", "--broker-file", str((directory / BROKER_FILE).resolve()))
    say(f"Broker:    {redacted(url)}")
    say(f"Join a worker, with this file or a private copy of it: {command}")
