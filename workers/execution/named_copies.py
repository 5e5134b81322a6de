"""How a solver gets the files that its parameters name by relative paths, which have travelled to the worker.

They are taken for inputs at first. So a function runs in a copy of the sweep's folder, and a large file is a
link to the worker's one copy. A solver whose named files are really outputs may fail there before it can show
that: it lacks a file of the worker's folder, or may not write to the link. So a failure starts a *trial*, in
which it lacks nothing. The trial ends when the calls have shown whether they read those files or write them.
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

from tspbench.solvers.spec import SolverSpec
from tspbench.workers.execution.project_files import INTACT_MTIME_NS

# Modules, and the arrays of a function that was given as an object, are found from any working folder.
_CODE = re.compile(r".*(\.py|\.so|tspbench_[0-9a-f]{12}\.npy)")


class Arrangement(NamedTuple):
    # Where a function runs: in its copy of the sweep's folder, in a `trial_folder`, or as one without data.
    folder: Literal["sweep", "trial", "no data"]
    # The large files of which the process has a copy to itself.
    own_copies: AbstractSet[str]


def travelling_names(spec: SolverSpec) -> set[str]:
    return {name for name in spec.named if name not in spec.pinned and spec.digest_of(name)}


def arrangement(
    spec: SolverSpec,
    large: AbstractSet[str],
    outputs: AbstractSet[str],
    inputs: AbstractSet[str],
    *,
    has_failed: bool,
) -> Arrangement:
    """Decide from the named files that calls have shown to be `outputs` and `inputs`."""
    own_copies = large - outputs - inputs if has_failed else set()
    if not spec.has_data:
        return Arrangement("no data", own_copies)
    named = travelling_names(spec)
    data = {name for name in spec.files if not _CODE.fullmatch(name)}
    listed = data - {normpath(f"{spec.working_folder}/{name}") for name in named}
    if listed or not named or inputs:
        return Arrangement("sweep", own_copies)
    if named <= outputs:
        return Arrangement("no data", own_copies)
    return Arrangement("trial" if has_failed else "sweep", own_copies)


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


def link_to_own_copy(link: Path, shared: Path, copy: Path) -> None:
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
