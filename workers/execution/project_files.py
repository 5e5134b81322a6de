"""A solver's files on a worker: laying them out, checking them, and naming them as the user does."""

import json
import os
import re
import shutil
from collections.abc import Container, Mapping
from pathlib import Path

from tspbench.base.digests import file_digest
from tspbench.solvers.spec import FileContent, SolverSpec

SCRATCH_VARIABLE = "TSPBENCH_SCRATCH"
LAYOUT_PREFIX = "tspbench-code-"
# A solver gets its own copy of a file up to this size, and a link to the worker's one copy of a larger one.
COPIED_BYTES = 64 * 2**20
# The worker gives its copies this time of modification, so any other shows that one was written to.
INTACT_MTIME_NS = 10**18

_LAYOUT = re.compile(rf"""(?:(?<=File ")[^"\n]*|(?<![^\s"'(=])/[^\s"']*?)/{LAYOUT_PREFIX}\w+/files/""")


def scratch_folder() -> Path | None:
    """Return the folder that goes when this solver process does, even if it is killed."""
    return Path(os.environ[SCRATCH_VARIABLE]) if SCRATCH_VARIABLE in os.environ else None


def lay_out(
    spec: SolverSpec, files: Mapping[str, FileContent], folder: Path, only: Container[Path] | None = None
) -> None:
    """Put a solver's files, or `only` those at some paths, into `folder` as the user has arranged them."""
    lone = spec.origin == "file" and len(spec.files) == 1
    for name, digest in spec.files.items():
        path, content = folder / (spec.main_file or name if lone else name), files[digest]
        if only is not None:
            if path not in only:
                continue
            path.unlink(missing_ok=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, bytes):
            path.write_bytes(content)
        elif content.stat().st_size <= COPIED_BYTES:
            shutil.copyfile(content, path)
        else:
            path.symlink_to(content.absolute())
            continue
        path.chmod(0o700)
        os.utime(path, ns=(0, INTACT_MTIME_NS))  # so that both reading and writing will show


def changed_file(spec: SolverSpec, files: Mapping[str, FileContent]) -> str | None:
    """Say which of the files that are known to be inputs, and that runs share, is not the planned one."""
    for name, digest in spec.pinned.items():
        if name not in spec.named and (reason := mismatch(name, digest)):
            return reason
    for name, digest in spec.files.items():
        if isinstance(path := files[digest], Path) and _was_written(path, digest):
            return (
                f"{name} was written to, but all runs on this worker share it; "
                f"write to a copy, or put {_as_output(name)}"
            )
    return None


def mismatch(name: str, digest: str) -> str | None:
    """Say how this machine's file at an absolute path fails to be the planned one, if it does."""
    try:
        found = file_digest(Path(name).expanduser(), scratch_folder())
    except (OSError, RuntimeError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        return f"cannot read {name} on this worker ({reason}); put it there, or give a relative path"
    if found == digest:
        return None
    return (
        f"{name} is not the file that the sweep was submitted with (digest {found[:12]} here, "
        f"{digest[:12]} planned); restore it, or submit the sweep again to run the new version. "
        f"If the solver writes to it, put {_as_output(name)}"
    )


def _as_output(name: str) -> str:
    return f"writes = [{json.dumps(name)}] at the top of the sweep"


def _was_written(path: Path, digest: str) -> bool:
    try:
        return path.stat().st_mtime_ns != INTACT_MTIME_NS and file_digest(path) != digest
    except FileNotFoundError:  # a small file may leave the cache once it has been copied
        return False


def users_paths(text: str, spec: SolverSpec | None = None) -> str:
    """Rewrite a traceback or other output so that it names the user's files and lines, not their copies."""
    text = _LAYOUT.sub("", text)
    if spec is None or not spec.excerpts:
        return text

    def in_source(mention: re.Match[str]) -> str:
        line = int(mention[2])
        for excerpt in spec.excerpts:
            if 0 <= line - excerpt.first_line < excerpt.lines:
                return f"{excerpt.source}{mention[1]}{excerpt.source_line + line - excerpt.first_line}"
        return mention[0]

    return re.sub(rf'{re.escape(spec.main_file)}(", line |:)(\d+)', in_source, text)
