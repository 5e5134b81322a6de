"""Where a solver finds the files that its parameters name by relative paths, which travel with the sweep.

They are taken for inputs until a call writes them (`named_files.py`). But a solver may fail before it writes
its output: it may need a file of the worker's folder, or find that a large file is read-only. So after a
failure it is put on *trial*, with neither obstacle, until its calls read those files or write them:

    the calls have          a function runs in                  a file of over `COPIED_BYTES` is
    shown nothing yet       its copy of the sweep's folder      a link to the worker's one copy
    failed                  a `trial_folder`                    a link to a copy for this process alone
    read such a file        its copy of the sweep's folder      a link to the worker's one copy
    written all of them     where a function without data does  not laid out

A function whose `files` list other data always runs in its copy of the sweep's folder.
"""

import os
import re
import shutil
from collections.abc import Mapping
from collections.abc import Set as AbstractSet
from contextlib import suppress
from pathlib import Path
from posixpath import normpath
from typing import Literal, NamedTuple

from tspbench.solvers.spec import FileContent, SolverSpec
from tspbench.workers.execution.errors import RunAgainError
from tspbench.workers.execution.notes import Notes
from tspbench.workers.execution.project_files import COPIED_BYTES, INTACT_MTIME_NS, scratch_folder

# Modules, and the arrays of a function that was given as an object, are found from any working folder.
_CODE = re.compile(r".*(\.py|\.so|tspbench_[0-9a-f]{12}\.npy)")


class _Arrangement(NamedTuple):
    """The two columns of the table above."""

    folder: Literal["sweep", "trial", "no data"]
    own_copies: AbstractSet[str]


class NamedCopies:
    """A process keeps the arrangement in which it has imported its solver. Another takes a new process."""

    def __init__(
        self, spec: SolverSpec, files: Mapping[str, FileContent], notes: Notes, outputs: AbstractSet[str]
    ) -> None:
        self._spec, self._notes = spec, notes
        self._names = {name for name in spec.named if name not in spec.pinned and spec.digest_of(name)}
        contents = {name: files[spec.digest_of(name)] for name in self._names}
        # The files that are laid out as links, each with the worker's one copy of it.
        self.large = {
            name: path for name, path in contents.items() if isinstance(path, Path) and _is_large(path)
        }
        named = {normpath(f"{spec.working_folder}/{name}") for name in self._names}
        self._has_other_data = not named or not all(map(_CODE.fullmatch, spec.files.keys() - named))
        self._outputs = self._names & outputs
        self._inputs = {name for name in self._names if notes.has("input", name)}
        self._has_failed = bool(self._names) and notes.has("failed")
        self._arrangement = self._needed_arrangement()

    def check(self) -> None:
        """Have the job done again in a new process, if the calls so far ask for another arrangement."""
        if self._names and self._needed_arrangement() != self._arrangement:
            raise RunAgainError("its calls have shown that it needs its named files laid out in another way")

    def working_folder(self, sweeps_copy: Path, own: Path | None, scratch: Path) -> Path:
        """Return where a function with data runs. `own` is the worker's folder, if the call may use that."""
        if self._arrangement.folder == "no data":
            return own or scratch
        if self._arrangement.folder == "trial" and own:
            return trial_folder(own, {name: sweeps_copy / name for name in self._names}, scratch / "trial")
        return sweeps_copy

    def arrange_links(self, folder: Path) -> None:
        """Before a call in `folder`, remove the link to each large output, and redirect those of a trial."""
        if self._spec.is_function and self._arrangement.folder == "no data":
            return  # any links there are the user's own
        for name, shared in self.large.items():
            if not (link := folder / name).is_symlink():
                continue
            if name in self._outputs:
                link.unlink()
            elif name in self._arrangement.own_copies and (scratch := scratch_folder()):
                _link_to_own_copy(link, shared, scratch / self._spec.digest_of(name))

    def retry_on_trial(self) -> None:
        """After a failed call or import, have the job done again if a trial would make any difference."""
        if self._names:
            self._note_failure()
            self.check()

    def note_use(self, name: str, *, is_output: bool, has_changed: bool, read_at: int) -> None:
        """Hear how a call has left a named file. `read_at` is its time of access, which starts as 0."""
        if name not in self._names:
            return
        # The worker's one copy has a time of access of its own, which says nothing of this solver.
        is_shared = name in self.large and name not in self._arrangement.own_copies
        if is_output:
            self._outputs.add(name)
        elif name in self.large and has_changed:  # root may write even to a read-only file
            self._note_failure()
        elif read_at and not is_shared and name not in self._inputs:
            self._inputs.add(name)
            self._notes.add("input", name)

    def _note_failure(self) -> None:
        self._has_failed = True
        self._notes.add("failed")

    def _needed_arrangement(self) -> _Arrangement:
        undecided = self._names - self._outputs - self._inputs
        own_copies = undecided & self.large.keys() if self._has_failed else set()
        if not self._spec.has_data:
            return _Arrangement("no data", own_copies)
        if self._has_other_data or self._inputs:
            return _Arrangement("sweep", own_copies)
        if not undecided:
            return _Arrangement("no data", own_copies)
        return _Arrangement("trial" if self._has_failed else "sweep", own_copies)


def trial_folder(real: Path, copies: Mapping[str, Path], root: Path) -> Path:
    """Return a folder of links, below `root`, in which every relative path leads where it does from `real`.

    Only the names in `copies` lead to those instead, so that no call can read an unchecked version of one.
    """
    links = {Path(normpath(real / name)): copy for name, copy in copies.items()}
    folders = {real, *real.parents, *(parent for path in links for parent in path.parents)}
    for folder in folders:
        (root / folder.relative_to("/")).mkdir(parents=True, exist_ok=True)
        with suppress(OSError):  # it may be missing, or closed to this user
            links = {path: path for path in folder.iterdir() if path not in folders} | links
    for path, target in links.items():
        with suppress(FileExistsError):  # left by an import that has failed
            (root / path.relative_to("/")).symlink_to(target)
    return root / real.relative_to("/")


def _is_large(path: Path) -> bool:
    with suppress(OSError):  # a small file may leave the worker's cache once it has been copied
        return path.stat().st_size > COPIED_BYTES
    return False


def _link_to_own_copy(link: Path, shared: Path, copy: Path) -> None:
    """Have a link lead to an unchanged `copy` of the `shared` file, if the disk has room for one."""
    try:
        if not copy.exists() or copy.stat().st_mtime_ns != INTACT_MTIME_NS:
            shutil.copyfile(shared, copy)
            copy.chmod(0o700)
            os.utime(copy, ns=(0, INTACT_MTIME_NS))
    except OSError:
        copy.unlink(missing_ok=True)
    else:
        link.unlink()
        link.symlink_to(copy)
