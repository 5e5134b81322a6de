"""A head node that a Python program keeps beside itself."""

import atexit
import os
import subprocess
import sys
from typing import Self

from pydantic import TypeAdapter

from tspbench.base.errors import InputError, WorkError
from tspbench.base.processes import Child, collect_garbage_rarely, ending, python_module, stop_signals
from tspbench.scheduler.head.node import HAND_BACK_SECONDS, Head, HeadOptions

_OPTIONS = TypeAdapter(HeadOptions)


class BackgroundHead:
    """A head node in a process of its own. It ends with `stop`, with a `with` block, or with this process."""

    def __init__(self, options: HeadOptions | None) -> None:
        """Start a head node and wait until it is ready; with None, stand for one that is running already."""
        self._child: Child | None = None
        if options is None:
            return
        Head(options).close()  # raises here what is wrong with the options or the folder
        child = self._child = Child(python_module(__name__), stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        atexit.register(self.stop)
        assert child.process.stdin is not None
        assert child.process.stdout is not None
        try:
            # Through a pipe, because anybody can read a process's arguments, and a broker has a password.
            with child.process.stdin as pipe:
                pipe.write(_OPTIONS.dump_json(options))
            with child.process.stdout as pipe:
                said = pipe.readline().decode(errors="replace").strip()
            if said != "ready":
                raise WorkError(said or f"the head node {ending(child.process.wait())} as it started")
        except BaseException:
            self.stop()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        """End the head node and its own workers. Unfinished sweeps go on when the folder is next served."""
        atexit.unregister(self.stop)
        if self._child:
            self._child.stop(2 * HAND_BACK_SECONDS)


def _serve() -> None:
    with stop_signals() as stop, Head(_OPTIONS.validate_json(sys.stdin.buffer.read())) as head:
        head.start()
        os.write(sys.stdout.fileno(), b"ready\n")
        while not stop.is_set():
            head.turn()
        head.wind_down()


if __name__ == "__main__":
    collect_garbage_rarely()
    try:
        _serve()
    except (InputError, WorkError) as error:
        try:
            os.write(sys.stdout.fileno(), f"{error}\n".encode())
        except BrokenPipeError:  # it had started well, so nobody is listening there
            sys.exit(f"tspbench: {error}")
