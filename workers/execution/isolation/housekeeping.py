"""What a solver process does between two runs, so that the second finds nothing of the first."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from tspbench.base.process_tree import ProcessTree, cpu_seconds, ended_children_seconds
from tspbench.workers.execution.isolation.children import ChildProcesses
from tspbench.workers.execution.isolation.threads import comes_to_rest, other_threads

# A pool may grow now and then. A solver that has more threads or processes after this many runs is piling
# them up.
GROWTHS_ALLOWED = 3
# `multiprocessing` keeps the sockets of a pool in a temporary folder with this prefix.
_POOL_FOLDER = "pymp-"


class Housekeeping:
    """Runs work in one scratch folder, emptied after each, so that a pool that is kept can go on using it."""

    def __init__(self, home: Path) -> None:
        """`home` is removed with the process, and holds the temporary files that loading a solver makes."""
        self._home, self.scratch = home, home / "run"
        self._tree = ProcessTree(os.getpid())
        self._children = ChildProcesses(self._tree)
        # `_helpers` counts the solver's threads and processes, and `_growths` the runs that added to them.
        self._helpers = self._growths = self._threads_when_loaded = 0
        # Whether the process holds something that only its end can clear away.
        self.is_unusable = False
        # Where the worker was started, or where a solver has gone as it was imported.
        self.own_folder = _current_folder() or home

    def take_over(self) -> None:
        """Go on in a forked copy of a process that had no children."""
        self._tree = ProcessTree(os.getpid())
        self._children = ChildProcesses(self._tree)

    def others_seconds(self) -> float:
        """Return the CPU time so far of all processes that this one has started, living or not."""
        return ended_children_seconds() + cpu_seconds(self._tree.descendants())

    def before_loading(self) -> None:
        _use_for_temporary_files(self._home)

    def after_loading(self) -> None:
        if (folder := _current_folder()) and not folder.is_relative_to(self._home.resolve()):
            self.own_folder = folder
        self._children.keep_all()
        self._threads_when_loaded = len(other_threads())
        self._helpers = self._threads_when_loaded + len(self._children.pids)
        self._empty_scratch()
        _use_for_temporary_files(self.scratch)

    def after_run(self, *, interrupted: bool) -> None:
        self._children.end_strays()
        pids = self._children.pids
        if helpers := len(other_threads()) + len(pids):
            is_at_rest = comes_to_rest(pids, closely=interrupted or helpers > self._helpers)
            threads = len(other_threads())
            helpers = threads + len(pids)
            # Those of a solver that was interrupted may go on with that run's work at any time.
            may_wake = interrupted and (bool(pids) or threads > self._threads_when_loaded)
            self._growths += helpers > self._helpers
            self.is_unusable = not is_at_rest or may_wake or self._growths > GROWTHS_ALLOWED
        self._helpers = helpers
        self._empty_scratch()

    def _empty_scratch(self) -> None:
        try:
            names = os.listdir(self.scratch)  # noqa: PTH208 (far quicker, and done for every run)
        except FileNotFoundError:
            names = []
            self.scratch.mkdir(parents=True)
        for name in names:
            if not name.startswith(_POOL_FOLDER):
                remove_path(self.scratch / name)


def _current_folder() -> Path | None:
    with suppress(OSError):  # it may have been removed
        return Path.cwd()
    return None


def _use_for_temporary_files(folder: Path) -> None:
    os.environ["TMPDIR"] = tempfile.tempdir = str(folder)


def remove_path(path: Path) -> None:
    """Remove a file, a link or a whole folder, as far as that is allowed."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()
