"""The command line and the head node inside the test's own process, which spares starting interpreters."""

import io
import logging
import os
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from unittest.mock import patch

from tspbench.cli import main
from tspbench.cli.terminal import console
from tspbench.scheduler.head.node import Head


@contextmanager
def terminal_restored():
    """Undo what the command line does to its process's logging and consoles."""
    logger = logging.getLogger("tspbench")
    level = logger.level
    console.cache_clear()
    try:
        with patch.multiple(logger, handlers=list(logger.handlers), propagate=logger.propagate):
            yield
    finally:
        logger.setLevel(level)
        console.cache_clear()


def run_command(arguments, folder, environment):
    """Return what `subprocess.run` would for a tspbench command."""
    command, status = ["tspbench", *map(str, arguments)], 0
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with (
        chdir(folder),
        patch.dict(os.environ, environment, clear=True),
        patch("sys.argv", command),
        redirect_stdout(out),
        redirect_stderr(err),
        terminal_restored(),
    ):
        try:
            main()
        except SystemExit as end:
            status = end.code or 0
    return subprocess.CompletedProcess(
        command, status, *(each.buffer.getvalue().decode() for each in (out, err))
    )


@contextmanager
def head_in_thread(options, environment):
    """Yield the future of a head node without a dashboard. Leaving the block raises what it raised."""
    started, stop = threading.Event(), threading.Event()

    def serve():
        with Head(options) as head:
            head.start()
            started.set()
            while not stop.is_set():
                head.turn()

    with patch.dict(os.environ, environment, clear=True), ThreadPoolExecutor(1) as thread:
        serving = thread.submit(serve)
        serving.add_done_callback(lambda _: started.set())
        try:
            started.wait()
            if serving.done():
                serving.result()
            yield serving
        finally:
            stop.set()
            serving.result()
