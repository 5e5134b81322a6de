"""Observing what a call does to the files that its solver's parameters and arguments name.

A file that changes during a call, and that nobody has read since its last change, is an output. Any other
that is part of the solver is an input, and must be the planned one. `verdict` has the whole rule.

The file's own times tell: Linux notes the first access after each change, unless it is mounted `noatime`.
"""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from stat import S_ISREG
from typing import Literal, NamedTuple

from pydantic import TypeAdapter
from pydantic_core import to_json

from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.workers.execution.errors import RunAgainError, UnfitWorkerError
from tspbench.workers.execution.named_copies import NamedCopies
from tspbench.workers.execution.notes import Notes
from tspbench.workers.execution.project_files import changed_file, mismatch

# Two writes this close together may get the same time. Some shared file systems count whole seconds.
TICK_SECONDS = 1.0

Verdict = Literal["output", "input", "wrong input", "run again"]


class Evidence(NamedTuple):
    """What is known of a named file after a call."""

    was_part: bool  # it was there before the call, and its digest is part of the solver
    has_changed: bool  # during the call
    is_unread: bool  # it is certain that nobody has read it since its last change before the call
    # The rest concerns only a file with an absolute path, which all runs on this machine share.
    is_pinned: bool = False
    was_planned: bool = True  # before the call, it had the digest that the sweep was submitted with
    changed_in_last_try: bool = False  # of the same job
    is_own_output: bool = False  # as another process of this solver has seen
    is_any_output: bool = False  # of any solver on this worker


def verdict(file: Evidence) -> Verdict:
    if file.is_own_output or (file.has_changed and (file.is_unread or not file.was_part)):
        return "output"
    if not file.is_pinned:
        return "input"  # each run gets its copy whole again
    if file.has_changed:
        # It was read too, so somebody may have edited an input. Only the solver would change it twice.
        return "output" if file.changed_in_last_try else "run again"
    if file.was_planned:
        return "input"
    # It may be a log that this solver shares with others, and has not written to this time.
    return "output" if file.is_unread and file.is_any_output else "wrong input"


class FileState(NamedTuple):
    inode: int
    size: int
    changed_at: int
    read_at: int


class Snapshot(NamedTuple):
    """The named files as a call begins."""

    folder: Path
    states: dict[str, FileState | None]
    # For each pinned file that is not the planned one, and not known as an output: how it differs.
    mismatches: dict[str, str]


class NamedFiles:
    """One solver's named files, as one solver process sees them. Processes tell each other through `notes`.

    For each call: `check`, `take_snapshot`, and afterwards `judge`, or `learn` if it was a warm-up.
    """

    def __init__(
        self, spec: SolverSpec, files: Mapping[str, FileContent], notes: Notes, folder: Path
    ) -> None:
        """What is put into `folder` outlives this process."""
        self._spec, self._files, self._notes = spec, files, notes
        self._notes_of_all = notes.about("any solver")
        self.outputs = {name for name in spec.named if name in spec.outputs or notes.has("output", name)}
        self.copies = NamedCopies(spec, files, notes, self.outputs)
        self._before = Snapshot(Path(), {}, {})
        self._held: dict[str, int] = {}  # a descriptor of each file of the snapshot
        self._ever_mismatched: set[str] = set()
        # A run that is killed at its budget is judged by another process, by the files with absolute paths.
        self._absolute = [name for name in spec.named if name.startswith(("/", "~"))]
        self._saved_snapshot = folder / "snapshot"

    def check(self) -> None:
        """Refuse a known input that is not the planned one. Any other mismatch waits for the call to end."""
        self.copies.check()
        if self._spec.pinned:
            self._check_known_inputs(skipped={*self.outputs, *self.copies.large})
        if not self._spec.named:
            return
        self._before = Snapshot(Path(), {}, {})
        for name in self._spec.named.keys() & self._spec.pinned.keys() - self.outputs:
            if not (reason := mismatch(name, self._spec.pinned[name])):
                if name in self._ever_mismatched:
                    raise RunAgainError(f"it may have loaded another version of {name}")
            elif self._notes.has("output", name):
                self.outputs.add(name)
            elif self._notes.has("input", name) and not self._notes_of_all.has("output", name):
                raise UnfitWorkerError(reason)
            else:
                self._before.mismatches[name] = reason
                self._ever_mismatched.add(name)

    def take_snapshot(self, folder: Path) -> None:
        """Note the state of each file, whose relative name starts from `folder`."""
        if not self._spec.named:
            return
        self.copies.arrange_links(folder)
        states = {name: _state(_path(folder, name)) for name in self._spec.named}
        self._before = Snapshot(folder, states, self._before.mismatches)
        for name in (name for name, state in states.items() if state):
            with suppress(OSError):
                self._held[name] = os.open(_path(folder, name), getattr(os, "O_PATH", os.O_RDONLY))
        if self._absolute:
            lasting = self._before._replace(states={name: states[name] for name in self._absolute})
            self._saved_snapshot.write_bytes(to_json(lasting))

    def load_snapshot(self) -> None:
        """Take up the last snapshot of a process that was killed."""
        if self._absolute:
            self._before = TypeAdapter(Snapshot).validate_json(self._saved_snapshot.read_bytes())

    def learn(self) -> None:
        """Note the inputs and outputs that a warm-up has shown."""
        for name in self._before.states:
            self._observe(name, self._state_after(name), job=None)

    def judge(self, job: int) -> list[str]:
        """Learn from a run, and return remarks on it. Raise if its result cannot stand."""
        after = {name: self._state_after(name) for name in self._before.states}
        verdicts = {name: self._observe(name, now, job) for name, now in after.items()}
        self.copies.check()
        remarks = []
        for name, found in verdicts.items():
            if found == "run again":
                self._notes.add("changed", name, job)
                time.sleep(TICK_SECONDS)
                raise RunAgainError(f"{name} was changed while it ran")
            if found == "wrong input":
                self._notes.add("input", name)
                raise UnfitWorkerError(self._before.mismatches[name])
            then, now = self._before.states[name], after[name]
            if found == "output" and then and now and now.read_at > then.read_at:
                remarks.append(
                    f"its output {name} was also read, so the result may depend on earlier runs; "
                    "list the file in `files` or in `writes` to say which it is"
                )
        self._check_known_inputs(skipped=self.outputs)
        return remarks

    def _observe(self, name: str, now: FileState | None, job: int | None) -> Verdict:
        """Return the verdict on a file that a call has left in this state, and note what follows from it."""
        if name in self.outputs:
            return "output"
        evidence = self._evidence(name, now, job)
        if (found := verdict(evidence)) == "output":
            self.outputs.add(name)
            self._notes.add("output", name)
            self._notes_of_all.add("output", name)
        self.copies.note_use(
            name,
            is_output=found == "output",
            has_changed=evidence.has_changed,
            read_at=now.read_at if now else 0,
        )
        return found

    def _evidence(self, name: str, now: FileState | None, job: int | None) -> Evidence:
        then = self._before.states[name]
        evidence = Evidence(
            was_part=bool(then and self._spec.digest_of(name)),
            has_changed=_has_changed(then, now),
            is_unread=bool(then and now and _is_unread(_path(self._before.folder, name), then, now)),
        )
        if name not in self._spec.pinned:
            return evidence
        return evidence._replace(
            is_pinned=True,
            was_planned=name not in self._before.mismatches,
            changed_in_last_try=self._notes.has("changed", name, job),
            is_own_output=self._notes.has("output", name),
            is_any_output=self._notes_of_all.has("output", name),
        )

    def _check_known_inputs(self, skipped: set[str]) -> None:
        """Refuse a changed file that all runs share, unless it is a large named one that is `skipped`."""
        spec = self._spec
        if digests := {spec.digest_of(name) for name in skipped & self.copies.large.keys()}:
            spec = replace(spec, files={key: each for key, each in spec.files.items() if each not in digests})
        if reason := changed_file(spec, self._files):
            raise UnfitWorkerError(reason)

    def _state_after(self, name: str) -> FileState | None:
        """If a new file has taken the place of the old, what counts is when the old one was read."""
        now = _state(_path(self._before.folder, name))
        if (held := self._held.pop(name, None)) is None:
            return now
        old = os.fstat(held)
        os.close(held)
        is_new_and_unread = now and now.inode != old.st_ino and now.read_at <= now.changed_at
        return now._replace(read_at=old.st_atime_ns) if now and is_new_and_unread else now


def _path(folder: Path, name: str) -> str:
    return os.path.join(folder, os.path.expanduser(name))  # noqa: PTH111, PTH118 (done for every run)


def _state(path: str | Path) -> FileState | None:
    with suppress(OSError, ValueError):
        if S_ISREG((status := os.stat(path)).st_mode):  # noqa: PTH116
            return FileState(status.st_ino, status.st_size, status.st_mtime_ns, status.st_atime_ns)
    return None


def _has_changed(then: FileState | None, now: FileState | None) -> bool:
    return (then and then._replace(read_at=0)) != (now and now._replace(read_at=0))


def _is_unread(path: str, then: FileState, now: FileState) -> bool:
    """Say whether it is certain that nobody has read a file since its last change before a call."""
    if not now.read_at <= then.changed_at <= time.time_ns():
        return False
    return not os.statvfs(path).f_flag & getattr(os, "ST_NOATIME", -1)
