"""Observing what a call does to the files that its solver's parameters and arguments name.

A file that changes during a call, and that nobody has read since its last change, is an output. Any other
that is part of the solver is an input, and must be the planned one.

The file's own times tell: Linux notes the first access after each change, unless it is mounted `noatime`.
"""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from posixpath import normpath
from stat import S_ISREG
from typing import NamedTuple

from pydantic import TypeAdapter
from pydantic_core import to_json

from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.workers.execution.errors import RunAgainError, UnfitWorkerError
from tspbench.workers.execution.notes import Notes
from tspbench.workers.execution.project_files import changed_file, mismatch

# Two writes this close together may get the same time. Some shared file systems count whole seconds.
TICK_SECONDS = 1.0


class FileState(NamedTuple):
    inode: int
    size: int
    changed_at: int
    read_at: int


class Snapshot(NamedTuple):
    """The named files as a call begins."""

    folder: Path
    states: dict[str, FileState | None]
    # Why each of those that are pinned, and not known as outputs, is not the planned file.
    mismatches: dict[str, str]


class NamedFiles:
    """For each call: `check`, `take_snapshot`, and afterwards `judge`, or `learn` if it was a warm-up."""

    def __init__(self, spec: SolverSpec, notes: Notes, folder: Path) -> None:
        """What is put into `folder` outlives this process."""
        self._spec, self._notes = spec, notes
        self.outputs = {name for name in spec.named if name in spec.outputs or notes.has("output", name)}
        self._before = Snapshot(Path(), {}, {})
        self._held: dict[str, int] = {}  # a descriptor of each file of the snapshot
        self._anybody = notes.about("any solver")
        self._ever_mismatched: set[str] = set()
        # A run that is killed at its budget is judged by another process. Only shared files are left by then.
        self._shared = [name for name in spec.named if name.startswith(("/", "~"))]
        self._saved = folder / "snapshot"

    @property
    def has_input_data(self) -> bool:
        """Whether a function must run in its copy of the sweep's folder; not if it only writes there."""
        spec = self._spec
        if not (spec.has_data and self.outputs):
            return spec.has_data
        written = {normpath(f"{spec.working_folder}/{name}") for name in self.outputs} & spec.files.keys()
        data = {name for name in spec.files if not name.endswith((".py", ".so"))}
        return not (written and data <= written)

    def check(self, files: Mapping[str, FileContent]) -> None:
        """Refuse a known input that is not the planned one. Any other mismatch waits for the call to end."""
        if self._spec.pinned and (reason := changed_file(self._spec, files)):
            raise UnfitWorkerError(reason)
        if not self._spec.named:
            return
        self._before = Snapshot(Path(), {}, {})
        for name in self._spec.named.keys() & self._spec.pinned.keys() - self.outputs:
            if not (reason := mismatch(name, self._spec.pinned[name])):
                if name in self._ever_mismatched:
                    raise RunAgainError(f"it may have loaded another version of {name}")
            elif self._notes.has("output", name):
                self.outputs.add(name)
            elif self._notes.has("input", name) and not self._anybody.has("output", name):
                raise UnfitWorkerError(reason)
            else:
                self._before.mismatches[name] = reason
                self._ever_mismatched.add(name)

    def take_snapshot(self, folder: Path) -> None:
        """Note the state of each file, whose relative name starts from `folder`."""
        if not self._spec.named:
            return
        states = {name: _state(folder, name) for name in self._spec.named}
        self._before = Snapshot(folder, states, self._before.mismatches)
        for name in (name for name, state in states.items() if state):
            with suppress(OSError):
                self._held[name] = os.open(_path(folder, name), getattr(os, "O_PATH", os.O_RDONLY))
        if self._shared:
            shared = self._before._replace(states={name: states[name] for name in self._shared})
            self._saved.write_bytes(to_json(shared))

    def load_snapshot(self) -> None:
        """Take up the last snapshot of a process that was killed."""
        if self._shared:
            self._before = TypeAdapter(Snapshot).validate_json(self._saved.read_bytes())

    def learn(self) -> dict[str, FileState | None]:
        """Note the outputs that the call has shown, and return the state of each file after it."""
        states = {name: self._state_after(name) for name in self._before.states}
        for name, then in self._before.states.items():
            if name not in self.outputs and _has_changed(then, now := states[name]):
                is_part = bool(self._spec.digest_of(name))
                if not is_part or then is None or self._is_unread(name, now, since=then.changed_at):
                    self._add_output(name)
        return states

    def judge(self, files: Mapping[str, FileContent], job: int) -> list[str]:
        """Learn from a run, and return remarks on it. Raise if its result cannot stand."""
        remarks: list[str] = []
        if self._before.states:
            had_input_data, states = self.has_input_data, self.learn()
            if had_input_data and not self.has_input_data:
                raise RunAgainError("it wrote its output to a copy of the sweep's folder")
            for name, now in states.items():
                then = self._before.states[name]
                if name in self._spec.pinned and name not in self.outputs:
                    self._judge_pinned(name, then, now, job)
                if name in self.outputs and then and now and now.read_at > then.read_at:
                    remarks.append(
                        f"its output {name} was also read, so the result may depend on earlier runs; "
                        "list the file in `files` or in `writes` to say which it is"
                    )
        if reason := changed_file(self._spec, files):
            raise UnfitWorkerError(reason)
        return remarks

    def _judge_pinned(self, name: str, then: FileState | None, now: FileState | None, job: int) -> None:
        has_changed, reason = _has_changed(then, now), self._before.mismatches.get(name)
        if self._notes.has("output", name) or (has_changed and self._notes.has("changed", name, job)):
            self._add_output(name)
        elif has_changed:
            # It was read too, so somebody may have edited an input. A second run will tell.
            self._notes.add("changed", name, job)
            time.sleep(TICK_SECONDS)
            raise RunAgainError(f"{name} was changed while it ran")
        elif (
            reason
            and now
            and self._anybody.has("output", name)
            and self._is_unread(name, now, now.changed_at)
        ):
            self._add_output(name)  # a log that other solvers share with this one
        elif reason:
            self._notes.add("input", name)
            raise UnfitWorkerError(reason)

    def _add_output(self, name: str) -> None:
        self.outputs.add(name)
        self._notes.add("output", name)
        self._anybody.add("output", name)

    def _state_after(self, name: str) -> FileState | None:
        """If a new file has taken the place of the old, what counts is when that one was read."""
        now = _state(self._before.folder, name)
        if (held := self._held.pop(name, None)) is None:
            return now
        old = os.fstat(held)
        os.close(held)
        is_new_and_unread = now and now.inode != old.st_ino and now.read_at <= now.changed_at
        return now._replace(read_at=old.st_atime_ns) if now and is_new_and_unread else now

    def _is_unread(self, name: str, now: FileState | None, since: int) -> bool:
        """Say whether it is certain that nobody has read a file since that moment."""
        if now is None or not now.read_at <= since <= time.time_ns():
            return False
        return not os.statvfs(_path(self._before.folder, name)).f_flag & getattr(os, "ST_NOATIME", -1)


def _path(folder: Path, name: str) -> str:
    return os.path.join(folder, os.path.expanduser(name))  # noqa: PTH111, PTH118 (done for every run)


def _state(folder: Path, name: str) -> FileState | None:
    with suppress(OSError, ValueError):
        if S_ISREG((status := os.stat(_path(folder, name))).st_mode):  # noqa: PTH116
            return FileState(status.st_ino, status.st_size, status.st_mtime_ns, status.st_atime_ns)
    return None


def _has_changed(then: FileState | None, now: FileState | None) -> bool:
    return (then and then[:3]) != (now and now[:3])
